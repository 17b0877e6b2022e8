"""What `cvxpy.Problem.solve(method="omtmodel")` does: screen the model, or else solve it whole.

A linear or quadratic model is compiled to matrices first, and so is solved in units of our choice.
A model with other cones is screened as it stands.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import highspy
import numpy as np
from cvxpy.reductions.solution import Solution as CvxpySolution

from omtmodel.errors import InputError
from omtmodel.model.answer import Answer
from omtmodel.model.model import Model
from omtmodel.modeling.cvxpy.compiling import Compiled
from omtmodel.modeling.term import solve_model
from omtmodel.runtime.clock import Clock, running
from omtmodel.runtime.inputs import as_real
from omtmodel.runtime.solver_calls import solve_cvxpy
from omtmodel.solvers.settings import SolverOptions
from omtmodel.solvers.user_models.atoms import ONLY_OUR_METHOD, Plan, TransportVariable
from omtmodel.solvers.user_models.restricted_model import Unscreenable, atoms_in, solver_name
from omtmodel.solvers.user_models.screening import screen
from omtmodel.solvers.user_models.solver import usual_solver
from omtmodel.solvers.user_models.whole import MIP_GAP, warn_of_whole_solve

_OTHER_ROUTES = ("gp", "qcp", "nlp", "requires_grad")


@dataclass(frozen=True)
class IntegerStatistics:
    """The `solver_stats.extra_stats` of a model with integers.

    Attributes:
        bound: No solution is better than this value of the user's objective.
        mip_dual_bound: As HiGHS would give it, like the other fields: for the minimisation that
            cvxpy makes of the model, without its constant.
    """

    bound: float
    mip_dual_bound: float
    objective_function_value: float
    mip_gap: float
    mip_node_count: int
    primal_solution_status: int


def solve(problem: cp.Problem, solver: object = None, **options: Any) -> Any:
    """The model's optimal value, found by screening its terms, or else whole with a warning.

    Args:
        problem: The user's model. Its status, values and duals are filled in.
        solver: The cvxpy solver for the restricted models. By default one is chosen.
        **options: `time_limit` and `verbose` are for the whole solve. The rest go to the solver.
    """
    _check_transports_are_constrained(problem)
    options["solver"] = solver
    is_set = all(parameter.value is not None for parameter in problem.parameters())
    time_limit = as_real(options.pop("time_limit", np.inf), "time_limit", 0)
    with running(time_limit, bool(options.get("verbose"))) as clock:
        try:
            if flags := [flag for flag in _OTHER_ROUTES if options.get(flag)]:
                raise Unscreenable(f"it is solved with {flags[0]}=True")
            # A fault of the model, such as a parameter without a value, is for cvxpy to report.
            if is_set and any(atoms_in(problem)) and problem.is_dcp():
                _solve_with_terms(problem, options, clock)
                return problem.value
        except Unscreenable as reason:
            if any(atoms_in(problem)):
                warn_of_whole_solve(reason)
    return _solve_as_it_stands(problem, options, clock)


def _check_transports_are_constrained(problem: cp.Problem) -> None:
    """Raise InputError if the model has a transport's variables but not its constraint."""
    constrained = {
        id(arg) for atom in atoms_in(problem) if isinstance(atom, Plan) for arg in atom.args
    }
    for variable in problem.variables():
        if isinstance(variable, TransportVariable) and id(variable) not in constrained:
            raise InputError(
                "the model uses the cost or the masses of a Transport without its constraints. "
                "Add transport.constraints to the model's."
            )


