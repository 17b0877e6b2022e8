"""What `cvxpy.Problem.solve(method="omtmodel")` does: screen the model, or else solve it whole."""

import time
import warnings
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution as CvxpySolution

from omtmodel.modeling.cvxpy.master import INTERIOR_POINT, SIMPLEX, ModelMaster
from omtmodel.modeling.cvxpy.restricted_model import RestrictedModel, SolverOptions, Unscreenable
from omtmodel.runtime.clock import running
from omtmodel.runtime.inputs import as_real
from omtmodel.runtime.solver_calls import solve_cvxpy
from omtmodel.solvers.screening.loop import run_loop

MIP_GAP = 1e-9
"""The relative gap at which an integer solution is optimal. HiGHS's default of 1e-4 is too wide."""

_OPTIONS_OF_WHOLE_SOLVE = ("time_limit", "verbose")


def solve(problem: cp.Problem, solver: object = None, **options: Any) -> Any:
    """The model's optimal value, found by screening its terms, or else whole with a warning.

    Args:
        problem: The user's model. Its status, values and duals are filled in.
        solver: The cvxpy solver for the restricted models. By default one is chosen.
        **options: `time_limit` and `verbose` are for the whole solve. The rest go to the solver.
    """
    options["solver"] = solver or _default_solver(problem)
    for_each_round = {k: v for k, v in options.items() if k not in _OPTIONS_OF_WHOLE_SOLVE}
    model = RestrictedModel(problem, for_each_round)
    try:
        if _try_screening(model, options):
            return problem.value
    except Unscreenable as reason:
        warnings.warn(
            f"omtmodel cannot screen this model, because {reason}. It is solved whole, with a "
            "variable for each pair of a point and a center.",
            stacklevel=3,
        )
    if model.uses_highs and "mip_rel_gap" not in options.get("highs_options", ()):
        options.setdefault("mip_rel_gap", MIP_GAP)
    return solve_cvxpy(problem, **options)


def _default_solver(problem: cp.Problem) -> str | None:
    """HiGHS for an LP, Clarabel for a QP, and otherwise None, which leaves the choice to cvxpy.

    On a QP, HiGHS is five times slower than Clarabel, and cvxpy's choice OSQP is too inaccurate.
    """
    if problem.is_lp() and not any(variable.is_complex() for variable in problem.variables()):
        return str(cp.HIGHS)
    return str(cp.CLARABEL) if problem.is_qp() and not problem.is_mixed_integer() else None


def _try_screening(model: RestrictedModel, options: SolverOptions) -> bool:
    """Solve the model by screening, and return True.

    Returns False if the model has no terms, or has a fault that is for cvxpy to report. Raises
    Unscreenable if the user should be told why it is solved whole.
    """
    started = time.monotonic()
    problem = model.original
    if not model.atoms or any(parameter.value is None for parameter in problem.parameters()):
        return False
    if problem.is_mixed_integer() or any(type(c) is cp.FiniteSet for c in problem.constraints):
        raise Unscreenable("it has integer variables")
    for flag in ("gp", "qcp", "nlp", "requires_grad"):
        if options.get(flag):
            raise Unscreenable(f"it is solved with {flag}=True")
    if not problem.is_dcp():
        return False

    accuracy = SIMPLEX if model.uses_highs and problem.is_lp() else INTERIOR_POINT
    time_limit = as_real(options.get("time_limit", np.inf), "time_limit", 0)
    # Overflow is harmless here: the largest float is a common way to write "forbidden".
    with running(time_limit, bool(options.get("verbose"))) as clock, np.errstate(over="ignore"):
        master = ModelMaster(model, accuracy, clock)
        bundles, prices = zip(*(atom.term.start() for atom in model.atoms), strict=True)
        run_loop(master, list(bundles), list(prices))
    _fill_in_problem(model, master, time.monotonic() - started)
    return True


def _fill_in_problem(model: RestrictedModel, master: ModelMaster, seconds: float) -> None:
    """Set the status, values and duals of the user's problem, as cvxpy does after a solver."""
    problem = model.original
    variable_values = {}
    objective_value = None  # cvxpy works it out from the variables, if they have values.
    if master.status in cp.settings.SOLUTION_PRESENT and master.optimum:
        variable_values = master.optimum.variables
        for dual in master.optimum.duals:
            dual.variable.save_value(dual.value)
    else:
        worst = np.inf if isinstance(problem.objective, cp.Minimize) else -np.inf
        objective_value = -worst if master.status == cp.UNBOUNDED else worst
    statistics = {cp.settings.SOLVE_TIME: seconds, cp.settings.NUM_ITERS: model.solve_count}
    solution = CvxpySolution(master.status, objective_value, variable_values, {}, statistics)
    # `unpack_results` wants a solving chain, of which it uses only these two parts.
    chain = SimpleNamespace(
        invert=lambda *_: solution, solver=SimpleNamespace(name=lambda: "OMTMODEL")
    )
    problem.unpack_results(solution, chain, None)
    solution.opt_val = problem.value
