"""The Numba baseline for FvML groups on the sphere: `prange`, the closed-form sampler, and bisection.

The order of one bisection step starts the insertion sort of the next, which is several times faster than sorting anew.
"""

import numba
import numpy as np
from baseline_numpy import BISECTIONS, CHUNK, frame
from scipy import stats

compiled = numba.njit(fastmath=True, error_model="numpy")
parallel = numba.njit(parallel=True, fastmath=True, error_model="numpy")


@compiled
def draw(x, kappa, frame):
    F = x.dtype.type
    floor = F(np.exp(-2 * kappa))
    for j in range(x.shape[1]):
        u = F(1) - F(np.random.random())
        t = F(1) + np.log(u + (F(1) - u) * floor) / kappa
        s = np.sqrt(max(F(1) - t * t, F(0)))
        azimuth = F(2 * np.pi) * F(np.random.random())
        a, b = s * np.cos(azimuth), s * np.sin(azimuth)
        for c in range(3):
            x[c, j] = frame[c, 0] * t + frame[c, 1] * a + frame[c, 2] * b


@compiled
def project(x, v, out):
    for j in range(x.shape[1]):
        out[j] = x[0, j] * v[0] + x[1, j] * v[1] + x[2, j] * v[2]


@compiled
def resort(key, t, along):
    for j in range(1, len(key)):
        a, b, c = key[j], t[j], along[j]
        i = j
        while i > 0 and key[i - 1] > a:
            key[i], t[i], along[i] = key[i - 1], t[i - 1], along[i - 1]
            i -= 1
        key[i], t[i], along[i] = a, b, c


@compiled
def rank_parts(x, theta, table, delta, work, bisections):
    """Fills `delta` with the central sequence and returns 1/ρ."""
    n, F = x.shape[1], x.dtype.type
    key, t, along = work[0, :n], work[1, :n], work[2, :n]
    project(x, theta, key)
    order = np.argsort(key)
    delta[:] = 0
    cosines, squares, weighted = F(0), F(0), F(0)
    for r in range(n):
        j = order[r]
        t[r] = key[j]
        square = max(F(1) - t[r] * t[r], F(1e-12))
        w = table[r] / np.sqrt(square)
        cosines += t[r]
        squares += square
        weighted += w * square
        for c in range(3):
            delta[c] += w * (x[c, j] - t[r] * theta[c])
    delta /= F(np.sqrt(n))
    length = np.sqrt(delta[0] ** 2 + delta[1] ** 2 + delta[2] ** 2)
    project(x, delta, key)
    for r in range(n):
        along[r] = key[order[r]] / length
    low, high = F(0), F(3 * length * squares / (np.sqrt(n) * max(cosines / n, 0.02) * weighted))
    for _ in range(bisections):
        middle = (low + high) / F(2)
        cos = F(1) / np.sqrt(F(1) + middle * middle)
        sin = middle * cos
        for r in range(n):
            key[r] = cos * t[r] + sin * along[r]
        resort(key, t, along)
        h = F(0)
        for r in range(n):
            h += table[r] * (along[r] - sin * key[r]) / np.sqrt(max(F(1) - key[r] * key[r], F(1e-12)))
        if h < 0:
            high = middle
        else:
            low = middle
    return 4 * length / (np.sqrt(n) * (low + high))


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def statistic(samples, tables, bisections, work, sums, vectors):
    """Q of one (3, n) array a group: the rank test's, or with no bisections pseudo-FvML's."""
    F = work.dtype.type
    theta, delta, pooled = vectors
    for c in range(3):
        theta[c], pooled[c] = 0, 0
    for i in range(len(samples)):
        x = samples[i]
        for c in range(3):
            total = F(0)
            for j in range(x.shape[1]):
                total += x[c, j]
            sums[i, c] = total
            theta[c] += total
    norm = np.sqrt(theta[0] ** 2 + theta[1] ** 2 + theta[2] ** 2)
    for c in range(3):
        theta[c] /= norm
    first, weight = 0.0, 0.0
    for i in range(len(samples)):
        n = samples[i].shape[1]
        if bisections:
            slope, variance = rank_parts(samples[i], theta, tables[i], delta, work, bisections), 1.0
        else:
            project(samples[i], theta, work[0])
            square = F(0)
            for j in range(n):
                square += work[0, j] ** 2
            slope = (sums[i, 0] * theta[0] + sums[i, 1] * theta[1] + sums[i, 2] * theta[2]) / n
            variance = 1 - square / n
            for c in range(3):
                delta[c] = (sums[i, c] / n - slope * theta[c]) * np.sqrt(n)
        for c in range(3):
            first += delta[c] ** 2 / variance
            pooled[c] += np.sqrt(n) * slope * delta[c] / variance
        weight += n * slope**2 / variance
    return 2 * (first - (pooled[0] ** 2 + pooled[1] ** 2 + pooled[2] ** 2) / weight)


@compiled
def buffers(sizes, like):
    samples = [np.empty((3, n), like.dtype) for n in sizes]
    vectors = (np.empty(3, like.dtype), np.empty(3, like.dtype), np.empty(3, like.dtype))
    return samples, np.empty((3, sizes.max()), like.dtype), np.empty((len(sizes), 3), like.dtype), vectors


@parallel
def count(kappas, sizes, frames, tables, bisections, critical, n_replications, seed):
    rejected = 0
    for chunk in numba.prange((n_replications + CHUNK - 1) // CHUNK):
        np.random.seed(seed * 1_000_003 + chunk)
        samples, work, sums, vectors = buffers(sizes, tables)
        for _ in range(min(CHUNK, n_replications - chunk * CHUNK)):
            for i in range(len(sizes)):
                draw(samples[i], kappas[i], frames[i])
            rejected += statistic(samples, tables, bisections, work, sums, vectors) > critical
    return rejected


@parallel
def of_given(data, sizes, tables, bisections):
    out = np.empty(len(data[0]))
    for chunk in numba.prange((len(out) + CHUNK - 1) // CHUNK):
        samples, work, sums, vectors = buffers(sizes, tables)
        for r in range(chunk * CHUNK, min((chunk + 1) * CHUNK, len(out))):
            for i in range(len(sizes)):
                rows, columns = data[i][r], samples[i]
                for j in range(sizes[i]):
                    for c in range(3):
                        columns[c, j] = rows[j, c]
            out[r] = statistic(samples, tables, bisections, work, sums, vectors)
    return out


def padded(tables, sizes, F):
    """The tables as one array, and the bisection steps: none for pseudo-FvML, whose `tables` is None."""
    array = np.zeros((len(sizes), sizes.max()), F)
    for i, table in enumerate(tables or ()):
        array[i, : len(table)] = table
    return array, 0 if tables is None else BISECTIONS[F]


def statistics(samples, tables):
    """The statistic of each data set in one (R, n, 3) array a group."""
    sizes = np.array([x.shape[1] for x in samples])
    return of_given(tuple(samples), sizes, *padded(tables, sizes, samples[0].dtype.type))


def power(groups, tables, n_replications, seed=0, F=np.float32):
    """The rejection rate at 5 %. `tables` is None for pseudo-FvML, or one score table a group."""
    _, kappas, sizes, poles = (np.array(column) for column in zip(*groups, strict=True))
    frames = np.array([frame(tuple(pole), F) for pole in poles])
    critical = stats.chi2.isf(0.05, 2 * (len(groups) - 1))
    rejected = count(kappas.astype(F), sizes, frames, *padded(tables, sizes, F), critical, n_replications, seed)
    return rejected / n_replications
