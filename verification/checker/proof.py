"""The proof of a solution, from start to end."""

import math
import os
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..archive import NO_PLAN, Arrays, check_layout
from .bounds import BoundSums, add_side
from .bracket_proof import check_bracket
from .claim import SOURCES, TARGETS, Claim, Refusal, read_claim
from .costs import UNDERFLOW
from .exact import round_towards
from .feasible import check_light_centers, feasible_plan
from .last_resort import leaves_out_least
from .limits import check_limit
from .location import open_part, with_opening_costs
from .no_plan import check_no_plan
from .parts import OnePart, Parts, condensed
from .report import OF_OPEN_CENTERS, OF_WHOLE_POINTS, TOLERANCE, Report
from .stored_fields import check_stored_fields
from .whole import has_whole_optimum, with_whole_points

MANY_POINTS = 2**17
"""Beyond so many, costs by a formula are rounded outward. Summing them as integers is slow."""


def check(arrays: Arrays) -> Report:
    """Prove or refuse a certificate, in exact arithmetic and without a solver.

    Args:
        arrays: The arrays of a saved solution, bracket or `InfeasibleError` by name, as
            `read_archive` returns them. They may come from any solver.

    Returns:
        The proved bounds and the verdict. A wrong answer raises nothing: its report is not `ok`,
        and names the condition that fails.

    Raises:
        FormatError: An array is missing or has the wrong type or shape, or a bracket has too many
            pairs of points to check.

    Example:
        >>> import tempfile
        >>> import omtmodel as omt
        >>> from verification import read_archive
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     omt.solve([0, 1], [2, 3], centers=[1.5]).save(f"{folder}/answer.npz")
        ...     arrays = read_archive(f"{folder}/answer.npz")
        >>> check(arrays).ok
        True
        >>> check(arrays | {"value": arrays["value"] - 1}).condition
        'the stored value agrees'
    """
    check_layout(arrays)
    if arrays["kind"] == "bracket":
        return check_bracket(arrays)
    return _check_answer(arrays, None)


def check_parts(arrays: Arrays, parts: Parts) -> Report:
    """The report on a certificate whose `arrays` hold no points, since those come in `parts`."""
    check_layout(arrays, is_part=True)
    return _check_answer(arrays, parts)


def _check_answer(arrays: Arrays, parts: Parts | None) -> Report:
    """The report on a solution, or on the claim that there is none."""
    if arrays["status"] == NO_PLAN:
        return check_no_plan(arrays, parts)
    return (_check_maximum if arrays.get("maximize") else _check_minimum)(arrays, parts)


def _check_minimum(arrays: Arrays, parts: Parts | None) -> Report:
    """The report on the least cost through all the centers or, in a location, the open ones."""
    if "opened" not in arrays:
        return _check_solution(arrays, parts)
    try:
        return with_opening_costs(_check_solution(open_part(arrays), None), arrays)
    except Refusal as refusal:
        condition, detail = refusal.condition, refusal.detail
        return Report(ok=False, condition=condition, detail=detail, quantity=OF_OPEN_CENTERS)


def _check_maximum(arrays: Arrays, parts: Parts | None) -> Report:
    """The report on the greatest total score, from that on the least total of the costs c1."""
    scores = arrays.keys() & {"value", "dual_value", "transport_cost"}
    negated = {name: np.asarray(0.0 - arrays[name]) for name in scores}
    report = _check_minimum({**arrays, **negated}, parts)
    quantity = (
        "total score" if report.quantity == "c^Z" else report.quantity.replace("cost", "score")
    )
    return replace(report, lower=0.0 - report.upper, upper=0.0 - report.lower, quantity=quantity)