def _solve_with_terms(problem: cp.Problem, options: SolverOptions, clock: Clock) -> None:
    """Solve the model, and fill it in. Raises Unscreenable if it has other cones and needs to."""
    started = time.monotonic()
    options = {name: value for name, value in options.items() if name not in _OTHER_ROUTES}
    compiled = None
    with suppress(cp.SolverError):
        compiled = Compiled(problem, options.get("canon_backend"))
    if compiled is None:
        solution = _screen_with_cones(problem, options, clock)
    else:
        answer = solve_model(compiled.model, options, clock)
        solution = _without_values(problem, answer.status)
        if answer.x is not None:
            solution = compiled.solution(answer.x, answer.duals)
        solution.status = answer.status
        solution.attr = _statistics(compiled.model, answer)
    solution.attr[cp.settings.SOLVE_TIME] = time.monotonic() - started
    # `unpack_results` wants a solving chain, of which it uses only these two parts.
    name = solution.attr.pop("solver_name", "OMTMODEL")
    chain = SimpleNamespace(invert=lambda *_: solution, solver=SimpleNamespace(name=lambda: name))
    problem.unpack_results(solution, chain, None)
    solution.opt_val = problem.value


def _screen_with_cones(problem: cp.Problem, options: SolverOptions, clock: Clock) -> CvxpySolution:
    """The solution of a model that is neither linear nor quadratic."""
    for atom in atoms_in(problem):
        atom.term.refuse_unless_plain_lp(ONLY_OUR_METHOD)
    if problem.is_mixed_integer() or any(type(c) is cp.FiniteSet for c in problem.constraints):
        raise Unscreenable("it has integer variables, and is not linear")
    master = screen(lambda: problem, options, clock)
    solution = _without_values(problem, master.status)
    if master.optimum:
        solution.primal_vars = master.optimum.variables
    solution.attr = {cp.settings.NUM_ITERS: master.model.solve_count}
    return solution


def _without_values(problem: cp.Problem, status: str) -> CvxpySolution:
    """A solution that has this status, and no value for any variable."""
    worst = np.inf if isinstance(problem.objective, cp.Minimize) else -np.inf
    is_unbounded = status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE)
    nothing = dict.fromkeys(variable.id for variable in problem.variables())
    return CvxpySolution(status, -worst if is_unbounded else worst, nothing, {}, {})


def _statistics(model: Model, answer: Answer) -> dict[str, object]:
    """What goes into the problem's `solver_stats`."""
    statistics: dict[str, object] = {cp.settings.NUM_ITERS: answer.steps}
    whole: Any = answer.whole_statistics
    if whole:
        statistics = {
            "solver_name": whole.solver_name,
            cp.settings.NUM_ITERS: whole.num_iters,
            cp.settings.EXTRA_STATS: whole.extra_stats,
        }
    if model.has_integers:
        value = np.inf if answer.x is None else model.value(answer.x)
        with np.errstate(all="ignore"):
            gap = np.nan_to_num(np.divide(value - answer.bound, abs(value)), posinf=np.inf)
        statistics[cp.settings.EXTRA_STATS] = IntegerStatistics(
            bound=model.sense * answer.bound,
            mip_dual_bound=answer.bound - model.constant,
            objective_function_value=value - model.constant,
            mip_gap=np.inf if answer.x is None else max(float(gap), 0.0),
            mip_node_count=getattr(whole and whole.extra_stats, "mip_node_count", answer.steps),
            primal_solution_status=int(
                highspy.kSolutionStatusNone if answer.x is None else highspy.kSolutionStatusFeasible
            ),
        )
    return statistics


def _solve_as_it_stands(problem: cp.Problem, options: SolverOptions, clock: Clock) -> Any:
    """The optimal value by cvxpy alone, which writes out any terms."""
    if not options["solver"]:
        is_real = not any(variable.is_complex() for variable in problem.variables())
        options["solver"] = usual_solver(
            is_linear=problem.is_lp() and is_real,
            is_continuous_qp=problem.is_qp() and not problem.is_mixed_integer(),
        )
    if solver_name(options) == cp.HIGHS and "mip_rel_gap" not in options.get("highs_options", ()):
        options.setdefault("mip_rel_gap", MIP_GAP)
    if clock.deadline < np.inf:
        options["time_limit"] = clock.remaining
    return solve_cvxpy(problem, **options)
