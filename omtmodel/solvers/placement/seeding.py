"""First centers: spread over the midpoints of a rough matching, where the best ones lie."""

import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.data import ProblemData
from omtmodel.runtime.arrays import Floats, Ints, stratified_sample


def first_centers(data: ProblemData, m: int, rng: np.random.Generator) -> Floats:
    """(m, d). Centers among the sources, or between them and the targets, to start from."""
    geometry, sample = data.geometry, data.in_memory_sample()
    if len({cloud.shape[1] for cloud in sample.clouds}) > 1:
        raise InputError(
            "x and y have different dimensions, so centers cannot be placed between them. "
            "Pass their first positions as centers, with improve=True."
        )
    size = 1 << max(9, (8 * m).bit_length())
    clouds = [
        geometry.embed(_sample_of_equal_masses(cloud, side.masses, size, rng))
        for cloud, side in zip(sample.clouds, sample.sides, strict=True)
    ]
    x, y = _roughly_matched(*clouds) if data.has_targets else 2 * clouds
    return geometry.project(_kmeans_plus_plus(x / 2 + y / 2, m, rng))


def _sample_of_equal_masses(
    cloud: Floats, masses: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """Exactly `size` points that each stand for the same mass. A heavy point is repeated."""
    chosen, weights = stratified_sample(masses, size, rng)
    running = np.cumsum(weights)
    quantiles = (np.arange(size) + 0.5) / size * running[-1]
    return np.asarray(cloud[chosen[np.searchsorted(running, quantiles)]])


def _roughly_matched(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Both clouds in matching order, by halving them again and again along the same axes.

    Their size must be the same power of two.
    """
    size = len(x)
    count = 1
    while count < size:
        cells = [cloud.reshape(count, size // count, -1) for cloud in (x, y)]
        axes = (cells[0].var(axis=1) + cells[1].var(axis=1)).argmax(axis=1)
        x, y = (_sorted_within_cells(side, axes).reshape(size, -1) for side in cells)
        count *= 2
    return x, y


def _sorted_within_cells(cells: Floats, axes: Ints) -> Floats:
    """(cells, points, d). The points of each cell, sorted along that cell's axis."""
    rows = np.arange(len(cells))
    return cells[rows[:, None], cells[rows, :, axes].argsort(axis=1, kind="stable")]


def _kmeans_plus_plus(points: Floats, m: int, rng: np.random.Generator) -> Floats:
    """m of the points, well spread: k-means++ with the best of three candidates each time."""
    cloud = np.ascontiguousarray(points.T)
    chosen = [int(rng.integers(len(points)))]
    nearest = ((cloud - cloud[:, chosen]) ** 2).sum(axis=0)
    for _ in range(m - 1):
        running = np.cumsum(nearest)
        candidates = np.searchsorted(running, rng.random(3) * running[-1])
        trials = np.minimum(((cloud - points[candidates, :, None]) ** 2).sum(axis=1), nearest)
        best = trials.sum(axis=1).argmin()
        chosen.append(int(candidates[best]))
        nearest = trials[best]
    return points[chosen]
