"""A program that is a network, solved without bundles: every point moves on its own."""

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network import Network, NetworkSolver
from omtmodel.solvers.network_simplex import HubPlan
from omtmodel.solvers.screening.lp.audit import Audit, audit_flows
from omtmodel.solvers.screening.lp.batch import Batch
from omtmodel.solvers.screening.lp.center_bounds import CenterBounds
from omtmodel.solvers.screening.lp.flows import Arcs, Flows
from omtmodel.solvers.screening.lp.program import UnboundedError
from omtmodel.solvers.screening.lp.scan import raise_if_unbounded


def takes(bounds: CenterBounds) -> bool:
    """Whether the network solver takes a program. It knows no bounds between two sides."""
    return bounds.program.side_count == 1 or not bounds.is_bounded.any()


def solve_single_points(
    batch: Batch, bounds: CenterBounds, clock: Clock, start: Floats | None = None
) -> Audit:
    """The audited optimum of a whole program, from a guess at its prices or from coarse levels.

    If time runs out, the flows may use forbidden arcs. Raises UnboundedError if there is no plan.
    """
    program, kept = batch.program, np.flatnonzero(batch.weights)
    network = _network_of(batch.take(kept), bounds)
    if start is not None:
        start = program.slot_prices(start)[0, : network.ground]
    solver = NetworkSolver(network, clock, start)
    if solver.is_stranded:
        raise UnboundedError(np.zeros(len(program.rows)))
    while True:
        solver.solve()
        prices = _row_prices(solver.prices(), network, bounds)
        if clock.expired or solver.penalised_share * program.mass <= 8 * program.mass_tolerance:
            return audit_flows(batch, _flows_of(solver.plan(), network, batch, kept), prices)
        raise_if_unbounded(batch, prices)
        solver.raise_penalty()


def rough_prices(sample: Batch, bounds: CenterBounds, clock: Clock) -> Floats | None:
    """The optimal prices of a sample within these bounds, or None if it seems to have no plan."""
    network = _network_of(sample.take(np.flatnonzero(sample.weights)), bounds)
    solver = NetworkSolver(network, clock)
    solver.solve()
    return None if solver.penalised_share else _row_prices(solver.prices(), network, bounds)


def _network_of(batch: Batch, bounds: CenterBounds) -> Network:
    """The network of points that all have weight. Raises UnboundedError if no total can fit."""
    program = batch.program
    if program.side_count == 2:
        return Network.of_two_sides(batch.legs, batch.weights, len(bounds.lower))
    lower, upper = bounds.lower.clip(0, 2 * program.mass), bounds.upper.clip(0, 2 * program.mass)
    dust, everywhere = 8 * program.mass_tolerance, np.ones(len(lower))
    for sign, bound in (1, upper), (-1, lower):
        room = sign * (bound.sum() - program.mass)
        if room < -dust:
            raise UnboundedError(bounds.row_prices(everywhere, sign * everywhere))
        if room <= dust:
            return Network.of_one_side(batch.legs[0], batch.weights, bound, None)
    return Network.of_one_side(batch.legs[0], batch.weights, lower, upper)


def _row_prices(prices: Floats, network: Network, bounds: CenterBounds) -> Floats:
    """The rows' prices, from those of the network's centers."""
    program, is_ranged = bounds.program, bounds.lower < bounds.upper
    if program.side_count == 2:
        return program.rows.admissible(bounds.row_prices(prices, np.zeros(len(prices))))
    if is_ranged.any() and not network.has_fillers:
        # Every center is at its upper bound, or every one at its lower. That decides the signs.
        are_full = bounds.upper.sum() - program.mass <= 8 * program.mass_tolerance
        prices = prices - (prices[is_ranged].min() if are_full else prices[is_ranged].max())
    return program.rows.admissible(bounds.row_prices(prices, prices))


def _flows_of(plan: HubPlan, network: Network, batch: Batch, numbers: Ints) -> Flows:
    """The batch's flows, given the number in it of each of the network's points."""
    (points, centers, _), units = plan
    slots = centers + np.int32(batch.program.width) * (points >= network.legs[0].n)
    labels = np.zeros(len(batch.weights), np.int32)
    labels[numbers[points]] = slots
    split = np.flatnonzero(units < network.units[points])
    if not len(split):
        return Flows(labels, Arcs.none())
    split = split[np.argsort(points[split], kind="stable")]
    owners = numbers[points[split]]
    amounts = units[split] / network.units[points[split]] * batch.weights[owners]
    labels, splits = Flows.of(labels, Arcs(owners, slots[split], amounts))
    # Some splits come only from the rounding to units.
    is_real = splits.amounts > batch.program.mass_tolerance
    return Flows(labels, splits.where(np.flatnonzero(is_real)))
