"""The cheapest flows through given centers: write the model, solve it, and read the answer."""

from typing import get_args

from omtmodel.errors import InfeasibleError, InputError, proof_of, warn_caller, with_proof
from omtmodel.problems.data import InMemoryData, ProblemData
from omtmodel.results.no_plan import proving_no_plan
from omtmodel.results.solution import Solution, as_maximum
from omtmodel.results.status import Status
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.names import listing
from omtmodel.runtime.sizes import MAX_CENTERS, refuse_large_lp
from omtmodel.solvers.settings import Goal, Method, Settings


def solve_fixed(
    data: ProblemData, method: Method, clock: Clock, goal: Goal | None = None
) -> Solution:
    """The optimum for the problem's centers, whole if there is a goal. It warns if not proved."""
    settings = Settings(clock, goal or Goal(0.0), method)
    with proving_no_plan(data):
        solution = least_cost(data.as_costs(), settings, is_whole=goal is not None)
    return warn_if_inaccurate(as_maximum(solution) if data.maximize else solution)


def least_cost(data: ProblemData, settings: Settings, is_whole: bool = False) -> Solution:
    """The cheapest flows for a problem `as_costs`, among those that leave out least.

    Raises InfeasibleError, with the reason, if there are none.
    """
    return least_cost_and_temperature(data, settings, is_whole)[0]


def least_cost_and_temperature(
    data: ProblemData, settings: Settings, is_whole: bool = False
) -> tuple[Solution, float]:
    """The same, with the temperature from which to start a similar problem."""
    from omtmodel.model.model import Model
    from omtmodel.problems.formulation import allocation_of
    from omtmodel.solvers.route import solve
    from omtmodel.verbs.no_plan import why_no_plan
    from omtmodel.verbs.no_whole_plan import why_no_whole_plan
    from omtmodel.verbs.reading import solution_of

    check_size(data, settings.method)
    allocation = allocation_of(data, is_whole)
    if guess := settings.guess:
        settings = settings._replace(
            guess=guess._replace(prices=guess.prices * allocation.row_units)
        )
    answer = solve(Model.of(allocation), settings)
    if answer.x is None and is_whole:
        raise why_no_whole_plan(data, answer, settings)
    if answer.direction is not None:
        raise why_no_plan(data, answer.direction, settings.clock)
    return solution_of(data, allocation, answer), answer.temperature


def check_size(data: ProblemData, method: Method, m: int | None = None) -> None:
    """Raise InputError unless the method takes the problem, with its centers or with m new ones."""
    m = data.m if m is None else m
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}. Pass 'screened' or 'cvxpy'.")
    if m > MAX_CENTERS:
        _refuse_unless_small_network(data, m)
    if method == "cvxpy" and not isinstance(data, InMemoryData):
        raise InputError(
            "method='cvxpy' is not distributed: it writes the whole LP in one process. "
            "Use method='screened', which is as exact."
        )
    if method == "cvxpy":
        refuse_large_lp(sum(data.sizes) * m, "Use method='screened', which is as exact.")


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


def solve_matching(data: ProblemData, clock: Clock) -> Solution:
    """The best match of one to one. Raises InfeasibleError, in its terms, if there is none."""
    as_costs = data.as_costs()
    try:
        with proving_no_plan(data):
            solution = least_cost(as_costs, Settings(clock))
    except InfeasibleError as error:
        raise with_proof(_no_match(data, error), proof_of(error)) from None
    if not solution.is_strong:  # Among tied matches, it has found a mixture.
        solution = least_cost(as_costs, Settings(clock), is_whole=True)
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
        warn_caller(
            f"the solution is not proved optimal: its value is {solution.value:.12g} and its gap "
            f"is {solution.gap:.1e}. The costs or masses span more than float64 can resolve.",
            RuntimeWarning,
        )
    return solution
