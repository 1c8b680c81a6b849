"""What the commands that test data share: reading the files, ordering the groups, and reporting."""

import argparse
import csv
import dataclasses
import itertools
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import plot
from ..io import Directions, read_directions
from ..results.result import Columns, Result, plain_text
from ..warning import warn
from .output import PICTURES, TABLES, check_target, save_tables, to_json
from .parser import reader_options
from .record import reading_record
from .wording import reworded

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def read(options: argparse.Namespace) -> Directions:
    """The data, once it is clear that the results can be written."""
    check_target(options.plot, "--plot", PICTURES, options.files)
    check_target(options.output, "--output", TABLES, options.files)
    directions = read_directions(options.files, **reader_options(options))
    for column, labels in directions.factors.items():
        sizes = Counter(labels.tolist())
        # A filter is no help unless it leaves two groups.
        if 0 < len(lone := [label for label, size in sizes.items() if size == 1]) <= len(sizes) - 2:
            flags = " ".join(f"--where {shlex.quote(f'{column}!={label}')}" for label in lone[:10])
            raise ValueError(
                f"Group {lone[0]!r} has only one row, and a group needs at least two. Merge such groups with others, "
                f"or leave them out: {flags}."
            )
    if directions._dependence:
        warn(directions._dependence)
    return directions


def require_groups(directions: Directions, otherwise: str = "") -> None:
    if directions.groups is None:
        raise ValueError(
            "The rows have no groups. Name their column with --group, or give one file a group. If each column is a "
            f"group, pass --wide{otherwise}."
        )


def design_options(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords that --compare and --weights give. A column of weights comes with the directions."""
    given = {"compare": getattr(options, "compare", None), "weights": options.weights == "clusters" and "clusters"}
    return {name: value for name, value in given.items() if value}


def orders_of(directions: Directions, given: list[str] | None) -> dict[str, list[str]]:
    """The levels of each factor in order: as the flags list them, or else sorted."""
    factors = directions.factors or {"group": np.array([], str) if directions.groups is None else directions.groups}
    if len(given or []) > len(factors):
        raise ValueError("Give --order once for each --group at most, with commas between its labels.")
    orders = {name: sorted(map(str, set(labels))) for name, labels in factors.items()}
    unordered = list(orders)
    for line in given or []:
        # Quotation marks let a label hold a comma.
        listed = [label.strip() for label in next(csv.reader([line], skipinitialspace=True), [])]
        name = max(unordered, key=lambda name: len(set(listed) & set(orders[name])))
        unordered.remove(name)
        orders[name] = listed
    return orders


def order_of(directions: Directions, given: list[str] | None) -> list[str] | None:
    """The order of the groups, which for several factors are their cells."""
    return list(map(":".join, itertools.product(*orders_of(directions, given).values()))) if given else None


def report(
    options: argparse.Namespace,
    warned: list[str],
    directions: Directions,
    results: Sequence[Result],
    record: dict[str, Any],
    tables: Mapping[str, Columns],
) -> None:
    """Print the results, as text or as the JSON of `record`, and write `tables` where the flags ask for it."""
    notes = [reworded(note, options.command) for note in directions.notes]
    as_json = to_json(record | reading_record(directions) | {"notes": notes, "warnings": warned})
    if options.json:
        print(as_json, end="")
    else:
        unsaid = [note for note in notes if not any(note in warning for warning in warned)]
        blocks = [block for result in results for block in result._blocks()]
        print(plain_text([unsaid, *blocks, *results[0]._reading()]))
    if options.output:
        save_tables(options.output, {**tables, **({"warnings": {"warning": [*warned]}} if warned else {})}, as_json)


def draw_data(directions: Directions, order: list[str] | None, ax: "Axes") -> None:
    if directions.weights is not None:
        warn("The picture counts every row once, so its means and cones are not the weighted ones. Quote the table's.")
        directions = dataclasses.replace(directions, weights=None)
    (plot.equal_area if directions.period is None else plot.circular)(directions, order=order, ax=ax)
