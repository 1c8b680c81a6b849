"""The usual names of columns, and the sets of direction columns that a header holds."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..data.times import without_accents
from .units import stated_unit, without_unit

# The roles of each kind's columns. Where two kinds claim a column, the earlier one has it.
KINDS = {
    "dec-inc": ("declination", "inclination"),
    "trend-plunge": ("trend", "plunge"),
    "strike-dip": ("strike", "dip"),
    "dipdir-dip": ("dip direction", "dip"),
    "azimuth-elevation": ("azimuth", "elevation"),
    "lon-lat": ("longitude", "latitude"),
    "lon-colat": ("longitude", "colatitude"),
    "xyz": ("x", "y", "z"),
    "angle": ("angle",),
    "axis": ("axis",),
    "time": ("time",),
    "components": ("east component", "north component"),
}
PLANES = ("strike-dip", "dipdir-dip")

# For each role: its plain names, and after the bar those that give way to a plain one.
_SPELLINGS = {
    "declination": "declination declinations dec decl decs d | azimuth",
    "inclination": "inclination inclinations inc incl incs i |",
    "trend": "trend azimuth bearing az | direction",
    "plunge": "plunge |",
    "strike": "| strike",
    "dip direction": "| dipdirection dd",
    "dip": "| dip",
    "azimuth": "| azimuth az",
    "elevation": "| elevation",
    "longitude": "longitude lon long lng |",
    "latitude": "latitude lat |",
    "colatitude": "colatitude colat |",
    "x": "x |",
    "y": "y |",
    "z": "z |",
    "angle": "angle angles direction directions azimuth bearing heading theta θ dir "
    "| dipdirection dd orientation aspect",
    "axis": "axis axial |",
    "time": "time times clock hour hours |",
    "east component": "| u eastward zonal dx vx ux ve sin",
    "north component": "| v northward meridional dy vy uy vn cos",
    "speed": "| speed",
}
_FRAME = "g|s|m|tc|is|geo|geog|strat|tilt|corr"
# Patterns of whole words, in lower case and without accents, with their plain English. They apply in order.
_SYNONYMS = (
    # Palaeomagnetism: Dg and Ig, DecTC, Gdec, Plat
    (rf"^d({_FRAME})$|dec({_FRAME})|(g|s|m)dec", r"dec \1\2\3"),
    (rf"^i({_FRAME})$|inc({_FRAME})|(g|s|m)inc", r"inc \1\2\3"),
    (r"(site|vgp|pole|p|s)(dec|inc|lat|long?)", r"\1 \2"),
    (r"declinaison|deklination|declinacion|dekl?", "declination"),
    (r"inclinaison|inklination|inclinacion|inkl?", "inclination"),
    # Structural geology
    (r"r[ ]?h[ ]?r|right hand(?: rule)?", ""),
    (r"(?:direction|sens|azimut|direccion|sentido) (?:d[eu]l? )?(?:pendage|buzamiento|manteo|echado)", "dipdirection"),
    (r"dip ?(?:dir|direction|az|azi|azimuth)|(?:direction|azimuth) of dip|(?:ein)?falls?richtung|ddir", "dipdirection"),
    (r"pendage|buzamiento|manteo|echado|(?:ein)?fallen|(?:ein)?falls?winkel", "dip"),
    (r"streichen|streichrichtung|strike (?:direction|azimuth)", "strike"),
    (r"plunge (?:direction|azimuth)|abtauchrichtung|tendencia", "trend"),
    (r"plongement|abtauchen|abtauchwinkel|inmersion", "plunge"),
    (r"elev|el|elevacion|hohenwinkel", "elevation"),
    (r"hohe|hauteur|altura", "altitude"),
    (r"(dip|strike|plunge|azimuth|elevation|inclination) angle", r"\1"),
    # Weather
    (r"vent|viento|wnd", "wind"),
    (r"(?:w|wnd|wind)(?:dir|direction|richtung)|^(?:wd|drct|ddd)$", "wind direction"),
    (r"(?:w|wnd|wind)(?:spd|speed|geschwindigkeit|starke)|^(?:ws|ff|sknt|sped)$", "wind speed"),
    (r"spd|velocity|vitesse|geschwindigkeit|velocidad", "speed"),
    (r"([uv])(?:wnd|wind|grd|as?)", r"\1 wind"),
    (r"([uv])(o|cur|vel|comp)", r"\1 \2"),
    (r"(east|north) (speed|vel|comp|component|current)", r"\1ward \2"),
    (r"(speed|vel|comp|component|current) (east|north)", r"\1 \2ward"),
    (r"^wind (?:m s|km h|kmh|kph|mph|kts?|knots|force)$", "wind speed"),
    # Headings, places and times
    (r"\w*richtung|direccion|rumbo|kurs|course|hdg|^cap$", "direction"),
    (r"azimut|acimut|azim?|azm", "azimuth"),
    (r"winkel|angulo", "angle"),
    (r"orientierung|orientacion", "orientation"),
    (r"longitud|lange|laenge|langengrad", "longitude"),
    (r"latitud|breite|breitengrad", "latitude"),
    (r"(?!datetime)\w+time|\w*zeit|heures?|horas?|stunden?|since midnight|of (?:the )?day|day fraction", "time"),
)
_UNCERTAINTIES = {"err", "error", "sd", "se", "std", "sigma", "uncertainty", "delta", "erreur", "fehler"}

# Words that give the same rows again, in another frame or as another quantity. Columns named so are not groups.
FRAMES = {
    "geographic": r"g|geo|geog\w*|is|situ|insitu|uncorrected|unkorrigiert|before (?:tilt|bedding|correction)",
    "tilt-corrected": r"s|tc|(?:un)?tilt\w*|strat|e?stratigra\w+|tect|tectonic|bed|bedding|corr|[ck]orr[ei][cg]\w+",
    "other": r"spec|specimen|core|raw|vgp|pole|mean|expected",
}
# Patterns for the names of other columns of numbers: those that may count something, that name a row or a group,
# and that measure something else.
COUNTS = r"n|w|f|count|counts|freq|frequency|(?:number|no|nr) of|^number$|^num$|nombre|nb"
IDENTIFIERS = (
    r"id|index|unnamed|year|month|date|^(?:(?:no|nr|number|row|site|sample|specimen|subject|station|trial"
    r"|group|set|block|day|code) ?)+$"
)
QUANTITIES = (
    r"age|ma|depth|height|elevation|alt|altitude|distance|length|mass|km|cm|mm|temp\w*|pressure|humidity|speed|gust"
    r"|kappa|a 95|alpha|α|mad|mag|magnitude|intensity|min|minutes?|sec|seconds?|" + "|".join(_UNCERTAINTIES)
)
_SIZES = r"length|len|width|area|size|ratio|diameter|radius|perimeter|volume|distance|magnitude|strength|speed"
NO_ANGLES = rf"{COUNTS}|{IDENTIFIERS}|{QUANTITIES}|{_SIZES}|k|r|m|dp|dm|population"
# The names of a place in the calendar, with the period of each.
_CALENDARS = {
    r"doy|yday|julian|jday|ordinal|dayofyear|date": 365.25,
    r"weekday|wday|dow|day of (?:the )?week": 7,
    r"week|woy": 52,
    r"month|mois|monat|mes": 12,
    r"day of (?:the )?year|day": 365.25,
}


class ColumnSet(NamedTuple):
    """The columns of one direction, and what their names say besides: "A" for "Dec A" and "Inc A"."""

    kind: str
    indices: tuple[int, ...]
    qualifier: str
    plain: bool


def fold(text: str) -> str:
    """`text` without differences of case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def magic_name(name: str) -> str:
    """A column's name as MagIC writes it: "dir_dec" for "Dir Dec"."""
    return fold(name).replace(" ", "_")


