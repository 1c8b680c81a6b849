"""`jaxsphere power`."""

import argparse
import contextlib
import functools
from typing import Any

from ..extras import require
from ..plot import power_curves, power_panels
from ..plot.power_series import Simulated, series_of
from ..results.result import plain_text
from ..studies.design_power import design_power
from ..studies.study import study
from .output import PICTURES, TABLES, check_target, save_picture, save_tables, to_json
from .study_file import read_study

_MOST_DESIGNS_IN_A_PANEL = 2


def run(options: argparse.Namespace, warned: list[str]) -> None:
    arguments = read_study(options.study)
    if options.n_replications is not None:
        arguments["n_replications"] = options.n_replications
    check_target(options.output, "--output", TABLES, (options.study, options.checkpoint))
    check_target(options.plot, "--plot", PICTURES, (options.study, options.checkpoint))
    with _client(options.scheduler) as executor:
        flags = {name: getattr(options, name) for name in ("checkpoint", "progress", "block_size")}
        simulate: Any = design_power if "n_clusters" in arguments else study
        result = simulate(**arguments, executor=executor, **flags)
    columns = result._columns()
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    as_json = to_json({"rows": rows, "warnings": warned})
    try:
        if options.output:
            save_tables(options.output, {"power": columns}, as_json)
    finally:
        print(
            as_json if options.json else result.to_csv() if options.csv else f"{plain_text(result._blocks())}\n", end=""
        )
    if options.plot:
        save_picture(options.plot, functools.partial(_draw, result))


def _draw(result: Simulated, ax: Any) -> None:
    if len({curve.design for curve in series_of(result, None).curves}) <= _MOST_DESIGNS_IN_A_PANEL:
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
