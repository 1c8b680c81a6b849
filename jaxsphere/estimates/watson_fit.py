"""The concentration of Watson's distribution of axes, by maximum likelihood."""

import numpy as np

from ..hints import Floats

# Enough Gauss-Legendre nodes for the narrow peak that a thousand dimensions give the angle.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(192)
_STEPS = 30
_CHUNK = 4096


def watson_concentration(sine_square: Floats, dim: int) -> Floats:
    """The κ ≥ 0 at which `DimrothWatson` has this mean squared sine about its axis."""
    flat = sine_square.ravel()
    parts = [_newton(flat[start : start + _CHUNK], dim) for start in range(0, len(flat), _CHUNK)]
    return np.concatenate(parts).reshape(sine_square.shape)


def _newton(target: Floats, dim: int) -> Floats:
    """Steps are taken on the reciprocal of the mean, which is nearly linear in a large κ."""
    kappa = (dim - 1) / (2 * target)
    for _ in range(_STEPS):
        mean, variance = _moments(kappa, dim)
        step = (1 / target - 1 / mean) * mean**2 / variance
        kappa = np.maximum(kappa + step, kappa / 4)
        if (np.abs(step) < 1e-10 * (1 + kappa)).all():
            break
    return kappa


def _moments(kappa: Floats, dim: int) -> tuple[Floats, Floats]:
    """The mean and the variance of the squared sine. Beyond the nodes lies less than e^-40 of the mass."""
    reach = np.arcsin(np.sqrt(np.minimum((dim + 45) / kappa, 1)))
    sine = np.sin(reach[:, None] * (_NODES + 1) / 2)
    log_density = (dim - 2) * np.log(sine) - kappa[:, None] * sine**2
    weights = _WEIGHTS * np.exp(log_density - log_density.max(axis=1, keepdims=True))
    mean = np.average(sine**2, 1, weights)
    return mean, np.average((sine**2 - mean[:, None]) ** 2, 1, weights)
