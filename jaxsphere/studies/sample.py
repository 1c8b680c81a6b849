"""Synthetic data as NumPy arrays."""

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import whole_number
from ..backend.devices import require_memory
from ..backend.random import as_jax_key, group_keys
from ..backend.settings import own_settings
from ..hints import Floats
from ..laws.drawing import one_a_group
from ..laws.law import Law, as_pole
from .scenario import LawLike


def sample(law: LawLike, pole: ArrayLike, n: int, seed: int = 0) -> Floats:
    """Returns (n, k) unit vectors in float64, drawn from `law` about `pole`.

    >>> from jaxsphere import FvML
    >>> sample(FvML(50), [0, 0, 1], 5).shape
    (5, 3)
    """
    (checked,), n = one_a_group(law, 1, samplers=True), whole_number(n, "n", 0)
    with own_settings():
        key = as_jax_key(group_keys(whole_number(seed, "seed", 0), 1)[0])
        axis = as_pole(np.asarray(pole, dtype=np.float64))
        require_memory(64.0 * n * len(axis), f"{n:,} draws", "Draw them in parts, with different seeds.")
        # Drawing a few rows too many lets samples of many sizes share one compiled program.
        padded = max(256, 1 << (n - 1).bit_length()) if isinstance(checked, Law) and n * len(axis) < 2**20 else n
        return np.array(np.asarray(checked.sample(key, axis, padded))[:n], dtype=np.float64)
