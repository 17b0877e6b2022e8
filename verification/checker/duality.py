"""The one rule: weak duality. Give each row of the model any price. Then every plan costs at least

    Ξ = what the points would pay, each at its cheapest option, in its cost and the rows' prices
        − the most that the rows' bounds let a plan pay in those prices.

With the model's costs, Ξ bounds the optimum from below. With no costs, a plan would cost 0, so a
positive Ξ shows that there is none. With one row's total as the only cost, Ξ bounds that total.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .costs import UNIT_ROUNDOFF
from .exact import Floats, float_sums_by, round_towards, to_exact
from .feasible import Plan
from .model import FEASIBILITY_TOLERANCE, FirstObjective, Model, Row
from .pricing import BlockPrices, least_prices
from .report import Refusal
from .whole import ROUNDING, heaviest_at_each_option

DATA_ROUNDING = Fraction(4 * UNIT_ROUNDOFF)
"""The proof of no plan must outlast a change by this share in every mass and bound. Otherwise it
would hold for three masses of 1/3 and a site that takes 1."""


def eased(model: Model, plan: Plan) -> tuple[Model, Fraction]:
    """The model whose rows the plan meets exactly: a bound that rounding broke is moved out to it.

    Also returns the furthest move, as a share of the mass. Refuses one beyond rounding.
    """
    rows, furthest, total_mass = [], Fraction(0), max(plan.masses)
    sent_mass = plan.option_masses[0][: model.center_count].total()
    for row, total in zip(model.rows, plan.totals, strict=True):
        if not row.lower <= total <= row.upper:
            lower, upper = Fraction(max(row.lower, total)), Fraction(min(row.upper, total))
            violation = (lower - upper) / Fraction(row.size)
            # A huge mass that stays out must not excuse a bound on the centers,
            # but the row of the last resort counts that very mass.
            counted = max(sent_mass, total / Fraction(row.size))
            if violation > FEASIBILITY_TOLERANCE * total_mass or violation > counted / 10_000:
                detail = f"{row.name} counts {float(total)}, outside [{row.lower}, {row.upper}]"
                raise Refusal("limits hold", detail)
            row = row._replace(lower=min(row.lower, total), upper=max(row.upper, total))
            furthest = max(furthest, violation)
        rows.append(row)
    return replace(model, rows=rows), furthest / Fraction(total_mass or 1)


def least_cost(model: Model, plan: Plan) -> Fraction:
    """Ξ with the model's costs: a lower bound on the cost of any plan that meets the rows.

    At their cheapest options, the points pay what they do in the plan less what they would save.
    """
    pairs = zip(model.rows, plan.totals, strict=True)
    paid = plan.lower + sum(Fraction(row.price) * total for row, total in pairs if total)
    return paid - sum(_most_paid(model.rows, model.prices))


def least_total(model: Model, objective: FirstObjective) -> Fraction:
    """Ξ with one row's total as the only cost: a lower bound on that total."""
    # A unit that adds to the row costs 1, as if that were the row's price.
    prices = objective.prices + (np.arange(len(model.rows)) == objective.row)
    paid = model.fold(partial(_payments, prices, False), _Payments.merged)
    return paid.total - sum(_most_paid(model.rows, objective.prices))


def shortfall(model: Model) -> Fraction:
    """A positive mass that must be lost, or by which the rows must be broken in all.

    It comes from Ξ without costs. With prices of 0 and 1 that is Hall's condition: some points
    outweigh all that they can reach. Refuses prices that prove nothing.
    """
    rows, prices = model.rows, model.prices
    paid = model.fold(partial(_payments, prices, model.is_whole), _Payments.merged)
    if paid.stranded:
        return paid.stranded
    crossed = [(Fraction(row.lower), Fraction(row.upper)) for row in rows if row.lower > row.upper]
    if gaps := [low - up for low, up in crossed if low - up > 2 * ROUNDING * (abs(low) + abs(up))]:
        return max(gaps)
    allowed = _most_paid(rows, prices)
    excess = paid.total - sum(allowed)
    if excess <= DATA_ROUNDING * (paid.size + sum(map(abs, allowed))):
        least, most = (round_towards(v, math.inf) for v in (paid.total, paid.total - excess))
        detail = f"the points pay {least!r} at these prices, and the bounds allow {most!r}"
        raise Refusal("the points pay too much", detail)
    return excess / Fraction(abs(prices).max())


def _most_paid(rows: list[Row], prices: Floats) -> list[Fraction]:
    """For each row with a price, the most that a plan pays in it. Refuses one without a bound."""
    amounts = []
    for row, price in zip(rows, prices.tolist(), strict=True):
        bound = row.upper if price > 0 else row.lower
        if price and abs(bound) == math.inf:
            side = "upper" if price > 0 else "lower"
            detail = f"{row.name} has no {side} bound, and the price {price}"
            raise Refusal("prices have their signs", detail)
        if price and bound:
            amounts.append(Fraction(price) * Fraction(bound))
    return amounts


class _Payments(NamedTuple):
    """Exact sums, over some points, of the least that they pay in prices alone.

    Attributes:
        total: At most what those who have an allowed option pay, whichever they take.
        size: The same sum with each term made positive.
        stranded: The mass of those who have none.
    """

    total: Fraction
    size: Fraction
    stranded: Fraction

    @classmethod
    def merged(cls, parts: Sequence[_Payments]) -> _Payments:
        """The sums over all the points of several."""
        return cls(*(sum(field, Fraction(0)) for field in zip(*parts, strict=True)))


def _payments(prices: Floats, must_fit: bool, part: Model) -> _Payments:
    """The payments of one part's points. If they `must_fit`, none takes what it would overfill."""
    payments = []
    for block in part.blocks:
        heaviest = heaviest_at_each_option(block, part.rows) if must_fit else None
        least = least_prices(block, BlockPrices(block, prices), heaviest)
        levels, ranks = np.unique(least, return_inverse=True)
        masses, is_stranded = float_sums_by(ranks, block.masses, len(levels)), levels == np.inf
        paid: Floats = np.where(is_stranded, 0.0, levels)
        total, size = ((masses * to_exact(each)).total() for each in (paid, abs(paid)))
        payments.append(_Payments(total, size, masses[is_stranded].total()))
    return _Payments.merged(payments)
