"""`jaxsphere anova`."""

import argparse
import dataclasses
from typing import TYPE_CHECKING, Any

from .. import plot
from ..analyses.anova import anova
from ..analyses.anova_result import AnovaResult
from ..analyses.factorial import factorial
from ..analyses.factorial_result import FactorialResult
from ..analyses.pairwise import pairwise
from ..analyses.regression import regression
from ..analyses.reversal import reversal_test
from ..io import Directions
from ..methods.catalogue import as_method
from ..methods.method import Method
from ..methods.rank import Rank
from .data_commands import design_options, draw_data, order_of, orders_of, read, report, require_groups
from .expressions import parse
from .output import save_picture
from .record import Findings, record, regression_record, regression_tables, tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def run(options: argparse.Namespace, warned: list[str]) -> None:
    if options.covariates or options.interaction:
        return _regress(options, warned)
    method, directions = _method(options), read(options)
    _check_design(directions, options)
    order = order_of(directions, options.order)
    settings: dict[str, Any] = {name: getattr(options, name) for name in ("calibration", "n_resamples", "seed")}
    settings |= {"method": method, **design_options(options)}
    test: AnovaResult | FactorialResult
    if len(directions.factors) > 1:
        test = factorial(directions, order=orders_of(directions, options.order), **settings)
    else:
        test = (reversal_test if options.reversal else anova)(directions, order=order, **settings)
    # The flag is in the data's unit, as the table of differences is.
    margin = None if options.margin is None else options.margin / test.units.span(1.0)
    comparing = {"adjust": options.adjust, "control": options.control, "margin": margin}
    found, factor, by = Findings(directions, test), options.follow_up, options.by
    if factor is not None and isinstance(test, FactorialResult):
        means, pairs = test.marginal_means(factor, by), test.pairwise(factor, by, **comparing)
        found = Findings(
            directions, test, pairs, means, test.simple_effects(factor, by, options.adjust) if by else None
        )
    elif options.pairwise or options.control is not None or margin is not None:
        found = Findings(directions, test, pairwise(directions, order=order, **comparing, **settings))
    results = [result for result in (test, found.means, found.effects, found.pairs) if result is not None]
    report(options, warned, directions, results, record(found), tables(found))
    if options.plot:
        save_picture(options.plot, lambda ax: _draw(found, options.reversal, order, ax))


def _regress(options: argparse.Namespace, warned: list[str]) -> None:
    if not options.covariates:
        raise ValueError("--interaction belongs to a regression. Without --covariate, all interactions are tested.")
    for name in ("method", "scores", "calibration", "reversal", "pairwise", "control", "margin", "follow_up", "by"):
        if getattr(options, name) not in (None, False):
            raise ValueError(
                f"A regression on --covariate does not take --{name.replace('_', '-')}. Leave one of them out."
            )
    directions = read(options)
    factors = directions.factors or ({} if directions.groups is None else {"group": directions.groups})
    result = regression(
        directions,
        directions.covariates,
        factors,
        interactions=options.interaction or (),
        order=orders_of(directions, options.order) if options.order else None,
        n_resamples=options.n_resamples,
        seed=options.seed,
        **design_options(options),
    )
    report(options, warned, directions, [result], regression_record(result), regression_tables(result))
    if options.plot:
        save_picture(options.plot, lambda ax: plot.regression(result, ax=ax))


def _method(options: argparse.Namespace) -> Method:
    method = as_method(parse(options.method or ("rank" if options.scores else "pseudo-fvml")))
    if options.scores is None:
        return method
    if not isinstance(method, Rank):
        raise ValueError(f"--scores belongs to the rank test, not to {method}. Use --method rank, or drop it.")
    return dataclasses.replace(method, scores=parse(options.scores))


def _check_design(directions: Directions, options: argparse.Namespace) -> None:
    if (options.by or options.follow_up) and not (options.follow_up and len(directions.factors) > 1):
        raise ValueError(
            "--follow-up names one of several --group factors, and --by another. For a single factor, use --pairwise."
        )
    if not options.reversal:
        require_groups(directions, "; for two polarities with no labels, pass --reversal")
    elif directions.axial or directions.kind == "axis":
        raise ValueError("Axes have no polarity, so they allow no reversal test. Leave out --reversal.")
    elif len(directions.factors) > 1 or any(x is not None for x in (options.control, options.margin, options.compare)):
        raise ValueError(
            "--reversal compares two polarities. Give one --group at most, and no --control, --margin or --compare."
        )


def _draw(found: Findings, is_reversal: bool, order: list[str] | None, ax: "Axes") -> None:
    if isinstance(found.test, FactorialResult):
        plot.interaction(found.test, ax=ax)
    elif is_reversal:
        plot.reversal(found.directions, order=order, ax=ax)
    else:
        draw_data(found.directions, order, ax)
