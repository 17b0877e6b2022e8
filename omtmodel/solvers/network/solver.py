"""The solver for a network: rounds on ever finer levels, and then on all the points."""

from dataclasses import replace

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network.levels import SortedNetwork
from omtmodel.solvers.network.pricing import is_listed, least_reduced_costs
from omtmodel.solvers.network.rounds import Rounds
from omtmodel.solvers.network.wide import Transposition, is_wide, without_useless_sites
from omtmodel.solvers.network_simplex import HubArcs, HubPlan

SETTLED = 0.1
"""A coarse level ends with the round that makes no more than this share of the first's pivots."""


class NetworkSolver:
    """The solve of one network. It speaks of points and centers as they were given.

    Its first plan may have to use forbidden arcs, at a penalty. If `penalised_share` is positive
    after `solve`, either no plan exists, or the caller must `raise_penalty` and solve again.
    """

    def __init__(self, network: Network, clock: Clock) -> None:
        """Solve the coarse levels, and make a first plan from the last of them."""
        self._center_count, self._transposition = network.ground, None
        if is_wide(network) and network.has_fillers:
            network = without_useless_sites(network)
        elif is_wide(network) and (exchanged := Transposition.of(network)):
            self._transposition, network = exchanged, exchanged.network
            self._center_count = network.ground
        self._order = np.arange(len(network.units))
        start, hints = np.zeros(network.ground + 1), None
        if not is_listed(network):
            ordered = SortedNetwork(network)
            network, self._order = ordered.finest, ordered.order
            start, hints = _start_for(ordered.finest, _last_coarse_level(ordered, clock))
        self._rounds = Rounds(network, start, hints, clock)

    @property
    def is_stranded(self) -> bool:
        """Whether some point may use no center."""
        return self._rounds.is_stranded

    @property
    def penalised_share(self) -> float:
        """The share of the mass that is on arcs with a penalty."""
        return self._rounds.penalised_units() / int(self._rounds.network.units.sum())

    def solve(self, clock: Clock) -> None:
        """Make rounds until no arc enters, or time runs out."""
        while not clock.expired and (pivots := self._rounds.run(clock)):
            clock.report(f"made {pivots:,} pivots on {len(self._order):,} points")

    def raise_penalty(self) -> None:
        """Make the forbidden arcs in the plan more expensive."""
        self._rounds.raise_penalty()

    def prices(self) -> Floats:
        """The price of each center."""
        network, prices = self._rounds.network, np.zeros(self._center_count)
        prices[network.columns[: network.ground]] = self._rounds.prices()[:-1]
        return self._transposition.site_prices(prices) if self._transposition else prices

    def plan(self) -> HubPlan:
        """The plan, with the legs' centers as its hubs, and without the fillers."""
        plan = self._rounds.plan()
        if self._rounds.network.has_fillers:
            plan = plan.where(np.flatnonzero(plan.arcs.points < len(self._order)))
        (points, hubs, costs), flows = plan
        arcs = HubArcs(self._order[points], self._rounds.network.columns[hubs], costs)
        return HubPlan(self._transposition.site_arcs(arcs) if self._transposition else arcs, flows)


def _last_coarse_level(ordered: SortedNetwork, clock: Clock) -> Rounds | None:
    """The last of a series of ever finer levels, or None if there is none or it has no plan."""
    last = None
    for size in ordered.sizes():
        if clock.expired:
            break
        level = ordered.level(size)
        clock.report(f"estimating prices from {len(level.units):,} points")
        rounds = Rounds(level, *_start_for(level, last), clock)
        first = pivots = rounds.run(clock)
        while pivots and (pivots > SETTLED * first or rounds.penalised_units()):
            pivots = rounds.run(clock)
        last = None if rounds.penalised_units() else rounds
    return last


def _inherited_hubs(network: Network, coarse: Rounds) -> Ints:
    """For each point, where a coarser level's plan sends the middle of its mass."""
    (points, hubs, _), flows = coarse.plan()
    order = np.argsort(points, kind="stable")  # The fillers come last.
    real = order[: np.count_nonzero(points < len(coarse.network.units))]
    middles = np.cumsum(network.units) - network.units // 2
    return hubs[real[np.searchsorted(np.cumsum(flows[real]), middles)]]


def _start_for(network: Network, coarse: Rounds | None) -> tuple[Floats, Ints | None]:
    """Prices for a level from a coarser one; and if both have the same hubs, each point's there."""
    prices = np.zeros(network.ground + 1)
    if coarse is None:
        return prices, None
    if coarse.network.ground == network.ground:
        return coarse.prices(), _inherited_hubs(network, coarse)
    mixed = replace(coarse.network, columns=network.columns, lower=network.lower)
    sources, *sinks = least_reduced_costs(mixed, coarse.potentials(coarse.prices()))
    with np.errstate(invalid="ignore"):
        found = ((sinks[0] - sources) / 2 if sinks else -sources)[: network.ground]
    prices[:-1] = np.where(np.isfinite(found), found, 0.0)
    if network.has_fillers:  # Only a lower bound can make a price negative.
        prices[:-1][(network.lower == 0) & (prices[:-1] < 0)] = 0
    return prices, None
