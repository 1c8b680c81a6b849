"""Warm speed on every way into the package, as the lead over the better of the NumPy and Numba baselines."""

import functools
import statistics
from collections.abc import Callable
from typing import NamedTuple

import baseline_numba
import baseline_numpy
import jax
import numpy as np
import permutations
from measure import check_agreement, check_statistics, race

import jaxsphere as js


class Design(NamedTuple):
    """Two FvML groups. The defaults are the reference study."""

    kappas: tuple[float, ...] = (15.0, 2.0)
    sizes: tuple[int, ...] = (100, 150)
    dim: int = 3
    degrees: float = 7.5

    @property
    def laws(self):
        return [js.FvML(kappa) for kappa in self.kappas]

    @property
    def poles(self):
        return js.poles_apart(self.degrees, len(self.sizes), self.dim)

    @property
    def groups(self):
        """As the baselines take them."""
        return [("fvml", *group) for group in zip(self.kappas, self.sizes, self.poles, strict=True)]

    def method(self, ranks):
        return js.Rank(self.laws) if ranks else js.PseudoFvML()

    def tables(self, ranks, F):
        return [baseline_numpy.score_table(*group[:3], self.dim, F) for group in self.groups] if ranks else None

    def samples(self, count, F):
        """One (count, n, k) array a group."""
        rng = np.random.default_rng(0)
        return [baseline_numpy.draw(rng, *group, count, F).swapaxes(1, 2).copy() for group in self.groups]


class Contest(NamedTuple):
    """Functions that do one job on `count` data sets, by name, and a check of their results."""

    count: int
    rivals: dict[str, Callable]
    check: Callable


def study(count, ranks, F=np.float32, **changes):
    design = Design(**changes)
    methods, tables, dtype = [design.method(ranks)], design.tables(ranks, F), F.__name__
    rivals = {
        "jaxsphere": lambda: js.power(design.laws, design.sizes, design.poles, methods, count, dtype=dtype).power[0],
        "NumPy": lambda: baseline_numpy.power(design.groups, [tables], count, F=F)[0],
    }
    # The Numba baseline is written for the sphere, and its insertion sort takes quadratic time in long samples.
    if design.dim == 3 and max(design.sizes) <= 1000:
        rivals["Numba"] = lambda: baseline_numba.power(design.groups, tables, count, F=F)
    return Contest(count, rivals, lambda powers: check_agreement([(power, count) for power in powers]))


def on_given_data(ours, samples, ranks):
    tables = Design().tables(ranks, samples[0].dtype.type)
    rivals = {
        "jaxsphere": ours,
        "NumPy": lambda: baseline_numpy.statistics(samples, tables),
        "Numba": lambda: baseline_numba.statistics(samples, tables),
    }
    return Contest(len(samples[0]), rivals, check_statistics)


def users_vmap(count, ranks):
    samples = Design().samples(count, np.float32)
    program, on_device = jax.jit(jax.vmap(Design().method(ranks).statistic)), jax.device_put(samples)
    return on_given_data(lambda: np.asarray(program(on_device)), samples, ranks)


def batch_anova(count, ranks):
    design = Design()
    samples = design.samples(count, np.float64)
    x, labels = np.concatenate(samples, axis=1), np.repeat([0, 1], design.sizes)
    return on_given_data(lambda: js.anova(x, labels, design.method(ranks)).statistic, samples, ranks)


def users_experiment(count):
    design, contest = Design(), study(count, ranks=False)
    method, keys = design.method(ranks=False), jax.random.split(jax.random.key(0), count)
    program = jax.jit(jax.vmap(lambda key: method.pvalue(js.simulate(key, design.laws, design.sizes, design.poles))))
    return contest._replace(rivals=contest.rivals | {"jaxsphere": lambda: float((program(keys) <= 0.05).mean())})


def long_anova(ranks):
    design = Design(sizes=(500_000, 500_000), degrees=0.1)
    samples = [x[0] for x in design.samples(1, np.float64)]
    return Contest(1, {"jaxsphere": lambda: js.anova(samples, method=design.method(ranks)).statistic}, None)


def permutation_study(count):
    return Contest(
        count, permutations.rivals(count), lambda powers: check_agreement([(power, count) for power in powers])
    )


ROWS = {
    "power, pseudo-FvML": functools.partial(study, 200_000, False),
    "power, ranks": functools.partial(study, 40_000, True),
    "power, ranks, k = 2": functools.partial(study, 20_000, True, dim=2),
    "power, ranks, k = 50": functools.partial(study, 4096, True, kappas=(150.0, 50.0), dim=50, degrees=5.0),
    "power, ranks, 10,000 a group": functools.partial(study, 256, True, sizes=(10_000, 10_000), degrees=1.0),
    "power, ranks, float64": functools.partial(study, 20_000, True, np.float64),
    "power, 199 permutations": functools.partial(permutation_study, 16_384),
    "jit(vmap), pseudo-FvML": functools.partial(users_vmap, 10_000, False),
    "jit(vmap), ranks": functools.partial(users_vmap, 10_000, True),
    "anova batch, pseudo-FvML": functools.partial(batch_anova, 10_000, False),
    "anova batch, ranks": functools.partial(batch_anova, 10_000, True),
}
UNRELEASED = {"jit(vmap), simulate and pvalue": functools.partial(users_experiment, 10_000)}
LONG = {
    "anova, a million rows, pseudo-FvML": functools.partial(long_anova, False),
    "anova, a million rows, ranks": functools.partial(long_anova, True),
}


def table(rows=(*ROWS, *UNRELEASED)):
    """Microseconds a data set on every way in, and the lead over the better baseline and over NumPy's alone."""
    print(_line("way in", "jaxsphere", "NumPy", "Numba", "lead", "on NumPy"))
    leads = []
    for name in rows:
        count, rivals, check = (ROWS | UNRELEASED)[name]()
        seconds, results = race(rivals, rounds=5)
        check(list(results.values()))
        times = [1e6 * seconds[rival] / count if rival in seconds else "" for rival in ("jaxsphere", "NumPy", "Numba")]
        ours = seconds.pop("jaxsphere")
        lead, on_numpy = min(seconds.values()) / ours, seconds["NumPy"] / ours
        leads.append((lead, on_numpy))
        print(_line(name, *times, lead, on_numpy), flush=True)
    lead, on_numpy = map(statistics.geometric_mean, zip(*leads, strict=True))
    print(_line("geometric mean", "", "", "", lead, on_numpy))


def _line(name, *cells):
    return f"  {name:30}" + "".join(f"{cell:10.2f}" if isinstance(cell, float) else f"{cell:>10}" for cell in cells)


def gradients():
    """A batch of gradients, jit(vmap(grad(statistic))), against the values and against 2 * x, which writes as much."""
    count = 10_000
    samples = jax.device_put(Design().samples(count, np.float32))
    doubled = jax.jit(lambda samples: [2 * x for x in samples])
    for name, ranks in (("pseudo-FvML", False), ("ranks", True)):
        statistic = Design().method(ranks).statistic
        programs = [jax.jit(jax.vmap(statistic)), jax.jit(jax.vmap(jax.grad(statistic))), doubled]
        seconds, _ = race({f: lambda f=f: jax.block_until_ready(f(samples)) for f in programs})
        value, gradient, writing = (1e6 * each / count for each in seconds.values())
        print(f"  {name:12} {gradient:7.2f} us against {value:7.2f} us: {gradient / value:.1f}x", end="; ")
        print(f"2 * x takes {writing:.2f} us")
