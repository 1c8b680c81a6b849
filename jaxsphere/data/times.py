"""Clock times, dates with a time and durations, as hours."""

import datetime
import functools
import re
import unicodedata
from typing import NamedTuple

from dateutil import parser

# The time of day is read here, because dateutil refuses 24:00 and 23h03, and takes 50 µs a cell. It vouches for the
# date beside it, which many cells share.
_CLOCK = re.compile(
    r"""(?P<before>.*?[ t_:,+-])??
    (?P<hour>\d\d?) (?=[:h.]\d\d | [ ]?[ap]\.?[ ]?m | [ ]uhr)
    (?: (?P<mark>[:h.]) (?P<minute>[0-5]\d) (?: [:m.] (?P<second>[0-5]\d(?:[.,]\d+)?) s? )? )?
    [ ]? (?: (?P<half>[ap])\.?[ ]?m\.? | (?P<word>uhr|hrs?|h) )?
    [ ]? \(? (?P<zone>z | utc | mes?z | [a-z]{2,4}t)? [ ]? (?P<offset>[+-]\d\d?(?::?\d\d)?)? \)?
    (?: [ ]? \[?[a-z]+/[a-z_/]+\]? )?
    (?P<after>,?[ ][^:]+)?""",
    re.VERBOSE,
)
_COMPACT = re.compile(r"^(\d{8})[t _](\d\d)(\d\d)(\d\d)?")
_NUMERIC_DATE = re.compile(r"\d{1,4}([-/.:])\d\d?\1\d{1,4}|\d\d?/\d\d?|(?:19|20)\d{6}|-?\d+ days?")
_FILLERS = re.compile(r"(?<![a-z])(?:a|las|de|um|le|er)\b")
_DURATION = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_LONGEST = 80
_MONTHS = (
    "janvier janv januar enero ene",
    "fevrier fevr fev februar febrero",
    "mars marz mrz marzo",
    "avril avr abril abr",
    "mai mayo",
    "juin juni junio",
    "juillet juil juli julio",
    "aout agosto ago",
    "septembre septiembre",
    "octobre oktober okt octubre",
    "novembre noviembre",
    "decembre dezember dez diciembre dic",
)


class _Languages(parser.parserinfo):
    """English, French, German and Spanish dates."""

    MONTHS = [(*english, *others.split()) for english, others in zip(parser.parserinfo.MONTHS, _MONTHS, strict=True)]


class Clock(NamedTuple):
    """A time of day as it is written: in its own `zone`, which is empty if none is given."""

    hours: float
    zone: str
    dated: bool


def clock(text: str) -> Clock | None:
    """The time of day in `text`, which may hold a date and a zone too; None for anything else.

    >>> clock("6:30 pm").hours, clock("01-May-2024 00:15+02:00"), clock("6"), clock("2024-05-01")
    (18.5, Clock(hours=0.25, zone='+0200', dated=True), None, None)
    """
    if len(text) > _LONGEST:
        return None
    tidy = _COMPACT.sub(_spell_out, " ".join(text.removeprefix("'").casefold().split()))
    match = _CLOCK.fullmatch(tidy)
    if not match:
        return None
    date = ((match["before"] or "")[:-1] + (match["after"] or "")).strip(" ,-")
    if not (is_date(date) if match["before"] or match["after"] else _stands_alone(match)):
        return None
    hour = int(match["hour"])
    # Some programs count the hours from 1 to 24, so that 24:30 is half past midnight.
    if not (1 <= hour <= 12 if match["half"] else hour <= 24):
        return None
    hour = hour % 12 + 12 * (match["half"] == "p") if match["half"] else hour
    hours = hour + int(match["minute"] or 0) / 60 + float((match["second"] or "0").replace(",", ".")) / 3600
    zone = (match["offset"] or "").replace(":", "") or (match["zone"] or "").upper()
    return Clock(hours, "UTC" if zone in ("Z", "GMT", "+00", "+0000") else zone, bool(date) and "day" not in date[-4:])


def _spell_out(compact: re.Match[str]) -> str:
    return f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}"


def _stands_alone(match: re.Match[str]) -> bool:
    """Without a date, 6.30 is a number and 10:00-11:00 is a span."""
    is_number = match["mark"] == "." and not (match["half"] or match["word"] == "uhr")
    is_span = (match["offset"] or "").startswith("-") and not (match["second"] or match["zone"])
    return not (is_number or is_span)


@functools.lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Whether `text` is a date, in figures or with the month's name. Which figure is the day does not matter."""
    if _NUMERIC_DATE.fullmatch(text):
        return True
    plain, languages = _FILLERS.sub(" ", without_accents(text)), _Languages()
    if not any(map(languages.month, re.findall(r"[^\W\d]+", plain))):
        return False
    try:
        parser.parse(plain, languages, default=datetime.datetime(2000, 1, 1), ignoretz=True)
    except (ValueError, OverflowError):
        return False
    return True


def duration_hours(text: str) -> float | None:
    """The hours in a duration, which may be longer than a day; None for anything else.

    >>> duration_hours("85:30"), duration_hours("3 days 13:30:00"), duration_hours("-1 days 23:00:00")
    (85.5, 85.5, -1.0)
    """
    match = _DURATION.fullmatch(text)
    if not match:
        return None
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600


def day_of_year(text: str) -> float | None:
    """The day of a date that has its year first or names its month, from 1 on 1 January; None for anything else.

    >>> day_of_year("2023-02-01"), day_of_year("1 Feb 2023 18:00"), day_of_year("01/02/2023")
    (32.0, 32.75, None)
    """
    time, plain, languages = clock(text), _FILLERS.sub(" ", without_accents(text).casefold()), _Languages()
    try:
        if figures := _YEAR_FIRST.match(text):
            date = datetime.date(*map(int, figures.groups()))
        elif any(map(languages.month, re.findall(r"[^\W\d]+", plain))):
            # The default fills in what the text lacks, so two defaults show whether it has a day.
            defaults = (datetime.datetime(2001, 1, day) for day in (1, 2))
            date, again = (parser.parse(plain, languages, default=one, ignoretz=True).date() for one in defaults)
            if date != again:
                return None
        else:
            return None
    except (ValueError, OverflowError):
        return None
    return date.timetuple().tm_yday + (time.hours / 24 if time else 0.0)


def month_number(text: str) -> int | None:
    """From 1 for January, for a month's name or its abbreviation; None for anything else."""
    return _Languages().month(without_accents(text).rstrip("."))


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
