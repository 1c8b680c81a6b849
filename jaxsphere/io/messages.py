"""Phrases that the reader's notes and errors share."""

import json
import shlex
from collections.abc import Iterable, Sequence


def option(name: str, value: str | float | list[str]) -> str:
    """An option as it is written in Python and in the shell. The command line shows the second form alone.

    >>> print(option("where", "speed>0"))
    where="speed>0" (--where 'speed>0')
    >>> print(option("period", 365.25), option("wide", True))
    period=365.25 (--period 365.25) wide=True (--wide)
    """
    if value is True:
        return f"{name}=True (--{name})"
    if not isinstance(value, str | list):
        return f"{name}={value:g} (--{name} {value:g})"
    word = value if isinstance(value, str) else ",".join(value)
    return f"{name}={json.dumps(value, ensure_ascii=False)} (--{name} {shlex.quote(word)})"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "...")


def listing(values: Iterable[str], most: int = 30) -> str:
    """The distinct values, quoted, in order of appearance."""
    distinct = list(dict.fromkeys(values))
    return ", ".join(map(quoted, distinct[:most])) + _remainder(len(distinct) - most)


def line_list(lines: Sequence[int], place: str = "line", most: int = 30) -> str:
    return f"{place}{'' if len(lines) == 1 else 's'} {', '.join(map(str, lines[:most]))}{_remainder(len(lines) - most)}"


def _remainder(count: int) -> str:
    return f" and {count:,} more" if count > 0 else ""
