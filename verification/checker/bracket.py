"""The proof of a bracket on the transport cost c.

The stored plan has marginals of its own, which balance exactly and lie within rounding of the
stored masses. Both bounds are for those. Its cost is the upper bound. Each target's potential is
lowered until it is certainly feasible beside every source's, and their value is the lower bound.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from verification.archive import Arrays, FormatError
from verification.checker.claim import Refusal, check_numbers, refuse_first
from verification.checker.costs import UNDERFLOW, UNIT, Distance, Euclidean, GreatCircle
from verification.checker.exact import (
    Exact,
    Floats,
    exact,
    exponent_for,
    fraction,
    integers,
    rounded,
    sums_by,
)
from verification.checker.report import TOLERANCE, Report

MOST_WORK = 2 * 10**11
"""The most pairs of points, times their coordinates, that are checked: some minutes' work."""

MARGINALS = 1e-12
"""How far a marginal may be from its mass, as a share of that plus a millionth of the total."""


def check_bracket(arrays: Arrays) -> Report:
    (n1, d), n2 = arrays["x"].shape, len(arrays["y"])
    if (work := n1 * n2 * (d if arrays["cost"] == "power" else 40)) > MOST_WORK:
        raise FormatError(
            f"its potentials must be tried on {n1 * n2:.1e} pairs, which would take about "
            f"{work / 3e10:,.0f} minutes, and the limit is {MOST_WORK / 3e10:.0f}. "
            "Check the bracket of a sample"
        )
    report = Report(ok=False, quantity="c")
    try:
        with np.errstate(over="ignore", under="ignore"):
            check_numbers(arrays)
            refuse_first(arrays["plan"] < 0, arrays["plan"], "plan", "non-negative flows")
            kind = Euclidean if arrays["cost"] == "power" else GreatCircle
            costs = kind(arrays["x"], arrays["y"], float(arrays["power"]), two_legs=False)
            flows = exact(arrays["plan"])
            marginals, change = _marginals(arrays, flows)
            upper, (psi, complaint) = _upper(arrays, costs, flows), _feasible(arrays, costs)
        potentials = exact(arrays["source_potential"]), exact(psi)
        lower = max(sum(map(_dot, marginals, potentials), Fraction(0)), Fraction(0))
        report = replace(
            report,
            lower=rounded(lower, -math.inf),
            upper=rounded(upper, math.inf),
            mass_change=rounded(change, math.inf),
        )
        if complaint:
            raise Refusal("feasible potentials", complaint)
        _check_claims(arrays, report)
    except Refusal as refusal:
        return replace(report, condition=refusal.condition, detail=refusal.detail)
    return replace(report, ok=True)


def _marginals(arrays: Arrays, flows: Exact) -> tuple[list[Exact], Fraction]:
    """The plan's exact marginals, and how far they are from the masses, as a share of the total."""
    marginals, change = [], Fraction(0)
    for side, name in (("source", "a"), ("target", "b")):
        masses, points = arrays[name], arrays[f"plan_{side}"]
        sent = np.bincount(points, arrays["plan"], len(masses))
        room = MARGINALS + UNIT * np.bincount(points, minlength=len(masses))
        if (wrong := abs(sent - masses) > room * (masses + 1e-6 * masses.sum())).any():
            i = int(wrong.argmax())
            detail = f"{side} {i} has mass {masses[i]} and its flows total {sent[i]}"
            raise Refusal("mass is conserved", detail)
        marginals.append(own := Exact(sums_by(points, flows.integers, len(masses)), flows.exponent))
        stored = integers(masses, exponent := min(flows.exponent, exponent_for(masses)))
        change = max(change, Fraction(sum(abs(own.at(exponent) - stored)), sum(stored) or 1))
    return marginals, change


def _dot(first: Exact, second: Exact) -> Fraction:
    return fraction(sum(first.integers * second.integers), first.exponent + second.exponent)


def _upper(arrays: Arrays, costs: Distance, flows: Exact) -> Fraction:
    total = Fraction(0)
    for start in range(0, len(flows.integers), 2**12):
        run = slice(start, start + 2**12)
        pairs = arrays["plan_source"][run], arrays["plan_target"][run]
        if not (costs.approximate(*pairs) < 1e290).all():
            raise Refusal("finite numbers", "a cost overflows")
        total += _dot(Exact(flows.integers[run], flows.exponent), costs.bounds(*pairs)[1])
    return total


def _feasible(arrays: Arrays, costs: Distance) -> tuple[Floats, str]:
    """Potentials of the targets that are certainly feasible; and a pair for which the stored ones
    fail by more than rounding, if there is one."""
    phi, psi = arrays["source_potential"], arrays["target_potential"]
    margin = costs.relative_error + 6 * UNIT  # The cost's own error, and the roundings below.
    raised, highest = phi + 4 * UNIT * abs(phi) + 2 * UNDERFLOW, np.full(len(psi), np.inf)
    for first in range(0, len(phi), 2**11):
        sources = np.arange(first, min(first + 2**11, len(phi)))
        for start in range(0, len(psi), step := 2**15 // len(sources)):
            targets = np.arange(start, min(start + step, len(psi)))
            room = costs.approximate(sources, targets[:, None])
            room *= 1 - margin
            room -= raised[sources]
            highest[targets] = np.minimum(highest[targets], room.min(axis=1))
    allowed = 4 * margin * (abs(psi) + abs(phi).max()) + 4 * UNDERFLOW
    allowed += TOLERANCE * abs(arrays["upper"]) / max(arrays["a"].sum(), UNDERFLOW)
    k, complaint = int((psi - highest - allowed).argmax()), ""
    if psi[k] - highest[k] > allowed[k]:
        i = (costs.approximate(np.arange(len(phi)), np.array([k])) - phi).argmin()
        complaint = (
            f"those of source {i} and target {k} exceed their cost by {psi[k] - highest[k]:.3g}"
        )
    return np.minimum(psi, highest), complaint


def _check_claims(arrays: Arrays, report: Report) -> None:
    lower, upper, slack = float(arrays["lower"]), float(arrays["upper"]), TOLERANCE * report.upper
    # A lower bound may understate. Where large potentials cancel, their sum is rounded so.
    for name, stored, excess in (
        ("lower", lower, lower - report.lower),
        ("upper", upper, abs(upper - report.upper)),
    ):
        if not excess <= slack:
            raise Refusal("the stored value agrees", f"{name} is {stored!r}")
    status = str(arrays["status"])
    gaps = {"optimal": TOLERANCE, "within_gap": float(arrays["asked_gap"])}
    if status in gaps and report.upper - report.lower > gaps[status] * report.lower + slack:
        raise Refusal(
            "the gap is closed", f"the status is {status}, but the bounds are too far apart"
        )
