"""Facility and hub location: the model behind `locate`, and its answer as a `Location`."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy import sparse

from omtmodel.errors import InfeasibleError, OmtError
from omtmodel.model.answer import INFEASIBLE, TIME_LIMIT, Answer
from omtmodel.model.audit import TOLERANCE
from omtmodel.model.model import FlowColumns, LinearRows, Model
from omtmodel.model.term import Term
from omtmodel.problems.data import SOURCES, InMemoryData
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.limits import Limit
from omtmodel.problems.problem import data_of, problem_of
from omtmodel.results.location import Location, location_class
from omtmodel.results.no_plan import proving_no_plan
from omtmodel.results.solution import Solution, as_maximum, per_point_fields, with_proof_of
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import EPS, Bools, Floats, Ints, accurate_sum
from omtmodel.runtime.clock import Clock, OutOfTime, now
from omtmodel.solvers.integer.openings import strengthened
from omtmodel.solvers.route import solve
from omtmodel.solvers.settings import ANY_WILL_DO, Goal, Settings
from omtmodel.verbs.fixed import least_cost, warn_if_inaccurate
from omtmodel.verbs.no_whole_plan import narrowed_for_whole_points
from omtmodel.verbs.reading import STATUSES


@dataclass(frozen=True)
class Candidates:
    """The checked arguments of `locate` that say which centers may open.

    Attributes:
        opening_costs: (m,). inf keeps a center closed.
        count: The most centers that may open, at most m.
        split: Whether a point may be shared between them.
    """

    opening_costs: Floats
    count: int
    split: bool


def solve_location(data: InMemoryData, choice: Candidates, gap: float, clock: Clock) -> Location:
    """The best centers to open, to within a relative gap. It warns if the bounds stay wider.

    Raises InfeasibleError if no choice has a plan, and OmtError if none is found.
    """
    if not choice.split:
        data.refuse_two_sides("split=False")
    with proving_no_plan():
        location = _best_location(data.as_costs(), choice, gap, clock)
    if data.maximize:
        location = replace(as_maximum(location), transport_cost=0.0 - location.transport_cost)
    return warn_if_inaccurate(location)


def _best_location(data: InMemoryData, choice: Candidates, gap: float, clock: Clock) -> Location:
    """The location of least cost, among those that leave out least."""
    _refuse_too_low_count(data, choice)
    started = now()
    least_cost(data, Settings(clock))  # If even all the centers have no plan, this says why.
    # The final flows may take as long again.
    clock = replace(clock, deadline=clock.deadline - (now() - started))
    model = _model_of(data if choice.split else narrowed_for_whole_points(data, clock), choice)
    needed = _fewest_centers(data, choice, strengthened(model)[1][0].capacities)
    counted = LinearRows(
        sparse.csr_array(1.0 * model.is_integer[None]), np.array([needed]), np.array([choice.count])
    )
    answer = solve(model.with_rows(counted), Settings(clock, Goal(gap)))
    if answer.x is None:
        raise _no_plan(data, choice, answer)
    return _as_location(data, choice, answer, gap, clock)


def _flows_through(data: InMemoryData, opened: Bools, answer: Answer) -> Solution:
    """The solution for the open centers alone. Whole points start from the answer's labels."""
    if opened.any():
        part = data.take_centers(np.flatnonzero(opened))
    else:  # Every point stays out. A solver needs a center, so it gets one without room.
        part = replace(data, limits=()).take_centers(np.array([0])).with_limits([Limit([0], 0, 0)])
    if not answer.labels:
        return least_cost(part, Settings(Clock()))
    # A point without mass may have a closed center as its label.
    labels = np.append((np.cumsum(opened) - 1).clip(min=0), -1)[answer.labels[0]]
    return least_cost(part, Settings(Clock(), ANY_WILL_DO, labels=[labels]), is_whole=True)


def _no_plan(data: InMemoryData, choice: Candidates, answer: Answer) -> OmtError:
    """The error for a search that has found no plan, whether or not it is sure of that."""
    choices = f"choice of at most {choice.count:,} of the {data.m:,} {_noun(data)}s"
    if answer.status == INFEASIBLE and not choice.split:
        return InfeasibleError(
            f"no whole assignment exists: no {choices} can meet the bounds with whole points. "
            f"{_wider_choice(choice)}, or see whether split points have a plan."
        )
    if answer.status == INFEASIBLE:
        return InfeasibleError(
            f"no plan exists: no {choices} can serve the mass of "
            f"{data.total_mass(SOURCES):,.10g}, given the forbidden pairs, the minimums and the "
            f"limits. {_wider_choice(choice)}."
        )
    if answer.status == TIME_LIMIT:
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


def _wider_choice(choice: Candidates) -> str:
    """The advice that lets more centers open, or else that which asks less of them."""
    may_open = choice.opening_costs < np.inf
    if may_open.all():
        return "Raise count" if choice.count < len(may_open) else "Loosen the bounds"
    if choice.count <= may_open.sum():
        return "Raise count and give more of them a finite opening cost"
    return "Give more of them a finite opening cost"


