"""What `axial=True` does to checked data and to the test."""

import dataclasses

import numpy as np

from ..backend.blocks import by_blocks
from ..data.grouped import Data
from ..methods.axial import as_axial, without_axial
from ..methods.method import Method
from .principal import doubled, oriented


def for_axes(data: Data, test: Method, axial: bool) -> tuple[Data, Method]:
    """The data and the test as axes, if the argument, the reader or the method says that they are; else as they are."""
    data = as_axes(data, _checked(axial) or test._is_axial)
    if data.axial == test._is_axial:
        return data, test
    return data, as_axial(test) if data.axial else without_axial(test, double=False)


def as_axes(data: Data, axial: bool) -> Data:
    """The data with their rows oriented, if they are axes. Those that the reader has doubled are directions already."""
    if not (_checked(axial) or data.units.axial) or data.axial or data.units.doubled:
        return data
    samples, units = by_blocks(oriented, data.samples), dataclasses.replace(data.units, axial=True)
    return data._replace(samples=samples, axial=True, units=units).with_survey()


def as_directions(data: Data, test: Method) -> tuple[Data, Method]:
    """Axes on the circle as doubled angles, with the test of those. Anything else stays as it is."""
    if not data.axial or data.dim > 2:
        return data, test
    return doubled_data(data), without_axial(test, double=True)


def doubled_data(data: Data) -> Data:
    return data._replace(samples=[by_blocks(doubled, x) for x in data.samples], axial=False).with_survey()


def _checked(axial: object) -> bool:
    if not isinstance(axial, bool | np.bool_):
        raise TypeError(f"axial must be True or False, not {axial!r}.")
    return bool(axial)
