"""Solving a model whole, with a variable for each pair of a point and a center."""

import warnings
from typing import Any

import cvxpy as cp
import highspy
import numpy as np

from omtmodel.modeling.cvxpy.answer import Answer
from omtmodel.modeling.cvxpy.restricted_model import SolverOptions, Unscreenable, solve_for_status
from omtmodel.modeling.cvxpy.scaled_model import ScaledModel
from omtmodel.runtime.arrays import power_of_two
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.integer.openings import strengthened
from omtmodel.solvers.matrix_model.model import MatrixModel
from omtmodel.solvers.matrix_model.scaling import OBJECTIVE_SIZE, typical_objective

MIP_GAP = 1e-9
"""The relative gap at which an integer solution is optimal. HiGHS's default of 1e-4 is too wide."""

_IN_UNITS_OF_OBJECTIVE = ("mip_abs_gap", "objective_bound", "objective_target")


def warn_of_whole_solve(reason: Unscreenable, stacklevel: int) -> None:
    """Tell the user why the model is not screened."""
    warnings.warn(
        f"omtmodel cannot screen this model, because {reason}. It is solved whole, with a "
        "variable for each pair of a point and a center.",
        stacklevel=stacklevel + 1,
    )


def solve_whole(model: MatrixModel, options: SolverOptions, clock: Clock) -> Answer:
    """The answer of the solver that the options name.

    The objective is scaled for a guess at its optimum. If that was far too high, so that the
    solver's tolerances may have hidden a better solution, it is solved again.
    """
    is_integer = model.is_integer.any() and model.quadratic is None
    scaled = ScaledModel(strengthened(model)[0] if is_integer else model, whole=True)
    magnitude = typical_objective(model, scaled.scaling.units[: model.width])
    for _ in range(3):
        answer = _solve_once(scaled, OBJECTIVE_SIZE / power_of_two(magnitude), options, clock)
        if answer.x is None:
            break
        answer = answer._replace(x=answer.x[: model.width])
        assert answer.x is not None
        found = max(model.magnitude(answer.x), abs(model.value(answer.x) - model.constant))
        if answer.status != cp.OPTIMAL or not 1e-15 * magnitude < found < magnitude / 256:
            break
        magnitude = found
    return answer


def _solve_once(scaled: ScaledModel, factor: float, options: SolverOptions, clock: Clock) -> Answer:
    """The answer when the objective is multiplied by this factor."""
    uses_highs = str(options["solver"]).upper() == cp.HIGHS
    if uses_highs:
        settings = {"mip_rel_gap": MIP_GAP} | options.get("highs_options", {})
        scaled_names = settings.keys() & _IN_UNITS_OF_OBJECTIVE
        settings |= {name: factor * float(settings[name]) for name in scaled_names}
        options = options | {"highs_options": settings}
    if clock.deadline < np.inf:
        options = options | {"time_limit": clock.remaining}
    problem = cp.Problem(cp.Minimize(factor * scaled.objective), scaled.constraints)
    try:
        status = solve_for_status(problem, options)
    except cp.SolverError:
        if not clock.expired:  # Some solvers report a time limit only as a failure.
            raise
        return Answer(cp.USER_LIMIT, None, -np.inf)
    statistics = problem.solver_stats
    info: Any = statistics.extra_stats
    has_solution = status in cp.settings.SOLUTION_PRESENT
    if status == cp.USER_LIMIT:  # cvxpy reports values at a limit, even if they are not feasible.
        has_solution = uses_highs and info.primal_solution_status == highspy.kSolutionStatusFeasible
    if not has_solution:
        return Answer(status, None, -np.inf, whole_statistics=statistics)
    x = scaled.values(scaled.variable.value)
    bound = scaled.model.value(x) if status == cp.OPTIMAL else -np.inf
    if uses_highs and scaled.model.is_integer.any():
        bound = (
            scaled.model.value(x) - (info.objective_function_value - info.mip_dual_bound) / factor
        )
    return Answer(status, x, bound, scaled.duals(factor), whole_statistics=statistics)
