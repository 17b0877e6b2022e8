"""A solver's point and multipliers, measured against a model as it was given, with its real costs.

Each list has one entry for each term: first those with flows, and then those with prices.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from omtmodel.problems.problem import data_of
from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.matrix_model.lagrangian import Lagrangian
from omtmodel.solvers.matrix_model.model import LinearRows, MatrixModel
from omtmodel.solvers.matrix_model.scaling import column_sizes, smallest_parts
from omtmodel.solvers.screening.lp.audit import Audit, audit_flows


class PricedFlows(NamedTuple):
    """The audit of a term's flows and prices, and what a unit of its cost is worth to the model.

    If the model `ignores_cost`, that weight is a tiny stand-in for 0, and the prices are huge.
    """

    audit: Audit
    weight: float
    ignores_cost: bool


def with_flows(model: MatrixModel, x: Floats, audits: list[Audit]) -> Floats:
    """The point with the masses and the cost that each term's flows really have."""
    x = x.copy()
    for (term, masses, cost), audit in zip(model.flow_terms, audits, strict=False):
        x[masses], x[cost] = audit.usage[term.problem_rows :], audit.value
    return x


class Slack(NamedTuple):
    """By how much a solver's answer may miss a row.

    Attributes:
        share: By this share of the row's own size.
        dust: Or, if 0 meets the row, by so many times a typical part, short of a whole point.
        idle_cost: Whole points may go astray too, if they cannot change the cost by this share.
    """

    share: float
    dust: float
    idle_cost: float = 0.0


def meets_everything(model: MatrixModel, x: Floats, audits: list[Audit], slack: Slack) -> bool:
    """Whether a point and its flows meet every row and bound, each to its own size."""
    share, dust, idle_cost = slack
    bounds = LinearRows(sparse.eye_array(model.width, format="csr"), model.lower, model.upper)
    rows, sizes = LinearRows.stacked(model.rows, bounds), dust * column_sizes(model)
    for (term, masses, _), audit in zip(model.flow_terms, audits, strict=False):
        data, own_dust = data_of(term.problem).in_memory(), dust * term.program.mass
        if own_dust > data.lightest / 4:
            idle = idle_cost and idle_cost * audit.absolute_cost / (term.dearest or 1)
            own_dust = min(own_dust, max(data.lightest / 4, idle))
        sizes[masses] = own_dust
        if data.misses_a_bound(audit.usage, share, own_dust):
            return False
    asks_for_some = (rows.lower > 0) | (rows.upper < 0)
    return not rows.are_broken_by(x, share, smallest_parts(rows, sizes) * ~asks_for_some)


def lower_bound(
    model: MatrixModel,
    x: Floats,
    duals: Floats,
    flows: list[PricedFlows],
    reach: float,
    noise: float,
) -> float:
    """A bound on the minimum, from multipliers for the rows and a pass over each term's points.

    A quadratic objective lies above its tangent at x. A column whose reduced cost is only `noise`
    is taken to lie within `reach` times its size of x.
    """
    tangent = (
        model.objective if model.quadratic is None else model.objective + 2 * (model.quadratic @ x)
    )
    lagrangian, lower, upper = Lagrangian(tangent), model.lower.copy(), model.upper.copy()
    lagrangian.subtract_rows(model.rows, duals)
    for (term, masses, cost), (audit, weight, ignores_cost) in zip(
        model.flow_terms, flows, strict=True
    ):
        if ignores_cost:
            costless = term.batch.without_costs()
            audit = audit_flows(costless, audit.flows_of(costless), audit.prices)
        # No plan pays less, in costs and prices, than the points do at their best slots.
        rows, (of_rows, of_masses) = term.program.rows, np.split(audit.prices, [term.problem_rows])
        least = (
            audit.best_priced - audit.rounding - rows.bound_value(np.append(of_rows, 0 * of_masses))
        )
        cut = np.concatenate([[not ignores_cost], of_masses, [least]])
        lagrangian.subtract_cuts(np.append(cost, masses), cut[None], np.array([weight]))
        lower[masses] = lower[masses].clip(min=0)
        upper[masses] = upper[masses].clip(max=rows.upper[term.problem_rows :])
    sizes = np.maximum(np.abs(x), column_sizes(model))
    least = lagrangian.minimum(lower, upper, x, reach * sizes, noise).bound
    return least + model.value(x) - float(tangent @ x)


def absolute_objective(model: MatrixModel, x: Floats, flows: list[PricedFlows]) -> float:
    """The size of the objective at a point, were none of its parts or its costs to cancel."""
    squares = 0.0 if model.quadratic is None else float(x @ (model.quadratic @ x))
    of_terms = sum(max(weight, 0.0) * audit.absolute_cost for audit, weight, _ in flows)
    return max(model.magnitude(x) + squares, of_terms)
