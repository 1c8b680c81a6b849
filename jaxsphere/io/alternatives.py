"""The other readings that the values allow, each with its options. Errors and warnings both offer them.

Each sentence begins with a space, so that a message can end with none or several.
"""

from collections.abc import Sequence

import numpy as np

from ..hints import Floats
from .candidates import columns_option, could_be_angle
from .cells import number
from .messages import option
from .names import calendar_period, mentions, qualifier
from .options import Options
from .table import TextTable

_TORSIONS = r"psi|ψ|chi|χ|omega|ω|torsion|dihedral"


def sampled_numbers(table: TextTable, index: int) -> Floats:
    return np.array([value for value in map(number, table.sample(index)) if value is not None], float)


def torsion_reading(table: TextTable, indices: Sequence[int]) -> str:
    """Two sentences, if several of the columns are torsion angles. A "phi" alone may be a longitude."""
    torsions = [i for i in indices if mentions(table.title(i), f"{_TORSIONS}|phi|φ")]
    if len(torsions) < 2 or not any(mentions(table.title(i), _TORSIONS) for i in torsions):
        return ""
    return (
        f" Torsion angles such as {table.names(torsions)} each run round a whole circle, so a pair of "
        f"them lies on a torus, not on the sphere. Test each angle separately, with {_one_at_a_time(table, torsions)}."
    )


def pair_readings(table: TextTable, pair: Sequence[int], options: Options) -> str:
    """A sentence for each thing that two columns of numbers may be, if their names do not say."""
    if torsions := torsion_reading(table, pair):
        return torsions
    first, second = (sampled_numbers(table, i) for i in pair)
    # Beside a dip, the other angle is a strike or a dip direction, and no declination.
    is_dip = qualifier(table.title(pair[1]), "dip") is not None
    is_steep = is_dip or qualifier(table.title(pair[1]), "inclination") is not None
    is_plane = bool(((second >= 0) & (second <= 90)).all())
    kinds = {
        "dec-inc": ("declination and inclination", (np.abs(second) <= 90).all() and not is_dip),
        "strike-dip": ("the strike and dip of planes", is_plane),
        "dipdir-dip": ("the dip direction and dip of planes", is_plane),
        "lon-colat": ("longitude and colatitude", (second > 90).any() and ((second >= 0) & (second <= 180)).all()),
        "components": ("east and north components", ((first < 0).any() or not (first > 90).any()) and not is_steep),
    }
    if (first < 0).any():  # as declinations seldom are
        kinds = {"components": kinds["components"]} | kinds
    columns = "" if options.columns else f"{columns_option(table, [pair])} with "
    readings = {what: columns + option("kind", kind) for kind, (what, fits) in kinds.items() if fits}
    if not is_steep:
        readings |= {} if options.group else {"two groups": columns + option("wide", True)}
        readings["two separate angles, which lie on a torus and are tested one at a time"] = _one_at_a_time(table, pair)
    return "".join(f" For {what}, pass {advice}." for what, advice in readings.items())


def _one_at_a_time(table: TextTable, indices: Sequence[int]) -> str:
    return " or ".join(columns_option(table, [[i]]) for i in indices)


def wide_reading(table: TextTable, options: Options) -> str:
    """A sentence, if each column could be a group of its own."""
    if options.group or options.wide or options.columns:
        return ""
    angles = sum(could_be_angle(table, i) for i in range(table.width))
    is_wide = angles >= max(2, table.width - 1)
    return f" If each column is a group, pass {option('wide', True)}." if is_wide else ""


def calendar_reading(table: TextTable, indices: Sequence[int]) -> str:
    """A sentence, if the name of one of the columns places it in the year or the week."""
    for index in indices:
        if period := calendar_period(table.title(index)):
            return (
                f" If {table.describe(index)} is a place in the {'week' if period == 7 else 'year'}, pass "
                f"{columns_option(table, [[index]])} with {option('period', period)}."
            )
    return ""
