"""First centers: spread over the midpoints of a rough matching, where the best ones lie."""

from collections.abc import Callable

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
    drawn = [_sample_of_equal_masses(side.masses, size, rng) for side in sample.sides]
    clouds = [cloud[chosen] for cloud, chosen in zip(sample.clouds, drawn, strict=True)]
    if sample.unassigned_cost is not None:  # A far point that may stay out earns no site.
        most = np.broadcast_to(sample.unassigned_cost, sample.n1)[drawn[0]]
        points = clouds[0]

        def costs_at(candidates: Ints) -> Floats:
            costs = geometry.direct_leg(points, points[candidates]).block(0, size)
            return np.asarray(np.minimum(costs, most).clip(0, 1e200))

        return points[_kmeans_plus_plus(costs_at, size, m, rng, first_tries=3)]
    embedded = [geometry.embed(cloud) for cloud in clouds]
    x, y = _roughly_matched(*embedded) if data.has_targets else 2 * embedded
    middles = x / 2 + y / 2
    by_axis = np.ascontiguousarray(middles.T)

    def squares_at(candidates: Ints) -> Floats:
        return np.asarray(((by_axis - middles[candidates, :, None]) ** 2).sum(axis=1))

    return geometry.project(middles[_kmeans_plus_plus(squares_at, size, m, rng, first_tries=1)])


def _sample_of_equal_masses(masses: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Exactly `size` points that each stand for the same mass. A heavy point is repeated."""
    chosen, weights = stratified_sample(masses, size, rng)
    running = np.cumsum(weights)
    quantiles = (np.arange(size) + 0.5) / size * running[-1]
    return np.asarray(chosen[np.searchsorted(running, quantiles)])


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


def _kmeans_plus_plus(
    costs_at: Callable[[Ints], Floats],
    size: int,
    m: int,
    rng: np.random.Generator,
    first_tries: int,
) -> list[int]:
    """m of so many points, well spread: k-means++ with the best of three candidates each time.

    `costs_at` gives what every point would pay at each of some candidates, one to a row.
    """
    chosen, nearest = [], np.full(size, np.inf)
    candidates = np.array([rng.integers(size) for _ in range(first_tries)])
    while True:
        trials = np.minimum(costs_at(candidates), nearest)
        best = trials.sum(axis=1).argmin()
        chosen.append(int(candidates[best]))
        if len(chosen) == m:
            return chosen
        nearest = trials[best]
        running = np.cumsum(nearest)
        candidates = np.searchsorted(running, rng.random(3) * running[-1])
