"""`unassigned_cost=inf`: first find the least mass that must stay out, and then be cheapest.

The second solve has that mass as the bound of one more row. A penalty in its place would have to
be so large that the costs were lost in its rounding.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from omtmodel.costs.sparse import without_costs
from omtmodel.costs.staying_out import with_staying_out
from omtmodel.errors import InfeasibleError, InputError
from omtmodel.problems.data import SOURCES, InMemoryData, ProblemData
from omtmodel.results.solution import Solution, with_shortage_prices
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats, accurate_sum
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.strong.search import Goal
from omtmodel.solvers.strong.solver import WholeSolver


def solve_with_last_resort(data: ProblemData, solve: Callable[[ProblemData], Solution]) -> Solution:
    """The cheapest of the plans that leave out least. `solve` takes any other assignment."""
    lack = _lack_of_room(data)
    with suppress(InfeasibleError):  # Usually nothing else keeps a point out.
        prices = np.append(np.full(data.m, float(lack > 0)), np.zeros(len(data.limits)))
        return with_shortage_prices(solve(replace(data, most_left_out=lack)), prices)
    least = solve(_counting_left_out(data, "forbidden pairs or limits that keep points out"))
    return _as_second(solve(replace(data, most_left_out=max(least.value, 0.0))), least)


def solve_whole_with_last_resort(
    data: ProblemData, solve: WholeSolver, goal: Goal, clock: Clock
) -> Solution:
    """The same for whole points.

    What stays out may exceed the least by the goal's gap, as a share of all the mass. That
    allowance is at most the lack of room, so no point stays out for it if all can be placed.
    """
    counting = _counting_left_out(data, "split=False")
    allowed = min(goal.gap * data.total_mass(SOURCES), _lack_of_room(data))
    least = solve(
        counting,
        goal._replace(absolute_gap=allowed),
        clock.with_share(0.5).within("leaving out least"),
    )
    most = least.value
    if least.status is not Status.OPTIMAL:  # Any less, and only this very packing might do.
        most = max(most, least.dual_value + allowed)
    found = solve(replace(data, most_left_out=most), goal, clock, least.source_labels)
    return _as_second(found, least)


def _lack_of_room(data: ProblemData) -> float:
    """By how much the mass whose last resort is to stay out exceeds the room of all the sites."""
    mass = data.total_mass(SOURCES)
    if data.last_resort.ndim:
        mass = accurate_sum(data.masses_of(SOURCES)[data.last_resort])
    return max(mass - accurate_sum(data.site_bounds[1].clip(max=mass)), 0.0)


def _counting_left_out(data: ProblemData, occasion: str) -> InMemoryData:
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
