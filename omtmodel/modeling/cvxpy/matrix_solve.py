"""The solve of a `MatrixModel`, which both languages share: screen it, or else solve it whole."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from omtmodel.modeling.cvxpy.answer import Answer
from omtmodel.modeling.cvxpy.integers import solve_with_integers
from omtmodel.modeling.cvxpy.restricted_model import SolverOptions, Unscreenable
from omtmodel.modeling.cvxpy.screening import screen_matrices
from omtmodel.modeling.cvxpy.whole import solve_whole, warn_of_whole_solve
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
    options = _with_solver(model, options)
    if options.get("highs_options", {}).pop("solve_relaxation", False):
        model = replace(model, is_integer=np.zeros(model.width, dtype=bool))
    if model.flow_terms or model.price_terms:
        for_each_round = {name: value for name, value in options.items() if name != "verbose"}
        try:
            if model.is_integer.any():
                return solve_with_integers(model, for_each_round, clock)
            return screen_matrices(model, for_each_round, clock).answer
        except Unscreenable as reason:
            warn_of_whole_solve(reason, stacklevel + 1)
    return solve_whole(model, options, clock)


def _with_solver(model: MatrixModel, options: SolverOptions) -> SolverOptions:
    """A copy of the options that names a solver. All of HiGHS's are under `highs_options`.

    On a QP, HiGHS is five times slower than Clarabel, and cvxpy's choice OSQP is too inaccurate.
    """
    default = (
        cp.HIGHS if model.quadratic is None else None if model.is_integer.any() else cp.CLARABEL
    )
    options = options | {"solver": options.get("solver") or default}
    if str(options["solver"]).upper() != cp.HIGHS:
        return options
    of_highs = {name: options.pop(name) for name in options.keys() - _CVXPY_OPTIONS}
    nested = of_highs.pop("highs_options", {})
    return options | {"highs_options": of_highs | nested}
