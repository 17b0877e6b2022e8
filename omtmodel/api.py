"""The functions that users call. Each builds a problem's data and hands it to a solver."""

import os
from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs import Cost
from omtmodel.errors import InfeasibleError, InputError
from omtmodel.problems import building
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.limits import Limit
from omtmodel.problems.problem import Problem, data_of
from omtmodel.problems.sites import SiteArguments, as_opening_costs
from omtmodel.results.bracket import Bracket
from omtmodel.results.location import Location
from omtmodel.results.market import MarketSolution
from omtmodel.results.saving import report_on
from omtmodel.results.solution import Solution
from omtmodel.runtime.clock import running
from omtmodel.runtime.inputs import TableLike, as_count, as_flag, as_real
from omtmodel.solvers.settings import Goal, Method
from omtmodel.verbs.bracketing import solve_bracket
from omtmodel.verbs.fixed import (
    solve_fixed,
    solve_matching,
)
from omtmodel.verbs.placing import Placing, solve_placed, solve_sites
from omtmodel.verifier import Report, archive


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
    """The cheapest way to move the mass at x to y through m centers.

    The value, c^Z, is exact for the final centers, and an upper bound on the transport cost without
    centers. It is the maximum of Ξ(p) = Σ a·min(c1 + p) + Σ b·min(c2 − p) over the centers' prices.

    Args:
        x: The sources, shape (n1, d). Or a `Problem`, which then stands for all the data.
        y: The targets, shape (n2, d).
        a: The sources' masses, shape (n1,). If omitted, equal, with the total of b or else 1.
        b: The targets' masses, shape (n2,), likewise.
        centers: How many to place, or their positions, shape (m, d).
        cost: "sqeuclidean", "euclidean", "greatcircle", "cityblock", "cosine", `Power`,
            `GreatCircle` or any `Cost`.
        improve: Whether to move the centers. By default, only those that are placed for you.
        max_iter: The most rounds of improvement.
        tol: Improvement stops when a round gains less than this fraction of the value, or of what
            the centers save over a single one if that is smaller.
        limits: Bounds on the mass through subsets of the centers.
        method: "screened", or "cvxpy" for the whole LP. They give the same value.
        normalize: Scale both sides to a total of 1.
        seed: Decides where centers are placed.
        time_limit: Seconds after which to return the best plan so far.
        progress: Report on standard error.

    Returns:
        The flows and their prices. It is a `LazySolution` if x, y, a or b is a Dask array.

    Raises:
        InputError: If an argument cannot be used, or the totals of a and b differ.
        InfeasibleError: If forbidden pairs or the limits leave no plan.

    Example:
        >>> solution = solve([0, 1, 10, 11], [2, 3, 12, 13], centers=2)
        >>> solution.value, sorted(solution.centers.ravel().tolist())
        (5.0, [1.5, 11.5])
    """
    with running(time_limit, progress) as clock:
        count = as_count(centers, "centers", 1) if np.isscalar(centers) else None
        if isinstance(x, Problem):
            has_arrays = y is not None or a is not None or b is not None
            if has_arrays or normalize or count != 64 or cost != "sqeuclidean":
                raise InputError(
                    "a Problem already holds its points, masses, centers and cost. Omit those "
                    "arguments, or pass the points x and y in place of the Problem."
                )
            data = data_of(x)
            count = None
        elif y is None:
            raise InputError("y is missing. Pass the targets too, or a Problem in place of x.")
        else:
            positions = centers if count is None else building.UNPLACED
            data = building.transport_of_points(x, y, a, b, positions, cost, normalize)
        placing = Placing(
            count,
            improve=count is not None if improve is None else improve,
            max_iter=as_count(max_iter, "max_iter", 0),
            tol=as_real(tol, "tol", 0),
            seed=as_count(seed, "seed", 0),
        )
        return solve_placed(data, limits, placing, method, clock)


