"""The χ² and F distributions of the statistics, chosen by the number of degrees of freedom.

SciPy takes a quarter as long to import as a first study takes to run, so it is imported only where it is needed.
"""

import functools
import math
from typing import Any

import numpy as np
from jax import Array

_MOST_SUMMED = 100
"""Up to these degrees of freedom the χ² tail is a short sum."""


def upper_tail(statistic: Array | np.ndarray, df: tuple[float, ...]) -> np.ndarray:
    from scipy import special

    statistic = statistic.clip(min=0)
    if len(df) == 1 and np.ndim(df[0]) == 0 and df[0] in (1, 2):  # two groups on a circle or sphere; many times as fast
        half = np.asarray(statistic) / 2
        return special.erfc(np.sqrt(half)) if df[0] == 1 else np.exp(-half)
    return special.chdtrc(*df, statistic) if len(df) == 1 else special.fdtrc(*df, statistic)


def critical_value(alpha: Any, df: tuple[Any, ...]) -> Any:
    is_short_sum = len(df) == 1 and isinstance(df[0], int) and 0 < df[0] <= _MOST_SUMMED
    if is_short_sum and isinstance(alpha, float) and 0 < alpha < 0.9:
        return np.float64(_chi_square_critical(alpha, df[0]))

    from scipy import special

    if len(df) == 1:
        return special.chdtri(*df, alpha)
    return df[1] / df[0] * (1 / special.betaincinv(df[1] / 2, df[0] / 2, alpha) - 1)


@functools.lru_cache(maxsize=256)
def _chi_square_critical(alpha: float, df: int) -> float:
    """By bisection, to the last digit. No float is as small as the tail at the upper end."""
    low, high = 0.0, 4096.0
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if _chi_square_tail(middle / 2, df) > alpha else (low, middle)
    return high


def _chi_square_tail(half: float, df: int) -> float:
    """At twice `half`, by Abramowitz and Stegun's 26.4.4 and 26.4.5."""
    powers = (df / 2 - count for count in range(1, df // 2 + 1))
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return math.fsum(terms) + (math.erfc(math.sqrt(half)) if df % 2 else 0)
