"""`jaxsphere anova`."""

import argparse
import csv
import dataclasses
import itertools
import shlex
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from .. import plot
from ..analyses.anova import anova
from ..analyses.anova_result import AnovaResult
from ..analyses.factorial import factorial
from ..analyses.factorial_result import FactorialResult
from ..analyses.pairwise import pairwise
from ..analyses.reversal import reversal_test
from ..io import Directions, read_directions
from ..methods.catalogue import as_method
from ..methods.method import Method
from ..methods.rank import Rank
from ..results.result import plain_text
from ..warning import warn
from .expressions import parse
from .output import PICTURES, TABLES, check_target, save_picture, save_tables, to_json
from .parser import reader_options
from .record import Findings, record, tables
from .wording import reworded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The groups that a reversal test finds in rows without labels.
_POLARITIES = np.array(["normal", "reversed"])


def run(options: argparse.Namespace, warned: list[str]) -> None:
    check_target(options.plot, "--plot", PICTURES, options.files)
    check_target(options.output, "--output", TABLES, options.files)
    method = _method(options)
    directions = read_directions(options.files, **reader_options(options))
    _check_design(directions, options)
    if directions._dependence:
        warn(directions._dependence)
    orders = _orders(directions, options.order or [])
    # The groups of several factors are their cells.
    order = list(map(":".join, itertools.product(*orders.values()))) if options.order else None
    settings = {name: getattr(options, name) for name in ("calibration", "n_resamples", "seed")}
    settings["method"] = method
    test: AnovaResult | FactorialResult
    if len(directions.factors) > 1:
        test = factorial(directions, order=orders, **settings)
    else:
        test = (reversal_test if options.reversal else anova)(directions, order=order, **settings)
    pairs = None
    if options.pairwise or options.control is not None:
        pairs = pairwise(directions, adjust=options.adjust, control=options.control, order=order, **settings)
    found = Findings(directions, test, pairs)
    _report(found, options, warned)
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
    if directions.groups is None and not options.reversal:
        raise ValueError(
            "The rows have no groups. Name their column with --group, or give one file a group. If each column is a "
            "group, pass --wide; for two polarities with no labels, pass --reversal."
        )
    for column, labels in directions.factors.items():
        sizes = Counter(labels.tolist())
        # A filter is no help unless it leaves two groups.
        if 0 < len(lone := [label for label, size in sizes.items() if size == 1]) <= len(sizes) - 2:
            flags = " ".join(f"--where {shlex.quote(f'{column}!={label}')}" for label in lone[:10])
            raise ValueError(
                f"Group {lone[0]!r} has only one row, and a group needs at least two. Merge such groups with others, "
                f"or leave them out: {flags}."
            )
    if options.reversal and (directions.axial or directions.kind == "axis"):
        raise ValueError("Axes have no polarity, so they allow no reversal test. Leave out --reversal.")
    if options.reversal and (len(directions.factors) > 1 or options.control is not None):
        raise ValueError("--reversal compares two polarities. Give one --group at most, and no --control.")


def _orders(directions: Directions, given: list[str]) -> dict[str, list[str]]:
    """The levels of each factor in order: as the flags list them, or else sorted."""
    factors = directions.factors or {"group": _POLARITIES if directions.groups is None else directions.groups}
    if len(given) > len(factors):
        raise ValueError("Give --order once for each --group at most, with commas between its labels.")
    orders = {name: sorted(map(str, set(labels))) for name, labels in factors.items()}
    unordered = list(orders)
    for line in given:
        # Quotation marks let a label hold a comma.
        listed = [label.strip() for label in next(csv.reader([line], skipinitialspace=True), [])]
        name = max(unordered, key=lambda name: len(set(listed) & set(orders[name])))
        unordered.remove(name)
        orders[name] = listed
    return orders


def _report(found: Findings, options: argparse.Namespace, warned: list[str]) -> None:
    notes = [reworded(note, "anova") for note in found.directions.notes]
    as_json = to_json(record(found) | {"notes": notes, "warnings": warned})
    if options.json:
        print(as_json, end="")
    else:
        unsaid = [note for note in notes if not any(note in warning for warning in warned)]
        pairs = found.pairs._blocks() if found.pairs else []
        print(plain_text([unsaid, *found.test._blocks(), *pairs, *found.test._reading()]))
    if options.output:
        save_tables(options.output, tables(found) | ({"warnings": {"warning": [*warned]}} if warned else {}), as_json)


def _draw(found: Findings, is_reversal: bool, order: list[str] | None, ax: "Axes") -> None:
    if isinstance(found.test, FactorialResult):
        plot.interaction(found.test, ax=ax)
    elif is_reversal:
        plot.reversal(found.directions, order=order, ax=ax)
    elif found.directions.period is None:
        plot.equal_area(found.directions, order=order, ax=ax)
    else:
        plot.circular(found.directions, order=order, ax=ax)
