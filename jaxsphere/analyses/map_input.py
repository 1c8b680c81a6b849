"""A map's data, given as an array of places or as a long table, and the names of its places."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..backend.devices import require_memory
from ..data.forms import Column
from ..data.grouped import gather, source_of
from ..data.labels import encode
from ..data.places import Names, Places, places_of
from ..data.units import Units, units_of
from ..hints import Label, NanPolicy


class MapInput(NamedTuple):
    places: Places
    groups: Any  # as `anova_map` takes them for an array, as are the clusters
    clusters: Any
    names: Names
    unordered: tuple[str, ...] = ()  # the axes whose places are in no order that the user chose
    units: Units = Units()
    n_omitted: int = 0


def map_input(
    x: Any, groups: Any, clusters: Any, places: Any, names: Any, normalize: bool, nan_policy: NanPolicy
) -> MapInput:
    if places is not None and not hasattr(type(x), "columns"):
        return _from_long(x, groups, clusters, places, names, normalize, nan_policy)
    if hasattr(type(x), "columns") or source_of(x) is not None:
        raise TypeError(
            "To map a table with one row for each observation at each place, read the column of places with the "
            "groups, and name it: js.anova_map(js.read_directions(table, ['condition', 'electrode'], "
            "clusters='subject'), places='electrode')."
        )
    if groups is None:
        raise ValueError("groups is missing. Give one label for each of the n rows that every place has.")
    found = places_of(x, normalize)
    titles = ["place"] if len(found.shape) == 1 else [f"place_{axis}" for axis in range(len(found.shape))]
    given: Names = dict(zip(titles, map(range, found.shape), strict=True)) if names is None else _names(names, titles)
    lengths = tuple(map(len, given.values()))
    if lengths != found.shape:
        raise ValueError(
            f"The map has shape {found.shape}, and names has {lengths} labels. Give one a place; for several axes, a "
            "mapping in their order, such as {'time': times, 'electrode': electrodes}."
        )
    return MapInput(found, groups, clusters, given)


def _names(names: Any, titles: list[str]) -> Names:
    found: Names = {}
    for title, along in (names if isinstance(names, Mapping) else {titles[0]: names}).items():
        labels, codes = encode(along, "names")
        if len(labels) != len(codes):
            raise ValueError(f"The names of {title!r} must all differ, and none may be missing. Name each place once.")
        found[str(title)] = tuple(labels[code] for code in codes)
    return found


def _from_long(
    x: Any, groups: Any, clusters: Any, places: Any, names: Any, normalize: bool, nan_policy: NanPolicy
) -> MapInput:
    source = source_of(x)
    if getattr(source, "weights", None) is not None:
        raise ValueError("These directions were read with weights, which a map does not take. Read them without.")
    read = dict(getattr(source, "factors", {}))
    axes = _place_columns(places, read)
    if groups is None:
        others = {name: labels for name, labels in read.items() if name not in axes}
        if not others:
            raise ValueError("groups is missing. Give one label a row, or read a column of groups beside the places.")
        groups = others if len(others) > 1 else others.popitem()[1]
    is_factorial = isinstance(groups, Mapping) or hasattr(groups, "columns")
    titles = list(getattr(groups, "columns", groups)) if is_factorial else []
    design = {f"factor {name!r}": groups[name] for name in titles} if is_factorial else {"groups": groups}
    clusters = getattr(source, "clusters", None) if clusters is None else clusters
    design |= {} if clusters is None else {"clusters": clusters}
    columns = design | {f"places {title!r}": labels for title, labels in axes.items()}
    data = gather(source.x if source else x, None, normalize, nan_policy, fewest=1, columns=columns)
    if data.batch_shape or len(data.samples) > 1:
        raise ValueError("With places=, x must be one (rows, k) array. To name the places of an array, use names=.")
    kept = {name: Column(column.labels, data.codes(name)[0]) for name, column in data.columns.items()}

    wanted = {} if names is None else _names(names, list(axes))
    if not wanted.keys() <= axes.keys():
        raise ValueError(f"names has {list(wanted)}, and the columns of places are {list(axes)}. Use their titles.")
    along = {title: _along(kept[f"places {title!r}"], title, wanted.get(title)) for title in axes}
    shape = tuple(len(column.labels) for column in along.values())
    place = np.ravel_multi_index([column.codes for column in along.values()], shape)
    row, labels = _observations(place, [kept[name] for name in design], clusters is not None)
    require_memory(8.0 * math.prod(shape) * len(labels[0]) * data.dim, "This map", "Check places= and clusters=.")
    table = np.full((math.prod(shape), len(labels[0]), data.dim), np.nan)
    table[place, row] = data.samples[0][0]
    return MapInput(
        places_of(table.reshape(*shape, *table.shape[1:]), False),
        dict(zip(titles, labels, strict=False)) if is_factorial else labels[0],
        None if clusters is None else labels[-1],
        {title: column.labels for title, column in along.items()},
        tuple(title for title in axes if title not in wanted and _numbers(along[title].labels) is None),
        units_of(source),
        data.n_omitted,
    )


def _place_columns(places: Any, read: Mapping[str, Any]) -> dict[str, Any]:
    """One label a row for each axis of the map, by its title."""
    if isinstance(places, Mapping) or hasattr(places, "columns"):
        return {str(title): places[title] for title in getattr(places, "columns", places)}
    if not (isinstance(places, str) or (isinstance(places, list | tuple) and len(places) <= len(read))):
        return {"place": places}
    titles = [places] if isinstance(places, str) else list(places)
    if not titles or not all(title in read for title in titles):
        raise ValueError(
            f"places={places!r} names no column that was read; those are {list(read)}. Read it with the groups, as in "
            "js.read_directions(table, ['condition', 'electrode']), or give one label a row."
        )
    return {title: read[title] for title in titles}


def _along(column: Column, title: str, wanted: Iterable[Label] | None) -> Column:
    """The places of one axis in the order wanted; or else by size if they are numbers, or as they first appear."""
    present, first, codes = np.unique(column.codes, return_index=True, return_inverse=True)
    labels = [column.labels[code] for code in present]
    if wanted is None:
        numbers = _numbers(labels)
        wanted = [labels[i] for i in np.argsort(first if numbers is None else numbers)]
    wanted = tuple(wanted)
    # The reader gives labels as text, whatever the column held.
    position: dict[Label, int] = {key: i for i, label in enumerate(wanted) for key in (str(label), label)}
    unknown = [label for label in labels if label not in position]
    if unknown:
        raise ValueError(f"names leaves out {unknown[:5]} of {title!r}. Name every place, or remove its rows.")
    return Column(wanted, np.array([position[label] for label in labels])[codes])


def _numbers(labels: Iterable[Any]) -> np.ndarray | None:
    try:
        return np.array([float(label) for label in labels])
    except (TypeError, ValueError):
        return None


def _observations(place: np.ndarray, design: list[Column], has_clusters: bool) -> tuple[np.ndarray, list[list[Label]]]:
    """Which observation each row belongs to, and the observations' labels in each column of the design.

    Rows with the same labels at one place are successive observations.
    """
    combinations, kind = np.unique(np.stack([column.codes for column in design], axis=1), axis=0, return_inverse=True)
    kind = kind.ravel()
    key = place * len(combinations) + kind
    order = np.argsort(key, kind="stable")
    repeat = (np.arange(len(key)) - np.searchsorted(key[order], key[order]))[np.argsort(order)]
    most = np.zeros(len(combinations), np.intp)
    np.maximum.at(most, kind, repeat + 1)
    if not has_clusters and len(place) != most.sum() * len(np.unique(place)):
        raise ValueError(
            "The places have different numbers of rows, so their order cannot tell which rows are one observation. "
            "Name the subject or trial of each row with clusters=."
        )
    codes = np.repeat(combinations, most, axis=0).T
    labels = [[column.labels[code] for code in own] for column, own in zip(design, codes, strict=True)]
    return (np.cumsum(most) - most)[kind] + repeat, labels
