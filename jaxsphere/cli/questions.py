"""`jaxsphere uniformity`, `direction`, `spread`, `distribution` and `fold`."""

import argparse
from collections.abc import Callable
from typing import Any

from .. import plot
from ..analyses.direction import direction_test
from ..analyses.distribution import distribution_test
from ..analyses.fold import FoldResult, fold_test
from ..analyses.spread import spread_test
from ..analyses.uniformity import uniformity_test
from ..io import Directions
from .data_commands import design_options, draw_data, order_of, read, report, require_groups
from .output import save_picture
from .record import question_record, question_tables

_TESTS: dict[str, Callable[..., Any]] = {
    "uniformity": uniformity_test,
    "direction": direction_test,
    "spread": spread_test,
    "distribution": distribution_test,
    "fold": fold_test,
}


def run(options: argparse.Namespace, warned: list[str]) -> None:
    directions = read(options)
    if options.command in ("spread", "distribution"):
        require_groups(directions)
    order = order_of(directions, options.order)
    given = {name: getattr(options, name, None) for name in ("method", "n_resamples", "seed")}
    if getattr(options, "toward", None) is not None:
        given["direction" if options.command == "direction" else "toward"] = _direction(options.toward, directions)
    settings = {name: value for name, value in given.items() if value is not None}
    result = _TESTS[options.command](directions, order=order, **settings, **design_options(options))
    report(options, warned, directions, [result], question_record(result), question_tables(result))
    if options.plot and isinstance(result, FoldResult):
        save_picture(options.plot, lambda ax: plot.fold(result, ax=ax))
    elif options.plot:
        save_picture(options.plot, lambda ax: draw_data(directions, order, ax))


def _direction(text: str, directions: Directions) -> str | list[float]:
    if ":" in text and directions.kind == "time":
        return text
    count = 3 if directions.kind == "xyz" else 2 if directions.period is None else 1
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        example = ("90", "350,45", "0,0,1")[count - 1]
        raise ValueError(f"--toward takes a direction as the file gives them, such as {example}, and not {text!r}.")
    length = sum(number**2 for number in numbers) ** 0.5
    return [number / length for number in numbers] if count == 3 and length else numbers
