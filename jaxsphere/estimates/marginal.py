"""Marginal means: the directions of several cells, averaged with equal weights, and their cones."""

import numpy as np

from ..data.grouped import Data
from ..hints import Floats
from ..methods.reference import critical_value
from .axes import doubled_data
from .effects import Average, Group, as_angle, average_of, groups_of, mean_angle, mean_direction
from .influence import error_of
from .principal import halved


def marginal_cones(data: Data, table: np.ndarray, level: float) -> tuple[Floats, Floats]:
    """For each row of a table of cells: the direction, (data sets, rows, k), and its cone in a field's degrees."""
    halves = data.axial and data.dim == 2
    data = doubled_data(data) if halves else data
    groups = groups_of(data)
    if data.dim == 2:
        averages = _on_circle(groups, table)
    else:
        averages = [mean_direction([groups[i] for i in row], data.axial) for row in table]
    errors = [error_of(*average[1:]) for average in averages]
    variance, df = (np.stack([error[field] for error in errors], axis=1) for field in (1, 2))
    # As for one group's cone: a direction that is φ off pulls on the rows as sin φ does, and an axis as sin(2φ) / 2.
    tangent, fold = data.dim - 1, 1 + data.axial
    sine = fold * np.sqrt(critical_value(1 - level, (tangent, tangent * df)) * variance)
    angles = np.where(sine < 1, np.degrees(np.arcsin(np.minimum(sine, 1))), 180.0) / (fold + halves)
    directions = np.stack([average.value for average in averages], axis=1)
    return halved(directions) if halves else directions, data.units.degrees(angles)


def _on_circle(groups: list[Group], table: np.ndarray) -> list[Average]:
    """Averages of angles. The circle is cut alike for every row, so that they differ as their cells do."""
    turns = [as_angle(group.centre) for group in groups]
    angles = np.stack([angle for angle, _ in turns])[table]  # (rows, cells, data sets)
    offsets = mean_angle(angles - angles[:, :1])
    averages = []
    for row, own in zip(table, angles, strict=True):
        angle = mean_angle(own - offsets) + mean_angle(offsets)
        influences = [turns[i][1] / len(row) for i in row]
        direction = np.stack([np.cos(angle), np.sin(angle)], axis=1)
        averages.append(average_of(direction, influences, [groups[i] for i in row]))
    return averages
