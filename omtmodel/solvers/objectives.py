"""Objectives in order: first find the least mass that must stay out, and then be cheapest.

The second solve has that mass as a bound. A penalty in its place would have to be so large that the
costs were lost in its rounding.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from omtmodel.costs.sparse import without_costs
from omtmodel.costs.staying_out import with_staying_out
from omtmodel.errors import InputError
from omtmodel.model.allocation import Allocation
from omtmodel.model.answer import (
    INACCURATE,
    OPTIMAL,
    TIME_LIMIT,
    WITHIN_GAP,
    Answer,
    FirstObjective,
    worse,
)
from omtmodel.model.audit import TOLERANCE, audit_flows
from omtmodel.model.batch import Batch
from omtmodel.model.model import FlowColumns, LinearRows, Model
from omtmodel.model.scan import cost_of
from omtmodel.model.term import Term
from omtmodel.runtime.arrays import Floats, accurate_sum
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.columns.terms import cost_with_masses
from omtmodel.solvers.settings import Goal, Settings

SOLVER_NOISE = 1e-5
"""The share of the mass by which an interior-point solver may miss the most that can be served."""


def leaving_out_least(
    model: Model, settings: Settings, minimum: Callable[[Model, Settings], Answer]
) -> Answer:
    """The best answer among those that leave out least. `minimum` solves for one objective."""
    lone, clock, goal = model.lone_allocation, settings.clock, settings.goal
    if lone and not lone.is_whole:  # Usually nothing but a lack of room keeps a point out.
        mass = lone.last_resort_mass
        lack = max(mass - accurate_sum(lone.rows.upper[: lone.m].clip(max=mass)), 0.0)
        if (answer := minimum(_leaving_out_at_most(model, lack), settings)).x is not None:
            prices = np.where(np.arange(len(lone.rows) - 1) < lone.m, float(lack > 0), 0.0)
            return answer._replace(first=FirstObjective(OPTIMAL, prices))

    allocations = [columns.term.allocation for columns in _serving(model)]
    mass = sum(allocation.last_resort_mass for allocation in allocations)
    # Whole points may leave out a share of the mass too much, but never twice the least.
    is_search = settings.options is not None or any(each.is_whole for each in allocations)
    spare = goal.gap * mass * is_search
    for_least = Goal(0.5, goal.absolute_gap, goal.persists, widest=spare + goal.absolute_gap)
    counting, half = _counting(model), clock.with_share(0.5).within("leaving out least")
    half = half if lone else half.for_first_plan()  # The first plan of a search serves too few.
    counted = minimum(counting, settings._replace(clock=half, goal=for_least))
    if (first := counted.unchecked()).x is None:
        return first

    most = least = max(counting.value(first.x), 0.0)
    if lone and first.status != OPTIMAL:  # Any less, and only this very packing might do.
        most = max(most, first.bound + min(spare, first.bound))
    for labels in settings.labels:  # So that those stay feasible.
        batch = counting.flow_terms[0].term.allocation.batch
        most = max(most, cost_of(batch, labels % batch.program.width))
    if not lone:
        lightest = min(allocation.points.lightest for allocation in allocations)
        status = _status_of_search(first, most, mass, lightest, spare)
    else:
        status = first.status if most <= least * (1 + 1e-12) else worse(first.status, WITHIN_GAP)

    bounded = _leaving_out_at_most(model, most)
    second = minimum(bounded, settings._replace(labels=[*settings.labels, *first.labels.values()]))
    if second.x is None and "unbounded" in second.status:  # The first has shown it feasible.
        return second._replace(status=second.status.removeprefix("infeasible_or_"))
    if second.x is None:  # The first plan must do.
        second = _at_real_cost(bounded, first, second.bound, clock)
    status_of_both = worse(status, second.status)
    if counted.to_check and second.audit and status_of_both == OPTIMAL:
        second, status_of_both = second._replace(to_check=[second.audit]), INACCURATE
    # The duals would hold only while the mass that is served is fixed.
    proof = FirstObjective(status, first.audit.prices if first.audit else None)
    return second._replace(status=status_of_both, duals=None, first=proof)


def _status_of_search(
    first: Answer, left_out: float, mass: float, lightest: float, spare: float
) -> str:
    """How well a search among columns has done, if it leaves out so much of a mass.

    Its own tolerance is a share of what stays out. That can be more than all that could be served.
    """
    excess, most_served = left_out - first.bound, mass - max(first.bound, 0.0)
    if excess <= max(TOLERANCE * most_served, min(TOLERANCE * mass, lightest / 1e3)):
        return OPTIMAL
    if first.status != OPTIMAL:
        return first.status
    return WITHIN_GAP if excess <= max(spare, SOLVER_NOISE * most_served) else INACCURATE


def _serving(model: Model) -> list[FlowColumns]:
    """The terms that must first leave out least."""
    return [columns for columns in model.flow_terms if columns.term.allocation.leaves_out_least]


def _with_allocations(model: Model, new: dict[int, Allocation]) -> Model:
    """The model with other allocations in some terms, each known by the column of its cost."""
    terms = (
        columns._replace(term=Term(new[columns.cost])) if columns.cost in new else columns
        for columns in model.flow_terms
    )
    return replace(model, flow_terms=tuple(terms))


def _counting(model: Model) -> Model:
    """The model whose objective is the mass that takes the last resort.

    Where no row needs a term's cost, that mass takes its place, which keeps the term separate.
    """
    objective, constant, counted = np.zeros(model.width), 0.0, {}
    for columns in _serving(model):
        allocation = columns.term.allocation
        if model.is_constrained(columns.cost):
            objective, constant = objective - _served(model, columns), constant + allocation.mass
        else:
            objective[columns.cost], counted[columns.cost] = 1.0, _counting_allocation(allocation)
    model = replace(model, objective=objective, constant=constant, quadratic=None, sense=1)
    return _with_allocations(model, counted)


def _counting_allocation(allocation: Allocation) -> Allocation:
    """The allocation in which the last resort costs 1, and all else that is allowed is free."""
    if not isinstance(batch := allocation.points, Batch):
        cause = "forbidden pairs or limits that keep points out"
        raise InputError(
            f"on Dask, unassigned_cost=inf cannot be combined with "
            f"{'split=False' if allocation.is_whole else cause}. Pass a large finite "
            "unassigned_cost, or call compute() on the Dask arrays if they fit in memory."
        )
    rows, row = allocation.rows, allocation.left_out_row
    to_centers = without_costs(batch.legs[0].take_centers(np.arange(allocation.m)))
    leg = with_staying_out(to_centers, 1.0 * batch.members[rows.toll_rows == row].all(axis=0))
    others = np.arange(len(rows)) != row
    points = replace(batch.take_rows(others), legs=(leg,))
    units = np.broadcast_to(allocation.row_units, len(rows))[others]
    return Allocation(points, allocation.is_whole, row_units=units)


def _leaving_out_at_most(model: Model, most: float) -> Model:
    """The model in which only so much takes the last resort."""
    only, *others = serving = _serving(model)
    if not others:  # Its own row keeps the term separate, which one over its masses would not.
        allocation = only.term.allocation
        row = np.array([allocation.left_out_row])
        bounded = allocation.with_bounds(row, np.array([-np.inf]), np.array([most]))
        return _with_allocations(model, {only.cost: bounded})
    for columns in serving:
        columns.term.prices = None  # Any prices were for another objective.
    served = sparse.csr_array(np.sum([_served(model, columns) for columns in serving], 0)[None])
    least = sum(columns.term.allocation.mass for columns in serving) * (1 - 1e-15) - most
    return model.with_rows(LinearRows(served, np.array([least]), np.array([np.inf])))


def _served(model: Model, columns: FlowColumns) -> Floats:
    """The factors that add up the mass which a term serves, all of which has the last resort."""
    allocation = columns.term.allocation
    if allocation.left_out_row in allocation.rows.toll_rows:
        raise InputError(
            "in a model that constrains a transport's cost, or has several with unassigned_cost="
            "inf, that can be inf for all the points or for none. Pass a finite cost, well above "
            "the others, in place of each inf."
        )
    return np.bincount(columns.masses, minlength=model.width).astype(float)


def _at_real_cost(model: Model, first: Answer, bound: float, clock: Clock) -> Answer:
    """The plan of the first objective, as an answer for the second."""
    assert first.x is not None
    status = TIME_LIMIT if clock.expired else INACCURATE
    if first.audit:
        batch = model.flow_terms[0].term.allocation.batch
        zero = np.zeros(len(batch.program.rows))
        return Answer.of(status, audit_flows(batch, first.audit.flows_of(batch), zero))
    x = first.x.copy()
    for k, (term, masses, cost) in enumerate(model.flow_terms):
        if term.allocation.left_out_row is not None and k in first.labels:
            x[cost] = cost_of(term.batch, first.labels[k] % term.program.width)
        elif term.allocation.left_out_row is not None and not model.is_constrained(cost):
            x[cost] = cost_with_masses(term, x[masses])
    return first._replace(status=status, x=x, bound=bound if bound < np.inf else -np.inf)
