"""Column generation on one network: offer the most promising arcs, and pivot, in turn."""

import numpy as np

from omtmodel.runtime.arrays import Bools, Floats, Ints, join_fields
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network.balancing import Balancer, Choice
from omtmodel.solvers.network.first_plan import first_plan
from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network.pricing import pricer_for
from omtmodel.solvers.network.pricing_kernels import distinct_by_point
from omtmodel.solvers.network_simplex import HubArcs, HubPlan, NetworkSimplex

FIRST_PENALTY = 8
"""The first penalty, in median reduced costs of the arcs offered."""

PENALTY_GROWTH = 8
"""The factor by which the penalty rises after each round that leaves it in use."""

HIGH_PENALTY = 1024
"""The penalty stops rising by itself at so many typical costs."""

MAX_BALANCINGS = 6
"""How often the prices may be balanced, on ever more arcs, before the first plan."""

SHORT_STEP = 0.3
"""Prices that move less than this, in median reduced costs, need no new arcs to be balanced on."""

FEW_POINTS = 500
"""With fewer points, pivots cost less than balancing."""


class Rounds:
    """The state of column generation. The *pool* holds every arc that was ever offered.

    The first plan may have to use forbidden or very expensive arcs. They get a *penalty* as their
    reduced cost. It starts low, because prices that it set far apart would move most points for
    nothing. It rises by itself up to a limit, and beyond that only if the caller asks.

    Attributes:
        is_stranded: Whether some point may use no hub.
    """

    def __init__(self, network: Network, prices: Floats, hints: Ints | None, clock: Clock) -> None:
        """Make a first basis from a guess at the prices and, if given, at each point's hub.

        Such `hints` matter where points are tied between many hubs, so that prices cannot tell.
        """
        self.network = network
        self._pricer = pricer = pricer_for(network, prices)
        points, is_allowed = np.arange(len(network.units)), pricer.potentials < np.inf
        self.is_stranded = not is_allowed.all()
        best = self._arcs(points, pricer.labels)
        typical = float(np.abs(best.costs[is_allowed]).sum()) / len(points)
        self._resolution = 1e-13 * typical + 1e-290
        self._start = Choice(prices, best, np.where(is_allowed, pricer.potentials, 0.0))
        self._pool = best.where(points[:0])
        if hints is not None:
            self._follow_where_tied(hints)
        self._add_offer(prices, best.hubs, self._start.potentials)
        if len(points) >= FEW_POINTS and not self.is_stranded:
            self._balance_prices(clock)
        if hints is not None:
            self._add_to_pool(self._follow_where_tied(hints))
        prices, best, _ = self._start

        arcs = self._pool.where(np.flatnonzero(self._pool.hubs != best.hubs[self._pool.points]))
        reduced = self._first_reduced_costs(arcs)
        order = np.argsort(reduced)
        plan, other_arcs = first_plan(network, prices, best, arcs.where(order))
        positive = reduced[order][np.searchsorted(reduced[order], self._resolution) :]
        step = positive[len(positive) // 2] if len(positive) else typical or 1.0
        self._penalty, self._high_penalty = FIRST_PENALTY * step, HIGH_PENALTY * (typical + step)
        self._pool = arcs
        self._add_to_pool(other_arcs)
        self._start_from(plan, prices)
        self._is_first_round = True

    def prices(self) -> Floats:
        """The hubs' prices."""
        prices, network = self._simplex.prices(), self.network
        uses_ground = network.has_fillers or len(network.columns) > network.ground
        middle = network.ground // 2
        prices -= prices[-1] if uses_ground else np.partition(prices[:-1], middle)[middle]
        prices[-1] = 0
        return prices

    def potentials(self, prices: Floats) -> Floats:
        """Each point's priced cost at its home."""
        paid = prices[self._simplex.homes.hubs[: len(self.network.units)]]
        paid[self.network.legs[0].n :] *= -1
        return self._simplex.homes.costs[: len(paid)] + paid

    def plan(self) -> HubPlan:
        """The plan so far, fillers included."""
        return self._simplex.plan()

    def run(self, clock: Clock) -> int:
        """Make one round, and return its number of pivots. With time left, 0 means optimal."""
        if self._is_first_round:
            self._is_first_round = False
            if pivots := self._simplex.solve(self._pool, clock):
                return pivots
        while not clock.expired:
            prices = self.prices()
            is_new = self._add_offer(prices, self._simplex.homes.hubs, self.potentials(prices))
            if must_rise := self._penalty < self._high_penalty and self.penalised_units():
                self.raise_penalty(PENALTY_GROWTH)
                self._is_first_round = False
            pivots = self._simplex.solve(self._pool, clock) if is_new or must_rise else 0
            if pivots or not must_rise:
                return pivots
        return 0

    def penalised_units(self) -> int:
        """The flow on arcs whose cost is a penalty."""
        if not len(self._penalised):
            return 0
        plan = self.plan()
        return int(plan.flows[self._is_penalised(plan.arcs)].sum())

    def raise_penalty(self, factor: float = HIGH_PENALTY) -> None:
        """Go on from the same plan, with a higher penalty."""
        self._penalty *= factor
        plan = self.plan()
        self._add_to_pool(self._simplex.empty_arcs())  # The pool lacks the arcs of the basis.
        for arcs in self._pool, plan.arcs:
            again = np.flatnonzero(self._is_penalised(arcs))
            arcs.costs[again] = self.network.costs(arcs.points[again], arcs.hubs[again])
        self._add_to_pool()  # This drops those that are forbidden.
        self._start_from(plan, self.prices())
        self._is_first_round = True

    def _follow_where_tied(self, hints: Ints) -> HubArcs:
        """Take the hints as the start's best arcs where they are as good, and return the others."""
        best = self._start.best
        points = np.flatnonzero(hints != best.hubs)
        arcs = self._arcs(points, hints[points])
        is_tied = self._first_reduced_costs(arcs) <= self._resolution
        points, hubs, costs = arcs.where(np.flatnonzero(is_tied))
        best.hubs[points], best.costs[points] = hubs, costs
        return arcs.where(np.flatnonzero(~is_tied))

    def _balance_prices(self, clock: Clock) -> None:
        """Improve the start's prices, in steps of which a long one is followed by new arcs.

        Those show the true Ξ, which may fall for a step or two before it rises.
        """
        self._add_to_pool(self._start.best)
        balancer = Balancer(self.network, self._pool, self._start.prices)
        for _ in range(MAX_BALANCINGS):
            if balancer.median <= self._resolution or clock.expired:
                return
            found = balancer.balanced()
            if not found.beats(balancer.start, self.network):
                return
            steps = np.abs(found.prices - balancer.start.prices)[found.best.hubs]
            if not (is_short := steps.mean() < SHORT_STEP * balancer.median):
                self._add_offer(found.prices, found.best.hubs, found.potentials)
                balancer = Balancer(self.network, self._pool, found.prices)
                found = balancer.start
            if found.beats(self._start, self.network):
                self._start = found
            if is_short:
                return

    def _add_offer(self, prices: Floats, homes: Ints, potentials: Floats) -> bool:
        """Add the pricer's offer to the pool, and return whether there was any."""
        offer = self._pricer.offer(prices, homes, potentials, self._resolution)
        if len(offer.costs):
            self._add_to_pool(offer)
        return bool(len(offer.costs))

    def _add_to_pool(self, *parts: HubArcs) -> None:
        """Add arcs to the pool, which has no repeats and no forbidden arcs, and is sorted."""
        arcs, ground = HubArcs(*join_fields([self._pool, *parts])), self.network.ground
        count = len(self.network.units) + 2 * ground
        self._pool = arcs.where(distinct_by_point(*arcs, count, ground + 1))

    def _start_from(self, plan: HubPlan, prices: Floats) -> None:
        """Make a basis from a plan with its true costs. Those that are too high are changed."""
        arcs = plan.arcs
        real = np.flatnonzero(arcs.points < len(self.network.units))
        too_high = real[self._first_reduced_costs(arcs.where(real)) > self._penalty]
        free = arcs.where(too_high)._replace(costs=np.zeros(len(too_high)))
        arcs.costs[too_high] = self._penalty - self._first_reduced_costs(free)
        self._penalised = free.keys(len(prices))
        self._simplex = NetworkSimplex(plan, prices, self.network.source_count)

    def _is_penalised(self, arcs: HubArcs) -> Bools:
        """Whether each arc has a penalty as its cost."""
        return np.isin(arcs.keys(self.network.ground + 1), self._penalised)

    def _first_reduced_costs(self, arcs: HubArcs) -> Floats:
        """The reduced costs, at the prices of the start, of arcs that are not a filler's."""
        paid = self._start.prices[arcs.hubs]
        if len(self.network.legs) == 2:
            paid[arcs.points >= self.network.legs[0].n] *= -1
        return np.asarray(arcs.costs + paid - self._start.potentials[arcs.points])

    def _arcs(self, points: Ints, hubs: Ints) -> HubArcs:
        """The arcs between these points and hubs, with their costs."""
        return HubArcs.of(points, hubs, self.network.costs(points, hubs))
