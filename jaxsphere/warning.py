"""The package's one warning class."""

import sys
import warnings
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_PACKAGE = str(Path(__file__).parent)


class JaxsphereWarning(UserWarning):
    """A statistical doubt: the result was computed, but read the message before you rely on it.

    Attributes:
        affected: of a doubt about a batch, which of its data sets it concerns: booleans in the batch's shape. Otherwise
            None.
    """

    affected: "NDArray[np.bool_] | None" = None


def warn(message: str, affected: "NDArray[np.bool_] | None" = None) -> None:
    """Issue a `JaxsphereWarning` that points at the first line outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warning = JaxsphereWarning(message)
    warning.affected = affected
    warnings.warn(warning, stacklevel=level)
