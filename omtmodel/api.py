"""The functions that users call."""

import os
from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.bounds import Bracket, Clouds
from omtmodel.costs import Cost
from omtmodel.driver import Method, kind_for, solve_bracket, solve_fixed, solve_placed, timed
from omtmodel.errors import InputError
from omtmodel.inputs import as_count, as_real
from omtmodel.limits import Limit
from omtmodel.market import MarketSolution
from omtmodel.parts import UNPLACED
from omtmodel.problem import Problem
from omtmodel.solution import Solution
from verification import FormatError, Report, check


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
    limits: Iterable[Limit] = (),
    method: Method = "screened",
    normalize: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """Move the mass at x to y through m centers, as cheaply as possible.

    The value is c^Z = max over prices p of Σ a·min(c1 + p) + Σ b·min(c2 − p). It is exact for the
    final centers, and an upper bound on the transport cost without centers. Here, and in the other
    solves and assignments, a Dask array among the points or masses gives a `LazySolution`.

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
        limits: Bounds on the mass through subsets of the centers.
        method: "screened", or "cvxpy" for the whole LP. They give the same value.
        normalize: Scale both sides to a total of 1.
        seed: Decides where centers are placed.
        time_limit: Seconds after which to return the best plan so far.
        progress: Report on standard error.

    >>> solution = solve([0, 1, 10, 11], [2, 3, 12, 13], centers=2)
    >>> solution.value, sorted(solution.centers.ravel().tolist())
    (5.0, [1.5, 11.5])
    """
    with timed(time_limit, progress) as clock:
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
            kind, first = kind_for(x, y, a, b), centers if count is None else UNPLACED
            problem = kind.from_points(x, y, a, b, centers=first, cost=cost, normalize=normalize)
        return solve_placed(problem, count, limits, improve, (max_iter, tol, seed), method, clock)


def solve_costs(
    c1: ArrayLike,
    c2: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    limits: Iterable[Limit] = (),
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
    with timed(time_limit, progress) as clock:
        problem = kind_for(c1, c2, a, b).from_costs(
            c1, c2, a, b, limits=limits, normalize=normalize
        )
        return solve_fixed(problem, method, clock)


def solve_market(
    utility: ArrayLike,
    production: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    limits: Iterable[Limit] = (),
    method: Method = "screened",
    time_limit: float | None = None,
    progress: bool = False,
) -> MarketSolution:
    """The equilibrium of a hedonic market, in which anyone may buy or make nothing.

    Args:
        utility: (n1, m). What a unit of each commodity is worth to each consumer; −inf forbids.
        production: (m, n2). What it costs each producer; +inf forbids.
        a: The consumers' masses, 1 each if omitted.
        b: The producers' masses, 1 each if omitted. The totals need not match.

    The other arguments are those of `solve`.

    >>> market = solve_market([[10], [7], [2]], [[1, 5, 9]])
    >>> market.surplus, market.source_labels.tolist(), market.price_ranges()
    (11.0, [0, 0, -1], (array([5.]), array([7.])))
    """
    with timed(time_limit, progress) as clock:
        problem = kind_for(utility, production, a, b).market(
            utility, production, a, b, limits=limits
        )
        return cast(MarketSolution, solve_fixed(problem, method, clock))


def assign(
    x: ArrayLike,
    sites: ArrayLike,
    a: ArrayLike | None = None,
    *,
    masses: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    cost: str | Cost = "sqeuclidean",
    limits: Iterable[Limit] = (),
    method: Method = "screened",
    normalize: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """Send points to sites whose masses are fixed or capped, at the plain cost c(x, site).

    Args:
        x: Points, (n, d).
        sites: (m, d). They are the solution's centers.
        a: The points' masses. If omitted they share the total of `masses`, or else are 1 each.
        masses: What each site must take. With neither this nor `capacities`, they share equally.
        capacities: The most that each site may take, or one number for all.

    The other arguments are those of `solve`.

    >>> assign([0, 1, 2, 9], [0, 10], capacities=2).source_labels.tolist()
    [0, 0, 1, 1]
    """
    with timed(time_limit, progress) as clock:
        problem = kind_for(x, a).assignment(
            x,
            sites,
            a,
            masses=masses,
            capacities=capacities,
            cost=cost,
            limits=limits,
            normalize=normalize,
        )
        return solve_fixed(problem, method, clock)


def assign_costs(
    matrix: ArrayLike,
    a: ArrayLike | None = None,
    *,
    masses: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    limits: Iterable[Limit] = (),
    method: Method = "screened",
    normalize: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """`assign` for an (n, m) table of costs: the classical transportation problem.

    A square matrix alone is the assignment problem, and `source_labels` is the permutation.

    >>> assign_costs([[4, 1, 3], [2, 0, 5], [3, 2, 2]]).source_labels.tolist()
    [1, 0, 2]
    """
    with timed(time_limit, progress) as clock:
        problem = kind_for(matrix, a).assignment_costs(
            matrix, a, masses=masses, capacities=capacities, limits=limits, normalize=normalize
        )
        return solve_fixed(problem, method, clock)


def bracket(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    cost: str | Cost = "sqeuclidean",
    gap: float = 1e-2,
    normalize: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
) -> Bracket:
    """Bounds on the ordinary transport cost c from x to y, with a point-to-point plan.

    Args:
        cost: One of the built-in costs.
        gap: Stop when upper − lower ≤ gap · lower. With 0 the answer is exact to 1e-9.
        time_limit: Seconds after which to return the best bounds so far.

    The other arguments are those of `solve`.

    >>> found = bracket([0, 1, 10, 11], [13, 12, 3, 2], gap=0)
    >>> round(found.lower, 9), found.upper, found.permutation.tolist()
    (4.0, 4.0, [3, 2, 1, 0])
    """
    with timed(time_limit, progress) as clock:
        clouds = Clouds.of(x, y, a, b, cost, normalize)
        return solve_bracket(clouds, as_real(gap, "gap", 0), clock)


def export(problem: Problem, path: str | os.PathLike[str], *, dual: bool = False) -> None:
    """Write the problem's whole LP for another solver, in the format of the suffix: .lp or .mps.

    The primal has a variable for each allowed pair of a point and a center. The `dual` maximises Ξ.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"export takes a Problem, not {type(problem)}. Pass a solution's .problem."
        )

    from omtmodel.modeling.export import write

    write(problem, path, dual)


def certify(solution: Solution | Bracket) -> Report:
    """Prove `lower ≤ c^Z ≤ upper` in exact arithmetic, with code that the solver does not share.

    For a bracket the bounds are on c, and every pair of a source and a target is looked at.

    >>> report = certify(solve_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1]))
    >>> report.ok, report.lower, report.upper
    (True, 1.0, 1.0)
    """
    if not isinstance(solution, Solution | Bracket):
        raise InputError(f"certify takes a solution, not {type(solution)}. Read a file with load.")
    try:
        return check(solution._arrays())
    except FormatError as error:
        raise InputError(f"the solution cannot be checked: {error}.") from None
