"""Mean axes of samples, (data sets, n, k). In NumPy, so that a first call compiles its test and nothing else."""

from collections.abc import Sequence

import numpy as np

from ..backend.blocks import by_coordinate
from ..hints import Floats


def principal_axes(x: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """The eigenvalues of mean(xx'), (data sets, ·), and its eigenvectors in rows, (data sets, ·, k), largest first.

    There are min(n, k) of them. The other eigenvalues are zero.
    """
    size, dim = x.shape[1:]
    x = x if weights is None else x * np.sqrt(weights / weights.mean())[:, None]
    if size < dim:
        _, singular, vectors = np.linalg.svd(x, full_matrices=False)
        return singular**2 / size, vectors
    values, vectors = np.linalg.eigh(x.mT @ x / size)
    return np.maximum(values[:, ::-1], 0), vectors.mT[:, ::-1]


def mean_axis(x: Floats, weights: Floats | None = None) -> Floats:
    """The axis with the least sum of squared sines to the rows, (data sets, k)."""
    return canonical(principal_axes(x, weights)[1][:, 0])


def canonical(axes: Floats) -> Floats:
    """The end of each axis, (..., k), whose largest coordinate is positive."""
    return np.where(axes.max(axis=-1, keepdims=True) < -axes.min(axis=-1, keepdims=True), -axes, axes)


def towards(x: Floats, axis: Floats) -> Floats:
    """Of each row and its opposite, the one nearer `axis`, (data sets, k)."""
    cosine = x @ axis[..., None]
    x = by_coordinate(x) * np.where(cosine < 0, -1.0, 1.0)
    # On the equator neither is nearer, and the choice must not depend on the sign that the row came with.
    return x if cosine.all() else np.where(cosine == 0, canonical(x), x)


def oriented(samples: Sequence[Floats]) -> list[Floats]:
    """The rows with signs that make each group one lobe, and put each lobe beside its nearest neighbour.

    Turning all towards one common axis would part two like groups that both lie at right angles to it.
    """
    axes = np.stack([mean_axis(x) for x in samples], axis=1)
    data_sets = np.arange(len(axes))
    placed = np.zeros(axes.shape[:2], bool)
    # Prim's algorithm, which starts from the pooled axis: each group's cosine with the nearest one placed so far.
    link = (axes @ mean_axis(np.concatenate(samples, axis=1))[..., None])[..., 0]
    for _ in samples:
        chosen = data_sets, np.where(placed, -1, np.abs(link)).argmax(axis=1)
        axes[chosen] *= np.where(link[chosen] < 0, -1, 1)[:, None]
        placed[chosen] = True
        cosine = (axes @ axes[chosen][..., None])[..., 0]
        link = np.where(np.abs(cosine) > np.abs(link), cosine, link)
    return list(map(towards, samples, axes.swapaxes(0, 1)))


def doubled(x: Floats) -> Floats:
    """Vectors on the circle, (..., 2), at twice their angles."""
    cosine, sine = x[..., 0], x[..., 1]
    return np.stack([(cosine - sine) * (cosine + sine), 2 * cosine * sine], axis=-1)


def halved(directions: Floats) -> Floats:
    """The axes on the circle, (..., 2), at half the angles of these directions. A zero vector stays zero."""
    angle = np.arctan2(directions[..., 1], directions[..., 0]) / 2
    return canonical(np.stack([np.cos(angle), np.sin(angle)], axis=-1)) * directions.any(axis=-1, keepdims=True)
