"""A power study with a permutation test, against NumPy and Numba baselines: python bench/permutations.py.

A permutation keeps the pooled mean direction, so the first group's sums of four numbers a row decide its statistic: two
tangent coordinates, the cosine and the squared sine. Both baselines take these sums as the product of a matrix of zeros
and ones with the rows, in float32. Like jaxsphere, they give each replication permutations of its own.
"""

import baseline_numba
import baseline_numpy
import numba
import numpy as np
from measure import check_agreement, race

import jaxsphere as js

KAPPAS, SIZES, DEGREES = (15.0, 2.0), (20, 30), 7.5
N_RESAMPLES, ALPHA = 199, 0.05
NUMPY_CHUNK, NUMBA_CHUNK = 25, 250
F = np.float32


def two_group_form(first, total):
    """Half of pseudo-FvML's Q, from the four sums of the first group and of both. Arrays or numbers."""
    cosine, other_cosine = first[2], total[2] - first[2]
    a = first[0] * other_cosine - (total[0] - first[0]) * cosine
    b = first[1] * other_cosine - (total[1] - first[1]) * cosine
    return (a * a + b * b) / (first[3] * other_cosine * other_cosine + (total[3] - first[3]) * cosine * cosine)


def numpy_power(groups, n_replications, seed=0):
    rng, (n1, n2), rejected = np.random.default_rng(seed), (group[2] for group in groups), 0
    for start in range(0, n_replications, NUMPY_CHUNK):
        chunk = min(NUMPY_CHUNK, n_replications - start)
        x = np.concatenate([baseline_numpy.draw(rng, *group, chunk) for group in groups], axis=2)
        theta = x.sum(axis=2)
        theta /= np.sqrt((theta * theta).sum(1, keepdims=True))
        cosine = baseline_numpy.project(theta, x)
        # A Householder reflection takes θ to the first axis, and the other two coordinates are then tangent.
        tangent = x[:, 1:] - theta[:, 1:, None] * ((cosine + x[:, 0]) / (1 + theta[:, :1]))[:, None]
        rows = np.concatenate([tangent, cosine[:, None], 1 - cosine[:, None] ** 2], axis=1)
        # The rows with the smallest lots form the first group. NumPy's sort is vectorised, and beats its shuffles.
        count = chunk * (N_RESAMPLES + 1) * (n1 + n2)
        lots = rng.bit_generator.random_raw(-(-count // 2)).view(np.uint32)[:count].reshape(chunk, -1, n1 + n2)
        lots[:, 0] = np.arange(n1 + n2)
        members = (lots < np.sort(lots, axis=2)[:, :, n1, None]).astype(F)
        first = (rows @ members.swapaxes(1, 2)).swapaxes(0, 1)
        q = two_group_form(first, rows.sum(axis=2).T[:, :, None])
        rejected += np.count_nonzero((q >= q[:, :1]).sum(axis=1) <= ALPHA * (N_RESAMPLES + 1))
    return rejected / n_replications


compiled_form = baseline_numba.compiled(two_group_form)


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def numba_count(kappas, n1, n2, frames, n_replications, seed):
    n, rejected = n1 + n2, 0
    for chunk in numba.prange((n_replications + NUMBA_CHUNK - 1) // NUMBA_CHUNK):
        np.random.seed(seed * 1_000_003 + chunk)
        x1, x2, rows = np.empty((3, n1), F), np.empty((3, n2), F), np.empty((4, n), F)
        members, order = np.empty((N_RESAMPLES + 1, n), F), np.arange(n)
        for _ in range(min(NUMBA_CHUNK, n_replications - chunk * NUMBA_CHUNK)):
            baseline_numba.draw(x1, kappas[0], frames[0])
            baseline_numba.draw(x2, kappas[1], frames[1])
            x = np.concatenate((x1, x2), axis=1)
            theta = x.sum(axis=1)
            theta /= np.sqrt((theta * theta).sum())
            for j in range(n):
                cosine = x[0, j] * theta[0] + x[1, j] * theta[1] + x[2, j] * theta[2]
                along = (cosine + x[0, j]) / (F(1) + theta[0])
                rows[0, j], rows[1, j] = x[1, j] - theta[1] * along, x[2, j] - theta[2] * along
                rows[2, j], rows[3, j] = cosine, F(1) - cosine * cosine
            members[:] = 0
            members[0, :n1] = 1
            for b in range(1, N_RESAMPLES + 1):
                for j in range(n1):  # Fisher and Yates's shuffle, as far as the first group
                    other = j + int(np.random.random() * (n - j))
                    order[j], order[other] = order[other], order[j]
                    members[b, order[j]] = 1
            first, total = members @ rows.T, rows.sum(axis=1)
            observed, extreme = compiled_form(first[0], total), 1
            for b in range(1, N_RESAMPLES + 1):
                extreme += compiled_form(first[b], total) >= observed
            rejected += extreme <= ALPHA * (N_RESAMPLES + 1)
    return rejected


def numba_power(groups, n_replications, seed=0):
    _, kappas, sizes, poles = zip(*groups, strict=True)
    frames = np.array([baseline_numpy.frame(tuple(pole)) for pole in poles])
    return numba_count(np.array(kappas, F), *sizes, frames, n_replications, seed) / n_replications


def rivals(n_replications, kappas=KAPPAS, degrees=DEGREES):
    """Functions that each return the power, by name."""
    laws, poles = [js.FvML(kappa) for kappa in kappas], js.poles_apart(degrees)
    groups = [("fvml", *group) for group in zip(kappas, SIZES, poles, strict=True)]
    test = js.Resampled("pseudo-fvml", "permutation", N_RESAMPLES)
    return {
        "jaxsphere": lambda: js.power(laws, SIZES, poles, [test], n_replications).power[0],
        "NumPy": lambda: numpy_power(groups, n_replications),
        "Numba": lambda: numba_power(groups, n_replications),
    }


def seconds_each(kappas, degrees, n_replications=16_384):
    """The best seconds a replication of each rival, warm, and the power that they agree on."""
    best, powers = race(rivals(n_replications, kappas, degrees), rounds=3)
    check_agreement([(power, n_replications) for power in powers.values()])
    return {name: seconds / n_replications for name, seconds in best.items()}, powers["jaxsphere"]


def permutations():
    """Pseudo-FvML with 199 permutations, for groups of 20 and 30. The higher the power, the fewer stop early."""
    for kappas, degrees in ((KAPPAS, DEGREES), ((15.0, 15.0), 12.0), ((15.0, 15.0), 30.0)):
        seconds, power = seconds_each(kappas, degrees)
        times = ", ".join(f"{name} {1e6 * value:.1f}" for name, value in seconds.items())
        lead = min(seconds["NumPy"], seconds["Numba"]) / seconds["jaxsphere"]
        print(f"  power {power:.2f}: {times} us a replication; {lead:.1f}x the faster baseline")


if __name__ == "__main__":
    permutations()
