"""The solve of a `MatrixModel`, which both languages share: screen it, or else solve it whole."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from omtmodel.modeling.cvxpy.answer import Answer
from omtmodel.modeling.cvxpy.integers import solve_with_integers
from omtmodel.modeling.cvxpy.restricted_model import SolverOptions, Unscreenable
from omtmodel.modeling.cvxpy.screening import screen_matrices
from omtmodel.modeling.cvxpy.whole import solve_whole, warn_of_whole_solve
from omtmodel.modeling.last_resort import counting_last_resort, leaving_out_at_most
from omtmodel.modeling.term import solution_with_masses
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.matrix_model.model import MatrixModel

_CVXPY_OPTIONS = {
    "solver",
    "verbose",
    "warm_start",
    "ignore_dpp",
    "enforce_dpp",
    "canon_backend",
    "solver_verbose",
    "bibtex",
}


def solve_matrices(
    model: MatrixModel, options: SolverOptions, clock: Clock, stacklevel: int
) -> Answer:
    """The model's answer. A warning that it is solved whole is for the caller `stacklevel` up.

    The options are those of cvxpy's `solve`, without `time_limit`.
    """
    has_two_objectives = any(flows.term.leaves_out_least for flows in model.flow_terms)
    solve = _leaving_out_least if has_two_objectives else _minimum
    answer = solve(model, options, clock, stacklevel + 1)
    _note_labels(model, answer)
    return answer


def _note_labels(model: MatrixModel, answer: Answer) -> None:
    """Tell the terms that keep points whole where the answer sends them."""
    for k, labels in answer.labels.items():
        model.flow_terms[k].term.labels = labels


def _leaving_out_least(
    model: MatrixModel, options: SolverOptions, clock: Clock, stacklevel: int
) -> Answer:
    """The best answer among those that leave out least, with the worse of two statuses.

    It has no duals: those of the second solve would hold only while the mass served is fixed.
    """
    counting = counting_last_resort(model)
    for_least = clock.with_share(0.5).for_first_plan().within("leaving out least")
    first = _minimum(counting, options, for_least, stacklevel + 1)
    if first.x is None:
        return first
    bounded = leaving_out_at_most(model, max(counting.value(first.x), 0.0))
    second = _minimum(bounded, options, clock, stacklevel + 1)._replace(duals=None)
    if second.x is not None and first.status != cp.OPTIMAL:
        return second._replace(status=first.status, bound=-np.inf)
    if second.x is not None or second.status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
        return second
    _note_labels(model, first)  # Its plan must do, at what it really costs.
    for (term, masses, cost), counted in zip(model.flow_terms, counting.flow_terms, strict=True):
        if counted.term is not term:
            value = solution_with_masses(term, first.x[masses], None).value
            first.x[cost] = -value if term.problem.maximize else value
    status = cp.USER_LIMIT if clock.expired else cp.OPTIMAL_INACCURATE
    return first._replace(status=status, bound=-np.inf, duals=None)


def _minimum(model: MatrixModel, options: SolverOptions, clock: Clock, stacklevel: int) -> Answer:
    """The answer for the model's own objective alone."""
    options = _with_solver(model, options)
    if options.get("highs_options", {}).pop("solve_relaxation", False):
        for term, _, _ in model.flow_terms:
            if term.is_whole:
                term.refuse_unless_plain_lp("Omit solve_relaxation, or pass split=True")
        model = replace(model, is_integer=np.zeros(model.width, dtype=bool))
    if model.flow_terms or model.price_terms:
        for_each_round = {name: value for name, value in options.items() if name != "verbose"}
        try:
            if model.has_integers:
                return solve_with_integers(model, for_each_round, clock)
            return screen_matrices(model, for_each_round, clock).answer
        except Unscreenable as reason:
            warn_of_whole_solve(reason, stacklevel + 1)
    return solve_whole(model, options, clock)


def _with_solver(model: MatrixModel, options: SolverOptions) -> SolverOptions:
    """A copy of the options that names a solver. All of HiGHS's are under `highs_options`.

    On a QP, HiGHS is five times slower than Clarabel, and cvxpy's choice OSQP is too inaccurate.
    """
    default = cp.HIGHS if model.quadratic is None else None if model.has_integers else cp.CLARABEL
    options = options | {"solver": options.get("solver") or default}
    if str(options["solver"]).upper() != cp.HIGHS:
        return options
    of_highs = {name: options.pop(name) for name in options.keys() - _CVXPY_OPTIONS}
    nested = of_highs.pop("highs_options", {})
    return options | {"highs_options": of_highs | nested}
