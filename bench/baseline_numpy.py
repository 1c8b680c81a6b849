"""The batched NumPy baseline: chunks of 250, closed-form samplers, 10 bisection steps in float32 and 20 in float64.

A group is (family, parameter, size, pole), with family "fvml" or "linear". Scores are tables by rank. It shares no
code with jaxsphere, and computes the paper's statistics with the pooled mean direction.
"""

import functools

import numpy as np
from scipy import stats

CHUNK = 250
BISECTIONS = {np.float32: 10, np.float64: 20}


def cosine_quantile(family, parameter, u):
    """Quantile of x'θ on the sphere."""
    if family == "fvml":
        return 1 + np.log(u + (1 - u) * np.exp(-2 * parameter).item()) / parameter
    return np.sqrt((parameter - 1) ** 2 + 4 * parameter * u) - parameter


@functools.cache
def cosine_table(kappa, dim):
    """Quantiles of x'θ under FvML in any dimension, at 2^16 + 1 evenly spaced probabilities."""
    angle = np.linspace(np.pi, 0, 200_001)[1:-1]
    mass = np.cumsum(np.exp(kappa * (np.cos(angle) - 1)) * np.sin(angle) ** (dim - 2))
    return np.cos(np.interp(np.linspace(1e-6, 1 - 1e-6, 2**16 + 1), mass / mass[-1], angle)).astype(np.float32)


def quantile(family, parameter, u, dim):
    if dim == 3:
        return cosine_quantile(family, parameter, u)
    table, place = cosine_table(parameter, dim), u * (2**16 - 0.01)
    cell = place.astype(np.intp)
    return table[cell] + (table[cell + 1] - table[cell]) * (place % 1)


def score_table(family, parameter, n, dim=3, F=np.float32):
    """The law's optimal scores at ranks 1 to n, scaled to a mean square of one."""
    t = quantile(family, parameter, np.arange(1, n + 1) / (n + 1), dim)
    scores = np.sqrt(1 - t * t) * (1 if family == "fvml" else 1 / (t + parameter))
    return (scores / np.sqrt(np.mean(scores**2))).astype(F)


def draw(rng, family, parameter, n, pole, chunk, F=np.float32):
    """(chunk, k, n) draws."""
    dim = len(pole)
    y = np.empty((chunk, dim, n), F)
    y[:, 0] = t = quantile(family, parameter, 1 - rng.random((chunk, n), dtype=F), dim)
    s = np.sqrt(np.maximum(1 - t * t, 0))
    if dim == 2:
        y[:, 1] = np.copysign(s, rng.random((chunk, n), dtype=F) - F(0.5))
    elif dim == 3:
        azimuth = rng.random((chunk, n), dtype=F) * F(2 * np.pi)
        y[:, 1], y[:, 2] = s * np.cos(azimuth), s * np.sin(azimuth)
    else:
        normal = rng.standard_normal((chunk, dim - 1, n), dtype=F)
        y[:, 1:] = normal * (s / np.sqrt(np.einsum("rkn,rkn->rn", normal, normal)))[:, None]
    return frame(tuple(pole), F) @ y


@functools.cache
def frame(pole, F=np.float32):
    """An orthogonal matrix whose first column is the pole."""
    matrix = np.linalg.qr(np.column_stack([pole, np.eye(len(pole))]))[0]
    matrix[:, 0] = pole
    return matrix.astype(F)


def project(direction, x):
    return (direction[:, None, :] @ x)[:, 0]


def quadratic_form(deltas, variances, slopes, sizes):
    first = sum((d * d).sum(1) / v for d, v in zip(deltas, variances, strict=True))
    parts = list(zip(deltas, variances, slopes, sizes, strict=True))
    pooled = sum(d * (n**0.5 * c / v)[:, None] for d, v, c, n in parts)
    return (deltas[0].shape[1] - 1) * (first - (pooled * pooled).sum(1) / sum(n * c * c / v for _, v, c, n in parts))


