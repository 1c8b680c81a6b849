"""One replication of a scenario: draw, move to each pole and apply every test."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from ..backend.batches import Demand
from ..backend.layout import Layout
from ..backend.pytree import Immutable
from ..backend.random import Stream, group_keys
from ..calibration.resampled import Resampled
from ..kernels.groups import Groups
from ..kernels.line import COARSE, Accuracy
from ..methods.method import Method, prepare
from ..methods.plan import Outcome, Plan, Setting
from ..models.comparison import compare
from ..models.term_plan import TermPlan, flipped_term, model_of
from .population import Assembly, Population
from .samplers import Inverted, Sampler, sampler_of
from .scenario import Scenario


class Replication(NamedTuple):
    statistics: Any  # (P, tests)
    pvalues: Any  # (P, tests that give a p-value), or None
    no_crossing: Any  # (P, tests), or None
    stacks: Any  # (P, n, g, k) each, or None


class Job(Immutable):
    """A scenario with its tables made."""

    _static = ("layout",)
    layout: Layout
    plans: tuple[Plan, ...]
    sampler: Sampler
    sizes: Any
    poles: Any  # (P, m, k)
    keys: Any
    keep_samples: bool
    assembly: Assembly | None = None  # for a design with clusters or factors
    sources: tuple[Any, ...] = ()  # the design's rows that each plan reads

    def outcomes(self, groups: Groups, poles: Array, stream: Stream) -> list[Outcome]:
        if self.assembly is None:
            outcomes = (plan.evaluate(groups, stream) for plan in self.plans)
            return [outcome._replace(statistic=groups.if_defined(outcome.statistic)) for outcome in outcomes]
        x = self.assembly.rows(groups.rows, poles)
        return [plan.evaluate(x[source], stream) for plan, source in zip(self.plans, self.sources, strict=True)]  # type: ignore[arg-type]


def replicate(job: Job, number: Array, _: None = None) -> Replication:
    stream = Stream(job.keys, number)
    about = job.sampler.draw(job.layout, job.sizes, job.poles.shape[2], stream)

    def at(poles: Array) -> Replication:
        groups = about(poles)
        outcomes = job.outcomes(groups, poles, stream)
        pvalues = [outcome.pvalue for outcome in outcomes if outcome.pvalue is not None]
        lost = [outcome.no_crossing is not None and outcome.no_crossing.any() for outcome in outcomes]
        return Replication(
            jnp.stack([outcome.statistic for outcome in outcomes]),
            jnp.stack(pvalues) if pvalues else None,
            jnp.array(lost) if any(outcome.no_crossing is not None for outcome in outcomes) else None,
            groups.stacks if job.keep_samples else None,
        )

    return lax.map(at, job.poles) if len(job.poles) > 1 else jax.tree.map(lambda x: x[None], at(job.poles[0]))


def build(scenario: Scenario) -> Job:
    """Tables are made in float64, and the job holds them as NumPy arrays of the type that it will run in."""
    layout, keys = scenario.layout, group_keys(scenario.seed, len(scenario.sizes))
    with jax.enable_x64(True):
        sampler, accuracy = sampler_of(scenario.laws, scenario.sizes, scenario.poles[0], scenario.dtype, layout)
        dtype = "float64" if isinstance(sampler, Inverted) else scenario.dtype
        # Of a p-value above every level only that fact is counted, unless all are wanted.
        settled_above = 1.0 if scenario.histogram or scenario.keep == "pvalues" else max(scenario.alphas)
        shared = (
            sampler,
            np.array(scenario.sizes, dtype),
            scenario.poles.astype(dtype),
            keys,
            scenario.keep == "samples",
        )
        if scenario.population is not None:
            plans, sources = term_plans(scenario.population, scenario.methods, scenario.dim, keys[0], settled_above)
            assembly = scenario.population.assembly(layout, [law._is_axial for law in scenario.laws])
            return Job(layout, plans, *shared, assembly, sources)
        setting = Setting(layout, scenario.sizes, scenario.dim, accuracy, settled_above=settled_above)
        return Job(layout, tuple(prepare(method, setting, dtype) for method in scenario.methods), *shared)


def term_plans(
    population: Population,
    methods: Sequence[Method],
    dim: int,
    key: np.ndarray,
    settled_above: float | None,
    dtype: DTypeLike = np.float64,
) -> tuple[tuple[Plan, ...], tuple[Any, ...]]:
    """A plan for each method and term, and the design's rows that each reads."""
    design, plans, sources = population.design, list[Plan](), []
    for method, term in itertools.product(methods, population.terms):
        assert isinstance(method, Resampled)
        comparison, source = compare(design, term, dim)
        model = model_of(comparison, method._inner, dim, None, dtype, Accuracy(COARSE))
        n_clusters = len(design.clusters_for(term))
        if method.calibration == "asymptotic":
            plans.append(TermPlan(model))
        else:
            plans.append(flipped_term(model, dim, n_clusters, method.n_resamples, key, "own", settled_above))
        sources.append(source.astype(np.int32))
    return tuple(plans), tuple(sources)


def demand_of(scenario: Scenario, job: Job) -> Demand:
    methods, n_poles = scenario.methods, len(scenario.poles)
    matrices = len(scenario.sizes) * any(method._holds_matrices for method in methods)
    numbers = job.layout.rows * scenario.dim + matrices * scenario.dim**2
    cost = job.sampler.cost(n_poles) + n_poles * len(job.plans) * np.mean([method.cost for method in methods]).item()
    kept = n_poles * (3 * len(job.plans) + job.keep_samples * numbers)
    return Demand(numbers, cost, any(method._searches for method in methods), kept, job.sizes.dtype.name)
