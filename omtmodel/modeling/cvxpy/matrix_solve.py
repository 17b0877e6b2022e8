"""The solve of a `MatrixModel`, which both languages share: screen it, or else solve it whole."""

import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np

from omtmodel.modeling.cvxpy.answer import Answer
from omtmodel.modeling.cvxpy.integers import solve_with_integers
from omtmodel.modeling.cvxpy.restricted_model import SolverOptions, Unscreenable
from omtmodel.modeling.cvxpy.scaled_model import ScaledModel
from omtmodel.modeling.cvxpy.screening import screen
from omtmodel.modeling.cvxpy.whole import solve_whole, warn_of_whole_solve
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.matrix_model.model import MatrixModel
from omtmodel.solvers.matrix_model.scaling import breaks_a_row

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
    answer = _screened_or_whole(model, options, clock, stacklevel + 1)
    is_precise = str(options["solver"]).upper() in (cp.HIGHS, cp.CLARABEL, cp.SCIPY)
    if (
        is_precise
        and answer.status == cp.OPTIMAL
        and answer.x is not None
        and breaks_a_row(model, answer.x)
    ):
        warnings.warn(
            "the solution breaks a constraint whose parts differ too much in size. Choose units in "
            "which the masses, the costs and your variables are nearer to 1.",
            stacklevel=stacklevel + 1,
        )
        return answer._replace(status=cp.OPTIMAL_INACCURATE)
    return answer


def _screened_or_whole(
    model: MatrixModel, options: SolverOptions, clock: Clock, stacklevel: int
) -> Answer:
    """The answer by screening or, after a warning, from the whole model."""
    if model.flow_terms or model.price_terms:
        for_each_round = {name: value for name, value in options.items() if name != "verbose"}
        try:
            if model.is_integer.any():
                return solve_with_integers(model, for_each_round, clock)
            return _solve_continuous(model, for_each_round, clock)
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


def _solve_continuous(model: MatrixModel, options: SolverOptions, clock: Clock) -> Answer:
    """The answer of the screening loop."""
    scaled = ScaledModel(model, whole=False)
    master = screen(cp.Problem(cp.Minimize(scaled.objective), scaled.constraints), options, clock)
    steps = master.model.solve_count
    if not master.optimum or (found := master.optimum.variables[scaled.variable.id]) is None:
        return Answer(master.status, None, -np.inf, steps=steps)
    x = scaled.values(found)
    bound = model.value(x) if master.status == cp.OPTIMAL else -np.inf
    return Answer(master.status, x, bound, scaled.duals(), steps)
