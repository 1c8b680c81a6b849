"""The package's one warning class, and a record of warnings that no filter can silence."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_PACKAGE = str(Path(__file__).parent)
_RECORDS: ContextVar[tuple[list[str], ...]] = ContextVar("records", default=())


class JaxsphereWarning(UserWarning):
    """The result was computed, but it may be wrong: read the message before you rely on it.

    Attributes:
        affected: for a batch, which of its data sets the warning concerns: booleans in the batch's shape. Otherwise
            None.
    """

    affected: "NDArray[np.bool_] | None" = None


@contextlib.contextmanager
def recording() -> Iterator[list[str]]:
    """A list that receives the text of each warning that this thread issues meanwhile. Records may be nested."""
    record: list[str] = []
    token = _RECORDS.set((*_RECORDS.get(), record))
    try:
        yield record
    finally:
        _RECORDS.reset(token)


def warn(message: str, affected: "NDArray[np.bool_] | None" = None) -> None:
    """Issue a `JaxsphereWarning` that points at the first line outside the package."""
    for record in _RECORDS.get():
        record.append(message)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warning = JaxsphereWarning(message)
    warning.affected = affected
    warnings.warn(warning, stacklevel=level)
