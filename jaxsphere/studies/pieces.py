"""A scenario cut into pieces, each of some of its poles and methods, so that only new ones need be run.

A replication's draws do not depend on which poles and methods share them, so the pieces' counts are the scenario's.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .scenario import Scenario
from .tally import Tally, empty_tally


class Piece(NamedTuple):
    owner: int  # the number of its scenario
    poles: tuple[int, ...]
    methods: tuple[int, ...]

    def of(self, scenarios: Sequence[Scenario]) -> Scenario:
        whole = scenarios[self.owner]
        return whole._replace(
            poles=whole.poles[list(self.poles)], methods=tuple(whole.methods[i] for i in self.methods)
        )


def whole_piece(owner: int, scenario: Scenario) -> Piece:
    return Piece(owner, tuple(range(len(scenario.poles))), tuple(range(len(scenario.methods))))


def no_counts(scenario: Scenario) -> Tally:
    return empty_tally(len(scenario.alphas), len(scenario.poles), scenario.n_tests, scenario.histogram)


def remaining_pieces(owner: int, is_free: np.ndarray) -> Iterator[Piece]:
    """Few pieces that cover the cells for which `is_free`, (P, methods), is true."""
    by_poles: dict[tuple[int, ...], list[int]] = {}
    for method, column in enumerate(is_free.T):
        by_poles.setdefault(tuple(np.flatnonzero(column).tolist()), []).append(method)
    return (Piece(owner, poles, tuple(methods)) for poles, methods in by_poles.items() if poles)


def joined(scenario: Scenario, parts: Sequence[tuple[Piece, Tally]]) -> Tally:
    """The scenario's tally, from pieces that cover it and have the same replications."""
    whole = no_counts(scenario)._replace(done=parts[0][1].done)
    for piece, tally in parts:
        tests = (np.array(piece.methods)[:, None] * scenario.n_terms + np.arange(scenario.n_terms)).ravel()
        cells = np.ix_(piece.poles, tests)
        whole.rejected[:, *cells], whole.pairs[:, *np.ix_(piece.poles, tests, tests)] = tally.rejected, tally.pairs
        for name in ("failed", "no_crossing", "histogram"):
            getattr(whole, name)[cells] = getattr(tally, name)
        if np.array_equal(scenario.poles[piece.poles[-1]], scenario.poles[-1]):
            whole.with_last[:, *cells] = tally.with_last
    return whole