def solve_costs(
    c1: TableLike,
    c2: TableLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    limits: Iterable[Limit] = (),
    method: Method = "screened",
    normalize: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """The cheapest transport through m centers, for costs that are given as tables.

    Either table may be a SciPy sparse array or matrix. Its stored entries, zeros too, are then
    the allowed pairs.

    Args:
        c1: The costs from the sources to the centers, shape (n1, m). +inf forbids a pair.
        c2: The costs from the centers to the targets, shape (m, n2), likewise.
        a: The sources' masses, shape (n1,). If omitted, equal, with the total of b or else 1.
        b: The targets' masses, shape (n2,), likewise.
        limits: Bounds on the mass through subsets of the centers.
        method: "screened", or "cvxpy" for the whole LP. They give the same value.
        normalize: Scale both sides to a total of 1.
        time_limit: Seconds after which to return the best plan so far.
        progress: Report on standard error.

    Returns:
        The flows and their prices. It is a `LazySolution` if c1, c2, a or b is a Dask array.

    Raises:
        InputError: If an argument cannot be used, or the totals of a and b differ.
        InfeasibleError: If there is no plan. It says who cannot be served.

    Example:
        >>> solve_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1]).source_labels.tolist()
        [1, 0]
    """
    with running(time_limit, progress) as clock:
        data = building.transport_of_tables(c1, c2, a, b, normalize)
        return solve_fixed(data.with_limits(limits), method, clock)


def solve_market(
    utility: TableLike,
    production: TableLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    limits: Iterable[Limit] = (),
    method: Method = "screened",
    time_limit: float | None = None,
    progress: bool = False,
) -> MarketSolution:
    """The equilibrium of a hedonic market, in which anyone may buy or make nothing.

    Either table may be a SciPy sparse array or matrix. Its stored entries, zeros too, are then
    the allowed pairs. Staying out is always allowed.

    Args:
        utility: What a unit of each commodity is worth to each consumer, shape (n1, m). −inf
            forbids a pair.
        production: What a unit costs each producer, shape (m, n2). +inf forbids a pair.
        a: The consumers' masses, shape (n1,). If omitted, 1 each.
        b: The producers' masses, shape (n2,), likewise. The totals need not match.
        limits: Bounds on the volume of subsets of the commodities.
        method: "screened", or "cvxpy" for the whole LP. They give the same value.
        time_limit: Seconds after which to return the best plan so far.
        progress: Report on standard error.

    Returns:
        The trades and their prices. It is also a `LazySolution` if an array is a Dask array.

    Raises:
        InputError: If an argument cannot be used.
        InfeasibleError: If the limits cannot all hold.

    Example:
        >>> market = solve_market([[10], [7], [2]], [[1, 5, 9]])
        >>> market.surplus, market.source_labels.tolist(), market.price_ranges()
        (11.0, [0, 0, -1], (array([5.]), array([7.])))
    """
    with running(time_limit, progress) as clock:
        data = building.market(utility, production, a, b)
        return cast(MarketSolution, solve_fixed(data.with_limits(limits), method, clock))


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
    minimums: ArrayLike | None = None,
    unassigned_cost: ArrayLike | None = None,
    split: bool = True,
    gap: float | None = None,
) -> Solution:
    """The cheapest way to send points to sites whose masses are fixed or capped.

    A unit of mass pays the plain cost c(x, site).

    Args:
        x: The points, shape (n, d).
        sites: Their positions, shape (m, d). They are the solution's centers.
        a: The points' masses, shape (n,). If omitted, they share the total of `masses`, or else
            are 1 each.
        masses: What each site must take, shape (m,). Without this, `capacities` or
            `minimums`, the sites share equally.
        capacities: The most that each site may take, shape (m,), or one number for all.
        cost: "sqeuclidean", "euclidean", "greatcircle", "cityblock", "cosine", `Power`,
            `GreatCircle` or any `Cost`.
        limits: Bounds on the mass through subsets of the sites.
        method: "screened", or "cvxpy" for the whole LP. They give the same value.
        normalize: Scale the points' masses, and `masses`, to a total of 1.
        time_limit: Seconds after which to return the best plan so far.
        progress: Report on standard error.
        minimums: The least that each site must take, shape (m,), or one number for all.
        unassigned_cost: What a unit of mass pays for going to no site, shape (n,), or one number
            for all. With inf, as little as possible stays out, and adds nothing to the value.
        split: Whether a point may be shared between sites. If not, the labels are the answer.
        gap: With `split=False`, search until the value is within this share of its bound. With
            neither this nor `time_limit`, it aims for 1e-4 but stops once more work gains little.

    Returns:
        The flows and the sites' prices. It is a `LazySolution` if x or a is a Dask array.

    Raises:
        InputError: If an argument cannot be used, or the totals of a and `masses` differ.
        InfeasibleError: If the sites cannot take the points.
        OmtError: If `split` is False, and time runs out before any whole assignment is found.

    Example:
        >>> assign([0, 1, 2, 9], [0, 10], capacities=2).source_labels.tolist()
        [0, 0, 1, 1]
    """
    with running(time_limit, progress) as clock:
        given = SiteArguments(masses, capacities, minimums, unassigned_cost, normalize, split)
        data = building.assignment_of_points(x, sites, a, cost, given)
        return solve_fixed(
            data.with_limits(limits), method, clock, Goal.unless_split(split, gap, clock)
        )


