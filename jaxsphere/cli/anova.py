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
from ..analyses.reversal import reversal_test
from ..io import Directions
from ..methods.catalogue import as_method
from ..methods.method import Method
from ..methods.rank import Rank
from .data_commands import draw_data, order_of, orders_of, read, report, require_groups
from .expressions import parse
from .output import save_picture
from .record import Findings, record, tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def run(options: argparse.Namespace, warned: list[str]) -> None:
    method, directions = _method(options), read(options)
    _check_design(directions, options)
    order = order_of(directions, options.order)
    settings: dict[str, Any] = {name: getattr(options, name) for name in ("calibration", "n_resamples", "seed")}
    settings["method"] = method
    test: AnovaResult | FactorialResult
    if len(directions.factors) > 1:
        test = factorial(directions, order=orders_of(directions, options.order), **settings)
    else:
        test = (reversal_test if options.reversal else anova)(directions, order=order, **settings)
    pairs = None
    if options.pairwise or options.control is not None:
        pairs = pairwise(directions, adjust=options.adjust, control=options.control, order=order, **settings)
    found = Findings(directions, test, pairs)
    report(options, warned, directions, [test, pairs] if pairs else [test], record(found), tables(found))
    if options.plot:
        save_picture(options.plot, lambda ax: _draw(found, options.reversal, order, ax))


def _method(options: argparse.Namespace) -> Method:
    method = as_method(parse(options.method or ("rank" if options.scores else "pseudo-fvml")))
    if options.scores is None:
        return method
    if not isinstance(method, Rank):
        raise ValueError(f"--scores belongs to the rank test, not to {method}. Use --method rank, or drop it.")
    return dataclasses.replace(method, scores=parse(options.scores))


def _check_design(directions: Directions, options: argparse.Namespace) -> None:
    if not options.reversal:
        require_groups(directions, "; for two polarities with no labels, pass --reversal")
    elif directions.axial or directions.kind == "axis":
        raise ValueError("Axes have no polarity, so they allow no reversal test. Leave out --reversal.")
    elif len(directions.factors) > 1 or options.control is not None:
        raise ValueError("--reversal compares two polarities. Give one --group at most, and no --control.")


def _draw(found: Findings, is_reversal: bool, order: list[str] | None, ax: "Axes") -> None:
    if isinstance(found.test, FactorialResult):
        plot.interaction(found.test, ax=ax)
    elif is_reversal:
        plot.reversal(found.directions, order=order, ax=ax)
    else:
        draw_data(found.directions, order, ax)
