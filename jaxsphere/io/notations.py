"""Angles that are not plain numbers: compass points, quadrants, degrees and minutes, hemisphere letters."""

import re
from collections.abc import Callable

from ..data.times import without_accents
from .cells import MINUS, number

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_BEARINGS = {point: 22.5 * place for place, point in enumerate(_POINTS.split())}
_POINT_WORDS = {
    "N": "NORTH|NORDEN|NORTE|NORD|NOR",
    "S": "SOUTH|SUDEN|SUD|SUR",
    "W": "WESTEN|WEST|OUEST|OESTE",
    "E": "EAST|OSTEN|OST|ESTE|EST",
}
_PART = r"(\d\d?(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"([+-]?)(\d+) ?[°D: ] ?{_PART} ?(?:['M: ] ?(?:{_PART} ?(?:\"|'')?)?)?")
_MARKS = str.maketrans("º˚′’´″”", "°°'''\"\"")

# Entries that say there was no direction to record.
NO_DIRECTION = re.compile(r"(?i)vrb|var\.?|variable|umlaufend|calm[ae]?|c|windstille?|still|flat")


def tidy(cell: str, o_means: str = "O") -> str:
    """`cell` in capitals, with compass words as English letters. O is east in German, and west in French or Spanish."""
    text = without_accents(cell.translate(_MARKS).translate(MINUS)).upper().removeprefix("'")
    for letter, pattern in _POINT_WORDS.items():
        text = re.sub(pattern, letter, text)
    # In 12d30m15s the last letter is no hemisphere.
    text = re.sub(r"(\dM ?[\d.,]+)S", r'\1"', text)
    return " ".join(text.replace("O", o_means).split())


def compass_point(text: str) -> float | None:
    """The bearing of one of the sixteen points.

    >>> compass_point("NNW"), compass_point(tidy("Sud-Ouest"))
    (337.5, 225.0)
    """
    return _BEARINGS.get(re.sub("[-. ]", "", text))


def degrees(text: str) -> float | None:
    """Decimal degrees, or degrees with minutes and perhaps seconds.

    >>> degrees("-0°30'"), degrees("12 30 36")
    (-0.5, 12.51)
    """
    match = _SEXAGESIMAL.fullmatch(text)
    if not match:
        return number(text)
    minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[2:])
    size = int(match[2]) + minutes / 60 + seconds / 3600
    return None if max(minutes, seconds) >= 60 else -size if match[1] == "-" else size


def quadrant(text: str) -> float | None:
    """A bearing that is counted from north or south towards east or west.

    >>> quadrant("N30E"), quadrant("S 20° W"), quadrant("N120E")
    (30.0, 200.0, 120.0)
    """
    match = re.fullmatch(r"([NS]) ?(\d.*?) ?([EW]?)", text)
    angle = degrees(match[2]) if match else None
    # French geologists write N120 or N120E, counting on past east.
    if not match or angle is None or (match[1] == "S" and (angle > 90 or not match[3])):
        return None
    clockwise = (match[1] == "N") == (match[3] != "W")
    return ((180 if match[1] == "S" else 0) + (angle if clockwise else -angle)) % 360


def with_side(text: str) -> tuple[float, float] | None:
    """A dip or a plunge, and the bearing of the letters that say which way it points.

    >>> with_side("45SE")
    (45.0, 135.0)
    """
    match = re.fullmatch(r"(\d.*?) ?([NSEW]{1,3})", text)
    angle, side = (degrees(match[1]), compass_point(match[2])) if match else (None, None)
    return None if angle is None or side is None else (angle, side)


def _signed_by(positive: str, negative: str) -> Callable[[str], float | None]:
    def read(text: str) -> float | None:
        match = re.fullmatch(rf"[{positive}{negative}] ?(\d.*)|(\d.*?) ?[{positive}{negative}]", text)
        angle = degrees(match[1] or match[2]) if match else None
        return -angle if angle is not None and negative in (text[0], text[-1]) else angle

    return read


def _steepness(text: str) -> float | None:
    both = with_side(text)
    return both[0] if both else None


_BEARING = ((compass_point, quadrant), "12.5, 12°30', NE or N30E")
_STEEPNESS = ((_steepness,), "12.5, 12°30' or 45SE")
# For each role: what it may be written as besides degrees and minutes, and examples for a message.
_BY_ROLE: dict[str, tuple[tuple[Callable[[str], float | None], ...], str]] = {
    **dict.fromkeys(("angle", "trend", "strike", "dip direction", "azimuth", "axis"), _BEARING),
    "declination": ((compass_point, quadrant, _signed_by("E", "W")), "12.5, 12°30', 5W or N30E"),
    "longitude": ((_signed_by("E", "W"),), "12.5, 12°30' or 25W"),
    "latitude": ((_signed_by("N", "S"),), "12.5, 12°30' or 25S"),
    "dip": _STEEPNESS,
    "plunge": _STEEPNESS,
}


def read_angle(text: str, role: str) -> float | None:
    """The degrees in tidied `text`, in any notation that suits `role`."""
    if role in ("strike", "axis") and (ends := re.fullmatch(r"([NSEW]+) ?[-/] ?([NSEW]+)", text)):
        one, other = compass_point(ends[1]), compass_point(ends[2])
        if one is not None and other is not None and abs(one - other) == 180:  # a line, as in NE-SW
            return one
    readers = (degrees, *_BY_ROLE.get(role, ((), ""))[0])
    return next((angle for read in readers if (angle := read(text)) is not None), None)


def examples(role: str) -> str:
    return _BY_ROLE.get(role, ((), "12.5 or 12°30'"))[1]
