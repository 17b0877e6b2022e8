"""The proof, from start to end."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from verification.archive import Arrays, check_layout
from verification.checker.bounds import Sums, add_side
from verification.checker.bracket import check_bracket
from verification.checker.claim import Claim, Refusal, read_claim
from verification.checker.exact import rounded
from verification.checker.feasible import check_light_centers, feasible_plan
from verification.checker.fields import check_fields
from verification.checker.limits import hold
from verification.checker.report import TOLERANCE, Report


def check(arrays: Arrays) -> Report:
    """Prove or refuse a certificate, given as the arrays of its file."""
    check_layout(arrays)
    if arrays["kind"] == "bracket":
        return check_bracket(arrays)
    report = Report(ok=False)
    try:
        with np.errstate(over="ignore", under="ignore"):
            claim = read_claim(arrays)
            plan, sums = feasible_plan(claim), Sums()
            held = [hold(claim, plan, limit) for limit in claim.limits + claim.sites]
            for side in (0, 1):
                add_side(sums, claim, plan, side)
        sums.lower -= sum(limit.refund for limit in held)
        report = Report(
            ok=False,
            lower=rounded(sums.lower, -math.inf),
            upper=rounded(sums.upper, math.inf),
            mass_change=rounded(plan.mass_change, math.inf),
            bound_change=rounded(
                max((limit.moved for limit in held), default=Fraction(0)), math.inf
            ),
        )
        slack = TOLERANCE * sums.size or _rounding_level(claim)
        _check_gap(arrays, sums, report, slack)
        check_light_centers(claim, plan, slack)
        check_fields(arrays, claim, [float(limit.usage) for limit in held])
    except Refusal as refusal:
        return replace(report, condition=refusal.condition, detail=refusal.detail)
    return replace(report, ok=True)


def _rounding_level(claim: Claim) -> float:
    """The gap allowed where the flows cost nothing. Huge prices must not be able to widen it."""
    smallest, centers = math.inf, np.arange(len(claim.prices))[:, None]
    for side in claim.sides:
        count = len(side.masses)
        for points in np.array_split(np.arange(count), count * len(centers) // 2**16 + 1):
            costs = abs(side.costs.approximate(points, centers))
            smallest = costs.min(where=costs > 0, initial=smallest)
    largest = max(map(abs, [*claim.prices, *(limit.price for limit in claim.limits)]))
    mass = sum(side.masses.sum() for side in claim.sides)
    return float(mass * min(1e-12 * largest, 1e-6 * smallest))


def _check_gap(arrays: Arrays, sums: Sums, report: Report, slack: float) -> None:
    if slack == math.inf:
        raise Refusal("finite numbers", "the total cost overflows")
    if sums.upper - sums.lower > slack:
        detail = f"the bounds are {report.upper - report.lower:.3g} apart"
        if sums.culprit:
            detail += f"; the worst arc at these prices is between {sums.culprit}"
        raise Refusal("the gap is closed", detail)
    for name in ("value", "dual_value"):
        stored = Fraction(float(arrays[name]))
        if not sums.lower - Fraction(slack) <= stored <= sums.upper + Fraction(slack):
            raise Refusal("the stored value agrees", f"{name} is {float(stored)!r}")
