"""Study files, format version 1: the arguments of `study`, or with `n_clusters` of `design_power`, in TOML."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from ..studies.power_result import name_of
from ..studies.scenario import poles_apart
from .expressions import parse, suggestion

VERSION = 1
_NUMBER = (int, float)
_KEYS: dict[str, tuple[type, ...]] = {
    "version": (int,),
    "laws": (str, list, dict),
    "sizes": (list,),
    "angles": (*_NUMBER, list),
    "dim": (int, list),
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
_DESIGN_KEYS: dict[str, tuple[type, ...]] = {
    "n_clusters": (int, list),
    "cluster_size": (int, list),
    "cluster_law": (str,),
    "cell_law": (str,),
    "within": (bool, str, list),
    "factors": (list,),
    "terms": (str, list),
    "allocation": (list,),
}
_KEYS |= _DESIGN_KEYS
_FLAGS = ("output", "plot", "checkpoint", "scheduler", "progress", "block-size")
_WORDS = {int: "a whole number", float: "a number", str: "text", list: "a list", dict: "a table", bool: "true or false"}


def read_study(path: str) -> dict[str, Any]:
    """The keyword arguments of `study`, or if they include `n_clusters` of `design_power`."""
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
    is_design = any(key in study for key in _DESIGN_KEYS)
    if is_design and (other := next((key for key in ("sizes", "dtype") if key in study), None)):
        raise ValueError(
            f"{other} is for independent groups, but this file describes clusters or factors. Remove {other}: such a "
            "design takes n_clusters and cluster_size, and runs in float64."
        )
    required = ("n_clusters", "[6, 12]") if is_design else ("sizes", "[[30, 50]]")
    for key, example in (("version", "1"), ("laws", '["FvML(10)"]'), required):
        if not study.get(key):
            raise ValueError(f"{key} is missing. Add a line such as: {key} = {example}")
    if ("angles" in study) == ("poles" in study) or ("poles" in study and "dim" in study):
        raise ValueError(
            "Give either angles (in degrees, with dim if it is not 3) or poles, as in: angles = [0, 5, 10]"
        )
    del study["version"]
    if "angles" in study:
        study["poles"] = _poles_apart(study, is_design)
    for key in ("laws", "methods"):
        value = study.get(key, "pseudo-fvml")
        if not isinstance(value, dict):
            study[key] = parse(value if isinstance(value, list) else [value])
        elif misplaced := [name for name, item in value.items() if _is_key(name, item)]:
            raise ValueError(f"{misplaced[0]} is under [{key}], and so belongs to it. Move it above that line.")
        else:
            study[key] = {name: parse(item) for name, item in value.items()}
    return _of_design(study) if is_design else study


def _poles_apart(study: dict[str, Any], is_design: bool) -> Any:
    """Takes out `angles` and `dim`."""
    try:
        angles = np.asarray(study.pop("angles"), dtype=np.float64)
    except (ValueError, TypeError) as error:
        raise ValueError("angles must be a list of numbers, in degrees.") from error
    dims = study.pop("dim", 3)
    if is_design:
        if isinstance(dims, list) or len(study.setdefault("factors", ["group"])) != 1:
            raise ValueError("With n_clusters, angles are for one factor and one dim. For several factors, give poles.")
        return poles_apart(angles, max(len(study.get("allocation", [])), 2), dims)
    rows = study["sizes"] if isinstance(study["sizes"][0], list) else [study["sizes"]]
    counts = dict.fromkeys(len(row) for row in rows if isinstance(row, list))
    return [poles_apart(angles, count, dim) for count in counts for dim in (dims if isinstance(dims, list) else [dims])]


def _of_design(study: dict[str, Any]) -> dict[str, Any]:
    """As in any study file, a list of distributions holds alternatives."""
    if isinstance(laws := study["laws"], list):
        study["laws"] = {name_of(entry if isinstance(entry, list) else [entry]): entry for entry in laws}
    turns = {key: parse(study[key]) for key in ("cluster_law", "cell_law") if key in study}
    study["method"] = study.pop("methods")
    return study | turns


def _is_key(name: str, value: object) -> bool:
    """Whether an entry of a table of laws or methods is meant as a key of the study. One may well be called "axial"."""
    if name in _DESIGN_KEYS:
        return not isinstance(value, str | list) or name.endswith("_law")
    return name in _KEYS and (name != "axial" or isinstance(value, bool))
