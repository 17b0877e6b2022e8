"""A program that is a network, solved without bundles: every point moves on its own."""

import numpy as np

from omtmodel.model.audit import Audit, audit_flows
from omtmodel.model.batch import Batch
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.program import NoPlanError, Program
from omtmodel.model.scan import raise_if_unbounded
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.solvers.network import Network, NetworkSolver
from omtmodel.solvers.network_simplex import HubPlan
from omtmodel.solvers.screening.center_bounds import CenterBounds

MAX_RAISES = 90
"""How often the penalty may rise: about as often as it can without an overflow."""


def bounds_of(program: Program) -> CenterBounds | None:
    """The program's bounds, if it can be solved here: it has none between two sides."""
    bounds = CenterBounds.of(program)
    return bounds if bounds and (program.side_count == 1 or not bounds.is_bounded.any()) else None


def solve(batch: Batch, bounds: CenterBounds, clock: Clock) -> Audit:
    """The audited optimum of a whole program.

    If time runs out, it is the best plan so far. Raises NoPlanError if there is no plan, and
    OutOfTime if none is found in time.
    """
    program, kept = batch.program, np.flatnonzero(batch.weights)
    network = _network_of(batch if len(kept) == program.size else batch.take(kept), bounds)
    solver = NetworkSolver(network, clock)
    if solver.is_stranded:
        raise NoPlanError(np.zeros(len(program.rows)))
    for raises_left in reversed(range(MAX_RAISES)):
        solver.solve(clock)
        prices = _row_prices(solver.prices(), network, bounds)
        is_penalised = solver.penalised_share * program.mass > 8 * program.mass_tolerance
        if is_penalised and raises_left and not clock.expired:
            raise_if_unbounded(batch, prices)
            solver.raise_penalty()
            continue
        audit = audit_flows(batch, _flows_of(solver.plan(), network, batch, kept), prices)
        if audit.is_feasible or not is_penalised:
            break
        if clock.expired and not clock.grace:
            raise OutOfTime
        clock = clock.for_first_plan()
    return audit


def solve_without_limits(batch: Batch, clock: Clock) -> Audit | None:
    """The audit, against all the rows, of the optimum without the limits that no network can hold.

    Where those limits are slack, it is optimal. It is None if the rest is no network either.
    """
    rows = batch.program.rows
    slot_counts = np.bincount(rows.incidence.indices, minlength=len(rows))
    is_kept = (slot_counts == 1) & (batch.program.side_count == 1)
    is_kept[: rows.center_count] = True
    relaxed = batch.take_rows(is_kept)
    if not (bounds := bounds_of(relaxed.program)):
        return None
    prices = np.zeros(len(rows))
    try:
        found = solve(relaxed, bounds, clock)
    except NoPlanError as proof:
        prices[is_kept] = proof.direction
        raise NoPlanError(prices) from None
    prices[is_kept] = found.prices
    return audit_flows(batch, found.flows_of(relaxed), prices)


def rough_prices(sample: Batch, bounds: CenterBounds, clock: Clock) -> Floats | None:
    """The optimal prices of a sample within these bounds, or None if it seems to have no plan."""
    network = _network_of(sample.take(np.flatnonzero(sample.weights)), bounds)
    solver = NetworkSolver(network, clock)
    solver.solve(clock)
    return None if solver.penalised_share else _row_prices(solver.prices(), network, bounds)


def _network_of(batch: Batch, bounds: CenterBounds) -> Network:
    """The network of points that all have weight. Raises NoPlanError if no total can fit."""
    program = batch.program
    if program.side_count == 2:
        return Network.of_two_sides(batch.legs, batch.weights, len(bounds.lower))
    lower, upper = bounds.lower.clip(0, 2 * program.mass), bounds.upper.clip(0, 2 * program.mass)
    dust, everywhere = 8 * program.mass_tolerance, np.ones(len(lower))
    for sign, bound in (1, upper), (-1, lower):
        room = sign * (bound.sum() - program.mass)
        if room < -dust:
            raise NoPlanError(bounds.row_prices(everywhere, sign * everywhere))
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
