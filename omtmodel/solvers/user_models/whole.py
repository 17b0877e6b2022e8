"""Solving a model whole, with a variable for each pair of a point and a center."""

from typing import Any

import cvxpy as cp
import highspy
import numpy as np

from omtmodel.errors import warn_caller
from omtmodel.model.answer import Answer
from omtmodel.model.audit import Audit
from omtmodel.model.model import Model
from omtmodel.model.term import MAX_UNITS
from omtmodel.runtime.arrays import Floats, power_of_two
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.columns.checking import INTERIOR_POINT, meets_everything, with_flows
from omtmodel.solvers.columns.scaling import OBJECTIVE_SIZE, typical_objective
from omtmodel.solvers.integer.openings import strengthened
from omtmodel.solvers.settings import SolverOptions
from omtmodel.solvers.user_models.restricted_model import (
    Unscreenable,
    solve_for_status,
    solver_name,
)
from omtmodel.solvers.user_models.scaled_model import ScaledModel

MIP_GAP = 1e-9
"""The relative gap at which an integer solution is optimal. HiGHS's default of 1e-4 is too wide."""

_IN_UNITS_OF_OBJECTIVE = ("mip_abs_gap", "objective_bound", "objective_target")


def warn_of_whole_solve(reason: Unscreenable) -> None:
    """Tell the user why the model is not screened."""
    warn_caller(
        f"omtmodel cannot screen this model, because {reason}. It is solved whole, with a "
        "variable for each pair of a point and a center."
    )


def solve_whole(model: Model, options: SolverOptions, clock: Clock) -> Answer:
    """The answer of the solver that the options name.

    The costs are clipped, and the objective is scaled for a guess at its optimum. If the answer
    shows that those units may have hidden a better one, it is solved again. Its bound is the
    solver's, but its values are worked out from its flows.
    """
    stronger, magnitude = model, 0.0
    if model.has_integers and model.quadratic is None:
        stronger, _ = strengthened(model)
    for _ in range(MAX_UNITS):
        with np.errstate(over="ignore"):
            scaled = ScaledModel(stronger, writes_out=True)
        magnitude = magnitude or typical_objective(model, scaled.scaling.units[: model.width])
        answer = _solve_once(scaled, OBJECTIVE_SIZE / power_of_two(magnitude), options, clock)
        if answer.x is None:
            return answer
        audits = [flows.audit() for flows in scaled.written_flows]
        x = with_flows(model, answer.x[: model.width], audits)
        labels = {
            k: audit.flows_of(term.batch).labels
            for k, ((term, _, _), audit) in enumerate(zip(model.flow_terms, audits, strict=True))
            if term.is_whole
        }
        answer = answer._replace(x=x, labels=labels)
        if answer.status != cp.OPTIMAL:
            return answer
        changes = [
            flows.term.fit_unit(audit.absolute_cost, flows.clipping(flows.moved).dearest)
            for flows, audit in zip(scaled.written_flows, audits, strict=True)
        ]
        found = max(model.magnitude(x), abs(model.value(x) - model.constant))
        if any(changes) or 1e-15 * magnitude < found < magnitude / 256:
            magnitude = found
        elif _is_sound(model, x, audits, solver_name(options)):
            return answer
        else:
            break
    return answer._replace(status=cp.OPTIMAL_INACCURATE)


def _is_sound(model: Model, x: Floats, audits: list[Audit], solver: str) -> bool:
    """Whether a point meets the rows as well as this solver can, and has no overlooked points."""
    terms = zip(model.flow_terms, audits, strict=True)
    if any(columns.term.may_hide_cost(audit.absolute_cost) for columns, audit in terms):
        return False
    accuracy = INTERIOR_POINT
    if solver in (cp.HIGHS, cp.SCIPY) and model.quadratic is None:
        accuracy = accuracy._replace(idle_cost=0.0)
    is_precise = solver in (cp.HIGHS, cp.CLARABEL, cp.SCIPY)
    return not is_precise or meets_everything(model, x, audits, accuracy)


def _solve_once(scaled: ScaledModel, factor: float, options: SolverOptions, clock: Clock) -> Answer:
    """The answer when the objective is multiplied by this factor."""
    uses_highs = solver_name(options) == cp.HIGHS
    if uses_highs:
        settings = {"mip_rel_gap": MIP_GAP} | options.get("highs_options", {})
        scaled_names = settings.keys() & _IN_UNITS_OF_OBJECTIVE
        settings |= {name: factor * float(settings[name]) for name in scaled_names}
        options = options | {"highs_options": settings}
    elif solver_name(options) == cp.SCIPY and scaled.model.has_integers:
        settings = {"mip_rel_gap": MIP_GAP} | options.get("scipy_options", {})
        options = options | {"scipy_options": settings}
    if clock.deadline < np.inf:
        options = options | {"time_limit": clock.remaining}
    problem = cp.Problem(cp.Minimize(factor * scaled.objective), scaled.constraints)
    try:
        status = solve_for_status(problem, options)
    except cp.SolverError:
        if not clock.expired:  # Some solvers report a time limit only as a failure.
            raise
        return Answer(cp.USER_LIMIT)
    statistics = problem.solver_stats
    info: Any = statistics.extra_stats
    has_solution = status in cp.settings.SOLUTION_PRESENT
    if status == cp.USER_LIMIT:  # cvxpy reports values at a limit, even if they are not feasible.
        has_solution = uses_highs and info.primal_solution_status == highspy.kSolutionStatusFeasible
    if not has_solution:
        return Answer(status, whole_statistics=statistics)
    x = scaled.values(scaled.variable.value)
    bound = scaled.model.value(x) if status == cp.OPTIMAL else -np.inf
    if uses_highs and scaled.model.has_integers:
        gap = (info.objective_function_value - info.mip_dual_bound) / factor
        bound = scaled.model.value(x) - gap
    return Answer(status, x, bound, scaled.duals(factor), whole_statistics=statistics)
