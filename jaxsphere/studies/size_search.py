"""The smallest groups at which simulation reaches a power, in few trials, since each may compile a program."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from .runner import run
from .scenario import Scenario
from .tally import Tally

Sizes = tuple[int, ...]

# A trial ends after this many replications if its power is then that many standard errors from the target.
_GLANCE, _CLEARLY = 1000, 5
_RESOLUTION = 0.005  # of a size: about the noise of 20,000 replications
_LONGEST_STEP = 4.0
_GUIDED_TRIALS = 6  # after these the search halves its bracket, in case the power does not grow as theory has it
_MOST_GROWTH, _MOST_ROWS = 100, 10**6
_MOST_INFLATION = 2  # of the level, beyond which the power is not the test's own merit


class Trials:
    """Simulations of one scenario at several sizes. They share their first draws, so power rises steadily."""

    def __init__(self, scenario: Scenario, target: float, n_replications: int) -> None:
        self.scenario, self.target, self.n_replications = scenario, target, n_replications
        self._tallies: dict[tuple[Sizes, int], Tally] = {}
        self._levels: dict[Sizes, float] = {}

    @property
    def df(self) -> int:
        return max(len(self.scenario.sizes) - 1, 1) * (self.scenario.dim - 1)

    def _check_rows(self, n_rows: int) -> None:
        if n_rows > _MOST_ROWS:
            raise ValueError(
                f"This power needs about {n_rows:,} rows or more, too many to simulate. Check the poles and the laws, "
                "or use independent rows and a test with a theory, such as 'pseudo-fvml' with js.FvML.fit(x)."
            )

    def at(self, sizes: Sizes) -> Scenario:
        self._check_rows(sum(sizes))
        room = self.scenario.room
        if room is None or any(n > most or 2 * n + 16 < most for n, most in zip(sizes, room, strict=True)):
            self.scenario = self.scenario._replace(room=tuple(n + n // 8 + 6 for n in sizes))
        return self.scenario._replace(sizes=sizes)

    def tally(self, sizes: Sizes, n_replications: int | None = None) -> Tally:
        key = (sizes, n_replications or self.n_replications)
        if key not in self._tallies:
            self._tallies[key] = run([self.at(sizes)], key[1]).tallies[0]
        return self._tallies[key]

    def power(self, sizes: Sizes) -> float:
        """As precise as a comparison with the target needs."""
        glance = rejection_rate(self.tally(sizes, min(_GLANCE, self.n_replications)))
        is_clear = abs(glance - self.target) > _CLEARLY * math.sqrt(self.target * (1 - self.target) / _GLANCE)
        return glance if is_clear else rejection_rate(self.tally(sizes))

    def level(self, sizes: Sizes) -> float:
        if sizes not in self._levels:
            self._levels[sizes] = rejection_rate(run([self.at(sizes).under_null()], self.n_replications).tallies[0])
        return self._levels[sizes]

    def is_inflated(self, sizes: Sizes) -> bool:
        alpha = self.scenario.alphas[0]
        return self.level(sizes) > _MOST_INFLATION * alpha + 2 * math.sqrt(alpha / self.n_replications)


def rejection_rate(tally: Tally) -> float:
    """An experiment whose statistic is undefined has detected nothing."""
    return tally.rejected.item() / tally.done


def smallest_sizes(trials: Trials, sizes_at: Callable[[int], Sizes], start: int) -> Sizes:
    """Search on the size of the largest group, from which `sizes_at` gives all. The next smaller one falls short."""
    too_few, enough, n, count = 1, math.inf, start, 0
    while True:
        power, count = trials.power(sizes_at(n)), count + 1
        too_few, enough = (too_few, n) if power >= trials.target else (n, enough)
        step = max(1, int(_RESOLUTION * n))
        if enough - too_few <= step:
            return sizes_at(int(enough))
        if too_few > _MOST_GROWTH * start:
            raise ValueError(
                f"Simulation gives {trials.scenario.methods[0]} a power of only {power:.2g} at sizes {sizes_at(n)}. "
                "Try another test; a resampled one needs at least 1 / alpha resamples."
            )
        guess = n * _growth(trials, power)
        if count > _GUIDED_TRIALS:
            guess = min((too_few + enough) / 2, max(guess, 2 * too_few))
        n = int(min(max(math.ceil(guess), too_few + step), max(enough - step, too_few + 1)))


def past_false_alarms(trials: Trials, sizes_at: Callable[[int], Sizes], sizes: Sizes, limit: int) -> Sizes:
    """A test may owe its power in tiny groups to a level that is too high. Grow them, if that fixes it by `limit`."""
    fewest = max(sizes)
    if fewest >= limit or not trials.is_inflated(sizes) or trials.is_inflated(sizes_at(limit)):
        return sizes
    while fewest < limit and trials.is_inflated(sizes_at(fewest)):
        fewest += 1
    return smallest_sizes(trials, lambda n: sizes_at(max(n, fewest)), fewest)


def _growth(trials: Trials, power: float) -> float:
    """The factor that takes a χ² test from this power to the target, its non-centrality growing as the sizes do."""
    df, alpha = trials.df, trials.scenario.alphas[0]
    if power <= alpha:
        return _LONGEST_STEP
    needed, reached = special.chndtrinc(
        special.chdtri(df, alpha), df, 1 - np.array([trials.target, min(power, 0.9999)])
    )
    return float(np.clip(needed / reached, 1 / _LONGEST_STEP, _LONGEST_STEP))
