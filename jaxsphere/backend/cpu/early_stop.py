"""Counting a batch's extreme resamples a few at a time, so that a data set whose p-value is settled takes no more."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

_CACHED_NUMBERS = 2**17
"""The numbers that the resamples of one turn may hold, to stay in a core's second-level cache."""

_TURN, _MOST_RESAMPLES = 16, 1024


def count(plan: Any, state: Any, bar: Array) -> tuple[Array, Array]:
    """The tuned `calibration.resampler._count`. The counts may fall short once `budget.enough` are extreme."""
    plan = jax.tree.map(lambda x: x[0], plan)
    budget, n_data_sets = plan.budget, max(len(x) for x in jax.tree.leaves((state, bar)))
    at_once = max(min(_CACHED_NUMBERS // budget.numbers, _MOST_RESAMPLES), 1)
    turn = min(_TURN if budget.count < 1000 else 4 * _TURN, at_once)
    abreast, bar = min(at_once // turn, n_data_sets), jnp.broadcast_to(bar, n_data_sets)
    leaves, structure = jax.tree.flatten(state)

    def statistics(own: list[Array], numbers: Array) -> Array:
        return plan.statistics(jax.tree.unflatten(structure, own), numbers)

    def waiting(tally: Array) -> Array:
        """How many resamples each data set still needs, from the (3, B) counts of those taken, extreme and valid."""
        taken, extreme, _ = tally
        return jnp.where((extreme < budget.enough) & ~jnp.isnan(bar), budget.count - taken, 0)

    def take_turn(tally: Array) -> Array:
        chosen = lax.top_k(waiting(tally).astype(jnp.float32), abreast)[1]
        own = [lax.optimization_barrier(x[chosen]) if len(x) > 1 else x[0] for x in leaves]
        numbers = (tally[0, chosen, None] + jnp.arange(1, turn + 1)).astype(jnp.uint32)
        values = jax.vmap(statistics, ([0 if len(x) > 1 else None for x in leaves], 0))(own, numbers)
        gained = jnp.stack([jnp.ones_like(values, bool), values >= bar[chosen, None], ~jnp.isnan(values)])
        return tally.at[:, chosen].add((gained & (numbers <= budget.count)).sum(axis=2, dtype=jnp.int32))

    tally = lax.while_loop(lambda tally: waiting(tally).max() > 0, take_turn, jnp.zeros((3, n_data_sets), jnp.int32))
    return tally[1], tally[2]
