"""Which solver takes a problem, and the running of it. A solver is imported when it is used."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, get_args

from omtmodel.costs import Power
from omtmodel.errors import InfeasibleError, InputError, proof_of, with_proof
from omtmodel.problems.data import InMemoryData, ProblemData
from omtmodel.results.no_plan import proving_no_plan
from omtmodel.results.solution import Solution, as_maximum
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Ints
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.names import listing
from omtmodel.runtime.sizes import MAX_CENTERS, refuse_large_lp
from omtmodel.solvers.goal import Goal
from omtmodel.solvers.refinement import refined
from omtmodel.solvers.unlimited import solve_with_unlimited_masses

if TYPE_CHECKING:
    from omtmodel.solvers.screening.solver import Solver
    from omtmodel.solvers.strong.solver import WholeSolver

Method = Literal["screened", "cvxpy"]


def solver_for(data: ProblemData, method: Method, m: int | None = None) -> "Solver":
    """The solver that takes a problem, with its centers or with m that are still to be placed.

    This is the one place where that is decided. Raises InputError if none can take it.
    """
    m = data.m if m is None else m
    arcs = sum(data.sizes) * m
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}. Pass 'screened' or 'cvxpy'.")
    if m > MAX_CENTERS:
        _refuse_unless_small_network(data, m)
    if not isinstance(data, InMemoryData):
        if method == "cvxpy":
            raise InputError(
                "method='cvxpy' is not distributed: it writes the whole LP in one process. "
                "Use method='screened', which is as exact."
            )
        from omtmodel.solvers.dask.solver import solve_on_dask

        return solve_on_dask
    if method == "cvxpy":
        refuse_large_lp(arcs, "Use method='screened', which is as exact.")
        from omtmodel.solvers.whole_lp.epigraph import solve_whole_lp

        return solve_whole_lp
    is_on_line = data.centers is not None and data.centers.shape[1] == 1 and not data.limits
    has_fixed_masses = data.site_masses is not None and not data.may_stay_out
    if is_on_line and isinstance(data.cost, Power) and has_fixed_masses:
        from omtmodel.solvers.line_assignment import solve_on_line

        return solve_on_line

    from omtmodel.solvers.screening.solver import solve_in_memory

    return solve_in_memory


def _refuse_unless_small_network(data: ProblemData, m: int) -> None:
    """Raise InputError for m above MAX_CENTERS, unless the problem is a network of few pairs."""
    pairs = sum(data.sizes) * m
    if not isinstance(data, InMemoryData) or data.limits or m != data.m:
        reason = "on Dask, with limits, or for centers that are to be placed"
        fix = "The work on the prices would grow as m². Use fewer"
    elif sum(side.leg.listed_pairs for side in data.sides) > MAX_CENTERS**2:
        reason = f"unless there are at most {MAX_CENTERS**2:.1e} pairs of a point and a center"
        fix = f"Each pass would look at {pairs:.1e}. Use fewer"
        if data.cost is None:
            fix += ", or a sparse table of fewer pairs"
    else:
        return
    if isinstance(data, InMemoryData) and data.has_targets and hasattr(data.cost, "direct"):
        fix += ", or use bracket for the cost without centers"
    raise InputError(f"there are {m:,} centers, and the limit is {MAX_CENTERS:,} {reason}. {fix}.")


def solve_fixed(
    data: ProblemData, method: Method, clock: Clock, goal: Goal | None = None
) -> Solution:
    """The optimum for the problem's centers, whole if there is a goal. It warns if not proved."""
    with proving_no_plan(data):
        solution = least_cost(data.as_costs(), method, clock, goal)
    return warn_if_inaccurate(as_maximum(solution) if data.maximize else solution)


def least_cost(
    data: ProblemData,
    method: Method,
    clock: Clock,
    goal: Goal | None = None,
    known: Sequence[Ints] = (),
) -> Solution:
    """The cheapest flows for a problem `as_costs`, among those that leave out least.

    With a `goal` the points stay whole, and the search starts from any `known` labels.
    """

    def split(part: ProblemData) -> Solution:
        return refined(solver_for(part, method)(part, clock, None).solution, clock)

    def solve(part: ProblemData) -> Solution:
        if not part.last_resort.any():
            return whole_solver_for(part, method)(part, goal, clock, known) if goal else split(part)

        from omtmodel.solvers.last_resort import (
            solve_whole_with_last_resort,
            solve_with_last_resort,
        )

        if goal is None:
            return solve_with_last_resort(part, split)
        solver = whole_solver_for(part, method)
        return solve_whole_with_last_resort(part, solver, goal, clock, known)

    return solve_with_unlimited_masses(data, solve)


def whole_solver_for(data: ProblemData, method: Method) -> "WholeSolver":
    """The solver that keeps an assignment's points whole. Raises InputError if none can take it."""
    from omtmodel.solvers.screening.engine import optimise
    from omtmodel.solvers.screening.points import InMemoryPoints
    from omtmodel.solvers.screening.solver import solve_in_memory
    from omtmodel.solvers.strong.solver import WholeSolver

    solver_for(data, method)
    if not isinstance(data, InMemoryData):
        from omtmodel.solvers.dask.points import DaskPoints
        from omtmodel.solvers.dask.solver import solve_on_dask

        return WholeSolver(DaskPoints.of, solve_on_dask, optimise)
    if method == "screened":
        return WholeSolver(InMemoryPoints.of, solve_in_memory, optimise)

    from omtmodel.solvers.whole_lp.epigraph import optimise_whole_lp

    return WholeSolver(InMemoryPoints.of, solve_in_memory, optimise_whole_lp)


def solve_matching(data: ProblemData, clock: Clock) -> Solution:
    """The best match of one to one. Raises InfeasibleError, in its terms, if there is none."""
    as_costs = data.as_costs()
    try:
        with proving_no_plan(data):
            solution = solver_for(as_costs, "screened")(as_costs, clock, None).solution
    except InfeasibleError as error:
        raise with_proof(_no_match(data, error), proof_of(error)) from None
    if not solution.is_strong:  # Among tied matches, it has found a mixture.
        solution = least_cost(as_costs, "screened", clock, Goal(0.0))
    return warn_if_inaccurate(as_maximum(solution) if data.maximize else solution)


def _no_match(data: ProblemData, error: InfeasibleError) -> InfeasibleError:
    """The error of an assignment, as that of a match."""
    sides = [
        ("row", error.sources, data.names.sources),
        ("column", error.targets, data.names.centers),
    ]
    many, few = sides if data.n1 <= data.m else sides[::-1]
    partners = f"only {listing(*few)}" if few[1] else f"no {few[0]}"
    maximize = "maximize=True, " if data.maximize else ""
    return InfeasibleError(
        f"no match exists: {listing(*many)} may use {partners}. Allow more pairs, or use "
        f"assign_costs with {maximize}capacities=1 and unassigned_cost=inf to match as many as "
        "possible.",
        sources=error.sources,
        targets=error.targets,
    )


def warn_if_inaccurate[SolutionType: Solution](solution: SolutionType) -> SolutionType:
    """The solution, after a warning at the user's call if its gap stayed open."""
    if solution.status is Status.INACCURATE:
        warnings.warn(
            f"the solution is not proved optimal: its value is {solution.value:.12g} and its gap "
            f"is {solution.gap:.1e}. The costs or masses span more than float64 can resolve.",
            RuntimeWarning,
            stacklevel=4,
        )
    return solution
