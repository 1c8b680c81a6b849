"""Time and memory of the questions, with the energy test against NumPy: python bench/question_costs.py."""

import numpy as np
from measure import in_new_process, peak_megabytes, race, timed

N_RESAMPLES = 999


def sample(rows):
    """Two equal groups on the sphere."""
    x = np.random.default_rng(0).normal(size=(rows, 3)) * 0.3 + [1, 0, 0]
    return x / np.linalg.norm(x, axis=1, keepdims=True), np.arange(rows) % 2


def questions(rows):
    import jaxsphere as js

    x, groups = sample(rows)
    tilted = js.untilt(x, 180 * groups, 30, -100)
    return {
        "uniformity_test": lambda: js.uniformity_test(x, groups),
        'uniformity_test, "any"': lambda: js.uniformity_test(x, groups, "any", n_resamples=N_RESAMPLES),
        "direction_test": lambda: js.direction_test(x, [1, 0, 0], groups, n_resamples=N_RESAMPLES),
        "spread_test": lambda: js.spread_test(x, groups),
        "distribution_test": lambda: js.distribution_test(x, groups, n_resamples=N_RESAMPLES),
        "fold_test": lambda: js.fold_test(tilted, 180 * groups, 30, n_resamples=N_RESAMPLES),
    }


def from_cold(name, rows):
    """The seconds of a first and a second call, and the process's peak in megabytes."""
    call = questions(rows)[name]
    return timed(call)[0], timed(call)[0], peak_megabytes()


def energy_with_numpy(x, groups):
    """The same test from the whole table of chords, with one matrix product for all permutations."""
    from scipy.spatial.distance import cdist

    chords, rng = cdist(x, x), np.random.default_rng(1)
    first = np.vstack([groups, rng.permuted(np.tile(groups, (N_RESAMPLES, 1)), axis=1)]).astype(float)
    inside, n = np.einsum("rn,rn->r", first @ chords, first), groups.sum()
    within = inside / n + (chords.sum() - 2 * first @ chords.sum(axis=0) + inside) / (len(x) - n)
    return np.mean(within <= within[0])


def main():
    from question_costs import from_cold  # by its module's name, which a new process can import

    print(f"| {N_RESAMPLES} resamples | rows | first call | later calls | peak memory |\n|---|---|---|---|---|")
    for name in questions(10):
        for rows in (200, 20_000):
            first, later, peak = in_new_process(from_cold, name, rows)
            print(f"| {name} | {rows:,} | {first:.2f} s | {later:.3f} s | {peak:.0f} MB |", flush=True)
    for rows in (200, 5000):
        rivals = {
            "jaxsphere": questions(rows)["distribution_test"],
            "NumPy": lambda n=rows: energy_with_numpy(*sample(n)),
        }
        seconds, found = race(rivals, rounds=3)
        if abs(found["jaxsphere"].pvalue - found["NumPy"]) > 0.1:
            raise SystemExit(f"The two energy tests disagree: {found}")
        print(f"distribution_test, {rows:,} rows: " + ", ".join(f"{name} {s:.3f} s" for name, s in seconds.items()))


if __name__ == "__main__":
    main()