def pseudo_fvml(samples, sums, theta):
    sizes = [x.shape[2] for x in samples]
    slopes = [(s * theta).sum(1) / n for s, n in zip(sums, sizes, strict=True)]
    cosines = [project(theta, x) for x in samples]
    variances = [1 - np.einsum("rn,rn->r", t, t) / t.shape[1] for t in cosines]
    deltas = [(s / n - e[:, None] * theta) * n**0.5 for s, e, n in zip(sums, slopes, sizes, strict=True)]
    return quadratic_form(deltas, variances, slopes, sizes)


def rank_parts(x, theta, table):
    """The central sequence, and 1/ρ by bisection on two numbers an observation."""
    (chunk, dim, n), F = x.shape, x.dtype.type
    offsets = np.arange(chunk)[:, None] * n
    scores = np.empty((chunk, n), F)

    def weights(t):
        scores.ravel()[np.argsort(t, axis=1) + offsets] = table
        return scores / np.sqrt(np.maximum(1 - t * t, F(1e-12)))

    t = project(theta, x)
    w = weights(t)
    delta = ((x @ w[:, :, None])[:, :, 0] - np.einsum("rn,rn->r", w, t)[:, None] * theta) / F(n**0.5)
    length = np.sqrt((delta * delta).sum(1))
    along = project(delta / length[:, None], x)
    # Under FvML the root lies near the shift to the group's mean, so three times that brackets it.
    square = 1 - t * t
    pilot = np.maximum(t.mean(1), 0.02) * np.einsum("rn,rn->r", w, square) / square.sum(1)
    low, high = np.zeros(chunk, F), 3 * length / (n**0.5 * pilot)
    for _ in range(BISECTIONS[F]):
        middle = (low + high) / 2
        cos = (1 / np.sqrt(1 + middle * middle))[:, None]
        sin = middle[:, None] * cos
        moved = cos * t + sin * along
        below = np.einsum("rn,rn->r", weights(moved), along - sin * moved) < 0
        low, high = np.where(below, low, middle), np.where(below, middle, high)
    return delta, (dim - 1) * length / (n**0.5 * (low + high) / 2)


def rank(samples, theta, tables):
    deltas, slopes = zip(*(rank_parts(x, theta, table) for x, table in zip(samples, tables, strict=True)), strict=True)
    return quadratic_form(deltas, [1.0] * len(samples), slopes, [x.shape[2] for x in samples])


def evaluate(samples, methods):
    """Each method's statistics of (chunk, k, n) samples. A method is None for pseudo-FvML, or a score table a group."""
    sums = [x @ np.ones(x.shape[2], x.dtype) for x in samples]
    theta = sum(sums)
    theta /= np.sqrt((theta * theta).sum(1, keepdims=True))
    return [pseudo_fvml(samples, sums, theta) if tables is None else rank(samples, theta, tables) for tables in methods]


def statistics(samples, tables):
    """The statistic of each data set in one (R, n, k) array a group."""
    chunks = ([x[start : start + CHUNK].swapaxes(1, 2) for x in samples] for start in range(0, len(samples[0]), CHUNK))
    return np.concatenate([evaluate(chunk, [tables])[0] for chunk in chunks])


def power(groups, methods, n_replications, seed=0, F=np.float32):
    """Each method's rejection rate at 5 %."""
    rng = np.random.default_rng(seed)
    critical = stats.chi2.isf(0.05, (len(groups) - 1) * (len(groups[0][3]) - 1))
    rejected = np.zeros(len(methods))
    # Long samples leave the cache in chunks of 250, and smaller chunks are then faster.
    step = max(1, min(CHUNK, 250_000 // max(group[2] for group in groups)))
    for start in range(0, n_replications, step):
        samples = [draw(rng, *group, min(step, n_replications - start), F) for group in groups]
        rejected += [np.count_nonzero(q > critical) for q in evaluate(samples, methods)]
    return rejected / n_replications
