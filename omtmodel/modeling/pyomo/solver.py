"""`SolverFactory("omtmodel")`."""

import time
from typing import Any, Self

import cvxpy as cp
import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolverResults, SolverStatus, TerminationCondition

from omtmodel.modeling.pyomo.reading import read
from omtmodel.modeling.pyomo.translation import Translation

ENDINGS = {
    cp.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    cp.OPTIMAL_INACCURATE: (SolverStatus.warning, TerminationCondition.feasible),
    cp.USER_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    cp.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    cp.INFEASIBLE_INACCURATE: (SolverStatus.warning, TerminationCondition.infeasible),
    cp.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    cp.UNBOUNDED_INACCURATE: (SolverStatus.warning, TerminationCondition.unbounded),
    cp.settings.INFEASIBLE_OR_UNBOUNDED: (
        SolverStatus.warning,
        TerminationCondition.infeasibleOrUnbounded,
    ),
}


class Solver:
    """Screens a model's transport blocks. Integer models go whole to HiGHS, with a warning.

    `options` are those of HiGHS, or of Clarabel for a quadratic objective.
    """

    name = "omtmodel"

    def __init__(self, options: dict[str, Any] | None = None, **ignored: Any) -> None:
        self.options = Bunch(**(options or {}))

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to release."""

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        warmstart: bool = False,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
    ) -> SolverResults:
        """Solve the model. A solution, if there is one, goes into it or else into the results.

        Each solve starts from the last prices and writes no file, so the last three change nothing.
        """
        started, translation = time.monotonic(), Translation(read(model))
        settings = dict(self.options) | (options or {})
        if timelimit is not None:
            settings["time_limit"] = timelimit
        if "solver" in settings:  # HiGHS's option, which cvxpy would take for its own.
            settings["highs_options"] = {"solver": settings.pop("solver")}
        translation.problem.solve(method="omtmodel", verbose=tee, **settings)
        results, solved = _results(translation, timed="time_limit" in settings)
        results.solver.name, results.problem.name = self.name, model.name
        results.solver.wallclock_time = time.monotonic() - started
        if solved and load_solutions:
            _load(model, translation)
        elif solved:
            _attach(results, translation)
        return results


def _results(translation: Translation, timed: bool) -> tuple[SolverResults, bool]:
    """How the solve ended, with bounds on the objective, and whether there is a solution."""
    problem, results, sense = translation.problem, SolverResults(), translation.model.sense
    results.solver.status, results.solver.termination_condition = ENDINGS[problem.status]
    if problem.status == cp.USER_LIMIT and not timed:
        results.solver.termination_condition = TerminationCondition.maxIterations
    solved, info = problem.status in cp.settings.SOLUTION_PRESENT, problem.solver_stats.extra_stats
    if problem.status == cp.USER_LIMIT and problem.solver_stats.solver_name != "OMTMODEL":
        # cvxpy reports values at a limit even if the solver had found none.
        solved = getattr(info, "primal_solution_status", 0) == highspy.kSolutionStatusFeasible
    best = float(problem.value) if solved else np.inf
    bound = best if problem.status == cp.OPTIMAL else -np.inf
    if solved and translation.integers:
        bound = best - (info.objective_function_value - info.mip_dual_bound)
    results.problem.sense = pyo.minimize if sense > 0 else pyo.maximize
    results.problem.lower_bound, results.problem.upper_bound = sorted([sense * bound, sense * best])
    return results, solved


def _load(model: Any, translation: Translation) -> None:
    """Pyomo's own loader would look through every variable, and so write out the blocks."""
    matrices, duals = translation.model, translation.duals()
    for variable, value in zip(matrices.variables, translation.values().tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    suffixes = model.component_objects(pyo.Suffix, active=True, descend_into=False)
    wanted = {suffix.local_name: suffix for suffix in suffixes if suffix.import_enabled()}
    count = len(matrices.constraints)
    for name, owners, first in (
        ("dual", matrices.constraints, 0),
        ("rc", matrices.variables, count),
    ):
        if name in wanted:
            wanted[name].clear()
            if duals is not None:
                wanted[name].update(zip(owners, duals[first:].tolist(), strict=False))
    for block in matrices.blocks:
        block._record(None if duals is None else wanted.get("dual"), matrices.sense)


def _attach(results: SolverResults, translation: Translation) -> None:
    """Put the solution where `model.solutions.load_from(results)` looks for it."""
    matrices, duals = translation.model, translation.duals()
    solution, symbols, count = Solution(), SymbolMap(), len(matrices.constraints)
    for k, (variable, value) in enumerate(
        zip(matrices.variables, translation.values(), strict=True)
    ):
        symbols.addSymbol(variable, f"x{k}")
        solution.variable[f"x{k}"] = {"Value": float(value)}
        if duals is not None:
            solution.variable[f"x{k}"]["Rc"] = float(duals[count + k])
    for k, constraint in enumerate(matrices.constraints if duals is not None else ()):
        symbols.addSymbol(constraint, f"c{k}")
        solution.constraint[f"c{k}"] = {"Dual": float(duals[k])}  # type: ignore[index]
    results.solution.insert(solution)
    results._smap = symbols  # Pyomo has no public way to pass the symbols.