def words(name: str) -> list[str]:
    """The words of a column's name, without its unit.

    >>> words("siteDec2 (°)")
    ['site', 'Dec', '2']
    """
    text = re.sub(r"(?i)\bco[-_ ](?=lat)", "co", without_unit(name))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))


@functools.lru_cache(maxsize=4096)
def english(name: str) -> str:
    """A column's name in plain words.

    >>> english("Windrichtung (°)"), english("Déc. géo")
    ('wind direction', 'dec geo')
    """
    text = " ".join(map(_bare, words(name)))
    for pattern, plain in _SYNONYMS:
        text = re.sub(rf"\b(?:{pattern})\b", plain, text)
    return " ".join(text.split())


def mentions(name: str, pattern: str) -> bool:
    """Whether `name`, in plain words, holds one that matches `pattern`."""
    return bool(re.search(rf"\b(?:{pattern})\b", english(name)))


def is_unit(text: str) -> bool:
    """Whether `text` is a unit and nothing more, such as "(deg)"."""
    return bool(stated_unit(text)) and not words(text)


def is_size(name: str) -> bool:
    """Whether a column measures how large something is, though its name may hold a word for an angle.

    >>> [is_size(name) for name in ("axis_major_length", "Minor axis", "major_axis_angle", "Area", "major axis (°)")]
    [True, True, False, True, False]
    """
    angles = "|".join(_SPELLINGS["angle"].replace("|", "").split())
    # The last such word says what is measured, as in "heading strength" and "major axis angle".
    measured = re.findall(rf"\b(?:({angles})|{_SIZES}|(?:long|short) axis|major|minor|semi\w*)\b", english(name))
    is_length = not measured[-1] if measured else mentions(name, "[kcmuμn]m|px|pixels?")
    return is_length and stated_unit(name) is None


