"""One update of the centers (the paper's Proposition 5.1), with their prices carried along."""

import numpy as np
from scipy.sparse import csc_array

from omtmodel.costs.geometry import Cell
from omtmodel.costs.legs import Leg
from omtmodel.problems.problem import data_of
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats, Ints


def better_centers(solution: Solution, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Centers under which the same flows cost no more, and prices that keep their cells."""
    data = data_of(solution.problem).in_memory()
    assert data.centers is not None
    x, y = data.clouds
    sent, received = solution.source_flow.tocsc(), solution.target_flow.T.tocsc()
    in_use = (np.diff(sent.indptr) > 0) & (np.diff(received.indptr) > 0)
    geometry, centers = data.geometry, data.centers.copy()
    for j in np.flatnonzero(in_use).tolist():
        cell = Cell(*_users_of(j, x, sent), *_users_of(j, y, received))
        centers[j] = geometry.best_center(cell, centers[j])

    moved = data.with_centers(centers)
    for_sources, for_targets = (
        _cost_changes(flow, before.leg, after.leg)
        for flow, before, after in zip((sent, received), data.sides, moved.sides, strict=True)
    )
    better = in_use & (for_sources + for_targets < 0)
    centers[~better] = data.centers[~better]
    # The price takes up half of what the move shifts between the two sides, so the cell stays put.
    prices = solution.prices.copy()
    prices[better] += (for_targets - for_sources)[better] / (2 * solution.center_mass[better])
    if not in_use.all():
        _reseed(solution, centers, prices, np.flatnonzero(~in_use), rng)
    return centers, prices


def _users_of(center: int, points: Floats, flow: csc_array) -> tuple[Floats, Floats]:
    """The coordinates of the points with flow at a center, and those flows."""
    entries = slice(*flow.indptr[center : center + 2])
    return points[flow.indices[entries]], flow.data[entries]


def _cost_changes(flow: csc_array, before: Leg, after: Leg) -> Floats:
    """(m,). How much more a side's (n, m) flow costs at each center after the move."""
    centers = np.repeat(np.arange(before.m, dtype=np.int32), np.diff(flow.indptr))
    change = after.pairs(flow.indices, centers) - before.pairs(flow.indices, centers)
    return np.asarray(np.bincount(centers, flow.data * change, before.m), dtype=float)


def _reseed(
    solution: Solution, centers: Floats, prices: Floats, empty: Ints, rng: np.random.Generator
) -> None:
    """Move the empty centers to the pairs, among some drawn from the plan, that gain most by it.

    `centers` and `prices` are changed in place.
    """
    data = data_of(solution.problem).in_memory()
    geometry = data.geometry
    drawn = solution.plan.sample(2 * len(empty) + 16, int(rng.integers(2**32)))
    sources, targets = np.unique(np.array(drawn), axis=1)
    x, y = data.clouds[0][sources], data.clouds[1][targets]
    current, one = solution.source_labels[sources], np.ones(1)
    ideal = np.array(
        [
            geometry.best_center(Cell(x[k, None], one, y[k, None], one), centers[j])
            for k, j in enumerate(current)
        ]
    )
    pairs = np.arange(len(ideal))
    for_source, for_target = (
        leg(points, ideal).pairs(pairs, pairs) - leg(points, centers).pairs(pairs, current)
        for leg, points in ((geometry.source_leg, x), (geometry.target_leg, y))
    )
    change = for_source + for_target
    best = np.argsort(change, kind="stable")[: len(empty)]
    best = best[np.isfinite(change[best]) & (change[best] < 0)]
    reseeded = empty[: len(best)]
    centers[reseeded] = ideal[best]
    prices[reseeded] = prices[current[best]] + (for_target[best] - for_source[best]) / 2
