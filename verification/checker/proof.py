"""The proof, from start to end."""

import math
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from verification.archive import Arrays, check_layout
from verification.checker.bounds import Sums, add_side
from verification.checker.claim import Claim, Refusal, read_claim
from verification.checker.exact import rounded
from verification.checker.feasible import check_light_centers, feasible_plan
from verification.checker.fields import check_fields
from verification.checker.limits import hold

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Report:
    """`lower ≤ c^Z ≤ upper` is proved, whether or not the certificate is `ok`.

    Attributes:
        ok: The bounds are within 1e-9 of the total absolute cost, and so is the stored value.
        condition: The name of the condition that fails, if one does.
        detail: Where it fails.
        mass_change: The share of the mass that was taken off the stored masses to make them
            balance exactly. The bounds are for the masses that remain.
        bound_change: The most, as a share of the mass, by which the bound of a limit or a site was
            moved to take in the rounding of the flows. The bounds are for the limits so moved.
    """

    ok: bool
    lower: float = -math.inf
    upper: float = math.inf
    condition: str | None = None
    detail: str | None = None
    mass_change: float = 0.0
    bound_change: float = 0.0

    def __bool__(self) -> bool:
        return self.ok

    def summary(self) -> str:
        lines = ["proved optimal" if self.ok else f"REFUSED at '{self.condition}': {self.detail}"]
        if self.upper < math.inf:
            lines.append(f"{self.lower!r} <= c^Z <= {self.upper!r}")
            change = f"less {self.mass_change:.1e} of their total that does not balance"
            lines.append(f"for the stored masses, {change if self.mass_change else 'exactly'}")
        if self.bound_change:
            lines.append(
                f"with limits and sites eased by at most {self.bound_change:.1e} of that total"
            )
        return "\n".join(lines)

    def as_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON: a bound that was not proved is None."""
        return {k: None if v in (-math.inf, math.inf) else v for k, v in asdict(self).items()}


def check(arrays: Arrays) -> Report:
    """Prove or refuse a certificate, given as the arrays of its file."""
    check_layout(arrays)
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
