"""The χ² and F laws of the statistics, chosen by the number of degrees of freedom."""

from typing import Any

import numpy as np
from jax import Array
from scipy import special


def upper_tail(statistic: Array | np.ndarray, df: tuple[float, ...]) -> np.ndarray:
    statistic = statistic.clip(min=0)
    if len(df) == 1 and np.ndim(df[0]) == 0 and df[0] in (1, 2):  # two groups on a circle or sphere; many times as fast
        half = np.asarray(statistic) / 2
        return special.erfc(np.sqrt(half)) if df[0] == 1 else np.exp(-half)
    return special.chdtrc(*df, statistic) if len(df) == 1 else special.fdtrc(*df, statistic)


def critical_value(alpha: Any, df: tuple[Any, ...]) -> Any:
    if len(df) == 1:
        return special.chdtri(*df, alpha)
    return df[1] / df[0] * (1 / special.betaincinv(df[1] / 2, df[0] / 2, alpha) - 1)
