"""Study files, format version 1: the arguments of `study`, in TOML."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from ..studies.scenario import poles_apart
from .expressions import parse, suggestion

VERSION = 1
_NUMBER = (int, float)
_KEYS: dict[str, tuple[type, ...]] = {
    "version": (int,),
    "laws": (str, list, dict),
    "sizes": (list,),
    "angles": (*_NUMBER, list),
    "dim": (int,),
    "poles": (list, dict),
    "methods": (str, list, dict),
    "n_replications": _NUMBER,
    "alpha": (*_NUMBER, list),
    "seed": (int,),
    "dtype": (str,),
    "size_adjusted": (bool,),
    "precision": _NUMBER,
    "calibration": (str,),
    "n_resamples": (int,),
    "axial": (bool,),
}
_FLAGS = ("output", "plot", "checkpoint", "scheduler", "progress", "block-size")
_WORDS = {int: "a whole number", float: "a number", str: "text", list: "a list", dict: "a table", bool: "true or false"}


def read_study(path: str) -> dict[str, Any]:
    """The keyword arguments of `study`."""
    if Path(path).stat().st_size > 10**7:
        raise ValueError(f"{path} is over 10 MB, which no study file is. Check the path.")
    try:
        return _arguments(tomllib.loads(Path(path).read_text(encoding="utf-8-sig")))
    except UnicodeDecodeError as error:
        raise ValueError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}.") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _arguments(study: dict[str, Any]) -> dict[str, Any]:
    if study.get("version", VERSION) != VERSION:
        raise ValueError(f"version is {study['version']!r}, and this jaxsphere reads version {VERSION}. Upgrade it.")
    for key, value in study.items():
        if key in _FLAGS:
            raise ValueError(f"{key!r} is not part of a study. Give it on the command line, as --{key}.")
        if key not in _KEYS:
            raise ValueError(f"Unknown key {key!r}.{suggestion(key.lower(), _KEYS)} The keys are {', '.join(_KEYS)}.")
        if type(value) not in _KEYS[key]:
            raise ValueError(f"{key} must be {' or '.join(_WORDS[kind] for kind in _KEYS[key])}, not {value!r}.")
    for key, example in (("version", "1"), ("laws", '["FvML(10)"]'), ("sizes", "[[30, 50]]")):
        if not study.get(key):
            raise ValueError(f"{key} is missing. Add a line such as: {key} = {example}")
    if ("angles" in study) == ("poles" in study) or ("poles" in study and "dim" in study):
        raise ValueError(
            "Give either angles (in degrees, with dim if it is not 3) or poles, as in: angles = [0, 5, 10]"
        )
    del study["version"]
    if "angles" in study:
        n_groups = len(study["sizes"][0] if isinstance(study["sizes"][0], list) else study["sizes"])
        try:
            angles = np.asarray(study.pop("angles"), dtype=np.float64)
        except (ValueError, TypeError) as error:
            raise ValueError("angles must be a list of numbers, in degrees.") from error
        study["poles"] = poles_apart(angles, n_groups, study.pop("dim", 3))
    for key in ("laws", "methods"):
        value = study.get(key, "pseudo-fvml")
        if not isinstance(value, dict):
            study[key] = parse(value if isinstance(value, list) else [value])
        elif misplaced := [name for name, item in value.items() if _is_key(name, item)]:
            raise ValueError(f"{misplaced[0]} stands under [{key}], and so belongs to it. Move it above that line.")
        else:
            study[key] = {name: parse(item) for name, item in value.items()}
    return study


def _is_key(name: str, value: object) -> bool:
    """Whether an entry of a table of laws or methods is meant as a key of the study. One may well be called "axial"."""
    return name in _KEYS and (name != "axial" or isinstance(value, bool))