def assign_costs(
    matrix: TableLike,
    a: ArrayLike | None = None,
    *,
    masses: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    limits: Iterable[Limit] = (),
    method: Method = "screened",
    normalize: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
    minimums: ArrayLike | None = None,
    unassigned_cost: ArrayLike | None = None,
    split: bool = True,
    gap: float | None = None,
    maximize: bool = False,
) -> Solution:
    """The cheapest way to send points to sites, for a table of costs: the transportation problem.

    A square matrix alone is the assignment problem, and `source_labels` is the permutation.

    The matrix may be a SciPy sparse array or matrix. Its stored entries, zeros too, are then
    the allowed pairs.

    Args:
        matrix: The cost from each point to each site, shape (n, m). +inf forbids a pair.
        a: The points' masses, shape (n,). If omitted, they share the total of `masses`, or else
            are 1 each.
        masses: What each site must take, shape (m,). Without this, `capacities` or
            `minimums`, the sites share equally.
        capacities: The most that each site may take, shape (m,), or one number for all.
        limits: Bounds on the mass through subsets of the sites.
        method: "screened", or "cvxpy" for the whole LP. They give the same value.
        normalize: Scale the points' masses, and `masses`, to a total of 1.
        time_limit: Seconds after which to return the best plan so far.
        progress: Report on standard error.
        minimums: The least that each site must take, shape (m,), or one number for all.
        unassigned_cost: What a unit of mass pays for going to no site, shape (n,), or one number
            for all. With inf, as little as possible stays out, and adds nothing to the value.
        split: Whether a point may be shared between sites. If not, the labels are the answer.
        gap: With `split=False`, search until the value is within this share of its bound. With
            neither this nor `time_limit`, it aims for 1e-4 but stops once more work gains little.
        maximize: The matrix holds scores, whose total is to be greatest. −inf then forbids a pair,
            and an unassigned cost is taken off the total.

    Returns:
        The flows and the sites' prices. It is a `LazySolution` if matrix or a is a Dask array.

    Raises:
        InputError: If an argument cannot be used, or the totals of a and `masses` differ.
        InfeasibleError: If the sites cannot take the points.
        OmtError: If `split` is False, and time runs out before any whole assignment is found.

    Example:
        >>> assign_costs([[4, 1, 3], [2, 0, 5], [3, 2, 2]]).source_labels.tolist()
        [1, 0, 2]
        >>> from scipy.sparse import coo_array
        >>> assign_costs(coo_array(([0, 5, 1], ([0, 0, 1], [0, 1, 0])))).source_labels.tolist()
        [1, 0]
    """
    with running(time_limit, progress) as clock:
        given = SiteArguments(masses, capacities, minimums, unassigned_cost, normalize, split)
        data = building.assignment_of_table(matrix, a, given, as_flag(maximize, "maximize"))
        return solve_fixed(
            data.with_limits(limits), method, clock, Goal.unless_split(split, gap, clock)
        )


