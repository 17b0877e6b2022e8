"""`Problem.solve(method="omtmodel")`."""

import time
import warnings
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution

from omtmodel.modeling.cvxpy.master import INTERIOR, SIMPLEX, ModelMaster
from omtmodel.modeling.cvxpy.model import Model, Unscreenable
from omtmodel.runtime.clock import running
from omtmodel.runtime.inputs import as_real
from omtmodel.runtime.solver_calls import solve_cvxpy
from omtmodel.solvers.screening.loop import run_loop

MIP_GAP = 1e-9
"""HiGHS would call an integer solution optimal at a relative gap of 1e-4."""


def solve(problem: cp.Problem, solver: Any = None, **options: Any) -> Any:
    """Screen the model's terms, or else say why not and solve it whole. Returns its value.

    `time_limit` and `verbose` are for the whole solve. Other options go to the solver.
    """
    options["solver"] = solver or _solver_for(problem)
    model = Model(problem, {k: v for k, v in options.items() if k not in ("time_limit", "verbose")})
    try:
        if _screened(model, options):
            return problem.value
    except Unscreenable as reason:
        warnings.warn(
            f"omtmodel cannot screen this model, because {reason}. It is solved whole, with a "
            "variable for each pair of a point and a center.",
            stacklevel=3,
        )
    if model.by_highs and "mip_rel_gap" not in options.get("highs_options", ()):
        options.setdefault("mip_rel_gap", MIP_GAP)
    return solve_cvxpy(problem, **options)


def _solver_for(problem: cp.Problem) -> str | None:
    """On a QP, HiGHS is five times slower than Clarabel, and cvxpy's choice OSQP is too rough."""
    if problem.is_lp() and not any(variable.is_complex() for variable in problem.variables()):
        return str(cp.HIGHS)
    return str(cp.CLARABEL) if problem.is_qp() and not problem.is_mixed_integer() else None


def _screened(model: Model, options: dict[str, Any]) -> bool:
    """Solve the model by screening. False if it has no terms, or is for cvxpy to refuse."""
    problem, started = model.problem, time.monotonic()
    if not model.atoms or any(parameter.value is None for parameter in problem.parameters()):
        return False
    if problem.is_mixed_integer() or any(type(c) is cp.FiniteSet for c in problem.constraints):
        raise Unscreenable("it has integer variables")
    for flag in ("gp", "qcp", "nlp", "requires_grad"):
        if options.get(flag):
            raise Unscreenable(f"it is solved with {flag}=True")
    if not problem.is_dcp():
        return False

    simplex = model.by_highs and problem.is_lp()
    limit = as_real(options.get("time_limit", np.inf), "time_limit", 0)
    # The largest float is a common way to write "forbidden".
    with running(limit, bool(options.get("verbose"))) as clock, np.errstate(over="ignore"):
        master = ModelMaster(model, SIMPLEX if simplex else INTERIOR, clock)
        bundles, prices = zip(*(atom.term.start() for atom in model.atoms), strict=True)
        run_loop(master, list(bundles), list(prices))
    _unpack(model, master, time.monotonic() - started)
    return True


def _unpack(model: Model, master: ModelMaster, seconds: float) -> None:
    """Fill in the user's problem as cvxpy does after a solver has run."""
    problem, values, value = model.problem, {}, None
    if master.status in cp.settings.SOLUTION_PRESENT and master.outcome:
        values = master.outcome.values
        for dual, figure in master.outcome.duals:
            dual.save_value(figure)
    else:
        worst = np.inf if isinstance(problem.objective, cp.Minimize) else -np.inf
        value = -worst if master.status == cp.UNBOUNDED else worst
    figures = {cp.settings.SOLVE_TIME: seconds, cp.settings.NUM_ITERS: model.solves}
    solution = Solution(master.status, value, values, {}, figures)
    chain = SimpleNamespace(
        invert=lambda *_: solution, solver=SimpleNamespace(name=lambda: "OMTMODEL")
    )
    problem.unpack_results(solution, chain, None)
    solution.opt_val = problem.value