def _check_solution(arrays: Arrays, parts: Parts | None) -> Report:
    """The report on the flows through all the centers of a certificate."""
    is_whole = not arrays.get("split", True)
    report = Report(ok=False, quantity=OF_WHOLE_POINTS if is_whole else "c^Z")
    if len(arrays["a"]) + len(arrays["b"]) > MANY_POINTS and arrays["cost"] != "tables":
        parts = OnePart(arrays, threads=min(os.cpu_count() or 1, 4))
    try:
        with np.errstate(over="ignore", under="ignore"):
            arrays, claim = condensed(arrays, parts) if parts else (arrays, read_claim(arrays))
            claim = with_whole_points(claim) if is_whole else claim
            plan = feasible_plan(claim)
            limits = [check_limit(claim, plan, limit) for limit in claim.limits + claim.sites]
            sums = BoundSums()
            add_side(sums, claim, plan, SOURCES)
            add_side(sums, claim, plan, TARGETS)
        sums.lower -= sum(limit.dual_term for limit in limits)
        bound_change = max((limit.bound_change for limit in limits), default=Fraction(0))
        report = replace(
            report,
            lower=round_towards(sums.lower, -math.inf),
            upper=round_towards(sums.upper, math.inf),
            mass_change=round_towards(plan.mass_change, math.inf),
            bound_change=round_towards(bound_change, math.inf),
        )
        cost_tolerance = TOLERANCE * sums.absolute_cost or _tolerance_at_zero_cost(claim)
        cost_tolerance += _unresolved_cost(claim)
        # Only a search could close the gap of whole points, unless splitting cannot help.
        must_close = not is_whole or (
            arrays["status"] == "optimal" and has_whole_optimum(claim, len(arrays["limit_lower"]))
        )
        is_closed = _check_gap(arrays, sums, report, cost_tolerance, must_close)
        if "shortage_prices" in arrays:
            is_closed &= leaves_out_least(arrays, claim, plan, must_close)
        check_light_centers(claim, plan, cost_tolerance)
        check_stored_fields(arrays, claim, [float(limit.usage) for limit in limits])
    except Refusal as refusal:
        return replace(report, condition=refusal.condition, detail=refusal.detail)
    return replace(report, ok=True, is_optimal=is_closed)


def _unresolved_cost(claim: Claim) -> float:
    """What the bounds may lose to an absolute error in the costs, where it is beyond underflow."""
    errors = (side.costs.absolute_error * claim.mass(k) for k, side in enumerate(claim.sides))
    return 8 * float(sum(errors)) if claim.sides[SOURCES].costs.absolute_error > UNDERFLOW else 0.0


def _tolerance_at_zero_cost(claim: Claim) -> float:
    """The gap allowed where the flows cost nothing: the rounding of the prices.

    It is capped by the smallest nonzero cost, so that huge prices cannot widen it.
    """
    largest_price = max(map(abs, [*claim.prices, *(limit.price for limit in claim.limits)]))
    mass = claim.mass(SOURCES) + claim.mass(TARGETS)
    smallest_cost = claim.least(_smallest_cost)
    return float(mass * min(1e-12 * largest_price, 1e-6 * smallest_cost))


def _smallest_cost(part: Claim) -> float:
    """The least absolute cost of a part's pairs, other than 0."""
    smallest = math.inf
    for side in part.sides:
        for costs in side.costs.all_costs(len(side.masses), len(part.prices)):
            smallest = abs(costs).min(where=costs != 0, initial=smallest)
    return smallest


def _check_gap(
    arrays: Arrays, sums: BoundSums, report: Report, cost_tolerance: float, must_close: bool
) -> bool:
    """Whether the bounds meet. Refuses a gap that must close, and a wrong stored figure."""
    if cost_tolerance == math.inf:
        raise Refusal("finite numbers", "the total cost overflows")
    is_closed = sums.upper - sums.lower <= cost_tolerance
    if must_close and not is_closed:
        detail = f"the bounds are {report.upper - report.lower:.3g} apart"
        if sums.worst_arc.gap:
            detail += f"; the worst arc at these prices is between {sums.worst_arc.description}"
        raise Refusal("the gap is closed", detail)
    tolerance = Fraction(cost_tolerance)
    for name, least in (
        ("value", sums.lower if is_closed else sums.upper),
        ("dual_value", sums.lower),
    ):
        stored = Fraction(float(arrays[name]))
        if not least - tolerance <= stored <= sums.upper + tolerance:
            raise Refusal("the stored value agrees", f"{name} is {float(stored)!r}")
    return is_closed
