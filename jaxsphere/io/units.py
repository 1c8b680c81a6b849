"""The units that a column's name may state."""

import functools
import re
import unicodedata

# Hours may run on into the next morning, up to this many days.
NEXT_MORNING = 1.5

# For each unit: the words that state it anywhere in a name, and those that do so only in brackets or at the end of a
# time's name, since "Dec s" and "Heading min" mean something else. Units of angle come first: "deg min" is degrees.
_WORDS = {
    "decadegrees": (r"(?:10'?s|tens)[ _](?:of[ _])?deg\w*", None),
    "degrees": (r"°|degs?|degt|degrees?|degr[eé]s?|grados?|grad", None),
    "radians": (r"rads?|radians?|radianes|radiant|bogenma(?:ß|ss)", None),
    "gons": (r"gons?|grads|gradians?|neugrad", r"grades"),
    "hhmm": (r"hh\.?mm", None),
    "hours": (r"hrs?|hours", r"h|hour|heures?|stunden?|horas?"),
    "minutes": (r"minutes|minuten|minutos|mins|minute(?=[ _]of)", r"min|minute"),
    "seconds": (r"seconds|secondes|sekunden|segundos|secs|second(?=[ _]of)", r"s|sec|sek|second"),
    "days": (r"days", r"d|jours?|tage?|d[ií]as?|day[ _]fraction|(?:frac\w*[ _]of[ _](?:a |the )?)?day"),
}
# As in "Lon (°E)" and "Lat (S)".
_HEMISPHERE = re.compile(r"(?i)(?:°|(?<![a-z])deg(?:rees)?)[ _]?(east|north|west|south|[enws])\b|[(\[]([enws])[)\]]")
_OF_TIME = r"(?i)time|zeit|heure|hora|clock|midnight"


def stated_unit(name: str) -> str | None:
    """The unit in a column's name.

    >>> [stated_unit(name) for name in ("Time (rad)", "time_s", "Dec_s", "time of day", "Hour")]
    ['radians', 'seconds', None, None, 'hours']
    """
    text = _tidy(name)
    stated = next((unit for unit in _WORDS if _pattern(unit, text).search(text)), None)
    return stated or ("hours" if re.search(_word("hour"), text, re.IGNORECASE) else None)


def without_unit(name: str) -> str:
    """`name` without its unit. "Hours" stays, since it may be the whole name."""
    text = _tidy(name)
    for unit in _WORDS:
        text = _pattern(unit, text).sub(lambda found: found[0] if "hour" in found[0].lower() else " ", text)
    return text


def counts_backwards(name: str) -> bool:
    """Whether a longitude is positive to the west, or a latitude to the south."""
    found = _HEMISPHERE.search(name) if re.search("(?i)lon|lat", name) else None
    return bool(found and (found[1] or found[2])[0] in "wsWS")


def _tidy(name: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", name))
    text = _HEMISPHERE.sub(" ° ", text) if re.search("(?i)lon|lat", text) else text
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("°", " ° ")


def _word(pattern: str) -> str:
    return rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])"


def _pattern(unit: str, name: str) -> re.Pattern[str]:
    # In "Dec (s)" the letter is a frame, and in "time of day" the day is no unit.
    is_pair = bool(re.match(r"(?i)(?:d[eé][ck]|in[ck]|[di]\b)", name))
    return _compiled(unit, bracketed=not is_pair, last=bool(re.search(_OF_TIME, name)))


@functools.cache
def _compiled(unit: str, bracketed: bool, last: bool) -> re.Pattern[str]:
    anywhere, short = _WORDS[unit]
    forms = [_word(anywhere)]
    if short and bracketed:
        forms.append(rf"[(\[](?:in |en )?(?:{short})\.?[)\]]")
    if short and last:
        forms.append(rf"(?<!of)(?<!the)(?<!du)(?<!del)[ _/](?:{short})$")
    if unit == "days":
        forms.append(r"(?=day[ _]frac|frac\w*[ _]of[ _](?:a |the )?day)")
    return re.compile("|".join(forms), re.IGNORECASE)
