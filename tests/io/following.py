"""Synthetic tables, and the advice in the reader's messages as options to follow."""

import json
import re
import shlex
import warnings

import numpy as np

from jaxsphere.cli.parser import build_parser, reader_options
from jaxsphere.io import read_directions

OPTION = r"""(\w+)=("[^"]*"|\[.*?\]|[\d.]+|True) \((--\w+(?: (?:'[^']*'|[^\s)]+))?)\)"""


def table(header, *columns, first=""):
    rows = zip(*(np.broadcast_to(column, len(columns[0])) for column in columns), strict=True)
    return first + "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def attempt(path, options):
    """The directions, or None if they are refused, and every message."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return read_directions(path, **options).x, [str(warning.message) for warning in caught]
        except ValueError as error:
            return None, [str(error)]


def suggestions(message):
    """Each suggestion as keywords, and as the keywords that its flags give. Options joined by "with" are one."""
    for suggestion in re.finditer(rf"{OPTION}(?: with {OPTION})?", message):
        parts = re.findall(OPTION, suggestion[0])
        flags = [word for part in parts for word in shlex.split(part[2])]
        yield (
            {name: value == "True" or json.loads(value) for name, value, _ in parts},
            reader_options(build_parser().parse_args(["anova", "file", *flags])),
        )
