"""The parts of the tests, as pure JAX functions for `jit`, `vmap` and `grad`.

The names here are public; the modules beside this file are not. Each takes one sample with observations as rows, and
computes in the float type of its input.
"""

from .public import central_sequence, cross_information, mean_direction, quadratic_form, ranks, signs

__all__ = ["central_sequence", "cross_information", "mean_direction", "quadratic_form", "ranks", "signs"]
