"""Synthetic data as NumPy arrays."""

from typing import Any

import jax
import numpy as np

from ..arguments import whole_number
from ..backend.random import group_keys
from ..backend.runtime import require_memory
from ..laws.drawing import one_a_group
from ..laws.law import Law, as_pole


def sample(law: Any, pole: Any, n: int, seed: int = 0) -> np.ndarray:
    """Draw (n, k) unit vectors in float64 from `law` about `pole`.

    >>> from jaxsphere import FvML
    >>> sample(FvML(50), [0, 0, 1], 5).shape
    (5, 3)
    """
    (law,), n = one_a_group(law, 1, samplers=True), whole_number(n, "n", 0)
    with jax.enable_x64(True):
        words = jax.numpy.asarray(group_keys(whole_number(seed, "seed", 0), 1).ravel())
        key = jax.random.wrap_key_data(words, impl="threefry2x32")
        pole = as_pole(np.asarray(pole, dtype=np.float64))
        require_memory(64.0 * n * len(pole), f"{n:,} draws", "Draw them in parts, with different seeds.")
        # Drawing a few rows too many lets samples of many sizes share one compiled program.
        padded = max(256, 1 << (n - 1).bit_length()) if isinstance(law, Law) and n * len(pole) < 2**20 else n
        return np.array(np.asarray(law.sample(key, pole, padded))[:n], dtype=np.float64)
