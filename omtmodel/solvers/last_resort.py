"""`unassigned_cost=inf`: first find the least mass that must stay out, and then be cheapest.

The second solve has that mass as the bound of one more row. A penalty in its place would have to
be so large that the costs were lost in its rounding.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from omtmodel.costs.sparse import without_costs
from omtmodel.costs.staying_out import with_staying_out
from omtmodel.errors import InfeasibleError, InputError
from omtmodel.problems.data import SOURCES, InMemoryData, ProblemData
from omtmodel.problems.limits import Limit
from omtmodel.results.solution import Solution, with_shortage_prices
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import EPS, Floats, Ints, accurate_sum
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.goal import Goal
from omtmodel.solvers.strong.solver import WholeSolver


def solve_with_last_resort(data: ProblemData, solve: Callable[[ProblemData], Solution]) -> Solution:
    """The cheapest of the plans that leave out least. `solve` takes any other assignment."""
    lack = _lack_of_room(data, data.m)
    with suppress(InfeasibleError):  # Usually nothing else keeps a point out.
        prices = np.append(np.full(data.m, float(lack > 0)), np.zeros(len(data.limits)))
        return with_shortage_prices(solve(replace(data, most_left_out=lack)), prices)
    least = solve(counting_left_out(data, "forbidden pairs or limits that keep points out"))
    return _as_second(solve(replace(data, most_left_out=max(least.value, 0.0))), least)


def solve_whole_with_last_resort(
    data: ProblemData, solve: WholeSolver, goal: Goal, clock: Clock, known: Sequence[Ints]
) -> Solution:
    """The same for whole points. As much may stay out as does under any `known` labels."""
    counting = counting_left_out(data, "split=False")
    allowed = allowed_excess(data, goal.gap, data.m)
    for_least = clock.with_share(0.5).within("leaving out least")
    least = solve(
        counting, goal._replace(absolute_gap=goal.absolute_gap + allowed), for_least, known
    )
    most = least.value
    if least.status is not Status.OPTIMAL:  # Any less, and only this very packing might do.
        most = max(most, least.dual_value + allowed)
    for labels in known:
        most = max(most, accurate_sum(data.masses_of(SOURCES)[data.last_resort & (labels < 0)]))
    if least.status is Status.OPTIMAL and most > least.value * (1 + 1e-12):
        least = replace(least, status=Status.WITHIN_GAP)
    found = solve(replace(data, most_left_out=most), goal, clock, [*known, least.source_labels])
    return _as_second(found, least)


def allowed_excess(data: ProblemData, gap: float, count: int) -> float:
    """How much more than the least may stay out, for a search with this gap and so many sites.

    It is that share of all the mass, but at most the lack of room: no point stays out for it if
    all can be placed.
    """
    return min(gap * data.total_mass(SOURCES), _lack_of_room(data, count))


def serving_all_but(data: InMemoryData, left_out: float) -> InMemoryData:
    """The problem with a limit in place of the last resort: at most this mass may take it."""
    members = np.broadcast_to(data.last_resort, data.n1)
    mass = accurate_sum(data.masses_of(SOURCES)[members])
    served = max(mass - left_out - (left_out > 0) * 8 * EPS * mass, 0.0)
    limit = Limit(np.ones(data.m, dtype=bool), served, sources=None if members.all() else members)
    return data.without_last_resort().with_limits([limit])


def _lack_of_room(data: ProblemData, count: int) -> float:
    """By how much the mass whose last resort is to stay out exceeds what so many sites hold."""
    mass = data.total_mass(SOURCES)
    if data.last_resort.ndim:
        mass = accurate_sum(data.masses_of(SOURCES)[data.last_resort])
    return max(mass - accurate_sum(np.sort(data.site_bounds[1])[-count:].clip(max=mass)), 0.0)


def counting_left_out(data: ProblemData, occasion: str) -> InMemoryData:
    """The problem in which the last resort costs 1, and all else that is allowed is free."""
    if not isinstance(data, InMemoryData):
        raise InputError(
            f"on Dask, unassigned_cost=inf cannot be combined with {occasion}. Pass a large finite "
            "unassigned_cost, or call compute() on the Dask arrays if they fit in memory."
        )
    (side,), costs = data.sides, np.asarray(data.last_resort, dtype=float)
    leg = with_staying_out(without_costs(side.leg.take_centers(np.arange(data.m))), costs)
    return replace(data, sides=(side._replace(leg=leg),), unassigned_cost=costs, most_left_out=None)


def _as_second(solution: Solution, first: Solution) -> Solution:
    """The second solve's solution, with the proof of the first, and the worse of their statuses."""
    prices: Floats = np.append(first.prices, first.limit_prices)
    status = max(first.status, solution.status, key=list(Status).index)
    return with_shortage_prices(replace(solution, status=status), prices)
