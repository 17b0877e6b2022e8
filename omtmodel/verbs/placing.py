"""The solves in which the centers are placed or moved: `solve` and `place`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InfeasibleError, InputError, proof_of, with_proof
from omtmodel.problems.data import SOURCES, InMemoryData, ProblemData
from omtmodel.problems.limits import Limit
from omtmodel.problems.problem import data_of
from omtmodel.results.no_plan import NoPlan, proving_no_plan
from omtmodel.results.solution import Solution, as_whole, round_of, rounds_of, with_rounds
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import accurate_sum
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.settings import Goal, Method, Settings
from omtmodel.verbs.fixed import check_size, least_cost, solve_fixed, warn_if_inaccurate


class Placing(NamedTuple):
    """The checked arguments of `solve` that say how the centers are placed and moved.

    Attributes:
        center_count: How many centers to place, or None to start from those of the problem.
        improve: Whether to move them.
    """

    center_count: int | None
    improve: bool
    max_iter: int
    tol: float
    seed: int


def solve_placed(
    data: ProblemData, limits: Iterable[Limit], placing: Placing, method: Method, clock: Clock
) -> Solution:
    """The optimum for centers that are placed and moved as asked, under these further limits."""
    if placing.center_count is None and not placing.improve:
        return solve_fixed(data.with_limits(limits), method, clock)
    with proving_no_plan():
        solution = _placed(data, limits, placing, method, clock)
    return warn_if_inaccurate(solution)


def _placed(
    data: ProblemData, limits: Iterable[Limit], placing: Placing, method: Method, clock: Clock
) -> Solution:
    """The solution of `solve_placed`, where the centers are to be placed or moved."""
    check_size(data, method, placing.center_count)  # It refuses before any center is placed.
    rng = np.random.default_rng(placing.seed)
    if placing.center_count is not None:
        from omtmodel.verbs.placement.seeding import first_centers

        data = data.with_centers(first_centers(data, placing.center_count, rng))
    data = data.with_limits(limits)
    settings = Settings(clock, method=method)
    if not placing.improve:
        return least_cost(data, settings)
    if data.kind != "transport" or data.cost is None:
        other = "" if data.cost is None else ", or use place to move the sites of an assignment"
        raise InputError(
            f"only the centers of a transport between points can move. Omit improve{other}."
        )

    from omtmodel.verbs.placement.improve import Improver

    improver = Improver(placing.max_iter, placing.tol, rng, clock)
    solution = improver.improve(improver.improve_on_samples(data) if placing.center_count else data)
    # The rounds are screened and rough, so `method` and exact arithmetic have the last word.
    if method != "screened" or solution.status is Status.INACCURATE:
        final = least_cost(data_of(solution.problem), settings)
        if final.status is Status.OPTIMAL:
            history = np.maximum(np.append(solution.history[:-1], final.value), final.value)
            solution = with_rounds(final, rounds_of(solution), history, solution.saturated)
    return solution


def solve_sites(data: ProblemData, placing: Placing, clock: Clock, goal: Goal | None) -> Solution:
    """The assignment to sites that are placed and moved. It warns like `solve_fixed`."""
    with proving_no_plan():
        solution = _placed_sites(data, placing, clock, goal)
    return warn_if_inaccurate(solution)


def _placed_sites(data: ProblemData, placing: Placing, clock: Clock, goal: Goal | None) -> Solution:
    """The solution of `solve_sites`."""
    from omtmodel.verbs.no_whole_plan import narrowed_for_whole_points
    from omtmodel.verbs.placement.improve import Improver
    from omtmodel.verbs.placement.seeding import first_centers

    check_size(data, "screened")
    _refuse_too_little_room(data)
    rng, relaxed = np.random.default_rng(placing.seed), data
    if goal is not None:
        relaxed = narrowed_for_whole_points(data, clock)
    # The rounds split points and have one objective. If that is not all, some time is kept.
    has_last_solve = goal is not None or data.may_stay_out
    for_rounds = clock.with_share(0.75) if has_last_solve else clock
    improver = Improver(placing.max_iter, placing.tol, rng, for_rounds)
    if placing.center_count is not None:
        relaxed = relaxed.with_centers(first_centers(relaxed, placing.center_count, rng))
    try:
        if data.last_resort.any():  # No round may leave out more than the first sites must.
            relaxed = data_of(least_cost(relaxed, Settings(for_rounds)).problem)
        if placing.center_count is not None:
            relaxed = improver.improve_on_samples(relaxed)
        solution = improver.improve(relaxed)
    except InfeasibleError as error:
        if error.limits or accurate_sum(data.site_bounds[0]) > data.total_mass(SOURCES):
            raise
        raise with_proof(_no_plan_at_start(error), proof_of(error)) from None
    if not has_last_solve:
        return solution
    assert solution.centers is not None
    placed = data.with_centers(np.array(solution.centers))
    is_in_memory = isinstance(data, InMemoryData)
    is_done = solution.status is Status.OPTIMAL and solution.is_strong and not data.may_stay_out
    if is_in_memory and is_done:
        return as_whole(solution, placed)
    settings = Settings(clock, goal or Goal(0.0))
    final = least_cost(placed, settings, is_whole=goal is not None)
    if goal and is_in_memory:  # The sites suit the split points, and perhaps not these.
        final = replace(improver, clock=clock).improve_whole(final, settings)
    history = np.append(solution.history[:-1], final.value)
    rounds = [*rounds_of(solution)[:-1], round_of(final)]
    return with_rounds(final, rounds, history, solution.saturated)


def _refuse_too_little_room(data: ProblemData) -> None:
    """Raise InfeasibleError if the sites cannot take the points, wherever they are placed."""
    mass = data.total_mass(SOURCES)
    room = accurate_sum(data.site_bounds[1].clip(max=mass))
    if room < mass * (1 - 1e-13) and not data.may_stay_out:
        error = InfeasibleError(
            f"no plan exists: the points have a mass of {mass:,.10g}, but the sites take only "
            f"{room:,.10g}. Raise their capacities by {mass - room:,.16g} or more in all, or ask "
            "for more sites.",
            targets=range(data.m),
        )
        raise with_proof(error, NoPlan(data, np.ones(data.m)))


def _no_plan_at_start(error: InfeasibleError) -> InfeasibleError:
    """The error of an assignment to the first sites, as that of `place`."""
    return InfeasibleError(
        "no plan exists where the sites start, because the cost forbids too many pairs. Pass as "
        "sites some positions that can serve the points, or return a large cost in place of inf.",
        sources=error.sources,
        targets=error.targets,
    )
