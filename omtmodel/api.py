"""The functions that users call. The solvers are imported only when one of them runs."""

import warnings
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs import Cost
from omtmodel.errors import InputError
from omtmodel.inputs import as_count, as_points, as_real
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock, running
from omtmodel.saving import arrays_of
from omtmodel.solution import Solution, Status
from verification import FormatError, Report, check

Method = Literal["screened", "cvxpy"]

MOST_CENTERS = 50_000
WHOLE_LP_ROWS = 4_000_000
"""The whole LP takes about 1.3 kB a row in cvxpy and HiGHS together."""


def solve(
    x: ArrayLike | Problem,
    y: ArrayLike | None = None,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    centers: int | ArrayLike = 64,
    cost: str | Cost = "sqeuclidean",
    improve: bool | None = None,
    max_iter: int = 100,
    tol: float = 1e-4,
    method: Method = "screened",
    normalize: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """Move the mass at x to y through m centers, as cheaply as possible.

    The value is c^Z = max over prices p of Σ a·min(c1 + p) + Σ b·min(c2 − p). It is exact for the
    final centers, and an upper bound on the transport cost without centers.

    Args:
        x: Sources, (n1, d). Or a `Problem`, which then stands for all the data.
        y: Targets, (n2, d).
        a: Masses of the sources. If omitted they are equal, with the total of b, or 1.
        b: Masses of the targets, likewise.
        centers: How many to place, or their positions, (m, d).
        cost: "sqeuclidean", "euclidean", "greatcircle", `Power`, `GreatCircle` or your own `Cost`.
        improve: Whether to move the centers. By default, only those that are placed for you.
        max_iter: The most rounds of improvement.
        tol: Improvement stops when a round gains less than this fraction.
        method: "screened", or "cvxpy" for the whole LP. They give the same value.
        normalize: Scale both sides to a total of 1.
        seed: Decides where centers are placed.
        time_limit: Seconds after which to return the best plan so far.
        progress: Report on standard error.

    >>> solution = solve([0, 1, 10, 11], [2, 3, 12, 13], centers=2)
    >>> solution.value, sorted(solution.centers.ravel().tolist())
    (5.0, [1.5, 11.5])
    """
    max_iter, tol = as_count(max_iter, "max_iter", 0), as_real(tol, "tol", 0)
    rng = np.random.default_rng(as_count(seed, "seed", 0))
    with running(time_limit, progress) as clock:
        count = as_count(centers, "centers", 1) if np.isscalar(centers) else None
        if isinstance(x, Problem):
            given = (y is not None or a is not None or b is not None) or normalize
            if given or count != 64 or cost != "sqeuclidean":
                raise InputError(
                    "a Problem already holds its points, masses, centers and cost. "
                    "Pass those to Problem.from_points instead."
                )
            problem, count = x, None
        elif y is None:
            raise InputError("y is missing. Pass the targets too, or a Problem in place of x.")
        else:
            first = centers if count is None else as_points(x, "x")[:1]
            problem = Problem.from_points(x, y, a, b, centers=first, cost=cost, normalize=normalize)
        _check_size(problem, count or problem.m, method)
        if count is None and not improve:
            return _solved(problem, method, clock)

        from omtmodel.placement import improve as placement
        from omtmodel.placement.seeding import seeded

        rounds = placement.Rounds(max_iter, tol, rng, clock)
        if count is not None:
            problem = seeded(problem, count, rng)
            if improve is not None and not improve:
                return _solved(problem, method, clock)
            problem = placement.settled(problem, rounds)
        return _finished(placement.improve(problem, rounds), method, clock)


def solve_costs(
    c1: ArrayLike,
    c2: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    method: Method = "screened",
    normalize: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """`solve` for costs given as tables: c1 (n1, m) to the centers and c2 (m, n2) from them.

    `+inf` forbids a pair. If that leaves no plan, `InfeasibleError` says who cannot be served.

    >>> solve_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1]).source_labels.tolist()
    [1, 0]
    """
    with running(time_limit, progress) as clock:
        problem = Problem.from_costs(c1, c2, a, b, normalize=normalize)
        _check_size(problem, problem.m, method)
        return _solved(problem, method, clock)


def certify(solution: Solution) -> Report:
    """Prove `lower ≤ c^Z ≤ upper` in exact arithmetic, with code that the solver does not share.

    >>> report = certify(solve_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1]))
    >>> report.ok, report.lower, report.upper
    (True, 1.0, 1.0)
    """
    if not isinstance(solution, Solution):
        raise InputError(f"certify takes a solution, not {type(solution)}. Read a file with load.")
    try:
        return check(arrays_of(solution))
    except FormatError as error:
        raise InputError(f"the solution is malformed: {error}.") from None


def _check_size(problem: Problem, m: int, method: Method) -> None:
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}. Pass 'screened' or 'cvxpy'.")
    if m > MOST_CENTERS:
        raise InputError(f"there are {m:,} centers, and the limit is {MOST_CENTERS:,}. Use fewer.")
    rows = (problem.n1 + problem.n2) * m
    if method == "cvxpy" and rows > WHOLE_LP_ROWS:
        raise InputError(
            f"method='cvxpy' would build an LP of {rows:,} rows and need about "
            f"{rows * 1.3e-6:,.0f} GB; its limit is {WHOLE_LP_ROWS:,} rows. "
            "Use method='screened', which is as exact."
        )


def _solved(problem: Problem, method: Method, clock: Clock) -> Solution:
    from omtmodel.screening.solve import solve_problem

    if method == "screened":
        return _with_warning(solve_problem(problem, clock)[0])

    from omtmodel.modeling.epigraph import optimise_whole

    return _with_warning(solve_problem(problem, clock, optimiser=optimise_whole)[0])


def _finished(improved: Solution, method: Method, clock: Clock) -> Solution:
    """The rounds of improvement are always screened; `method` solves for the final centers."""
    final = None if method == "screened" else _solved(improved.problem, method, clock)
    if final is None or final.status is not Status.OPTIMAL:
        return _with_warning(improved)
    history = np.maximum(np.append(improved.history[:-1], final.value), final.value)
    return replace(final, history=history, saturated=improved.saturated)


def _with_warning(solution: Solution) -> Solution:
    if solution.status is Status.INACCURATE:
        warnings.warn(
            f"the solution is not proved optimal: its value is {solution.value:.12g} and its gap "
            f"is {solution.gap:.1e}. The costs or masses span more than float64 can resolve.",
            RuntimeWarning,
            stacklevel=4,
        )
    return solution