def calendar_period(name: str) -> float | None:
    """The period of a column that its name places in the year or the week. "Heading on day 1" is no such column."""
    if qualifier(name, "angle") is not None:
        return None
    return next((period for pattern, period in _CALENDARS.items() if mentions(name, pattern)), None)


def frame_of(name: str) -> str | None:
    return next((frame for frame, pattern in FRAMES.items() if mentions(name, pattern)), None)


def qualifier(name: str, role: str) -> str | None:
    """What is left of `name` without its word for `role`; None if it has no such word."""
    parts = english(name).split()
    # A "dip angle" is a dip, but with nothing to pair it with, it is an angle too.
    parts = list(map(_bare, words(name))) if role == "angle" and _is_plain(name, role) else parts
    spelling = next((spelling for spelling in _SPELLINGS[role].split() if spelling in parts), None)
    if spelling is None or _UNCERTAINTIES.intersection(parts) or (spelling == "dd" and len(parts) > 1):
        return None
    parts.remove(spelling)
    as_written = {_bare(word): word for word in words(name)}
    return " ".join(as_written.get(part, part) for part in parts)


def column_sets(header: Sequence[str], kind: str) -> list[ColumnSet]:
    """Every complete set of columns of `kind`, in the header's order."""
    names = _in_context(header)
    first, *others = (
        {i: rest for i, name in enumerate(names) if name and (rest := qualifier(name, role)) is not None}
        for role in KINDS[kind]
    )
    sets = []
    for index, rest in first.items():
        partners = [next((i for i in role if i != index and _bare(role[i]) == _bare(rest)), -1) for role in others]
        if -1 not in partners:
            indices = (index, *partners)
            plain = all(_is_plain(header[i], role) for i, role in zip(indices, KINDS[kind], strict=True))
            sets.append(ColumnSet(kind, indices, rest, plain))
            for role, partner in zip(others, partners, strict=True):
                del role[partner]
    return sets


def _in_context(header: Sequence[str]) -> Sequence[str]:
    """Settle the names whose meaning depends on their neighbours."""
    whole = _bare(" ".join(header))
    if re.search("pendage|buzamiento|manteo|echado", whole):
        return ["strike" if english(name) == "direction" else name for name in header]
    return ["" if fold(name) == "dd" else name for name in header] if "mm" in whole.split() else header


def _is_plain(name: str, role: str) -> bool:
    return bool(set(_SPELLINGS[role].partition("|")[0].split()).intersection(map(_bare, words(name))))


def _bare(word: str) -> str:
    return without_accents(word).casefold()
