"""A term on its own: its bundles, and its cheapest flows at given prices or with given masses."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from omtmodel.model.allocation import Allocation
from omtmodel.model.audit import Audit, audit_flows
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.program import NoPlanError
from omtmodel.model.scan import best_slots
from omtmodel.model.term import Term
from omtmodel.runtime.arrays import Floats, accurate_sum
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.allocator import allocate
from omtmodel.solvers.screening.bundling.bundles import Bundles
from omtmodel.solvers.screening.bundling.restricted import Restricted
from omtmodel.solvers.screening.engine import loose_cells, optimise
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.warm_start.estimate import estimate_prices
from omtmodel.solvers.settings import Settings


def first_bundles(term: Term) -> tuple[Bundles, Floats]:
    """Bundles and prices for the screening loop: the last prices, or the allocation's alone."""
    prices = term.prices
    if prices is None:
        prices = np.zeros(len(term.program.rows))
        with suppress(NoPlanError):
            guess = estimate_prices(Points(term.allocation.batch), Clock()).closest
            prices[: term.problem_rows] = term.allocation.rows.admissible(guess.prices)
    return loose_cells(Points(term.batch), prices), prices


def with_every_pair(term: Term, *, forbids: bool = True) -> Restricted:
    """The restricted problem that has every pair, or all but those that a cost `forbids`."""
    arcs = term.arcs  # This refuses a problem that is too large.
    bundles = Bundles.single_points(term.batch, arcs if forbids else term.batch.allowed_arcs())
    return Restricted(bundles, np.zeros(len(term.program.rows)))


def flows_at(term: Term, prices: Floats) -> Audit:
    """The cheapest flows within the limits at these m prices. Raises NoPlanError if none."""
    batch, is_limit = term.allocation.batch, np.arange(term.problem_rows) >= term.m
    if not is_limit.any():
        return audit_flows(term.batch, Flows.of(best_slots(batch, prices), Arcs.none()), prices)
    charges = batch.program.slot_prices(np.append(prices, np.zeros(is_limit.sum())))
    charged = batch.take_rows(is_limit).with_charges(charges)
    inner = optimise(Points(charged), Clock()).audit
    return audit_flows(term.batch, inner.flows_of(charged), np.append(prices, inner.prices))


def cost_with_masses(term: Term, masses: Floats) -> float:
    """The least cost of split flows that put about these masses through the centers, or inf."""
    allocation = replace(term.allocation, is_whole=False)

    def solve(masses: Floats, slack: float) -> tuple[float, float] | None:
        bounded = allocation.with_center_masses(masses - slack, masses + slack)
        x = allocate(bounded, Settings(Clock())).unchecked().x
        return None if x is None else (x[0], x[0])

    cost = nearest_with_masses(allocation, masses, None, solve)
    return np.inf if cost is None else cost


def nearest_with_masses[Result](
    allocation: Allocation,
    masses: Floats,
    cost: float | None,
    solve: Callable[[Floats, float], tuple[float, Result] | None],
) -> Result | None:
    """The result for a model's masses whose value is nearest to its `cost`, if there is any.

    Another solver leaves the masses a little off, which can make them dear or put them just out of
    reach. They then lose their traces of mass and get as much slack as it takes, up to a point.
    `solve` takes masses and a slack, and gives a value and a result, or None if there is no plan.
    """
    exact = solve(masses.clip(min=0), 0.0)
    if exact and (cost is None or exact[0] <= cost + 1e-9 * abs(cost)):
        return exact[1]
    mass = allocation.mass
    masses = np.where(masses > 1e-9 * mass, masses, 0.0)
    if not allocation.may_stay_out and masses.any():
        masses = masses * (mass / accurate_sum(masses))
    loosened = filter(None, (solve(masses, slack * mass) for slack in (0, 1e-12, 1e-9, 1e-7, 1e-5)))
    found = [result for result in (exact, next(loosened, None)) if result]
    return min(found, key=lambda result: abs(result[0] - (cost or 0.0)))[1] if found else None
