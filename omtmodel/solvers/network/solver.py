"""The solver for a network: rounds on ever finer levels, and then on all the points."""

from dataclasses import replace

import numpy as np

from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network.levels import SortedNetwork
from omtmodel.solvers.network.pricing import is_listed, least_reduced_costs
from omtmodel.solvers.network.rounds import Rounds
from omtmodel.solvers.network_simplex import HubArcs, HubPlan

SETTLED = 0.1
"""A coarse level ends with the round that makes no more than this share of the first's pivots."""


class NetworkSolver:
    """The solve of one network. It speaks of points and centers as they were given.

    Its first plan may have to use forbidden arcs, at a penalty. If `penalised_share` is positive
    after `solve`, either no plan exists, or the caller must `raise_penalty` and solve again.
    """

    def __init__(self, network: Network, clock: Clock, prices: Floats | None = None) -> None:
        """Make a first plan near these prices of the centers or, without them, a coarse level's."""
        self._clock = clock
        self._order = np.arange(len(network.units))
        start = np.zeros(network.ground + 1)
        if not is_listed(network):
            ordered = SortedNetwork(network)
            network, self._order = ordered.finest, ordered.order
            if prices is None:
                start = _prices_from_levels(ordered, clock)
        if prices is not None:
            start[:-1] = prices[network.columns[: network.ground]]
        self._rounds = Rounds(network, start)

    @property
    def is_stranded(self) -> bool:
        """Whether some point may use no center."""
        return self._rounds.is_stranded

    @property
    def penalised_share(self) -> float:
        """The share of the mass that is on arcs with a penalty."""
        return self._rounds.penalised_units() / int(self._rounds.network.units.sum())

    def solve(self) -> None:
        """Make rounds until no arc enters, or time runs out."""
        while (pivots := self._rounds.run(self._clock)) and not self._clock.expired:
            self._clock.report(f"made {pivots:,} pivots on {len(self._order):,} points")

    def raise_penalty(self) -> None:
        """Make the forbidden arcs in the plan more expensive."""
        self._rounds.raise_penalty()

    def prices(self) -> Floats:
        """The price of each center."""
        network = self._rounds.network
        prices = np.empty(network.ground)
        prices[network.columns[: network.ground]] = self._rounds.prices()[:-1]
        return prices

    def plan(self) -> HubPlan:
        """The plan, with the legs' centers as its hubs, and without the fillers."""
        plan = self._rounds.plan()
        (points, hubs, costs), flows = plan.where(np.flatnonzero(plan.arcs.points < len(self._order)))
        columns = self._rounds.network.columns[hubs]
        return HubPlan(HubArcs(self._order[points], columns, costs), flows)


def _prices_from_levels(ordered: SortedNetwork, clock: Clock) -> Floats:
    """Prices that are nearly optimal for the last of a series of ever finer levels."""
    last: Rounds | None = None
    for size in ordered.sizes():
        if clock.expired:
            break
        level = ordered.level(size)
        clock.report(f"estimating prices from {len(level.units):,} points")
        rounds = Rounds(level, _prices_for(level, last))
        first = pivots = rounds.run(clock)
        while pivots > SETTLED * first and not clock.expired:
            pivots = rounds.run(clock)
        last = None if rounds.penalised_units() else rounds
    return _prices_for(ordered.finest, last)


def _prices_for(network: Network, coarse: Rounds | None) -> Floats:
    """Prices for a network's hubs, from the answer on a coarser level if there is one."""
    prices = np.zeros(network.ground + 1)
    if coarse is None:
        return prices
    if coarse.network.ground == network.ground:
        return coarse.prices()
    mixed = replace(coarse.network, columns=network.columns, lower=network.lower)
    sources, *sinks = least_reduced_costs(mixed, coarse.potentials())
    with np.errstate(invalid="ignore"):
        found = ((sinks[0] - sources) / 2 if sinks else -sources)[: network.ground]
    prices[:-1] = np.where(np.isfinite(found), found, 0.0)
    if network.has_fillers:  # Only a lower bound can make a price negative.
        prices[:-1][(network.lower == 0) & (prices[:-1] < 0)] = 0
    return prices
