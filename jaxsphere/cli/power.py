"""`jaxsphere power`."""

import argparse
import contextlib
import functools
from typing import Any

from ..extras import require
from ..plot import power_curves, power_panels
from ..studies.study import study
from ..studies.study_result import StudyResult
from .output import PICTURES, TABLES, check_target, save_picture, save_tables, to_json
from .study_file import read_study

_MOST_DESIGNS_IN_A_PANEL = 2


def run(options: argparse.Namespace, doubts: list[str]) -> None:
    arguments = read_study(options.study)
    if options.n_replications is not None:
        arguments["n_replications"] = options.n_replications
    check_target(options.output, "--output", TABLES, (options.study, options.checkpoint))
    check_target(options.plot, "--plot", PICTURES, (options.study, options.checkpoint))
    with _client(options.scheduler) as executor:
        flags = {name: getattr(options, name) for name in ("checkpoint", "progress", "block_size")}
        result = study(**arguments, executor=executor, **flags)
    as_json = to_json({"rows": result.rows, "warnings": doubts})
    try:
        if options.output:
            save_tables(options.output, {"power": result._columns()}, as_json)
    finally:
        print(as_json if options.json else result.to_csv() if options.csv else f"{result}\n", end="")
    if options.plot:
        save_picture(options.plot, functools.partial(_draw, result))


def _draw(result: StudyResult, ax: Any) -> None:
    # With one angle, the sizes lie along a curve.
    keys = ("laws", "alpha", "sizes") if len({row["angle"] for row in result.rows}) > 1 else ("laws", "alpha")
    columns = result._columns()
    if len(set(zip(*(columns[key] for key in keys), strict=True))) <= _MOST_DESIGNS_IN_A_PANEL:
        power_curves(result, ax=ax)
    else:
        figure = ax.figure
        ax.remove()
        power_panels(result, figure=figure)


def _client(address: str | None) -> Any:
    if address is None:
        return contextlib.nullcontext()
    try:
        return require("distributed", "dask").Client(address, set_as_default=False)
    except OSError as error:
        raise OSError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or check the address."
        ) from error
