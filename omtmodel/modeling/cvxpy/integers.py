"""Solving a linear model with integers by branch and cut, without writing out its flows."""

import math
import warnings
from contextlib import suppress
from functools import partial

import cvxpy as cp

from omtmodel.modeling.cvxpy.answer import Answer
from omtmodel.modeling.cvxpy.restricted_model import SolverOptions, Unscreenable
from omtmodel.modeling.cvxpy.screening import screen_matrices
from omtmodel.modeling.cvxpy.whole import MIP_GAP
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.runtime.inputs import as_real
from omtmodel.solvers.goal import Goal
from omtmodel.solvers.integer.completion import Completion, terms_are_separate
from omtmodel.solvers.integer.filling import Prices
from omtmodel.solvers.integer.relaxation import UnboundedMaster
from omtmodel.solvers.integer.search import Outcome, Search, SlowCuts
from omtmodel.solvers.matrix_model.model import MatrixModel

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


def solve_with_integers(model: MatrixModel, options: SolverOptions, clock: Clock) -> Answer:
    """The answer of branch and cut. Raises Unscreenable if the model must be solved whole."""
    settings = dict(options.get("highs_options", {}))
    gap = as_real(settings.pop("mip_rel_gap", MIP_GAP), "mip_rel_gap", 0)
    absolute_gap = as_real(settings.pop("mip_abs_gap", 0.0), "mip_abs_gap", 0)
    if model.quadratic is not None or model.price_terms:
        other = "xi" if model.price_terms else "a quadratic objective"
        raise Unscreenable(f"it has integer variables and {other}")
    if str(options["solver"]).upper() != cp.HIGHS:
        raise Unscreenable("it has integer variables, and its solver is not HiGHS")
    if others := sorted(settings.keys() - _HARMLESS_OPTIONS):
        raise Unscreenable(f"it has integer variables, and {others[0]} is for HiGHS's own search")
    if any(flows.term.is_whole for flows in model.flow_terms) and not terms_are_separate(model):
        raise Unscreenable(
            "it keeps points whole, and does more than bound and charge single masses"
        )

    goal = Goal(gap, absolute_gap)
    try:
        outcome = _outcome(model, goal, clock)
    except UnboundedMaster:
        raise Unscreenable("it is unbounded, or gains from a higher cost of transport") from None
    status = cp.USER_LIMIT if clock.expired else cp.OPTIMAL_INACCURATE
    if outcome.is_closed:
        status = cp.INFEASIBLE if outcome.x is None else cp.OPTIMAL
    elif outcome.x is None and not clock.expired:
        status = cp.INFEASIBLE_INACCURATE
    return Answer(status, outcome.x, outcome.bound, steps=outcome.nodes, labels=outcome.labels)


def _outcome(model: MatrixModel, goal: Goal, clock: Clock) -> Outcome:
    """The outcome of our search or, with a warning if that is slow, of HiGHS's."""
    search = Search(model, goal, clock, partial(_screened_completion, model), MAX_BRANCHINGS)
    with suppress(SlowCuts):
        return search.run()
    pairs = sum(columns.term.batch.listed_arc_count for columns in model.flow_terms)
    try:
        outcome = search.run_with_highs(MAX_ROUNDS if pairs <= SMALL_MODEL else math.inf)
    except SlowCuts:
        raise Unscreenable("cuts close its gap only slowly") from None
    warnings.warn(
        "branching closed this model's gap only slowly, so HiGHS's own search took over. "
        "omtmodel has checked any solution that it found, but not its bound.",
        stacklevel=1,
    )
    return outcome


def _screened_completion(model: MatrixModel, x: Floats, clock: Clock) -> Completion:
    """The best solution that has the integers of x, from screening the continuous model.

    If there is none, it is left to the cuts to prove that.
    """
    fixed = model.with_integers_fixed(x[: model.width])
    answer, is_sound, master = screen_matrices(fixed, {"solver": cp.HIGHS}, clock)
    if answer.status == cp.UNBOUNDED:
        raise UnboundedMaster
    if answer.status == cp.USER_LIMIT and answer.x is None:
        raise OutOfTime
    prices: list[Prices | None] = [None] * len(model.flow_terms)
    directions = prices.copy()
    for k, result in enumerate(master.results):
        found = Prices.of_rows(model.flow_terms[k].term.program, result.prices)
        (directions if result.ignores_cost else prices)[k] = found
    return Completion(answer.x, answer.bound, is_sound, prices, directions)
