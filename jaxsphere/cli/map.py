"""`jaxsphere map`."""

import argparse
import csv
from typing import Any

import numpy as np

from .. import plot
from ..analyses.maps import anova_map
from ..io import Directions
from .data_commands import design_options, orders_of, read, report
from .expressions import parse
from .output import save_picture
from .record import map_record, map_tables


def run(options: argparse.Namespace, warned: list[str]) -> None:
    if options.adjust != "cluster" and (options.neighbours or options.threshold is not None):
        raise ValueError("--neighbours and --threshold define regions. Add --adjust cluster, or leave them out.")
    if options.wide or not options.group:
        raise ValueError(
            "A map needs a long table, with one column of places (--place) and one of groups (--group), and no --wide."
        )
    if options.term and len(options.group) == 1:
        raise ValueError("--term chooses among several --group factors. With one, leave it out.")
    directions = read(argparse.Namespace(**vars(options) | {"group": options.group + options.place}))
    # The reader has the columns' names as the file spells them.
    columns = list(directions.factors)
    groups, places = columns[: len(options.group)], columns[len(options.group) :]
    orders = {name: order for name, order in orders_of(directions, options.order).items() if name in groups}
    settings: dict[str, Any] = {"places": places, "order": orders if len(groups) > 1 else orders[groups[0]]}
    settings |= {name: getattr(options, name) for name in ("term", "calibration", "threshold", "n_resamples", "seed")}
    settings |= _neighbours(options.neighbours, directions, places) if options.neighbours else {}
    method = parse(options.method)
    result = anova_map(
        directions, adjust=options.adjust, method=method, nan_policy="omit", **settings, **design_options(options)
    )
    report(options, warned, directions, [result], map_record(result), map_tables(result))
    if options.plot:
        save_picture(options.plot, lambda ax: plot.anova_map(result, ax=ax))


def _neighbours(path: str, directions: Directions, places: list[str]) -> dict[str, Any]:
    """The keywords for a file with two neighbours on each line. They are places of the last column."""
    names = list(dict.fromkeys(map(str, directions.factors[places[-1]])))
    number, adjacency = {name: i for i, name in enumerate(names)}, np.zeros((len(names), len(names)), bool)
    with open(path, newline="", encoding="utf-8-sig", errors="replace") as file:
        for line, cells in enumerate(csv.reader(file), 1):
            pair = [cell.strip() for cell in cells if cell.strip()]
            if pair and (len(pair) != 2 or not set(pair) <= number.keys()):
                raise ValueError(
                    f"Line {line} of {path} holds {pair[:4]}. Write two places of {places[-1]!r}, the last --place, on "
                    f"each line, such as {names[0]},{names[-1]}, and no header."
                )
            if pair:
                adjacency[number[pair[0]], number[pair[1]]] = adjacency[number[pair[1]], number[pair[0]]] = True
    return {"adjacency": adjacency, "names": {places[-1]: names}}
