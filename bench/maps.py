"""`anova_map` against the same test in NumPy, with its memory and growth: python bench/run.py maps."""

import numpy as np
from measure import in_new_process, peak_megabytes, race, timed

SIZES, N_FLIPS = (20, 20), 999
GROUPS = np.repeat([0, 1], SIZES)
PLACES_A_PASS = 50  # the fastest for NumPy, of 25 to 10,000


def field(places, dim):
    x = np.random.default_rng(0).normal(size=(places, len(GROUPS), dim))
    x *= np.where(GROUPS, 0.4, 0.2)[:, None]
    x[..., 0] += 1
    x /= np.sqrt(np.einsum("pnk,pnk->pn", x, x))[..., None]
    return x


def with_jaxsphere(x):
    import jaxsphere as js

    result = js.anova_map(x, GROUPS, n_resamples=N_FLIPS, progress=False)
    return result.statistics, result.unadjusted, result.pvalues


def with_numpy(x, places_a_pass=PLACES_A_PASS):
    """Two groups' recentred flips: one matrix product a group, on as many places as stay in the cache."""
    signs = np.random.default_rng(1).choice([-1.0, 1.0], (len(GROUPS), 1 + N_FLIPS))
    signs[:, 0] = 1
    observed, extreme, maxima = [], [], np.zeros(1 + N_FLIPS)
    for start in range(0, len(x), places_a_pass):
        flipped = _flipped_statistics(x[start : start + places_a_pass], signs)
        observed.append(flipped[:, 0].copy())
        extreme.append((flipped >= flipped[:, :1]).mean(axis=1))
        np.maximum(maxima, flipped.max(axis=0), out=maxima)
    observed = np.concatenate(observed)
    return observed, np.concatenate(extreme), 1 - np.searchsorted(np.sort(maxima), observed) / len(maxima)


def _flipped_statistics(x, signs):
    samples, dim = np.split(x, [SIZES[0]], axis=1), x.shape[2]
    means = [sample.mean(axis=1) for sample in samples]
    lengths = [np.linalg.norm(mean, axis=1, keepdims=True) for mean in means]
    theta = 0
    for sample, mean, length in zip(samples, means, lengths, strict=True):
        sine_square = 1 - ((sample @ (mean / length)[..., None]) ** 2).mean(axis=1)
        theta = theta + sample.shape[1] * length * mean / sine_square
    theta /= np.linalg.norm(theta, axis=1, keepdims=True)

    shifts, variance = [], 0
    for sample, length, own_signs in zip(samples, lengths, np.split(signs, [SIZES[0]]), strict=True):
        n = sample.shape[1]
        shares = (sample - (sample @ theta[..., None]) * theta[:, None]) / (n * length[..., None])
        shift = (shares.mT.reshape(-1, n) @ own_signs).reshape(len(x), dim, -1)
        variance = variance + (shares**2).sum(axis=(1, 2))[:, None] - np.einsum("pkb,pkb->pb", shift, shift) / n
        shifts.append(shift)
    effect = shifts[0] - shifts[1]
    return (dim - 1) * np.einsum("pkb,pkb->pb", effect, effect) / variance


def cold(places, dim):
    x = field(places, dim)
    return timed(lambda: with_jaxsphere(x))[0], peak_megabytes()


def compare(dim):
    x, large = field(10_000, dim), field(100_000, dim)
    rivals = {
        "jaxsphere": lambda: with_jaxsphere(x),
        "NumPy": lambda: with_numpy(x, 2000),
        "NumPy in the cache": lambda: with_numpy(x),
        "jaxsphere, ten times the places": lambda: with_jaxsphere(large),
    }
    seconds, results = race(rivals)
    (statistics, pvalues, _), (theirs, their_pvalues, _) = results["jaxsphere"], results["NumPy"]
    if not (np.allclose(statistics, theirs, rtol=0.02, atol=1e-3) and np.abs(pvalues - their_pvalues).mean() < 0.03):
        raise SystemExit("The implementations disagree.")
    for name, taken in seconds.items():
        print(f"k = {dim}, {name}: {taken:.3f} s, {taken / seconds['jaxsphere']:.1f} times as long")
    print("k = {}, from a cold start: {:.1f} s and {:.0f} MB".format(dim, *in_new_process(cold, 10_000, dim)))


def maps():
    """10,000 places × 40 rows × 999 flips."""
    compare(2)
    compare(3)
