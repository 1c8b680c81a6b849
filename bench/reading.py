"""How the reader's time and memory grow with a file. The files are synthetic."""

import tempfile
import time
from pathlib import Path

import numpy as np
from measure import in_new_process, peak_megabytes

ROWS = (100_000, 1_000_000)


def write(path, layout, n):
    rng = np.random.default_rng(0)
    groups = rng.integers(5, size=n)
    if layout == "directions":
        header = "site,group,dec,inc"
        rows = zip(range(n), groups, rng.uniform(0, 360, n), rng.uniform(-90, 90, n), strict=True)
        lines = (f"s{site},g{group},{dec:.3f},{inc:.3f}" for site, group, dec, inc in rows)
    else:
        header = "group,time"
        moments = np.datetime64("2024-01-01") + rng.integers(366 * 86400, size=n).astype("timedelta64[s]")
        lines = (f"g{group},{moment}" for group, moment in zip(groups, np.datetime_as_string(moments), strict=True))
    path.write_text("\n".join([header, *lines]), encoding="utf-8")


def write_sparse_workbook(path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in [("group", "heading"), *zip("ab" * 20, np.random.default_rng(0).normal(200, 30, 40), strict=True)]:
        book.active.append(row)
    book.active.merged_cells.add("C1:C1048576")
    book.active["H1048576"].number_format = "0.0"
    book.save(path)


def read(path):
    from jaxsphere.io import read_directions

    before, start = peak_megabytes(), time.process_time()
    rows = len(read_directions(path, "group").x)
    return rows, time.process_time() - start, peak_megabytes() - before


def reading():
    """A CSV file of 100,000 rows and one of a million, each in a new process: CPU seconds, the median of three."""
    with tempfile.TemporaryDirectory() as folder:
        for layout in ("directions", "dates with times"):
            paths = {n: Path(folder) / f"{n}.csv" for n in ROWS}
            for n, path in paths.items():
                write(path, layout, n)
            rounds = [{n: in_new_process(read, str(path)) for n, path in paths.items()} for _ in range(3)]
            median = {n: sorted(one[n] for one in rounds)[1] for n in ROWS}
            for n, (rows, seconds, megabytes) in median.items():
                size = paths[n].stat().st_size / 1e6
                print(f"  {layout}, {rows:,} rows ({size:.1f} MB): {seconds:.2f} s, {megabytes:.0f} MB more memory")
            small, large = (median[n][1] for n in ROWS)
            print(f"  {layout}: ten times the rows take {large / small:.1f} times as long")
        write_sparse_workbook(path := Path(folder) / "sparse.xlsx")
        rows, seconds, megabytes = in_new_process(read, str(path))
        print(f"  workbook of {rows} rows, formatted to its end: {seconds:.2f} s, {megabytes:.0f} MB more memory")
