"""The solve of a `MatrixModel`, which both languages share: screen it, or else solve it whole."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from omtmodel.modeling.cvxpy.answer import Answer
from omtmodel.modeling.cvxpy.integers import solve_with_integers
from omtmodel.modeling.cvxpy.restricted_model import SolverOptions, Unscreenable
from omtmodel.modeling.cvxpy.screening import screen_matrices
from omtmodel.modeling.cvxpy.whole import solve_whole, warn_of_whole_solve
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.matrix_model.model import LinearRows, MatrixModel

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
    served = np.zeros(model.width)
    for term, masses, _ in model.flow_terms:
        served[masses] += term.leaves_out_least
    if served.any():
        answer = _serving_most(model, served, options, clock, stacklevel + 1)
    else:
        answer = _minimum(model, options, clock, stacklevel + 1)
    for k, labels in answer.labels.items():
        model.flow_terms[k].term.labels = labels
    return answer


def _serving_most(
    model: MatrixModel, served: Floats, options: SolverOptions, clock: Clock, stacklevel: int
) -> Answer:
    """The best answer among those in which served·x is greatest, with the worse of two statuses."""
    most = replace(model, objective=-served, constant=0.0, quadratic=None, sense=-1)
    first = _minimum(most, options, clock.with_share(0.5).within("serving most"), stacklevel + 1)
    if first.x is None:
        return first
    for term, _, _ in model.flow_terms:
        term.prices = None  # They were for another objective.
    least = (served @ first.x) * (1 - 1e-13)
    row = LinearRows(sparse.csr_array(served[None]), np.array([least]), np.array([np.inf]))
    second = _minimum(model.with_rows(row), options, clock, stacklevel + 1)
    if second.x is None and second.status not in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
        status = cp.USER_LIMIT if clock.expired else cp.OPTIMAL_INACCURATE
        return first._replace(status=status, bound=-np.inf, duals=None)
    return second._replace(
        status=first.status if second.status == cp.OPTIMAL else second.status,
        duals=None if second.duals is None else second.duals[:-1],
    )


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
