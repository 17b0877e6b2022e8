"""First centers: spread over the midpoints of a rough matching, where the best ones lie."""

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.errors import InputError
from omtmodel.problem import Problem
from omtmodel.screening.program import stratified


def seeded(problem: Problem, m: int, rng: np.random.Generator) -> Problem:
    """The problem with m centers chosen from its points."""
    geometry, clouds = problem._geometry, problem._at_hand._clouds
    if clouds[0].shape[1] != clouds[1].shape[1]:
        raise InputError(
            "x and y have different dimensions, so centers cannot be placed between them. "
            "Pass their first positions as centers, with improve=True."
        )
    size = 1 << max(9, (8 * m).bit_length())
    x, y = (
        geometry.embed(_equal_sample(cloud, weights, size, rng))
        for cloud, weights in zip(clouds, problem._at_hand._weights, strict=True)
    )
    x, y = _matched(x, y)
    return problem._with_centers(geometry.project(_spread(x / 2 + y / 2, m, rng)))


def _equal_sample(cloud: Floats, weights: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Exactly `size` points of equal mass."""
    chosen, masses = stratified(weights, size, rng)
    running = np.cumsum(masses)
    marks = (np.arange(size) + 0.5) / size * running[-1]
    return np.asarray(cloud[chosen[np.searchsorted(running, marks)]])


def _matched(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Both clouds in matching order, by halving them again and again along the same axes."""
    size, count = len(x), 1
    while count < size:
        parts = [cloud.reshape(count, size // count, -1) for cloud in (x, y)]
        axes = (parts[0].var(axis=1) + parts[1].var(axis=1)).argmax(axis=1)
        rows = np.arange(count)
        x, y = (
            part[rows[:, None], part[rows, :, axes].argsort(axis=1, kind="stable")].reshape(
                size, -1
            )
            for part in parts
        )
        count *= 2
    return x, y


def _spread(points: Floats, m: int, rng: np.random.Generator) -> Floats:
    """m of the points, by k-means++ with the better of a few candidates each time."""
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
