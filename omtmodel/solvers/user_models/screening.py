"""Screening a continuous model, and measuring its answer against the model as it was given."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from omtmodel.model.answer import Answer
from omtmodel.model.model import Model
from omtmodel.model.term import MAX_UNITS
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.columns.checking import (
    INTERIOR_POINT,
    SIMPLEX,
    PricedFlows,
    absolute_objective,
    lower_bound,
    meets_everything,
    with_flows,
)
from omtmodel.solvers.columns.terms import cost_with_masses, first_bundles
from omtmodel.solvers.screening.loop import run_loop
from omtmodel.solvers.settings import SolverOptions
from omtmodel.solvers.user_models.formulations import TermResult
from omtmodel.solvers.user_models.master import HAS_OPTIMUM, ModelMaster
from omtmodel.solvers.user_models.restricted_model import RestrictedModel, solver_name
from omtmodel.solvers.user_models.scaled_model import ScaledModel

_LESS_SURE = {cp.OPTIMAL: cp.OPTIMAL_INACCURATE, cp.UNBOUNDED: cp.UNBOUNDED_INACCURATE}


def screen(build: Callable[[], cp.Problem], options: SolverOptions, clock: Clock) -> ModelMaster:
    """The master after the loop has ended, with the status and any optimum.

    The problem is built and screened again if the terms' cost units turn out not to suit it. Its
    duals are set, but not its variables. Raises Unscreenable if it must be solved whole.
    """
    had_optimum = False
    for _ in range(MAX_UNITS):
        master = _screen_once(build(), options, clock)
        if had_optimum and master.status == cp.UNBOUNDED:  # One of the two runs is wrong.
            master.status = cp.UNBOUNDED_INACCURATE
        had_optimum |= master.optimum is not None
        if not (were_unsuitable := master.fit_units()) or clock.expired:
            break
    if master.status in _LESS_SURE and (were_unsuitable or master.may_hide_cost()):
        master.status = _LESS_SURE[master.status]
    if master.status not in cp.settings.SOLUTION_PRESENT:
        master.optimum = None
    for variable, value in master.optimum.duals if master.optimum else ():
        variable.save_value(value)
    return master


def _screen_once(problem: cp.Problem, options: SolverOptions, clock: Clock) -> ModelMaster:
    """The master after one run of the loop."""
    model = RestrictedModel(problem, options)
    accuracy = SIMPLEX if solver_name(options) == cp.HIGHS and problem.is_lp() else INTERIOR_POINT
    # Overflow is harmless here: the largest float is a common way to write "forbidden".
    with np.errstate(over="ignore"):
        master = ModelMaster(model, accuracy, clock)
        bundles, prices = zip(*(first_bundles(atom.term) for atom in model.atoms), strict=True)
        run_loop(master, list(bundles), list(prices))
    return master


class Screened(NamedTuple):
    """The answer for a continuous matrix model, and what its last solve said of each term.

    Attributes:
        is_sound: Whether the answer has a point, which meets each row to that row's own size.
    """

    answer: Answer
    is_sound: bool
    results: list[TermResult]


def screen_matrices(model: Model, options: SolverOptions, clock: Clock) -> Screened:
    """The answer of the screening loop, whose values and bound are worked out from the data."""
    built: list[ScaledModel] = []

    def build() -> cp.Problem:
        built.append(ScaledModel(model, writes_out=False))
        return cp.Problem(cp.Minimize(built[-1].objective), built[-1].constraints)

    master = screen(build, options, clock)
    scaled, status, steps = built[-1], master.status, master.model.solve_count
    if not master.optimum or (found := master.optimum.variables[scaled.variable.id]) is None:
        return Screened(Answer(status, steps=steps), False, master.results)

    terms = zip(master.audits, master.results, strict=True)
    flows = [PricedFlows(audit, result.weight, result.ignores_cost) for audit, result in terms]
    modeled, duals = scaled.values(found), scaled.duals()
    x = with_flows(model, modeled, master.audits)
    for (term, masses, cost), result in zip(model.flow_terms, master.results, strict=False):
        is_loose = (result.ignores_cost or not result.weight) and cost in model.rows.matrix.indices
        # Nothing has made such flows cheap, and others with the same masses may suit the rows.
        if is_loose and (least := cost_with_masses(term, x[masses])) < np.inf:
            x[cost] = max(modeled[cost], least)
    accuracy, value = master.accuracy, model.value(x)
    bound = value if status == cp.OPTIMAL else -np.inf
    if duals is not None and status != cp.USER_LIMIT:
        # Any multipliers give a bound. Mere noise in a row with a free column would make it −inf.
        sizes = np.abs(duals / scaled.scaling.row_factors)
        largest = sizes.max(initial=np.abs(model.objective * scaled.scaling.units).max())
        for floor in 0.0, 100 * accuracy.noise * largest:
            bound = lower_bound(model, x, duals * (sizes >= floor), flows, accuracy)
            if bound > -np.inf:
                break
    is_sound = meets_everything(model, x, master.audits, accuracy)
    allowed = accuracy.gap * absolute_objective(model, x, flows)
    if status == cp.OPTIMAL:  # Otherwise the units may be unsuitable, and the noise large.
        allowed += max(accuracy.reach, 10) * master.noise
    if status in HAS_OPTIMUM:
        is_closed = abs(value - bound) <= allowed and (status == cp.OPTIMAL or accuracy is SIMPLEX)
        status = cp.OPTIMAL if is_sound and is_closed else cp.OPTIMAL_INACCURATE
    return Screened(Answer(status, x, bound, duals, steps), is_sound, master.results)
