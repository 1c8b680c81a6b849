"""A group-sequential trial with random allocation and dropout, as one jitted function.

Up to 240 synthetic subjects give one direction on the circle each. There are three looks, and 15 % drop out.
"""

import jax
import jax.numpy as jnp

import jaxsphere as js

MOST, LOOKS, DROPOUT = 240, jnp.array([80, 160, 240]), 0.15
BOUNDS = 2.004**2 * MOST / LOOKS  # O'Brien and Fleming's for three looks at 0.05, as values of χ² with 1 df


def trial(key, angle):
    """Whether the trial finds a difference, and how many subjects it has enrolled by then."""
    for_rows, for_arms, for_dropout = jax.random.split(key, 3)
    control, treated = js.simulate(for_rows, js.FvML(4), [MOST, MOST], js.poles_apart(angle, dim=2))
    arm = jax.random.bernoulli(for_arms, 0.5, (MOST,)).astype(int)
    x = jnp.where(arm[:, None] == 1, treated, control)
    membership = jax.nn.one_hot(arm, 2) * jax.random.bernoulli(for_dropout, 1 - DROPOUT, (MOST, 1))

    def look(enrolled):
        return js.weighted_statistic(x, membership * (jnp.arange(MOST) < enrolled)[:, None])

    crosses = jax.vmap(look)(LOOKS) > BOUNDS
    return crosses.any(), jnp.where(crosses.any(), LOOKS[crosses.argmax()], MOST)


@jax.jit
def operating_characteristics(keys, angle):
    rejects, enrolled = jax.vmap(trial, (0, None))(keys, angle)
    return rejects.mean(), enrolled.mean()


def main(n_replications=20_000):
    keys = jax.random.split(jax.random.key(0), n_replications)
    found = {angle: tuple(map(float, operating_characteristics(keys, angle))) for angle in (0.0, 12.0)}
    for angle, (rate, enrolled) in found.items():
        print(f"{angle:4.0f}° apart: rejects {rate:.3f}, after {enrolled:.0f} subjects on average")
    return found


if __name__ == "__main__":
    main()
