"""Distributions and methods written as text, such as `Rank(scores=FvML(10))`. The text is parsed, and never run."""

import ast
import difflib
from typing import Any

from ..calibration.resampled import Resampled
from ..laws.axial import DimrothWatson
from ..laws.contaminated import Contaminated
from ..laws.families import FvML, Linear, Logarithmic, Logistic, SphericalCauchy, WrappedNormal
from ..laws.kent import Kent
from ..laws.mixture import Mixture
from ..laws.projected_normal import ProjectedNormal
from ..laws.skewed import Skewed
from ..methods.axial import Axial
from ..methods.catalogue import NAMED
from ..methods.parametric import Parametric
from ..studies.fold import Fold
from ..studies.trend import Trend

_ROUND = (FvML, Linear, Logarithmic, Logistic, SphericalCauchy, WrappedNormal, Contaminated, DimrothWatson)
_DISTRIBUTIONS = (*_ROUND, Kent, ProjectedNormal, Skewed, Mixture)
_METHODS = (*map(type, NAMED.values()), Parametric, Resampled, Axial, Trend, Fold)
_CLASSES = {cls.__name__.lower(): cls for cls in (*_DISTRIBUTIONS, *_METHODS)}
_CONSTANTS = {"true": True, "false": False, "none": None}


def parse(text: Any) -> Any:
    """A distribution, a method, a name, or a list of them. Letter case is free, and names need no quotes."""
    if isinstance(text, list):
        return [parse(item) for item in text]
    if not isinstance(text, str):
        raise ValueError(f'Write a distribution or a method as text, such as "FvML(10)", not {text!r}.')
    if "(" not in text and "," not in text:
        return text.strip().lower()
    try:
        return _value(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, RecursionError) as error:
        raise ValueError(f"Cannot read {text!r}. Write a call with plain values, such as FvML(10).") from error
    except TypeError as error:
        raise ValueError(f"Cannot make {text!r}: {error}") from error


def suggestion(word: str, known: Any) -> str:
    return "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(word, list(known), 1, 0.5))


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=value):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as number)):
            return -number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_value(item) for item in items]
        case ast.Name(id=name):
            return _CONSTANTS.get(name.lower(), name.lower())
        case ast.BinOp(op=ast.Sub(), left=ast.Name(id=left), right=ast.Name(id=right)):
            return f"{left}-{right}".lower()
        case ast.Call(func=ast.Name(id=name), args=args, keywords=keywords) if all(k.arg for k in keywords):
            if name.lower() not in _CLASSES:
                names = [cls.__name__ for cls in _CLASSES.values()]
                known = f"{suggestion(name, names)} Known: {', '.join(names)}."
                raise ValueError(f"Unknown distribution or method {name!r}.{known}")
            return _CLASSES[name.lower()](*map(_value, args), **{str(k.arg): _value(k.value) for k in keywords})
    raise SyntaxError
