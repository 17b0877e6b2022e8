"""Column generation on one network: offer the most promising arcs, and pivot, in turn."""

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, join_fields
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network.first_plan import first_plan
from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network.pricing import pricer_for
from omtmodel.solvers.network.pricing_kernels import distinct_by_point
from omtmodel.solvers.network_simplex import HubArcs, HubPlan, NetworkSimplex

FIRST_PENALTY = 1024
"""The highest reduced cost of an arc in the first plan, in typical costs."""


class Rounds:
    """The state of column generation, from a guess at the prices.

    The first plan may have to use forbidden or very expensive arcs. They get a *penalty* as their
    cost, which the caller raises if they stay in use.

    Attributes:
        is_stranded: Whether some point may use no hub.
    """

    def __init__(self, network: Network, prices: Floats) -> None:
        self.network = network
        self._pricer = pricer = pricer_for(network, prices)
        labels, points = pricer.labels, np.arange(len(network.units), dtype=np.int32)
        best = HubArcs(points, labels, network.costs(points, labels))
        is_allowed = pricer.potentials < np.inf
        self.is_stranded = not is_allowed.all()
        self._first_potentials = np.where(is_allowed, pricer.potentials, 0.0)
        self._first_prices = prices
        typical = float(np.abs(best.costs[is_allowed]).sum()) / len(points)
        self._resolution = 1e-13 * typical + 1e-290

        offer = pricer.offer(prices, labels, self._first_potentials, self._resolution)
        self._pool = self._distinct(offer.shortlists)
        reduced = self._first_reduced_costs(self._pool)
        order = np.argsort(reduced)
        plan, of_fillers = first_plan(network, prices, best, self._pool.where(order))
        positive = reduced[reduced > 0]
        self._penalty = FIRST_PENALTY * (typical + (np.median(positive) if len(positive) else 0) or 1)
        moved = plan.arcs.points[plan.arcs.points < len(points)]
        moved = moved[plan.arcs.hubs[: len(moved)] != labels[moved]]
        vacated = best.where(moved[is_allowed[moved]])
        self._pool = self._distinct(self._pool, vacated, of_fillers)
        self._start_from(plan, prices)
        self._is_first_round = True

    def prices(self) -> Floats:
        """The hubs' prices."""
        prices = self._simplex.prices()
        network = self.network
        uses_ground = network.has_fillers or len(network.columns) > network.ground
        prices -= prices[-1] if uses_ground else np.median(prices[:-1])
        prices[-1] = 0
        return prices

    def potentials(self) -> Floats:
        """Each point's priced cost at `prices()`."""
        homes, count = self._simplex.homes, len(self.network.units)
        paid = self.prices()[homes.hubs[:count]]
        paid[self.network.legs[0].n :] *= -1
        return homes.costs[:count] + paid

    def plan(self) -> HubPlan:
        """The plan so far, fillers included."""
        return self._simplex.plan()

    def run(self, clock: Clock) -> int:
        """Make one round, and return its number of pivots. With time left, 0 means optimal."""
        if self._is_first_round:
            self._is_first_round = False
            if pivots := self._simplex.solve(self._pool, clock):
                return pivots
        homes = self._simplex.homes.hubs
        offer = self._pricer.offer(self.prices(), homes, self.potentials(), self._resolution)
        self._pool = self._distinct(self._pool, *offer)
        return self._simplex.solve(self._pool, clock)

    def penalised_units(self) -> int:
        """The flow on arcs whose cost is a penalty."""
        if not len(self._penalised):
            return 0
        plan = self.plan()
        return int(plan.flows[np.isin(self._keys(plan.arcs), self._penalised)].sum())

    def raise_penalty(self) -> None:
        """Go on from the same plan, with a higher penalty."""
        self._penalty *= FIRST_PENALTY
        self._pool = self._pool.where(np.flatnonzero(~np.isin(self._keys(self._pool), self._penalised)))
        plan = self.plan()
        again = np.flatnonzero(np.isin(self._keys(plan.arcs), self._penalised))
        plan.arcs.costs[again] = self.network.costs(plan.arcs.points[again], plan.arcs.hubs[again])
        self._start_from(plan, self.prices())

    def _start_from(self, plan: HubPlan, prices: Floats) -> None:
        """Make a basis from a plan with its true costs, which are changed where they are too high."""
        arcs = plan.arcs
        real = np.flatnonzero(arcs.points < len(self.network.units))
        too_high = real[self._first_reduced_costs(arcs.where(real)) > self._penalty]
        free = arcs.where(too_high)._replace(costs=np.zeros(len(too_high)))
        arcs.costs[too_high] = self._penalty - self._first_reduced_costs(free)
        self._penalised = self._keys(free)
        self._simplex = NetworkSimplex(plan, prices, self.network.source_count)

    def _first_reduced_costs(self, arcs: HubArcs) -> Floats:
        """The reduced costs, at the first prices, of arcs that are not a filler's."""
        paid = self._first_prices[arcs.hubs]
        paid[arcs.points >= self.network.legs[0].n] *= -1
        return np.asarray(arcs.costs + paid - self._first_potentials[arcs.points])

    def _keys(self, arcs: HubArcs) -> Ints:
        """One number for each pair of a point and a hub."""
        return arcs.keys(self.network.ground + 1)

    def _distinct(self, *parts: HubArcs) -> HubArcs:
        """The arcs without repeats, in the order of their points."""
        arcs, ground = HubArcs(*join_fields(parts)), self.network.ground
        count = len(self.network.units) + 2 * ground
        return arcs.where(distinct_by_point(arcs.points, arcs.hubs, count, ground + 1))
