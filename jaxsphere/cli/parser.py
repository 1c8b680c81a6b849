"""The flags."""

import argparse
from typing import Any

from .. import __version__

_READER_OPTIONS = {
    "clusters": "the column that says which rows belong together, such as the site or the subject",
    "kind": "dec-inc, trend-plunge, strike-dip, dipdir-dip, azimuth-elevation, lon-lat, lon-colat, xyz, angle, axis, "
    "time or components (east, north)",
    "unit": "degrees, radians, gons, decadegrees, hours, minutes, seconds, days or hhmm",
    "counts": "a column of frequencies",
    "weights": "a column of precision or survey weights; or the word clusters, to count each cluster once",
    "sheet": "the sheet of a workbook",
    "table": "the table of a MagIC contribution (default: sites)",
    "encoding": "such as utf-8 or cp1252",
    "delimiter": "a character, or comma, semicolon, tab, bar or space",
    "decimal": "the decimal mark, . or ,",
    "duplicates": "for MagIC sites listed twice: raise, first or keep",
    "case": "for labels that differ in letter case alone: merge or keep",
}


QUESTIONS = {
    "uniformity": "Test whether each group has a direction at all.",
    "direction": "Test whether each group points in a given direction.",
    "spread": "Test whether the groups are equally scattered.",
    "distribution": "Test whether the groups differ in any way.",
    "fold": "Run the palaeomagnetic fold test.",
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="jaxsphere", description="ANOVA for directional data.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"jaxsphere {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    _anova_flags(command("anova", "Test whether the groups in files share one mean direction."))
    for name, summary in QUESTIONS.items():
        _question_flags(command(name, summary), name)
    _map_flags(command("map", "Compare groups at many places, such as electrodes or times."))
    _power_flags(command("power", "Run the power study that a TOML file describes."))
    return parser


def reader_options(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read_directions` that the flags give."""
    names = (*_READER_OPTIONS, "group", "where", "axial", "wide", "period", "covariates", "columns", "bedding")
    given = {name: value for name in names if (value := getattr(options, name, None)) is not None}
    if given.get("weights") == "clusters":  # which names no column
        del given["weights"]
    return given | {name: given[name].split(",") for name in ("columns", "bedding") if isinstance(given.get(name), str)}


def _reading_flags(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="CSV, TSV, plain text, xlsx, xls, ods or MagIC; or one file a group"
    )
    reading = parser.add_argument_group("reading")
    reading.add_argument(
        "--group", action="append", metavar="COLUMN", help="the column of group labels; repeat it for several factors"
    )
    reading.add_argument(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep matching rows; also != < <= > >=, in quotes, as in 'speed>0'; repeatable",
    )
    reading.add_argument("--columns", metavar="A,B", help="the columns of the directions, by name or number")
    reading.add_argument("--axial", action="store_true", help="the rows are axes: a direction and its opposite are one")
    reading.add_argument("--wide", action="store_true", help="each column is a group")
    reading.add_argument(
        "--period", type=float, help="the value after which the data repeat: 365.25 for days of the year, 12 for months"
    )
    for name, summary in _READER_OPTIONS.items():
        reading.add_argument(f"--{name}", help=summary)
    return reading


def _resampling_flags(testing: "argparse._ArgumentGroup") -> None:
    testing.add_argument("--n-resamples", type=int, default=9999, metavar="N", help="default: 9999")
    testing.add_argument("--seed", type=int, default=0, help="default: 0")


def _compare_flag(testing: "argparse._ArgumentGroup") -> None:
    testing.add_argument(
        "--compare",
        choices=("turns", "means"),
        help="for clusters in several groups: does each turn alike (the default), or do the groups' means differ?",
    )


def _output_flags(parser: argparse.ArgumentParser, picture: str) -> None:
    output = parser.add_argument_group("output")
    output.add_argument(
        "--order",
        action="append",
        metavar="A,B",
        help="the groups in the order to show them; with several factors, once for each",
    )
    output.add_argument("--output", metavar="FILE", help="also write the results to a .csv, .json or .xlsx file")
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("--plot", metavar="FILE", help=f"draw {picture} to a .png, .pdf or .svg file")


def _question_flags(parser: argparse.ArgumentParser, question: str) -> None:
    reading, testing = _reading_flags(parser), parser.add_argument_group("testing")
    angles = "as the file gives directions: 90, or 350,45 on the sphere, or 06:30"
    if question == "uniformity":
        methods = "rayleigh (the default) looks for one mode, and any for any departure from uniformity"
        testing.add_argument("--method", choices=("rayleigh", "any"), help=methods)
        testing.add_argument("--toward", metavar="ANGLES", help=f"the V test, for an expected direction, {angles}")
    elif question == "direction":
        testing.add_argument("--toward", metavar="ANGLES", required=True, help=f"the direction to test, {angles}")
    elif question == "spread":
        methods = "spread (the default), or the classical equal-kappa for von Mises-Fisher groups"
        testing.add_argument("--method", choices=("spread", "equal-kappa"), help=methods)
    elif question == "fold":
        columns = "the columns of the beds' dip direction (or strike) and dip; by default, found by their names"
        reading.add_argument("--bedding", metavar="A,B", default=True, help=columns)
    if question != "spread":
        _resampling_flags(testing)
    _output_flags(parser, "the clustering against the unfolding" if question == "fold" else "the data")


def _anova_flags(parser: argparse.ArgumentParser) -> None:
    _reading_flags(parser).add_argument(
        "--covariate",
        dest="covariates",
        action="append",
        metavar="COLUMN",
        help="a column of numbers on which the direction may depend, for a regression; repeatable",
    )
    testing = parser.add_argument_group("testing")
    testing.add_argument(
        "--method",
        metavar="NAME",
        help="pseudo-fvml (the default), rank, watson-williams, likelihood-ratio, embedding, heterogeneous, watson-v, "
        "watson, anisotropic, or a call such as \"Rank(location='median')\"",
    )
    testing.add_argument(
        "--scores", help="for the rank test: sign, wilcoxon, adaptive, 'FvML(10)', or one a group with commas"
    )
    testing.add_argument("--calibration", help="asymptotic, rotation, flip, bootstrap, permutation or simulation")
    _resampling_flags(testing)
    _compare_flag(testing)
    either = testing.add_mutually_exclusive_group()
    either.add_argument("--reversal", action="store_true", help="flip one polarity; without groups, infer polarity")
    either.add_argument("--pairwise", action="store_true", help="also compare each pair of groups")
    testing.add_argument("--adjust", default="holm", help="for --pairwise: holm (the default), bonferroni, fdr or none")
    testing.add_argument("--control", metavar="GROUP", help="compare each group with this one; implies --pairwise")
    testing.add_argument(
        "--margin",
        type=float,
        help="test each pair for equivalence within this, in the data's unit; implies --pairwise",
    )
    testing.add_argument(
        "--follow-up", metavar="FACTOR", help="of several: give its marginal means, and compare each pair of them"
    )
    testing.add_argument(
        "--by", action="append", metavar="FACTOR", help="follow up at each level of this, with simple effects"
    )
    testing.add_argument("--interaction", action="append", metavar="A:B", help="a term of a regression; repeatable")
    _output_flags(parser, "the data, the interaction of several factors, or a regression")


def _map_flags(parser: argparse.ArgumentParser) -> None:
    _reading_flags(parser).add_argument(
        "--place", action="append", required=True, metavar="COLUMN", help="the column of places; repeat it for a grid"
    )
    testing = parser.add_argument_group("testing")
    testing.add_argument("--method", metavar="NAME", default="pseudo-fvml", help="pseudo-fvml (the default) or rank")
    testing.add_argument("--term", metavar="A:B", help="the term to map, for several --group")
    adjustments = "by the largest statistic (max, the default), by regions (cluster), or for the false discovery rate"
    testing.add_argument("--adjust", choices=("max", "cluster", "fdr", "bh"), default="max", help=adjustments)
    testing.add_argument("--neighbours", metavar="FILE", help="for regions: a CSV of pairs of the last --place")
    testing.add_argument("--threshold", type=float, metavar="P", help="for regions; default: 0.05")
    testing.add_argument("--calibration", choices=("flip", "permutation", "bootstrap"), help="default: flip")
    _resampling_flags(testing)
    _compare_flag(testing)
    _output_flags(parser, "the difference at each place")


def _power_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY.toml")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--json", action="store_true", help="print JSON")
    either.add_argument("--csv", action="store_true", help="print CSV")
    parser.add_argument("--output", metavar="FILE", help="also write the table to a .csv, .json or .xlsx file")
    parser.add_argument("--plot", metavar="FILE", help="draw the power curves to a .png, .pdf or .svg file")
    parser.add_argument("--checkpoint", metavar="FILE", help="save counts here, and resume from them")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask scheduler at this address")
    parser.add_argument(
        "--block-size", type=int, metavar="N", help="replications a task; also the widest tile on a GPU"
    )
    parser.add_argument("--n-replications", type=int, metavar="N", help="in place of the study file's")
    parser.add_argument("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")
