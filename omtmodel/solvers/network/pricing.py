"""Finding the arcs to offer to the simplex method, without looking at all of them in each round.

The points of a side come in *groups* of neighbours. One scan of all the arcs notes the *floor* of
each group at each hub: the least reduced cost of its arcs there. When the prices change, a floor
falls by at most the hub's fall in price plus the largest rise of a potential in the group. A round
looks only where that leaves a floor near zero, and so still finds every arc that could enter. This
needs no coordinates, so it serves any cost.

A round offers each point's best arc, if that beats its home; and for each hub a *shortlist* of the
best arcs into it, and one of the best arcs out of it.
"""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from omtmodel.costs.legs import Leg
from omtmodel.costs.sparse import SparseLeg, entries_of
from omtmodel.runtime.arrays import Floats, Ints, join_fields, run_argmin, run_starts
from omtmodel.runtime.threads import thread_map_if_large
from omtmodel.solvers.network import pricing_kernels
from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network.pricing_kernels import NOISE_OFFSETS, TILE, Shortlists
from omtmodel.solvers.network_simplex import HubArcs

TASKS = 2
"""Into how many parts the points are cut. It is fixed, so that threads cannot change the result."""

FEW_ARCS = 2**12
"""A network with no more arcs than this has them all offered at once."""

SPARSITY = 32
"""So has one that lists at most one pair in so many."""

MAX_FLOORS = 2**23
"""Groups grow so that there are no more floors than this, or than eight for each point."""

SMALLEST_GROUP = 32
"""Fewer points than this would make poor use of the vector instructions."""

_NOISE = np.random.default_rng(0).uniform(0.01, 1, NOISE_OFFSETS + TILE)


class Pricer(Protocol):
    """What finds a network's arcs. It starts from some prices.

    Attributes:
        labels: Each point's best hub at those prices.
        potentials: Its priced cost there, which is inf if it may use no hub.
    """

    labels: Ints
    potentials: Floats

    def offer(self, prices: Floats, homes: Ints, potentials: Floats, resolution: float) -> HubArcs:
        """Arcs to offer, when the points are at these homes and pay these potentials.

        Together with the earlier offers and the `labels`, they include an arc for every point
        that could gain more than `resolution`.
        """


def is_listed(network: Network) -> bool:
    """Whether a network is so small or so sparse that all its arcs are offered at once."""
    listed = sum(leg.listed_pairs for leg in network.legs)
    is_sparse = SPARSITY * listed <= len(network.units) * network.legs[0].m
    return network.arc_count <= FEW_ARCS or is_sparse


def pricer_for(network: Network, prices: Floats) -> Pricer:
    """The pricer that suits a network."""
    return (_ListPricer if is_listed(network) else _GroupPricer)(network, prices)


def _allowed_arcs(network: Network, side: int) -> HubArcs:
    """All the allowed arcs of one side, sorted by point."""
    leg, first = network.legs[side], network.sides[side].start
    if isinstance(leg, SparseLeg) and np.array_equal(network.columns, np.arange(leg.m)):
        points, hubs, costs = entries_of(leg, 0, leg.n)
        return HubArcs.of(first + points, hubs, costs)
    table = leg.block(0, leg.n)[network.columns].T
    points, hubs = np.nonzero(table < np.inf)
    return HubArcs.of(first + points, hubs, table[points, hubs])


class _ListPricer:
    """The `Pricer` whose first offer is every allowed arc."""

    def __init__(self, network: Network, prices: Floats) -> None:
        parts = [_allowed_arcs(network, side) for side in range(len(network.legs))]
        self._arcs = arcs = HubArcs(*join_fields(parts))
        self.labels = np.zeros(len(network.units), np.int32)
        self.potentials = np.full(len(network.units), np.inf)
        if len(arcs.costs):
            paid = np.where(arcs.points < network.legs[0].n, 1, -1) * prices[arcs.hubs]
            best = run_argmin(arcs.costs + paid, run_starts(arcs.points))
            self.labels[arcs.points[best]] = arcs.hubs[best]
            self.potentials[arcs.points[best]] = arcs.costs[best] + paid[best]

    def offer(self, prices: Floats, homes: Ints, potentials: Floats, resolution: float) -> HubArcs:
        offered, self._arcs = self._arcs, self._arcs.where(np.empty(0, np.int64))
        return offered


class _Run(NamedTuple):
    """Some whole groups of a side: from `start` to `stop` in the leg, and `points` in all."""

    start: int
    stop: int
    points: slice
    groups: slice


