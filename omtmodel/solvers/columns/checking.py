"""A solver's point and multipliers, measured against a model as it was given, with its real costs.

Each list has one entry for each term: first those with flows, and then those with prices.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from omtmodel.model.audit import TOLERANCE, Audit, audit_flows
from omtmodel.model.model import LinearRows, Model
from omtmodel.model.term import Term
from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.columns.lagrangian import NOISE, Lagrangian
from omtmodel.solvers.columns.scaling import column_sizes, smallest_parts


class Accuracy(NamedTuple):
    """What a kind of solver can deliver.

    Attributes:
        gap: The gap that counts as optimal, relative to the flows' total absolute cost.
        noise: The solver's error, relative to the magnitude of the objective.
        violation: The violation of the rows that counts as none.
        unbounded_radius: The least radius of a box, in cost units, at which a model can be found
            unbounded.
        row_share: Its answer may miss a row by this share of the row's own size.
        dust: Or, if 0 meets the row, by so many times a typical part, short of a whole point.
        idle_cost: Whole points may go astray too, if they cannot change the cost by this share.
        dual_noise: A reduced cost below this share of its parts may be 0. The bound then holds
            where that variable is within `reach` times its size.
    """

    gap: float
    noise: float
    violation: float
    unbounded_radius: float
    row_share: float
    dust: float
    idle_cost: float
    dual_noise: float
    reach: float


SIMPLEX = Accuracy(
    gap=TOLERANCE,
    noise=1e-13,
    violation=1e-9,
    unbounded_radius=1e6,
    row_share=1e-9,
    dust=1e-11,
    idle_cost=0.0,
    dual_noise=NOISE,
    reach=100,
)
INTERIOR_POINT = Accuracy(
    gap=1e-6,
    noise=1e-8,
    violation=1e-6,
    unbounded_radius=1e4,
    row_share=1e-5,
    dust=1e-5,
    idle_cost=1e-6,
    dual_noise=2,
    reach=1,
)


class PricedFlows(NamedTuple):
    """The audit of a term's flows and prices, and what a unit of its cost is worth to the model.

    If the model `ignores_cost`, that weight is a tiny stand-in for 0, and the prices are huge.
    """

    audit: Audit
    weight: float
    ignores_cost: bool


def with_flows(model: Model, x: Floats, audits: list[Audit]) -> Floats:
    """The point with the masses and the cost that each term really has, and no more than its Ξ."""
    x = x.copy()
    for (term, masses, cost), audit in zip(model.flow_terms, audits, strict=False):
        x[masses], x[cost] = audit.usage[term.problem_rows :], audit.value
    of_prices = audits[len(model.flow_terms) :]  # A model that is solved whole has none.
    for (_, _, value), audit in zip(model.price_terms, of_prices, strict=False):
        x[value] = min(x[value], audit.dual_value)
    return x


def meets_everything(model: Model, x: Floats, audits: list[Audit], accuracy: Accuracy) -> bool:
    """Whether a point and its flows meet every row and bound, each to its own size."""
    bounds = LinearRows(sparse.eye_array(model.width, format="csr"), model.lower, model.upper)
    rows, sizes = LinearRows.stacked(model.rows, bounds), accuracy.dust * column_sizes(model)
    for (term, masses, _), audit in zip(model.flow_terms, audits, strict=False):
        sizes[masses] = dust = _dust(term, audit, accuracy)
        if term.allocation.misses_a_bound(audit, accuracy.row_share, dust):
            return False
    asks_for_some = (rows.lower > 0) | (rows.upper < 0)
    noise = smallest_parts(rows, sizes) * ~asks_for_some
    return not rows.are_broken_by(x, accuracy.row_share, noise)


def _dust(term: Term, audit: Audit, accuracy: Accuracy) -> float:
    """The mass of a term that may go astray in these flows."""
    dust, part_of_a_point = accuracy.dust * term.program.mass, term.batch.lightest / 4
    if dust <= part_of_a_point:
        return dust
    idle = accuracy.idle_cost and accuracy.idle_cost * audit.absolute_cost / (term.dearest or 1)
    return min(dust, max(part_of_a_point, idle))


def lower_bound(
    model: Model, x: Floats, duals: Floats, flows: list[PricedFlows], accuracy: Accuracy
) -> float:
    """A bound on the minimum, from multipliers for the rows and a pass over each term's points.

    A quadratic objective lies above its tangent at x. A column whose reduced cost is only the
    solver's `dual_noise` is taken to lie within its `reach` times the column's size of x.
    """
    tangent = model.objective
    if model.quadratic is not None:
        tangent = tangent + 2 * (model.quadratic @ x)
    lagrangian, lower, upper = Lagrangian(tangent), model.lower.copy(), model.upper.copy()
    lagrangian.subtract_rows(model.rows, duals)
    of_flows = zip(model.flow_terms, flows, strict=False)
    for (term, masses, cost), (audit, weight, ignores_cost) in of_flows:
        if ignores_cost:
            costless = term.batch.without_costs()
            audit = audit_flows(costless, audit.flows_of(costless), audit.prices)
        # No plan pays less, in costs and prices, than the points do at their best slots.
        rows, (of_rows, of_masses) = term.program.rows, np.split(audit.prices, [term.problem_rows])
        paid_back = rows.bound_value(np.append(of_rows, 0 * of_masses))
        least = audit.best_priced - audit.rounding - paid_back
        cut = np.concatenate([[not ignores_cost], of_masses, [least]])
        lagrangian.subtract_cuts(np.append(cost, masses), cut[None], np.array([weight]))
        lower[masses] = lower[masses].clip(min=0)
        upper[masses] = upper[masses].clip(max=rows.upper[term.problem_rows :])
    of_prices = zip(model.price_terms, flows[len(model.flow_terms) :], strict=True)
    for (term, prices, value), (audit, weight, _) in of_prices:
        if weight <= 0:
            continue
        # Ξ(p) ≤ the cost of any flows + p·slopes, if their totals less those are within bounds.
        rows, slopes = term.program.rows, lagrangian.reduced_costs(prices) / weight
        totals = audit.usage - np.append(slopes, np.zeros(len(rows) - len(slopes)))
        excess = np.abs(totals - totals.clip(rows.lower, rows.upper))
        is_missed = excess.max() > _dust(term, audit, accuracy)
        unpaid = 2 * term.dearest * excess.sum() if is_missed else 0.0
        cut = np.concatenate([[-1], slopes, [-audit.value - unpaid]])
        lagrangian.subtract_cuts(np.append(value, prices), cut[None], np.array([weight]))
    sizes = np.maximum(np.abs(x), column_sizes(model))
    least = lagrangian.minimum(lower, upper, x, accuracy.reach * sizes, accuracy.dual_noise).bound
    return least + model.value(x) - float(tangent @ x)


def absolute_objective(model: Model, x: Floats, flows: list[PricedFlows]) -> float:
    """The size of the objective at a point, were none of its parts or its costs to cancel."""
    squares = 0.0 if model.quadratic is None else float(x @ (model.quadratic @ x))
    of_terms = sum(max(weight, 0.0) * audit.absolute_cost for audit, weight, _ in flows)
    return max(model.magnitude(x) + squares, of_terms)
