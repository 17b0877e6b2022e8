"""One update of the centers (the paper's Proposition 5.1), with their prices carried along."""

import numpy as np
from scipy.sparse import csr_array

from omtmodel.costs.geometry import Geometry, Shipments
from omtmodel.problems.data import SOURCES, TARGETS, InMemoryData, ProblemData, leg_of_points
from omtmodel.problems.problem import data_of
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats, Ints

MAX_SHARE = 0.9
"""How much further than its centroid a site may go. Below 1, its cell still costs less."""


def better_centers(solution: Solution, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Centers under which the same flows cost no more, and prices that keep their cells."""
    data = data_of(solution.problem).in_memory()
    assert data.centers is not None
    flows = [solution.source_flow.tocsr(), solution.target_flow.T.tocsr()][: len(data.sides)]
    shipments = list(map(_shipments_of, data.clouds, flows, strict=True))
    masses = np.array([np.bincount(flow.indices, flow.data, data.m) for flow in flows])
    if data.geometry.centroidal:
        shipments = [_cell_means(data, *of_side) for of_side in zip(shipments, masses, strict=True)]
    in_use = (masses > 0).all(axis=0)
    centers = best_places(data.geometry, shipments, data.centers)

    changes = [_cost_changes(data, k, of_side, centers) for k, of_side in enumerate(shipments)]
    better = in_use & (np.sum(changes, axis=0) < 0)
    centers[~better] = data.centers[~better]
    prices = solution.prices.copy()
    if data.has_targets:
        # The price takes up half of what the move shifts between the sides, so the cell stays put.
        shifts = changes[TARGETS] - changes[SOURCES]
        prices[better] += shifts[better] / (2 * masses[SOURCES, better])
    if not in_use.all():
        reseed = _reseed if data.has_targets else _reseed_sites
        reseed(solution, centers, prices, np.flatnonzero(~in_use), rng)
    return centers, prices


def best_places(geometry: Geometry, shipments: list[Shipments], starts: Floats) -> Floats:
    """The best centers for the shipments of two sides, or the best sites for those of one."""
    if len(shipments) == 1:
        return geometry.best_sites(shipments[SOURCES], starts)
    return geometry.best_centers(shipments[SOURCES], shipments[TARGETS], starts)


def _shipments_of(cloud: Floats, flow: csr_array) -> Shipments:
    """The entries of a side's flow, which is stored a point at a time, with their points."""
    counts = np.diff(flow.indptr)
    if (counts != 1).any():  # Clouds are stored a coordinate at a time, and so is this copy.
        cloud = cloud.T.repeat(counts, axis=1).T
    return Shipments(cloud, flow.indices, flow.data)


def _cell_means(data: InMemoryData, shipments: Shipments, masses: Floats) -> Shipments:
    """One shipment for each cell in use, from its mean, given the cells' masses.

    Under a centroidal cost, a move changes its cost by as much as that of the whole cell.
    """
    assert data.centers is not None
    cells = np.flatnonzero(masses)
    return Shipments(data.geometry.best_sites(shipments, data.centers)[cells], cells, masses[cells])


def _cost_changes(data: InMemoryData, side: int, shipments: Shipments, moved: Floats) -> Floats:
    """(m,). How much more a side's shipments cost at each center, once the centers have moved."""
    assert data.centers is not None
    points, centers, masses = shipments
    before, after = (
        leg_of_points(data.kind, side, data.geometry, points, places).pairs(slice(None), centers)
        for places in (data.centers, moved)
    )
    return np.asarray(np.bincount(centers, masses * (after - before), data.m), dtype=float)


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
    current, pairs, ones = solution.source_labels[sources], np.arange(len(x)), np.ones(len(x))
    sent, received = Shipments(x, pairs, ones), Shipments(y, pairs, ones)
    ideal = geometry.best_centers(sent, received, centers[current])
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


def _reseed_sites(
    solution: Solution, sites: Floats, prices: Floats, empty: Ints, rng: np.random.Generator
) -> None:
    """Move the empty sites to points that are drawn in proportion to what they cost now.

    `sites` and `prices` are changed in place.
    """
    data = data_of(solution.problem).in_memory()
    (leg, masses, _), (cloud,) = data.sides[SOURCES], data.clouds
    costs = np.abs(masses * leg.pairs(slice(None), solution.source_labels % data.width))
    costs[~np.isfinite(costs)] = 0
    if count := min(len(empty), int(np.count_nonzero(costs))):
        drawn = rng.choice(len(costs), count, replace=False, p=costs / costs.sum())
        sites[empty[:count]], prices[empty[:count]] = cloud[drawn], 0.0


class Overshoot:
    """What moves sites beyond their centroids, where their bounds would make them creep there.

    Only a centroidal cost is known to be as low beyond the best place as it is before it.

    Attributes:
        has_acted: Whether some site went beyond its centroid in the last round.
    """

    def __init__(self, data: ProblemData) -> None:
        self._applies = data.geometry.centroidal and not data.has_targets
        self._last_steps: Floats | None = None
        self.has_acted = False

    def beyond(self, best: Floats, solution: Solution, is_last: bool) -> Floats:
        """The best places for a solution's cells, or further where a site repeats its last step."""
        assert solution.centers is not None
        if not self._applies:
            return best
        last = self._last_steps
        steps = (best - solution.centers) * (solution.center_mass > 0)[:, None]
        self._last_steps, self.has_acted = steps, False
        if last is None or is_last or not solution.prices.any():
            return best
        # A site gets the full share once it repeats half of its last step, and none if it turns.
        squares = (last * last).sum(axis=1)
        repeated = (steps * last).sum(axis=1).clip(0, squares) / np.where(squares > 0, squares, 1.0)
        shares = MAX_SHARE * np.minimum(2 * repeated, 1)
        self.has_acted = bool(shares.any())
        return np.asarray(best + shares[:, None] * steps)

    def forget(self) -> None:
        """Make the next round a plain one."""
        self._last_steps = None
