"""What `sample_size` returns."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..methods.method import Method
from ..results.result import Block, Columns, Result, plain_text, tidy
from ..results.tables import Table


class Evidence(NamedTuple):
    """How the sizes were found, and what they give."""

    sizes: tuple[int, ...]
    laws: tuple[str, ...]
    method: Method
    dim: int
    angle: float
    alpha: float
    power: float
    level: float
    n_replications: int  # 0 for theory
    cluster_size: int | None = None  # if the sizes count clusters


class SampleSizes(np.ndarray[tuple[int], np.dtype[np.int64]], Result):
    """An integer array of one size a group, which also says what they give: in a notebook, `to_text` and `to_pandas`.

    It prints as an array, and whatever is computed from it is a plain one.
    """

    _found: Evidence | None = None

    @classmethod
    def _of(cls, evidence: Evidence, warnings: tuple[str, ...] = ()) -> Self:
        self = np.array(evidence.sizes, np.int64).view(cls)
        self._found, self.warnings = evidence, warnings
        return self

    @property
    def power(self) -> float:
        """The power at these sizes: simulated if `n_replications` is not 0, and otherwise asymptotic."""
        return self._evidence.power

    @property
    def level(self) -> float:
        """The rejection rate at these sizes when the hypothesis is true, found in the same way."""
        return self._evidence.level

    @property
    def n_replications(self) -> int:
        """How many data sets were simulated at these sizes; 0 if they rest on theory alone."""
        return self._evidence.n_replications

    def to_text(self) -> str:
        """Returns the report that a notebook shows, as plain text."""
        return plain_text([*self._blocks(), *self._footer()])

    @property
    def _is_as_found(self) -> bool:
        return self._found is not None and self.tolist() == list(self._found.sizes)

    @property
    def _evidence(self) -> Evidence:
        if self._found is None or not self._is_as_found:
            raise AttributeError("These are not the sizes that sample_size found. Give them to js.power.")
        return self._found

    def _blocks(self) -> Sequence[Block]:
        found = self._evidence
        space = {2: "on the circle", 3: "on the sphere"}.get(found.dim, f"in {found.dim} dimensions")
        basis = f"in {found.n_replications:,} simulated data sets, at a level of {found.level:.3f}"
        unit = "n" if found.cluster_size is None else f"clusters of {found.cluster_size} a cell"
        return [
            [f"Sample sizes for {found.method} at alpha = {found.alpha:g}, poles {found.angle:.4g}° apart {space}"],
            Table(
                ["group", "distribution", unit], list(zip(range(len(self)), found.laws, found.sizes, strict=True)), 2
            ),
            [f"Power {found.power:.3f} {basis if found.n_replications else 'by asymptotic theory'}"],
        ]

    def _columns(self) -> Columns:
        found = self._evidence
        groups = {"group": list(range(len(self))), "law": list(found.laws), "n": list(found.sizes)}
        common = {name: getattr(found, name) for name in ("dim", "angle", "alpha", "power", "level", "n_replications")}
        return tidy(groups | {"method": str(found.method)} | common, rows=len(self))

    def _repr_html_(self) -> str:
        return super()._repr_html_() if self._is_as_found else f"<pre>{self}</pre>"

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __array_wrap__(self, array: ArrayLike, context: object = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __array_finalize__(self, source: object) -> None:
        self._found, self.warnings = getattr(source, "_found", None), getattr(source, "warnings", ())

    def __reduce__(self) -> tuple[Any, ...]:
        return (self._of, (self._found, self.warnings)) if self._is_as_found else (np.array, (self.tolist(),))
