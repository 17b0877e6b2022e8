"""The solve of a user's model, in either language: screen it, search it, or solve it whole."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np

from omtmodel.errors import warn_caller
from omtmodel.model.answer import Answer
from omtmodel.model.model import Model
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.runtime.inputs import as_real
from omtmodel.solvers.integer.completion import Completion, terms_are_separate
from omtmodel.solvers.integer.filling import Prices
from omtmodel.solvers.integer.relaxation import UnboundedMaster
from omtmodel.solvers.integer.search import Search, SlowCuts
from omtmodel.solvers.settings import Goal, SolverOptions
from omtmodel.solvers.user_models.restricted_model import Unscreenable, solver_name
from omtmodel.solvers.user_models.screening import screen_matrices
from omtmodel.solvers.user_models.whole import MIP_GAP, solve_whole, warn_of_whole_solve

MAX_BRANCHINGS = 300
"""After so many branchings on integers that open no center, HiGHS's own search takes over."""

SMALL_MODEL = 200_000
MAX_ROUNDS = 20
"""A model of at most so many pairs is solved whole once that search has been run this often."""

_HARMLESS_OPTIONS = {
    "presolve",
    "random_seed",
    "threads",
    "parallel",
    "output_flag",
    "log_to_console",
}
"""HiGHS's options that do not change what its answer means, so that the search can do without."""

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


def solve_with_cvxpy(model: Model, options: SolverOptions, clock: Clock) -> Answer:
    """The answer for the model's own objective, under the options of cvxpy's `solve`."""
    options = _with_solver(model, options)
    if options.get("highs_options", {}).pop("solve_relaxation", False):
        for term, _, _ in model.flow_terms:
            if term.is_whole:
                term.refuse_unless_plain_lp("Omit solve_relaxation, or pass split=True")
        model = replace(model, is_integer=np.zeros(model.width, dtype=bool))
    if model.flow_terms or model.price_terms:
        try:
            if model.has_integers:
                return _solve_with_integers(model, options, clock)
            return screen_matrices(model, options, clock).answer
        except Unscreenable as reason:
            warn_of_whole_solve(reason)
    return solve_whole(model, options, clock)


def usual_solver(*, is_linear: bool, is_continuous_qp: bool) -> str | None:
    """The solver for a user who has named none, or None to let cvxpy choose.

    On a QP, HiGHS is five times slower than Clarabel, and cvxpy's choice OSQP is too inaccurate.
    """
    return "HIGHS" if is_linear else "CLARABEL" if is_continuous_qp else None


def _with_solver(model: Model, options: SolverOptions) -> SolverOptions:
    """A copy of the options that names a solver. All of HiGHS's are under `highs_options`."""
    usual = usual_solver(is_linear=model.quadratic is None, is_continuous_qp=not model.has_integers)
    options = options | {"solver": options.get("solver") or usual}
    if solver_name(options) != cp.HIGHS:
        return options
    of_highs = {name: options.pop(name) for name in options.keys() - _CVXPY_OPTIONS}
    nested = of_highs.pop("highs_options", {})
    return options | {"highs_options": of_highs | nested}


def _solve_with_integers(model: Model, options: SolverOptions, clock: Clock) -> Answer:
    """The answer of branch and cut. Raises Unscreenable if the model must be solved whole."""
    settings = dict(options.get("highs_options", {}))
    gap = as_real(settings.pop("mip_rel_gap", MIP_GAP), "mip_rel_gap", 0)
    absolute_gap = as_real(settings.pop("mip_abs_gap", 0.0), "mip_abs_gap", 0)
    if model.quadratic is not None or model.price_terms:
        other = "xi" if model.price_terms else "a quadratic objective"
        raise Unscreenable(f"it has integer variables and {other}")
    if solver_name(options) != cp.HIGHS:
        raise Unscreenable("it has integer variables, and its solver is not HiGHS")
    if others := sorted(settings.keys() - _HARMLESS_OPTIONS):
        raise Unscreenable(f"it has integer variables, and {others[0]} is for HiGHS's own search")
    if any(flows.term.is_whole for flows in model.flow_terms) and not terms_are_separate(model):
        raise Unscreenable(
            "it keeps points whole, and does more than bound and charge single masses"
        )

    try:
        return _searched(model, Goal(gap, absolute_gap), clock)
    except UnboundedMaster:
        raise Unscreenable("it is unbounded, or gains from a higher cost of transport") from None


def _searched(model: Model, goal: Goal, clock: Clock) -> Answer:
    """The answer of our search or, with a warning if that is slow, of HiGHS's."""
    search = Search(model, goal, clock, partial(_screened_completion, model), MAX_BRANCHINGS)
    with suppress(SlowCuts):
        return search.run()
    pairs = sum(columns.term.batch.listed_arc_count for columns in model.flow_terms)
    try:
        answer = search.run_with_highs(MAX_ROUNDS if pairs <= SMALL_MODEL else math.inf)
    except SlowCuts:
        raise Unscreenable("cuts close its gap only slowly") from None
    warn_caller(
        "branching closed this model's gap only slowly, so HiGHS's own search took over. "
        "omtmodel has checked any solution that it found, but not its bound."
    )
    return answer


def _screened_completion(model: Model, x: Floats, clock: Clock) -> Completion:
    """The best solution that has the integers of x, from screening the continuous model.

    If there is none, it is left to the cuts to prove that.
    """
    fixed = model.with_integers_fixed(x[: model.width])
    answer, is_sound, results = screen_matrices(fixed, {"solver": cp.HIGHS}, clock)
    if answer.status == cp.UNBOUNDED:
        raise UnboundedMaster
    if answer.status == cp.USER_LIMIT and answer.x is None:
        raise OutOfTime
    prices: list[Prices | None] = [None] * len(model.flow_terms)
    directions = prices.copy()
    for k, result in enumerate(results):
        found = Prices.of_rows(model.flow_terms[k].term.program, result.prices)
        (directions if result.ignores_cost else prices)[k] = found
    return Completion(answer.x, answer.bound, is_sound, prices, directions)
