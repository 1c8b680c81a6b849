"""A regression and a map with regions, against the same tests in NumPy and SciPy: python bench/covariates.py."""

import numpy as np
from maps import GROUPS, N_FLIPS, PLACES_A_PASS, _flipped_statistics, field
from measure import race
from scipy import ndimage

N_ROWS, N_COVARIATES, FLIPS_A_PASS = 10_000, 5, 100
SHAPE = (100, 100)


def rows():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(N_ROWS, N_COVARIATES))
    return 1 + values @ [0.2, 0.01, 0, 0, 0] + rng.vonmises(0, 4, N_ROWS), values


def regression_in_jaxsphere(x, values):
    import jaxsphere as js

    result = js.regression(x, {f"x{j}": column for j, column in enumerate(values.T)}, n_resamples=N_FLIPS)
    return result.statistics, result.pvalues


def regression_in_numpy(x, values):
    """Fisher scoring from the mean direction, and then all terms' flips, with the data's variance, in float32."""
    angles, matrix = np.arctan2(x[:, 1], x[:, 0]), np.column_stack([np.ones(len(x)), values - values.mean(axis=0)])
    inverse, beta = np.linalg.pinv(matrix), np.eye(matrix.shape[1])[0] * np.arctan2(*x.sum(axis=0)[::-1])
    for _ in range(8):
        residuals = angles - matrix @ beta
        beta = beta + inverse @ np.sin(residuals) / max(np.cos(residuals).mean(), 0.5)
    sloped = matrix * (matrix @ (inverse @ np.cos(angles - matrix @ beta)))[:, None]
    bread = np.linalg.inv(matrix.T @ sloped)
    hat, columns, variances = matrix @ bread, [], []
    for j in range(1, matrix.shape[1]):
        null = np.sin(angles - matrix @ (beta - bread[j] * beta[j] / bread[j, j]))
        columns.append(hat[:, j] * null)
        variances.append(np.sum((hat[:, j] * (null - sloped @ (null @ hat))) ** 2))
    columns, rng = np.column_stack(columns).astype(np.float32), np.random.default_rng(1)
    sums = [columns.sum(axis=0, keepdims=True)]
    for start in range(0, N_FLIPS, FLIPS_A_PASS):
        bits = np.unpackbits(rng.integers(0, 256, (min(FLIPS_A_PASS, N_FLIPS - start), len(x) // 8), np.uint8), axis=1)
        sums.append(sums[0] - 2 * (bits.astype(np.float32) @ columns))
    statistics = np.concatenate(sums) ** 2 / variances
    return statistics[0], (statistics >= statistics[0]).mean(axis=0)


def regions_in_jaxsphere(x):
    import jaxsphere as js

    result = js.anova_map(x, GROUPS, adjust="cluster", n_resamples=N_FLIPS, progress=False)
    return result.threshold, np.array([[region.mass, region.pvalue] for region in result.regions]).T


def regions_in_scipy(x, threshold):
    signs = np.random.default_rng(1).choice([-1.0, 1.0], (len(GROUPS), 1 + N_FLIPS))
    signs[:, 0], x = 1, x.reshape(-1, *x.shape[2:])
    maps = np.empty((1 + N_FLIPS, len(x)))
    for start in range(0, len(x), PLACES_A_PASS):
        maps[:, start : start + PLACES_A_PASS] = _flipped_statistics(x[start : start + PLACES_A_PASS], signs).T

    def masses(statistics):
        passes = statistics > threshold
        return np.bincount(ndimage.label(passes.reshape(SHAPE))[0].ravel()[passes], statistics[passes], 1)[1:]

    observed, largest = np.sort(masses(maps[0]))[::-1], np.sort([masses(own).max(initial=0) for own in maps])
    return np.array([observed, 1 - np.searchsorted(largest, observed) / len(largest)])


def report(title, seconds):
    ours, theirs = seconds.values()
    print(f"{title}: {ours:.3f} s; NumPy and SciPy {theirs:.3f} s, {theirs / ours:.1f} times as long")


def covariates():
    """10,000 rows × 5 covariates, and 100 × 100 places × 40 rows with regions; 999 flips each."""
    angles, values = rows()
    x = np.column_stack([np.cos(angles), np.sin(angles)])
    rivals = {"ours": lambda: regression_in_jaxsphere(x, values), "theirs": lambda: regression_in_numpy(x, values)}
    seconds, results = race(rivals)
    (statistics, pvalues), (theirs, their_pvalues) = results.values()
    if not (np.allclose(statistics, theirs, rtol=0.01) and np.allclose(pvalues, their_pvalues, atol=0.09)):
        raise SystemExit(f"The regressions disagree: {results}")
    report("regression", seconds)

    places = field(np.prod(SHAPE), 2).reshape(*SHAPE, len(GROUPS), 2)
    threshold = regions_in_jaxsphere(places)[0]
    rivals = {"ours": lambda: regions_in_jaxsphere(places)[1], "theirs": lambda: regions_in_scipy(places, threshold)}
    seconds, results = race(rivals)
    (masses, pvalues), (theirs, their_pvalues) = (found[:, :10] for found in results.values())
    if not (np.allclose(masses, theirs, rtol=0.03) and np.allclose(pvalues, their_pvalues, atol=0.09)):
        raise SystemExit(f"The maps disagree: {masses, theirs, pvalues, their_pvalues}")
    report("map with regions", seconds)


if __name__ == "__main__":
    covariates()
