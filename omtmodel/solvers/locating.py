"""Facility and hub location: the model behind `locate`, and its answer as a `Location`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from omtmodel.errors import InfeasibleError, OmtError
from omtmodel.problems.data import SOURCES, InMemoryData
from omtmodel.problems.problem import problem_of
from omtmodel.results.location import Location
from omtmodel.results.solution import Solution, per_point_fields
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import EPS, Bools, Floats, Ints, accurate_sum
from omtmodel.runtime.clock import Clock, OutOfTime, now
from omtmodel.solvers.integer.openings import strengthened
from omtmodel.solvers.integer.search import Goal, Outcome, Search
from omtmodel.solvers.matrix_model.model import FlowColumns, LinearRows, MatrixModel
from omtmodel.solvers.matrix_model.term import Term
from omtmodel.solvers.screening.lp.audit import TOLERANCE


@dataclass(frozen=True)
class Choice:
    """The checked arguments of `locate` that say which centers may open.

    Attributes:
        opening_costs: (m,). inf keeps a center closed.
        count: The most centers that may open, at most m.
    """

    opening_costs: Floats
    count: int


def best_location(
    data: InMemoryData,
    choice: Choice,
    gap: float,
    clock: Clock,
    solve: Callable[[InMemoryData, Clock], Solution],
) -> Location:
    """The best centers to open, to within the gap. `solve` gives the flows for fixed centers.

    Raises InfeasibleError if no choice has a plan, and OmtError if none is found.
    """
    model, m = _model_of(data, choice), data.m
    _refuse_fixed_masses(data, choice)
    started = now()
    solve(data, clock)  # If even all the centers have no plan, this says why.
    # The final flows may take as long again.
    clock = replace(clock, deadline=clock.deadline - (now() - started))
    needed = _fewest_centers(data, choice, strengthened(model)[1][0].capacities)
    counted = LinearRows(
        sparse.csr_array(1.0 * model.is_integer[None]), np.array([needed]), np.array([choice.count])
    )
    outcome = Search(model.with_rows(counted), Goal(gap), clock).run()
    if outcome.x is None:
        raise _no_plan(data, choice, outcome, clock)
    masses, is_open = outcome.x[:m], outcome.x[m : 2 * m] > 0.5
    # A center that costs nothing may have been left open for no reason.
    opened = is_open & ((masses > 0) | (choice.opening_costs < 0))
    if opened.any():
        part = data.take_centers(np.flatnonzero(opened))
    else:  # Every point stays out. A solver needs a center, so it gets one without room.
        part = replace(data, limits=()).take_centers(np.array([0]))
        part = replace(part, site_masses=None, capacities=np.zeros(1))
    return _as_location(data, choice, opened, solve(part, Clock()), outcome.bound, gap, clock)


def _no_plan(data: InMemoryData, choice: Choice, outcome: Outcome, clock: Clock) -> OmtError:
    """The error for a search that has found no plan, whether or not it is sure of that."""
    choices = f"choice of at most {choice.count:,} of the {data.m:,} {_noun(data)}s"
    if outcome.is_closed:
        return InfeasibleError(
            f"no plan exists: no {choices} can serve the mass of "
            f"{data.total_mass(SOURCES):,.10g}, given the forbidden pairs, the minimums and the "
            f"limits. {_wider_choice(choice)}."
        )
    if clock.expired:
        return OutOfTime(
            f"no plan was found in time, though some {choices} may have one. "
            f"{_wider_choice(choice)}, or raise time_limit."
        )
    return OmtError(
        f"no plan was found, though some {choices} may have one: the masses span more than "
        f"float64 can resolve. {_wider_choice(choice)}, or leave out the lightest points."
    )


def _noun(data: InMemoryData) -> str:
    """What a center of the problem is called."""
    return "center" if data.has_targets else "site"


def _wider_choice(choice: Choice) -> str:
    """The advice that lets more centers open, or else that which asks less of them."""
    may_open = choice.opening_costs < np.inf
    if may_open.all():
        return "Raise count" if choice.count < len(may_open) else "Loosen the bounds"
    if choice.count <= may_open.sum():
        return "Raise count and give more of them a finite opening cost"
    return "Give more of them a finite opening cost"


def _model_of(data: InMemoryData, choice: Choice) -> MatrixModel:
    """The model whose columns are the m masses, the m openings and the cost of the flows."""
    m, may_open = data.m, choice.opening_costs < np.inf
    switches = sparse.diags_array(
        [1, -data.total_mass(SOURCES)], offsets=[0, m], shape=(m, 2 * m + 1)
    )
    return MatrixModel(
        objective=np.concatenate([np.zeros(m), np.where(may_open, choice.opening_costs, 0), [1]]),
        constant=0.0,
        rows=LinearRows(sparse.csr_array(switches), np.full(m, -np.inf), np.zeros(m)),
        lower=np.append(np.zeros(2 * m), -np.inf),
        upper=np.concatenate([np.full(m, np.inf), may_open, [np.inf]]),
        is_integer=np.repeat([False, True, False], [m, m, 1]),
        flow_terms=(FlowColumns(Term(problem_of(data), masses=True), np.arange(m), 2 * m),),
    )


def _refuse_fixed_masses(data: InMemoryData, choice: Choice) -> None:
    """Raise InfeasibleError if more sites must take some mass than may open."""
    if (
        data.site_masses is not None
        and (needed := np.count_nonzero(data.site_masses)) > choice.count
    ):
        raise InfeasibleError(
            f"no plan exists: the problem fixes a mass for each of {needed:,} sites, but count is "
            f"{choice.count:,}. Give the sites capacities instead, or capacities=np.inf for none."
        )


def _fewest_centers(data: InMemoryData, choice: Choice, capacities: Floats) -> float:
    """How many centers it takes to hold the mass. Raises InfeasibleError if too few may open."""
    if data.may_stay_out:
        return 0.0
    mass, noun = data.total_mass(SOURCES), _noun(data)
    largest = np.sort(capacities[choice.opening_costs < np.inf])[::-1][: choice.count]
    room = np.cumsum(largest)
    enough = np.flatnonzero(room >= mass * (1 - 4 * data.m * EPS))
    if not len(enough):
        which = "largest that may open" if len(largest) == choice.count else "that may open"
        fix = _wider_choice(choice)
        if len(largest) and data.capacities is not None and not data.limits:
            fix += ", or raise the capacities"
        raise InfeasibleError(
            f"no plan exists: the mass is {mass:,.10g}, but of the {data.m:,} {noun}s the "
            f"{len(largest):,} {which} can take only {accurate_sum(largest):,.10g}. {fix}."
        )
    return float(enough[0] + 1)


def _as_location(
    data: InMemoryData,
    choice: Choice,
    opened: Bools,
    part: Solution,
    bound: float,
    gap: float,
    clock: Clock,
) -> Location:
    """The answer for the whole problem, from the solution for its open centers alone."""
    centers: Ints = np.flatnonzero(opened).astype(np.int32)
    flows = [part.source_flow, part.target_flow.T][: len(data.sides)]
    labels = [part.source_labels, part.target_labels][: len(data.sides)]
    per_point = per_point_fields(
        [
            sparse.csr_array(
                (flow.data, centers[flow.indices], flow.indptr), (flow.shape[0], data.m)
            )
            for flow in flows
        ],
        [np.append(centers, np.int32(-1))[of_side] for of_side in labels],
    )
    prices, (limit_prices, limit_usage) = np.zeros(data.m), np.zeros((2, len(data.limits)))
    prices[centers] = part.prices[: len(centers)]
    counts_open = [k for k, limit in enumerate(data.limits) if limit.centers[centers].any()]
    limit_prices[counts_open], limit_usage[counts_open] = part.limit_prices, part.limit_usage

    fees = choice.opening_costs[centers]
    value = part.value + float(fees.sum())
    status = Status.TIME_LIMIT if clock.expired else Status.INACCURATE
    # The flows have been solved afresh, so the gap is measured again, from their own value.
    rounding = TOLERANCE * (abs(part.value) + np.abs(fees).sum())
    if part.status is Status.OPTIMAL and abs(value - bound) <= rounding:
        status = Status.OPTIMAL
    elif part.status is Status.OPTIMAL and 0 < value - bound <= gap * abs(value) + rounding:
        status = Status.WITHIN_GAP
    return Location(
        problem=problem_of(data),
        status=status,
        value=value,
        dual_value=min(bound, value),
        prices=prices,
        limit_prices=limit_prices,
        limit_usage=limit_usage,
        history=np.array([value]),
        opened=opened,
        opening_costs=choice.opening_costs,
        count=choice.count,
        transport_cost=part.value,
        **per_point,
    )
