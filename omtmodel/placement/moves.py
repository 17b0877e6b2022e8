"""One update of the centers (the paper's Proposition 5.1), with their prices carried along."""

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.costs.geometry import Cell
from omtmodel.solution import Solution


def moved(solution: Solution, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Better centers, under which the same flows cost no more, and prices for them."""
    problem, (x, y) = solution.problem, solution.problem._clouds
    assert problem._centers is not None
    geometry, centers = problem._geometry, problem._centers.copy()
    flows = solution.source_flow.tocsc(), solution.target_flow.T.tocsc()
    sizes = [np.diff(flow.indptr) for flow in flows]
    used = (sizes[0] > 0) & (sizes[1] > 0)
    for j in np.flatnonzero(used):
        (i, a), (k, b) = (
            (flow.indices[own], flow.data[own])
            for flow in flows
            for own in [slice(*flow.indptr[j : j + 2])]
        )
        centers[j] = geometry.best_center(Cell(x[i], a, y[k], b), centers[j])

    trial, changes = problem._with_centers(centers), []
    for flow, size, old, new in zip(flows, sizes, problem._legs, trial._legs, strict=True):
        own = np.repeat(np.arange(problem.m, dtype=np.int32), size)
        change = new.pairs(flow.indices, own) - old.pairs(flow.indices, own)
        changes.append(np.bincount(own, flow.data * change, problem.m))
    better = used & (changes[0] + changes[1] < 0)
    centers[~better] = problem._centers[~better]
    # The price takes up half of what the move shifts between the two sides, so the cell stays put.
    prices = solution.prices.copy()
    prices[better] += (changes[1][better] - changes[0][better]) / (2 * solution.center_mass[better])
    if not used.all():
        _reseed(solution, centers, prices, np.flatnonzero(~used), rng)
    return centers, prices


def _reseed(
    solution: Solution, centers: Floats, prices: Floats, empty: Ints, rng: np.random.Generator
) -> None:
    """Move the empty centers to the pairs, among some drawn from the plan, that gain most by it."""
    geometry, (x, y) = solution.problem._geometry, solution.problem._clouds
    drawn = solution.plan.sample(2 * len(empty) + 16, int(rng.integers(2**32)))
    sources, targets = np.unique(np.array(drawn), axis=1)
    donors, one = solution.source_labels[sources], np.ones(1)
    ideal = np.array(
        [
            geometry.best_center(Cell(x[i, None], one, y[k, None], one), centers[j])
            for i, k, j in zip(sources, targets, donors, strict=True)
        ]
    )
    pairs = np.arange(len(ideal))
    first, second = (
        leg(cloud, ideal).pairs(pairs, pairs) - leg(cloud, centers).pairs(pairs, donors)
        for leg, cloud in ((geometry.source_leg, x[sources]), (geometry.target_leg, y[targets]))
    )
    best = np.argsort(first + second, kind="stable")[: len(empty)]
    best = best[np.isfinite((first + second)[best]) & ((first + second)[best] < 0)]
    centers[empty[: len(best)]] = ideal[best]
    prices[empty[: len(best)]] = prices[donors[best]] + (second[best] - first[best]) / 2
