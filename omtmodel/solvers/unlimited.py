"""Masses such as 1e12 that stand for "as much as you like", where points may stay out.

Beside such a mass, all others would be lost in the rounding of the total. So it is cut down to a
few times their sum. If some of it then still stays out, so does all that was cut off, and the flows
and prices are those of the problem as it was given.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from omtmodel.errors import InfeasibleError
from omtmodel.problems.data import SOURCES, InMemoryData, ProblemData
from omtmodel.problems.problem import data_of, problem_of
from omtmodel.results.saving import report_on
from omtmodel.results.solution import Solution, solved_side
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats, Ints

FAR_HEAVIER = 1e4
"""A mass is cut down if it is so many times the sum of all the lighter masses and bounds."""

PRICE_MARGINS = (0.0, 1e-15, 1e-12)
"""The shares, tried in turn, by which prices are moved against the heavy points."""


def solve_with_unlimited_masses(
    data: ProblemData, solve: Callable[[ProblemData], Solution]
) -> Solution:
    """The optimum, by `solve` on the problem itself or on one whose far heavier masses are cut."""
    if not data.may_stay_out:
        return solve(data)
    if not isinstance(data, InMemoryData):
        return _inaccurate_if_swamped(solve(data), data)
    if not (most := _cut_off(data)):
        return solve(data)
    heavy = [np.flatnonzero(side.masses > most) for side in data.sides]
    sides = tuple(side._replace(masses=side.masses.clip(max=most)) for side in data.sides)
    try:
        cut = solve_with_unlimited_masses(replace(data, sides=sides), solve)
    except InfeasibleError:
        return solve(data)
    left_out = (solved_side(cut, k).left_out()[points] for k, points in enumerate(heavy))
    if not all((masses > 1e-6 * most).all() for masses in left_out):
        return solve(data)

    restored = _restored(cut, data, most)
    if restored.status is not Status.OPTIMAL:
        return restored
    # Times such a mass, even the rounding of a price would open the gap.
    for margin in PRICE_MARGINS:
        solution = replace(restored, prices=_prices_without_gain(cut, heavy, margin))
        if report_on(solution).ok:
            return solution
    return replace(restored, status=Status.INACCURATE)


def _inaccurate_if_swamped(solution: Solution, data: ProblemData) -> Solution:
    """The solution, not called optimal if the sites' whole room is lost in the total mass."""
    room = np.inf if data.has_targets else data.site_bounds[1].sum()
    if solution.status is Status.OPTIMAL and 0 < room < 1e-9 * data.total_mass(SOURCES):
        return replace(solution, status=Status.INACCURATE)
    return solution


def _cut_off(data: InMemoryData) -> float | None:
    """The mass to which the far heavier ones are cut, or None if there are none."""
    masses = np.concatenate([side.masses for side in data.sides])
    bounds = [limit.lower for limit in data.limits] + [limit.upper for limit in data.limits]
    amounts = np.concatenate([masses, bounds, *(() if data.has_targets else data.site_bounds)])
    amounts = amounts[(amounts > 0) & (amounts <= masses.max())]
    if masses.max() <= FAR_HEAVIER * amounts.min():
        return None
    sums = np.cumsum(amounts := np.sort(amounts))[:-1]
    before_jumps = sums[amounts[1:] > FAR_HEAVIER * sums]
    return 4 * float(before_jumps[-1]) if len(before_jumps) else None


def _restored(cut: Solution, data: InMemoryData, most: float) -> Solution:
    """The solution for the given problem, in which what was cut off stays out."""
    cost, most_left_out = 0.0, data_of(cut.problem).most_left_out
    if data.unassigned_cost is not None:
        excess = (data.sides[SOURCES].masses - most).clip(min=0)
        cost = float((excess * np.where(data.last_resort, 0.0, data.unassigned_cost)).sum())
        if most_left_out is not None:
            most_left_out += float((excess * data.last_resort).sum())
    labels = {
        name: np.where(side.masses > most, np.int32(-1), getattr(cut, name))
        for name, side in zip(("source_labels", "target_labels"), data.sides, strict=False)
    }
    return replace(
        cut,
        problem=problem_of(replace(data, most_left_out=most_left_out)),
        value=cut.value + cost,
        dual_value=cut.dual_value + cost,
        history=cut.history + cost,
        **labels,  # type: ignore[arg-type]
    )


def _prices_without_gain(cut: Solution, heavy: list[Ints], margin: float) -> Floats:
    """The prices, moved just so far that no heavy point would rather go than stay out."""
    prices, m = np.array(cut.prices), len(cut.prices)
    for k, of_side in enumerate(heavy):
        solved, most_gained = solved_side(cut, k), np.zeros(m)
        for points in np.array_split(of_side, len(of_side) * m // 2**20 + 1):
            pairs = points.repeat(m + 1), np.tile(np.arange(m + 1), len(points))
            costs = solved.points.leg.pairs(*pairs).reshape(-1, m + 1)
            charges = solved.charges.pairs(*pairs).reshape(-1, m + 1)
            priced, sizes = costs + charges, abs(np.where(costs < np.inf, costs, 0)) + abs(charges)
            gains = priced[:, m:] - priced[:, :m] + margin * (sizes[:, m:] + sizes[:, :m])
            most_gained = np.maximum(most_gained, gains.max(axis=0, initial=0))
        prices += most_gained if k == SOURCES else -most_gained
    return prices