def _model_of(data: InMemoryData, choice: Candidates) -> Model:
    """The model whose columns are the m masses, the m openings and the cost of the flows."""
    m, may_open = data.m, choice.opening_costs < np.inf
    switches = sparse.diags_array(
        [1, -data.total_mass(SOURCES)], offsets=[0, m], shape=(m, 2 * m + 1)
    )
    return Model(
        objective=np.concatenate([np.zeros(m), np.where(may_open, choice.opening_costs, 0), [1]]),
        constant=0.0,
        rows=LinearRows(sparse.csr_array(switches), np.full(m, -np.inf), np.zeros(m)),
        lower=np.append(np.zeros(2 * m), -np.inf),
        upper=np.concatenate([np.full(m, np.inf), may_open, [np.inf]]),
        is_integer=np.repeat([False, True, False], [m, m, 1]),
        flow_terms=(FlowColumns(Term(allocation_of(data, not choice.split)), np.arange(m), 2 * m),),
    )


def _refuse_too_low_count(data: InMemoryData, choice: Candidates) -> None:
    """Raise InfeasibleError if more sites must take some mass than may open."""
    if (
        data.site_masses is not None
        and (needed := np.count_nonzero(data.site_masses)) > choice.count
    ):
        raise InfeasibleError(
            f"no plan exists: the problem fixes a mass for each of {needed:,} sites, but count is "
            f"{choice.count:,}. Give the sites capacities instead, or capacities=np.inf for none."
        )
    if data.minimums is not None and (needed := np.count_nonzero(data.minimums)) > choice.count:
        raise InfeasibleError(
            f"no plan exists: {needed:,} sites have a minimum, which keeps them open, but count is "
            f"{choice.count:,}. Raise count, or give fewer sites a minimum."
        )


def _fewest_centers(data: InMemoryData, choice: Candidates, capacities: Floats) -> float:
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
        most = f"{accurate_sum(largest):,.10g}{'' if choice.split else ' in whole points'}"
        raise InfeasibleError(
            f"no plan exists: the mass is {mass:,.10g}, but of the {data.m:,} {noun}s the "
            f"{len(largest):,} {which} can take only {most}. {fix}."
        )
    return float(enough[0] + 1)


def _as_location(
    data: InMemoryData, choice: Candidates, answer: Answer, gap: float, clock: Clock
) -> Location:
    """The answer for the whole problem, from the flows through the answer's open centers."""
    assert answer.x is not None
    masses, is_open, bound = answer.x[: data.m], answer.x[data.m : -1] > 0.5, answer.bound
    # A center that costs nothing may have been left open for no reason.
    opened = is_open & ((masses > 0) | (choice.opening_costs < 0))
    part = _flows_through(data, opened, answer)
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
    counts_open = np.array([limit.centers[centers].any() for limit in data.limits], dtype=bool)

    def for_all_rows(of_part: Floats) -> Floats:
        """A figure for each center and limit, from those of the part. It is 0 for the others."""
        figures, is_in_part = np.zeros(data.m + len(data.limits)), np.append(opened, counts_open)
        figures[is_in_part] = of_part[: is_in_part.sum()]
        return figures

    prices = for_all_rows(np.append(part.prices, part.limit_prices))
    usage = for_all_rows(np.append(part.center_mass, part.limit_usage))
    fees = choice.opening_costs[centers]
    value = part.value + float(fees.sum())
    status = Status.TIME_LIMIT if clock.expired else Status.INACCURATE
    # The flows have been solved afresh, so the gap is measured again, from their own value.
    rounding = TOLERANCE * (abs(part.value) + np.abs(fees).sum())
    if not rounding:  # Nothing is paid. The bound still has the rounding of the other choices.
        least_fee = np.abs(choice.opening_costs).min(
            where=choice.opening_costs != 0, initial=np.inf
        )
        rounding = min(
            1e-12 * abs(least_cost(data, Settings(Clock())).value), TOLERANCE * least_fee
        )
    # Beside huge masses, the search may have overlooked a limit whose centers are all closed.
    is_unmet = any(not k.lower <= 0 <= k.upper for k in compress(data.limits, ~counts_open))
    is_sound = part.status in (Status.OPTIMAL, Status.WITHIN_GAP) and not is_unmet
    if is_sound and abs(value - bound) <= rounding:
        status = Status.OPTIMAL
    elif is_sound and 0 < value - bound <= gap * abs(value) + rounding:
        status = Status.WITHIN_GAP
    if answer.first:
        status = max(status, STATUSES[answer.first.status], key=list(Status).index)
    location = location_class(data.kind)(
        problem=problem_of(replace(data, most_left_out=data_of(part.problem).most_left_out)),
        status=status,
        value=value,
        dual_value=min(bound, value),
        prices=prices[: data.m],
        limit_prices=prices[data.m :],
        limit_usage=usage[data.m :],
        history=np.array([value]),
        opened=opened,
        opening_costs=choice.opening_costs,
        count=choice.count,
        transport_cost=part.value,
        **per_point,
    )
    return with_proof_of(location, part, for_all_rows)
