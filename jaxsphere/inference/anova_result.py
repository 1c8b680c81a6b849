"""What `anova` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..methods.method import Method
from ..methods.user_method import UserMethod
from .cones import Cones
from .tables import text


@dataclass(frozen=True, eq=False)
class AnovaResult:
    """Numbers are Python floats for one data set, and arrays for a batch. `print` gives a table."""

    statistic: Any
    pvalue: Any
    df: Any
    """A number for a χ² test, a pair for an F test, None for a user's test that gives its own p-value."""
    location: np.ndarray
    """The common direction that the test used, (..., k)."""
    labels: tuple[Any, ...]
    sizes: tuple[int, ...]
    method: Method
    calibration: str
    cones: Cones = field(repr=False)
    """Each group's mean direction, concentration and 95 % cone."""
    n_omitted: int
    n_resamples: int
    n_degenerate: Any
    """Resamples whose statistic was undefined."""
    pvalue_stderr: Any
    """The Monte Carlo standard error of a resampled p-value; otherwise zero."""
    null_distribution: np.ndarray | None = field(repr=False)
    """The resampled statistics, (..., n_resamples), NaN where degenerate."""

    def __str__(self) -> str:
        return self.to_text()

    def to_text(self, period: float = 360) -> str:
        """The printed result, with circular data in the unit that has this `period`."""
        title = text(self.method) if isinstance(self.method, UserMethod) else self.method.title
        lines = [f"{title} of a common mean direction"]
        if not isinstance(self.method, UserMethod) and "(" in str(self.method):
            lines.append(text(self.method))
        df = "" if self.df is None else f", df = {self.df}"
        if np.ndim(self.pvalue):
            lines.append(f"{self.pvalue.size} data sets{df}, p < 0.05 in {np.sum(self.pvalue < 0.05)}")
        else:
            pvalue = f"p = {self.pvalue:.4g}" if self.pvalue > 1e-300 else "p < 1e-300"
            lines.append(f"statistic = {self.statistic:.5f}{df}, {pvalue}")
        if self.n_resamples:
            lines.append(
                f"p-value by {self.calibration}: {self.n_resamples} resamples, {np.sum(self.n_degenerate)} degenerate, "
                f"Monte Carlo error {np.max(self.pvalue_stderr):.2g}"
            )
        if self.n_omitted:
            lines.append(f"rows omitted for a missing value: {self.n_omitted}")
        return "\n".join([*lines, "", self.cones.to_text(period)])
