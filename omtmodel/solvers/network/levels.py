"""A network at lower resolutions, at which one point or center stands for its neighbours.

Neighbours are found from the costs alone, so that tables have them too. They are put next to one
another, which also makes groups tight for pricing, and pivots cheap.
"""

from dataclasses import dataclass, replace

import numpy as np

from omtmodel.costs.legs import Leg, TableLeg
from omtmodel.runtime.arrays import Floats, Ints, packed, run_argmin
from omtmodel.runtime.threads import thread_map_if_large
from omtmodel.solvers.cell_kernels import sort_into_cells
from omtmodel.solvers.network.graph import UNLIMITED, Network

LANDMARKS = 8
"""At how many centers the points' costs are compared, and the other way round."""

AXES = 3
"""How many principal axes of those costs are kept."""

GROWTH = 6
"""How many times more points or centers each level has than the one before."""

SMALLEST = 32
"""The fewest points or centers that a level has."""

MAX_STORED_ENTRIES = 2**25
"""The largest table that is made of costs which every round would otherwise work out again."""


@dataclass(frozen=True)
class Hierarchy:
    """Points or centers, sorted so that cells of any size are runs.

    Attributes:
        order: The former number of each.
        places: (n, AXES). Coordinates in which those with similar costs are close.
        weights: How much each counts.
        priorities: That of the cut just before each, which is the scatter of the cell it divides.
    """

    order: Ints
    places: Floats
    weights: Floats
    priorities: Floats

    @classmethod
    def of(cls, costs: Floats, weights: Floats) -> Hierarchy:
        """The hierarchy of things with these (landmarks, n) costs, which are overwritten."""
        places, weights = _principal_coordinates(costs), weights / weights.sum()
        order, priorities = sort_into_cells(places, weights)
        # Things in one place may still differ at other landmarks, so they are cut too, evenly.
        uncut = np.flatnonzero(priorities == 0)
        priorities[uncut] = 1e-305 * (uncut & -uncut)
        return cls(order, places, weights, priorities)

    @classmethod
    def of_points(cls, leg: Leg, weights: Floats) -> Hierarchy:
        """The hierarchy of a leg's points, whose weights must be positive."""
        landmarks = np.random.default_rng(0).permutation(leg.m)[:LANDMARKS]
        costs = np.array([leg.pairs(slice(None), np.full(leg.n, j, np.int32)) for j in landmarks])
        return cls.of(costs, weights)

    def cells(self, count: int) -> tuple[Ints, Ints]:
        """At most so many cells of about equal scatter.

        Returns where each starts, and the member nearest its mean, which stands for it.
        """
        n = len(self.order)
        threshold = np.partition(self.priorities, n - count - 1)[n - count - 1]
        starts = np.flatnonzero(self.priorities > threshold)
        sizes = np.diff(starts, append=n)
        means = np.add.reduceat(self.places * self.weights[:, None], starts)
        means /= np.add.reduceat(self.weights, starts)[:, None]
        away = self.places - means.repeat(sizes, axis=0)
        return starts, run_argmin(np.einsum("ik,ik->i", away, away), np.append(starts, n))


class SortedNetwork:
    """A network with neighbours next to one another.

    Attributes:
        finest: The sorted network. Its `columns` say which center each hub is.
        order: The former number of each of its points.
    """

    def __init__(self, network: Network) -> None:
        def sort_side(side: int) -> Hierarchy:
            weights = network.units[network.sides[side]].astype(float)
            return Hierarchy.of_points(network.legs[side], weights)

        sides = range(len(network.legs))
        self._sides = thread_map_if_large(sort_side, sides, 256 * len(network.units))
        m = network.ground
        self._centers = Hierarchy.of(_costs_of_some_points(network.legs[0])[:, :m], np.ones(m))
        orders = [side.order for side in self._sides]
        self.order = np.concatenate([orders[k] + network.sides[k].start for k in sides])
        hubs = self._centers.order
        network = network.with_centers(hubs, network.lower[hubs], network.upper[hubs])
        network = network.with_points(list(orders), network.units[self.order])
        self.finest = replace(network, legs=tuple(map(_stored_if_small, network.legs)))

    def sizes(self) -> list[int]:
        """For each coarse level, in rising order, the most points of a side and of centers."""
        size = max(len(hierarchy.order) for hierarchy in [self._centers, *self._sides])
        sizes = []
        while (size := int(size // GROWTH)) >= SMALLEST:
            sizes.append(size)
        return sizes[::-1]

    def level(self, size: int) -> Network:
        """The network with at most so many points of a side, and so many centers."""
        network = self.finest
        chosen: list[Ints | None] = []
        runs = []
        for hierarchy, side in zip(self._sides, network.sides, strict=True):
            if len(hierarchy.order) <= size:
                chosen.append(None)
                runs.append(np.arange(side.start, side.stop))
            else:
                starts, representatives = hierarchy.cells(size)
                chosen.append(representatives)
                runs.append(side.start + starts)
        if network.ground > size:
            starts, hubs = self._centers.cells(size)
            is_huge = np.add.reduceat(network.upper.astype(float), starts) > UNLIMITED
            upper = np.where(is_huge, UNLIMITED, np.add.reduceat(network.upper, starts))
            network = network.with_centers(hubs, np.add.reduceat(network.lower, starts), upper)
        return network.with_points(chosen, np.add.reduceat(network.units, np.concatenate(runs)))


def _stored_if_small(leg: Leg) -> Leg:
    """The leg as a table, if scans cannot read it in place and the table is not too large."""
    if leg.stored or leg.n * leg.m > MAX_STORED_ENTRIES:
        return leg
    table = np.empty((leg.m, leg.n))
    for start, stop in leg.runs():
        table[:, start:stop] = leg.block(start, stop)
    return TableLeg(table)


def _costs_of_some_points(leg: Leg) -> Floats:
    """(landmarks, m). The costs of a few points at all the centers."""
    few = leg.take(np.sort(np.random.default_rng(0).choice(leg.n, min(leg.n, LANDMARKS), False)))
    return np.array(few.block(0, few.n).T)


def _principal_coordinates(costs: Floats) -> Floats:
    """(n, AXES). The columns of a table on its principal axes, after taking out their means.

    For squared distances the costs are affine in the point, so these are the cloud's own axes.
    """
    costs[~(np.abs(costs) < 1e100)] = 0  # Forbidden.
    costs -= costs.mean(axis=0)
    costs -= costs.mean(axis=1, keepdims=True)
    costs /= np.abs(costs).max() or 1.0
    few = costs[:, :: costs.shape[1] // 1024 + 1]
    axes = np.linalg.eigh(np.einsum("in,jn->ij", few, few))[1][:, ::-1][:, :AXES]
    return packed(np.einsum("in,ik->nk", costs, axes))