class _Side:
    """The groups of one side, with their floors."""

    def __init__(self, network: Network, side: int) -> None:
        self.leg: Leg = network.legs[side]
        self.points = network.sides[side]
        self.columns = network.columns
        self.sign = -1.0 if side else 1.0
        n, m = self.leg.n, len(self.columns)
        span = max(min(2 * n / m, TILE), n * m / max(MAX_FLOORS, 8 * n), SMALLEST_GROUP)
        self.span = 2 ** int(np.log2(span))
        self.group_starts = np.arange(0, n, self.span)
        self.floors = np.full((len(self.group_starts), m), np.inf)

    def tasks(self, count: int) -> list[list[_Run]]:
        """The groups in at most so many lists of runs."""
        groups, first, span, n = len(self.floors), self.points.start, self.span, self.leg.n
        step = max((2**24 // len(self.columns) if self.leg.stored else self.leg.chunk) // span, 1)
        tasks = []
        for k in range(count):
            end = groups * (k + 1) // count
            runs = []
            for low in range(groups * k // count, end, step):
                high = min(low + step, end)
                start, stop = low * span, min(high * span, n)
                runs.append(_Run(start, stop, slice(first + start, first + stop), slice(low, high)))
            tasks.append(runs)
        return [runs for runs in tasks if runs]

    def signed(self, prices: Floats) -> Floats:
        """What this side pays at each hub that it may use."""
        return self.sign * prices[: len(self.columns)]

    @property
    def list_length(self) -> int:
        """The length of a shortlist. A sample misplaces about √(n/m) points at each hub."""
        return 4 + int(1.5 * np.sqrt(self.leg.n / len(self.columns)))

    @cached_property
    def margins(self) -> Floats:
        """For each group, the floor below which there are hubs enough to fill its shortlists."""
        m = len(self.columns)
        rank = min(int(self.list_length * self.span * m / self.leg.n) + 4, m - 1)
        return np.asarray(np.partition(self.floors, rank, axis=1)[:, rank].clip(max=1e300))


def _scan(network: Network, prices: Floats, potentials: Floats, labels: Ints) -> list[_Side]:
    """The sides with their floors, from all the arcs. See `pricing_kernels.find_floors`."""

    def scan_runs(task: tuple[_Side, list[_Run]]) -> None:
        side, runs = task
        for run in runs:
            pricing_kernels.find_floors(
                side.leg.operands(run.start, run.stop),
                side.columns,
                side.signed(prices),
                _NOISE,
                side.span,
                side.floors[run.groups],
                potentials[run.points],
                labels[run.points],
            )

    sides = [_Side(network, k) for k in range(len(network.legs))]
    thread_map_if_large(scan_runs, _tasks(sides), network.arc_count)
    return sides


def _tasks(sides: list[_Side]) -> list[tuple[_Side, list[_Run]]]:
    """The work of a scan, in parts for the threads."""
    arc_count = sum(side.leg.n * len(side.columns) for side in sides)
    count = TASKS // len(sides) if arc_count >= 2**20 else 1
    return [(side, runs) for side in sides for runs in side.tasks(count)]


def least_reduced_costs(network: Network, potentials: Floats) -> list[Floats]:
    """For each side and each hub, the least cost less potential among the side's points."""
    zero, no_labels = np.zeros(len(network.columns)), np.empty(0, np.int32)
    return [side.floors.min(axis=0) for side in _scan(network, zero, potentials, no_labels)]


class _GroupPricer:
    """The `Pricer` that rules out hubs by the floors of groups."""

    def __init__(self, network: Network, prices: Floats) -> None:
        self.labels = np.empty(len(network.units), np.int32)
        self.potentials = np.empty(len(network.units))
        self._first_prices = prices
        self._sides = _scan(network, prices, self.potentials, self.labels)

    def offer(self, prices: Floats, homes: Ints, potentials: Floats, resolution: float) -> HubArcs:
        better_hubs = np.full(len(self.labels), -1, np.int32)
        better_costs = np.empty(len(self.labels))
        limits = {}
        for side in self._sides:
            first = self.potentials[side.points]
            rises = potentials[side.points] - np.where(first < np.inf, first, 0.0)
            drifts = np.maximum.reduceat(rises, side.group_starts)
            fall = side.signed(self._first_prices - prices)
            # A hub that is far from every point still gets its nearest.
            nearest = (side.floors - drifts[:, None]).min(axis=0)
            hub_limits = np.maximum(fall, np.where(nearest < np.inf, nearest, fall))
            limits[side] = (drifts + side.margins + resolution, hub_limits)

        def list_arcs(task: tuple[_Side, list[_Run]]) -> HubArcs:
            side, runs = task
            shape = (2 * len(side.columns), side.list_length)
            points, hubs = np.empty((2, *shape), np.int32)
            lists = Shortlists(np.full(shape, np.inf), points, hubs, np.empty(shape))
            group_limits, hub_limits = limits[side]
            for run in runs:
                pricing_kernels.list_arcs(
                    side.leg.operands(run.start, run.stop),
                    side.columns,
                    side.signed(prices),
                    _NOISE,
                    side.span,
                    side.floors[run.groups],
                    group_limits[run.groups],
                    hub_limits,
                    run.points.start,
                    potentials[run.points],
                    homes[run.points],
                    resolution,
                    lists,
                    better_hubs[run.points],
                    better_costs[run.points],
                )
            is_taken = lists.keys < np.inf
            return HubArcs(points[is_taken], hubs[is_taken], lists.costs[is_taken])

        work = 4 * len(self.labels) * len(prices)
        shortlists = thread_map_if_large(list_arcs, _tasks(self._sides), work)
        movers = np.flatnonzero(better_hubs >= 0)
        better = HubArcs.of(movers, better_hubs[movers], better_costs[movers])
        return HubArcs(*join_fields([*shortlists, better]))