def match(
    matrix: TableLike,
    *,
    maximize: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """The cheapest way to pair rows with columns, one to one, in a table of any shape.

    Every row gets a column or, if there are fewer columns, every column gets a row.

    Args:
        matrix: The cost of each pair, shape (n, m). +inf forbids a pair. If it is a SciPy sparse
            array or matrix, its stored entries, zeros too, are the allowed pairs.
        maximize: The matrix holds scores, whose total is to be greatest. −inf then forbids a pair.
        time_limit: Seconds after which to return the best match so far.
        progress: Report on standard error.

    Returns:
        A solution whose `source_labels` has each row's column, or −1, and whose `prices` are those
        of the columns.

    Raises:
        InputError: If the matrix cannot be used.
        InfeasibleError: If too many pairs are forbidden. It names the rows and the columns.

    Example:
        >>> found = match([[111, 38, 47, 53], [48, 110, 116, 88], [33, 39, 63, 73]])
        >>> found.value, found.source_labels.tolist()
        (134.0, [2, 0, 1])
    """
    with running(time_limit, progress) as clock:
        return solve_matching(building.matching(matrix, as_flag(maximize, "maximize")), clock)


def place(
    x: ArrayLike,
    sites: int | ArrayLike,
    a: ArrayLike | None = None,
    *,
    capacities: ArrayLike | None = None,
    minimums: ArrayLike | None = None,
    cost: str | Cost = "sqeuclidean",
    split: bool = True,
    gap: float | None = None,
    max_iter: int = 100,
    tol: float = 1e-4,
    seed: int = 0,
    time_limit: float | None = None,
    progress: bool = False,
    limits: Iterable[Limit] = (),
    unassigned_cost: ArrayLike | None = None,
) -> Solution:
    """Good places for sites that serve one cloud of points: k-means with bounds on the sizes.

    The assignment is exact for the final sites. The sites are a local optimum, so another seed may
    find better ones.

    Args:
        x: The points, shape (n, d).
        sites: How many to place, or the positions to start from, shape (m, d).
        a: The points' masses, shape (n,). If omitted, 1 each.
        capacities: The most that each site may take, shape (m,), or one number for all. If
            omitted, there is no limit.
        minimums: The least that each site must take, likewise.
        cost: "sqeuclidean" for means, "euclidean" or "greatcircle" for medians, or any other that
            `assign` takes.
        split: Whether a point may be shared between sites. If not, the labels keep to the bounds.
        gap: With `split=False`, search until the value is within this share of its bound. With
            neither this nor `time_limit`, it aims for 1e-4 but stops once more work gains little.
        max_iter: The most rounds of improvement.
        tol: Improvement stops when a round gains less than this fraction, as in `solve`.
        seed: Decides where the sites start.
        time_limit: Seconds after which to return the best plan so far.
        progress: Report on standard error.
        limits: Bounds on the mass through subsets of the sites, wherever those come to stand.
        unassigned_cost: What a unit of mass pays for going to no site, shape (n,), or one number
            for all. With inf, as little as possible stays out, and adds nothing to the value.

    Returns:
        The solution of `assign` for the sites, which are its `centers`. It is a `LazySolution` if
        x or a is a Dask array.

    Raises:
        InputError: If an argument cannot be used, or there are more sites than distinct points.
        InfeasibleError: If the sites cannot take the points.
        OmtError: If `split` is False, and time runs out before any whole assignment is found.

    Example:
        >>> found = place([0, 1, 2, 9], 2, capacities=2)
        >>> found.value, sorted(found.centers.ravel().tolist())
        (25.0, [0.5, 5.5])
    """
    with running(time_limit, progress) as clock:
        count = as_count(sites, "sites", 1) if np.isscalar(sites) else None
        most = np.inf if capacities is None else capacities
        given = SiteArguments(None, most, minimums, unassigned_cost, split=split)
        data = building.placement(x, sites, count, a, cost, given).with_limits(limits)
        placing = Placing(
            count,
            improve=True,
            max_iter=as_count(max_iter, "max_iter", 0),
            tol=as_real(tol, "tol", 0),
            seed=as_count(seed, "seed", 0),
        )
        return solve_sites(data, placing, clock, Goal.unless_split(split, gap, clock))


def locate(
    problem: Problem,
    *,
    opening_costs: ArrayLike = 0,
    count: int | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    progress: bool = False,
    split: bool = True,
) -> Location:
    """The best of a problem's centers to open, and the cheapest flows through those.

    For an assignment this is facility location, or with `count` the p-median problem. For a
    transport it is hub location, and for a market the choice of commodities. The optimum is global,
    among the problem's centers. With `unassigned_cost=inf` they first leave out least.

    Args:
        problem: Its centers are the candidates. Give an assignment `capacities`, if only
            `np.inf`: without them every site must take an equal share.
        opening_costs: What each center costs if it is open, shape (m,), or one number for all.
            inf keeps a center closed.
        count: The most centers that may open.
        gap: Stop when value − dual_value ≤ gap · |value|. With 0 the answer is exact to 1e-9.
        time_limit: Seconds after which to return the best plan so far, with a true bound.
        progress: Report both bounds on standard error.
        split: Whether a point of an assignment may be shared between sites.

    Returns:
        The flows, with the mask `opened`. Its `value` includes the opening costs, and its
        `dual_value` is a lower bound for every choice of centers. With `maximize` the opening costs
        are taken off the score, and the bound is an upper one. That of a market is also a
        `MarketSolution`.

    Raises:
        InputError: If an argument cannot be used.
        InfeasibleError: If no choice of centers can serve the mass.
        OmtError: If time runs out before any plan is found.

    Example:
        >>> problem = Problem.assignment([0, 1, 9, 10], [0, 5, 10], capacities=4)
        >>> locate(problem, count=1).opened.tolist()
        [False, True, False]
    """
    with running(time_limit, progress) as clock:
        if not isinstance(problem, Problem):
            raise InputError(
                f"locate takes a Problem, not {type(problem)}. Build one with Problem.assignment "
                "or Problem.from_points."
            )

        from omtmodel.verbs.locating import Candidates, solve_location

        data = data_of(problem)
        most = data.m if count is None else min(as_count(count, "count", 1), data.m)
        choice = Candidates(as_opening_costs(opening_costs, data), most, as_flag(split, "split"))
        return solve_location(data.in_memory(), choice, as_real(gap, "gap", 0), clock)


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
        x: The sources, shape (n1, d).
        y: The targets, shape (n2, d).
        a: The sources' masses, shape (n1,). If omitted, equal, with the total of b or else 1.
        b: The targets' masses, shape (n2,), likewise.
        cost: As for `solve`. One of your own needs the method `direct`. Under that or "cityblock",
            every pair is looked at, and the answer is exact whatever the gap.
        gap: Stop when upper − lower ≤ gap · lower. With 0 the answer is exact to 1e-9.
        normalize: Scale both sides to a total of 1.
        time_limit: Seconds after which to return the best bounds so far.
        progress: Report on standard error.

    Returns:
        The bounds, with the plan and the potentials that prove them.

    Raises:
        InputError: If an argument cannot be used, or the totals of a and b differ.

    Example:
        >>> found = bracket([0, 1, 10, 11], [13, 12, 3, 2], gap=0)
        >>> round(found.lower, 9), found.upper, found.permutation.tolist()
        (4.0, 4.0, [3, 2, 1, 0])
    """
    with running(time_limit, progress) as clock:
        clouds = Clouds.of(x, y, a, b, cost, normalize)
        return solve_bracket(clouds, as_real(gap, "gap", 0), clock)


def export(problem: Problem, path: str | os.PathLike[str], *, dual: bool = False) -> None:
    """Write a problem's whole LP to a file, for another solver.

    Args:
        problem: A `Problem`, such as a solution's `.problem`.
        path: Where to write. Its suffix, .lp or .mps, chooses the format.
        dual: Write the LP that maximises Ξ, in place of the one with a variable for each allowed
            pair of a point and a center. An MPS file cannot maximise, so it minimises −Ξ.
            A problem that maximises scores is written with their negatives as costs.

    Raises:
        InputError: If the path cannot be used, or the LP has more than 4,000,000 such pairs.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     export(Problem.assignment([0, 9], [0, 10]), f"{folder}/model.lp")
        ...     "send(1,0)" in pathlib.Path(folder, "model.lp").read_text()
        True
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"export takes a Problem, not {type(problem)}. Pass a solution's .problem."
        )

    from omtmodel.verbs.export import write_lp

    data_of(problem).refuse_last_resort()
    write_lp(data_of(problem), path, dual)


def certify(solution: Solution | Bracket | InfeasibleError) -> Report:
    """A proof of `lower ≤ c^Z ≤ upper` in exact arithmetic, by code that the solver does not share.

    For an `InfeasibleError` it is a proof that no plan exists, and the report has the `shortfall`.
    On Dask the workers check their own chunks. For a bracket the bounds are on c. For a
    location they are on the cost with its centers open. That no other centers are better is not
    proved: that bound rests on the search. So does any bound for `split=False` that is closer than
    the one for split points.

    Args:
        solution: A `Solution`, a `Bracket` or an `InfeasibleError`.

    Returns:
        A `verification.Report`. It is true if the answer is proved, and otherwise names the
        condition that fails.

    Raises:
        InputError: If it is not such a result, or is too large to check.

    Example:
        >>> report = certify(solve_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1]))
        >>> report.ok, report.lower, report.upper
        (True, 1.0, 1.0)
    """
    if not isinstance(solution, Solution | Bracket | InfeasibleError):
        raise InputError(f"certify takes a solution, not {type(solution)}. Read a file with load.")
    try:
        return report_on(solution)
    except archive.FormatError as error:
        raise InputError(f"the solution cannot be checked: {error}.") from None
