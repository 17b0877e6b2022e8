"""The solver behind `SolverFactory("omtmodel")`: translate to cvxpy, solve, and map back."""

import time
from typing import Any, NamedTuple, Self

import cvxpy as cp
import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.base.block import BlockData
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution as PyomoSolution
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from omtmodel.modeling.pyomo.block import record_solve
from omtmodel.modeling.pyomo.matrices import matrices_of
from omtmodel.modeling.pyomo.translation import Translation


class _Ending(NamedTuple):
    """Pyomo's two words for how a solve ended."""

    status: SolverStatus
    condition: TerminationCondition


_ENDING_OF_CVXPY_STATUS = {
    cp.OPTIMAL: _Ending(SolverStatus.ok, TerminationCondition.optimal),
    cp.OPTIMAL_INACCURATE: _Ending(SolverStatus.warning, TerminationCondition.feasible),
    cp.USER_LIMIT: _Ending(SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    cp.INFEASIBLE: _Ending(SolverStatus.warning, TerminationCondition.infeasible),
    cp.INFEASIBLE_INACCURATE: _Ending(SolverStatus.warning, TerminationCondition.infeasible),
    cp.UNBOUNDED: _Ending(SolverStatus.warning, TerminationCondition.unbounded),
    cp.UNBOUNDED_INACCURATE: _Ending(SolverStatus.warning, TerminationCondition.unbounded),
    cp.settings.INFEASIBLE_OR_UNBOUNDED: _Ending(
        SolverStatus.warning, TerminationCondition.infeasibleOrUnbounded
    ),
}


class PyomoSolver:
    """The solver that `SolverFactory("omtmodel")` returns, which screens transport blocks.

    It takes linear constraints, and a linear or convex quadratic objective. A linear model with
    integer variables goes whole to HiGHS, with a warning.

    Args:
        options: Those of HiGHS, or of Clarabel for a quadratic objective.
        **ignored: What else `SolverFactory` may pass to a solver.

    Attributes:
        name: "omtmodel".
        options: The options for every solve, which can be set by key or as attributes.

    Example:
        >>> from omtmodel import Problem
        >>> from omtmodel.modeling.pyomo import TransportBlock
        >>> model = pyo.ConcreteModel()
        >>> model.ship = TransportBlock(Problem.from_costs([[0, 1], [0, 3]], [[0], [0]], [1, 1]))
        >>> model.cap = pyo.Constraint(expr=model.ship.mass[0] <= 1)
        >>> model.total = pyo.Objective(expr=model.ship.cost)
        >>> results = pyo.SolverFactory("omtmodel").solve(model, timelimit=60)
        >>> str(results.solver.termination_condition), round(results.problem.upper_bound, 9)
        ('optimal', 1.0)
    """

    name = "omtmodel"

    def __init__(self, options: dict[str, Any] | None = None, **ignored: object) -> None:
        self.options = Bunch(**(options or {}))

    def available(self, exception_flag: bool = True) -> bool:
        """True, since everything that the solver needs is installed with omtmodel."""
        return True

    def license_is_valid(self) -> bool:
        """True, since the solver needs no license."""
        return True

    def __enter__(self) -> Self:
        """The solver itself, for use in a `with` statement like Pyomo's other solvers."""
        return self

    def __exit__(self, *exception: object) -> None:
        """Do nothing, since there is nothing to release."""

    def solve(
        self,
        model: BlockData,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        warmstart: bool = False,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
    ) -> SolverResults:
        """Solve the model, and return Pyomo's record of how that ended.

        Args:
            model: A concrete model, or an instance of an abstract one.
            tee: Whether to report progress.
            load_solutions: Whether a solution goes into the model, with its duals and reduced costs
                if the model has the suffixes `dual` and `rc`. Otherwise it goes into the results,
                for `model.solutions.load_from(results)`.
            timelimit: In seconds. Screening goes on past it until there is a solution to return.
            options: Options for this solve, which override the solver's.
            warmstart: Ignored, since each solve starts from the last prices.
            symbolic_solver_labels: Ignored, since no file is written.
            keepfiles: Ignored for the same reason.

        Returns:
            The status, the termination condition, and a lower and upper bound on the objective.

        Raises:
            InputError: If the model is abstract, has several active objectives, or has a part that
                this solver cannot take. The message names the part.
        """
        started = time.monotonic()
        translation = Translation(matrices_of(model))
        settings = dict(self.options) | (options or {})
        if timelimit is not None:
            settings["time_limit"] = timelimit
        if "solver" in settings:  # This is HiGHS's option, and cvxpy has one of the same name.
            settings["highs_options"] = {"solver": settings.pop("solver")}
        translation.problem.solve(method="omtmodel", verbose=tee, **settings)

        results = _results_of(translation, has_time_limit="time_limit" in settings)
        results.solver.name = self.name
        results.problem.name = model.name
        results.solver.wallclock_time = time.monotonic() - started
        if _has_solution(translation.problem):
            if load_solutions:
                _load_into_model(model, translation)
            else:
                _store_in_results(results, translation)
        return results


def _has_solution(problem: cp.Problem) -> bool:
    """Whether the solved problem's variables hold a feasible point."""
    statistics = problem.solver_stats
    if problem.status == cp.USER_LIMIT and statistics.solver_name != "OMTMODEL":
        # cvxpy reports values at a limit even if the solver had found none.
        primal_status = getattr(statistics.extra_stats, "primal_solution_status", 0)
        return bool(primal_status == highspy.kSolutionStatusFeasible)
    return problem.status in cp.settings.SOLUTION_PRESENT


def _results_of(translation: Translation, has_time_limit: bool) -> SolverResults:
    """Pyomo's record of how the solve ended, with bounds on the objective."""
    problem = translation.problem
    results = SolverResults()
    ending = _ENDING_OF_CVXPY_STATUS[problem.status]
    results.solver.status = ending.status
    results.solver.termination_condition = ending.condition
    if problem.status == cp.USER_LIMIT and not has_time_limit:
        results.solver.termination_condition = TerminationCondition.maxIterations

    # These two bound the cvxpy problem, which always minimises.
    has_solution = _has_solution(problem)
    upper = float(problem.value) if has_solution else np.inf
    lower = upper if problem.status == cp.OPTIMAL else -np.inf
    if has_solution and translation.integer_columns:
        highs_info = problem.solver_stats.extra_stats
        lower = upper - (highs_info.objective_function_value - highs_info.mip_dual_bound)
    sense = translation.matrices.sense
    results.problem.sense = pyo.minimize if sense > 0 else pyo.maximize
    bounds = sorted([sense * lower, sense * upper])
    results.problem.lower_bound, results.problem.upper_bound = bounds
    return results


def _load_into_model(model: BlockData, translation: Translation) -> None:
    """Set the model's variables, and fill its suffixes `dual` and `rc` if it imports them.

    Pyomo's loader would look through every variable, and so write out the blocks.
    """
    matrices = translation.matrices
    duals = translation.duals()
    for variable, value in zip(matrices.variables, translation.values().tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    suffixes = model.component_objects(pyo.Suffix, active=True, descend_into=False)
    imported = {suffix.local_name: suffix for suffix in suffixes if suffix.import_enabled()}
    for name, components, first_row in (
        ("dual", matrices.constraints, 0),
        ("rc", matrices.variables, len(matrices.constraints)),
    ):
        if name in imported:
            imported[name].clear()
            if duals is not None:
                imported[name].update(zip(components, duals[first_row:].tolist(), strict=False))
    for block in matrices.blocks:
        record_solve(block, None if duals is None else imported.get("dual"), matrices.sense)


def _store_in_results(results: SolverResults, translation: Translation) -> None:
    """Put the solution where `model.solutions.load_from(results)` looks for it."""
    matrices = translation.matrices
    duals = translation.duals()
    values = translation.values()
    solution = PyomoSolution()
    symbols = SymbolMap()
    for k, variable in enumerate(matrices.variables):
        symbols.addSymbol(variable, f"x{k}")
        solution.variable[f"x{k}"] = {"Value": float(values[k])}
        if duals is not None:
            solution.variable[f"x{k}"]["Rc"] = float(duals[len(matrices.constraints) + k])
    if duals is not None:
        for k, constraint in enumerate(matrices.constraints):
            symbols.addSymbol(constraint, f"c{k}")
            solution.constraint[f"c{k}"] = {"Dual": float(duals[k])}
    results.solution.insert(solution)
    results._smap = symbols  # Pyomo has no public way to pass the symbols.
