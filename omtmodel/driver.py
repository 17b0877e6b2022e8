"""Running a solve: its checks, its method, its centers. Solvers are imported when used."""

import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from omtmodel.bounds import Bracket, Clouds
from omtmodel.errors import InputError
from omtmodel.inputs import MOST_CENTERS, as_count, as_real, is_lazy, refuse_whole
from omtmodel.limits import Limit
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock, running
from omtmodel.solution import Solution, Status

Method = Literal["screened", "cvxpy"]


def timed(time_limit: float | None, progress: bool) -> AbstractContextManager[Clock]:
    return running(None if time_limit is None else as_real(time_limit, "time_limit", 0), progress)


def kind_for(*data: Any) -> type[Problem]:
    """The class whose constructors take these points, tables and masses."""
    if not any(map(is_lazy, data)):
        return Problem

    from omtmodel.lazy.problem import LazyProblem

    return LazyProblem


def solve_fixed(problem: Problem, method: Method, clock: Clock) -> Solution:
    """The optimum for the problem's own centers."""
    _check_size(problem, problem.m, method)
    if method == "screened":
        return _with_warning(_screened(problem, clock, None)[0])

    from omtmodel.modeling.epigraph import optimise_whole
    from omtmodel.screening.solve import solve_problem

    return _with_warning(solve_problem(problem, clock, optimiser=optimise_whole)[0])


def _screened(problem: Problem, clock: Clock, guess: Any) -> tuple[Solution, Any]:
    if problem._is_lazy:
        from omtmodel.lazy.solve import solve_lazily

        return solve_lazily(problem, clock, guess)

    from omtmodel.screening.solve import solve_problem

    return solve_problem(problem, clock, guess)


def solve_placed(
    problem: Problem,
    count: int | None,
    limits: Iterable[Limit],
    improve: bool | None,
    schedule: tuple[int, float, int],
    method: Method,
    clock: Clock,
) -> Solution:
    """Place `count` centers, or keep the problem's; then improve them if that is wanted.

    `schedule` is max_iter, tol and seed.
    """
    max_iter, tol = as_count(schedule[0], "max_iter", 0), as_real(schedule[1], "tol", 0)
    rng = np.random.default_rng(as_count(schedule[2], "seed", 0))
    _check_size(problem, count or problem.m, method)
    if count is not None:
        from omtmodel.placement.seeding import seeded

        problem = seeded(problem, count, rng)
    problem = problem._limited(limits)
    if not (count is not None if improve is None else improve):
        return solve_fixed(problem, method, clock)
    if problem.kind != "transport" or problem.cost is None:
        raise InputError("only the centers of a transport between points can move. Omit improve.")

    from omtmodel.placement import improve as placement

    rounds = placement.Rounds(max_iter, tol, rng, clock, _screened)
    improved = placement.improve(placement.settled(problem, rounds) if count else problem, rounds)
    # The rounds are always screened, and `method` solves for the final centers.
    final = None if method == "screened" else solve_fixed(improved.problem, method, clock)
    if final is None or final.status is not Status.OPTIMAL:
        return _with_warning(improved)
    history = np.maximum(np.append(improved.history[:-1], final.value), final.value)
    return replace(final, history=history, saturated=improved.saturated, _trail=improved._trail)


def solve_bracket(clouds: Clouds, gap: float, clock: Clock) -> Bracket:
    from omtmodel.bracketing.solve import bracket_of

    found = bracket_of(clouds, gap, clock)
    if found.status is Status.INACCURATE:
        warnings.warn(
            f"the bounds hold, but their gap stays at {found.gap:.1e}. "
            "The costs or masses span more than float64 can resolve.",
            RuntimeWarning,
            stacklevel=3,
        )
    return found


def _check_size(problem: Problem, m: int, method: Method) -> None:
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}. Pass 'screened' or 'cvxpy'.")
    if m > MOST_CENTERS:
        raise InputError(
            f"there are {m:,} centers, and the limit is {MOST_CENTERS:,}: each pass would look at "
            f"{(problem.n1 + problem.n2) * m:.1e} pairs, and the work on the prices grows as m². "
            "Use fewer, or use bracket for the cost without centers."
        )
    if method == "cvxpy" and problem._is_lazy:
        raise InputError(
            "method='cvxpy' is not distributed: it writes the whole LP in one process. "
            "Use method='screened', which is as exact."
        )
    if method == "cvxpy":
        refuse_whole((problem.n1 + problem.n2) * m, "Use method='screened', which is as exact.")


def _with_warning(solution: Solution) -> Solution:
    if solution.status is Status.INACCURATE:
        warnings.warn(
            f"the solution is not proved optimal: its value is {solution.value:.12g} and its gap "
            f"is {solution.gap:.1e}. The costs or masses span more than float64 can resolve.",
            RuntimeWarning,
            stacklevel=4,
        )
    return solution
