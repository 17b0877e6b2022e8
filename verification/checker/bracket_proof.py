"""The proof of a bracket: lower ≤ c ≤ upper, where c is the least cost of direct transport.

The stored plan's marginals balance exactly, and lie within rounding of the stored masses. Both
bounds are for those marginals. The plan's cost is the upper bound. Each target's potential ψ is
lowered until φ + ψ ≤ cost is certain for every source's potential φ, and the value of those
potentials is the lower bound.

Where it can, `cells` spares most pairs a look. The targets take the place of the centers in
`costs.py`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..archive import Arrays, FormatError
from .cells import can_prune, lowered_potentials
from .costs import UNDERFLOW, UNIT_ROUNDOFF, PairCosts, TableCosts
from .distances import COSTS_BY_NAME
from .exact import Exact, Floats, Ints, round_towards, to_exact
from .reading import check_numbers
from .report import TOLERANCE, Refusal, Report, refuse_first

MAX_WORK = 2 * 10**11
"""The most pairs of points, times their coordinates, that are checked: some minutes' work."""

WORK_OF_A_CELL = 50
"""In those units, the work of bounding one target against one cell of sources."""

FEW_PAIRS = 2**22
"""Up to so many pairs, all are looked at."""

MARGINAL_TOLERANCE = 1e-12
"""How far a marginal may be from its mass, as a share of that plus a millionth of the total."""


def check_bracket(arrays: Arrays) -> Report:
    """Prove or refuse the certificate of a bracket, whose layout has been checked."""
    report = Report(ok=False, quantity="c")
    try:
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            check_numbers(arrays)
            refuse_first(arrays["plan"] < 0, arrays["plan"], "plan", "non-negative flows")
            if not can_prune(costs := _read_costs(arrays)):
                _check_size(arrays)
            flows = to_exact(arrays["plan"])
            a, source_change = _marginal(arrays, flows, "source", arrays["a"])
            b, target_change = _marginal(arrays, flows, "target", arrays["b"])
            upper = _plan_cost(arrays, costs, flows)
            psi, violation = _feasible_potentials(arrays, costs)
        dual_value = (a * to_exact(arrays["source_potential"])).total()
        dual_value += (b * to_exact(psi)).total()
        if arrays["cost"] != "tables":  # No formula is negative.
            dual_value = max(dual_value, Fraction(0))
        report = replace(
            report,
            lower=round_towards(dual_value, -math.inf),
            upper=round_towards(upper, math.inf),
            mass_change=round_towards(max(source_change, target_change), math.inf),
        )
        if violation:
            raise Refusal("feasible potentials", violation)
        _check_stored_bounds(arrays, report, costs)
    except Refusal as refusal:
        return replace(report, condition=refusal.condition, detail=refusal.detail)
    return replace(report, ok=True)


def _read_costs(arrays: Arrays) -> PairCosts:
    """The costs from the sources to the targets: a formula, or the table of a user's cost."""
    if arrays["cost"] == "tables":
        return TableCosts(arrays["c"])
    cost_class = COSTS_BY_NAME[str(arrays["cost"])]
    return cost_class(arrays["x"], arrays["y"], float(arrays["power"]), two_legs=False)


def _work_of_every_pair(arrays: Arrays) -> int:
    """The work of trying the potentials on every pair."""
    n1, d = map(int, arrays["x"].shape)
    return n1 * len(arrays["y"]) * {"greatcircle": 40, "tables": 1}.get(str(arrays["cost"]), d)


def _check_size(arrays: Arrays) -> None:
    """Raise FormatError if trying the potentials on every pair would take too long."""
    pairs, work = len(arrays["x"]) * len(arrays["y"]), _work_of_every_pair(arrays)
    if work > MAX_WORK:
        raise FormatError(
            f"its potentials must be tried on {pairs:.1e} pairs, which would take about "
            f"{work / 3e10:,.0f} minutes, and the limit is {MAX_WORK / 3e10:.0f}. "
            "Check the bracket of a sample"
        )


def _marginal(arrays: Arrays, flows: Exact, name: str, masses: Floats) -> tuple[Exact, Fraction]:
    """The exact mass that the plan moves at each point of one side, and the `mass_change`.

    That is its distance from the stored `masses`, as a share of their total. Refuses a marginal
    that is not within rounding of them.
    """
    points = arrays[f"plan_{name}"]
    sent = np.bincount(points, arrays["plan"], len(masses))
    tolerance = MARGINAL_TOLERANCE + UNIT_ROUNDOFF * np.bincount(points, minlength=len(masses))
    for i in np.flatnonzero(abs(sent - masses) > tolerance * (masses + 1e-6 * masses.sum())):
        detail = f"{name} {i} has mass {masses[i]} and its flows total {sent[i]}"
        raise Refusal("mass is conserved", detail)
    marginal, stored = flows.sums_by(points, len(masses)), to_exact(masses)
    errors = marginal - stored
    return marginal, Exact(abs(errors.integers), errors.exponent).total() / (stored.total() or 1)


def _plan_cost(arrays: Arrays, costs: PairCosts, flows: Exact) -> Fraction:
    """An exact upper bound on the cost of the stored plan."""
    total = Fraction(0)
    for start in range(0, len(flows.integers), 2**12):
        chunk = slice(start, start + 2**12)
        sources = arrays["plan_source"][chunk]
        targets = arrays["plan_target"][chunk]
        if not (costs.approximate(sources, targets) < 1e290).all():
            raise Refusal("finite numbers", "the cost of one of the plan's pairs is infinite")
        total += (flows[chunk] * costs.bounds(sources, targets).upper).total()
    return total


def _feasible_potentials(arrays: Arrays, costs: PairCosts) -> tuple[Floats, str]:
    """The targets' stored potentials, each lowered until it is certainly feasible; and a violation.

    That describes a pair at which the stored ones fail by more than rounding, or is "".
    """
    phi = arrays["source_potential"]
    psi = arrays["target_potential"]
    # The margin covers the error of the cost and the roundings below.
    margin = costs.relative_error + 6 * UNIT_ROUNDOFF
    raised_phi = phi + 4 * UNIT_ROUNDOFF * abs(phi) + 2 * costs.absolute_error
    mean_cost = abs(float(arrays["upper"])) / max(arrays["a"].sum(), UNDERFLOW)

    def pair_bounds(sources: Ints, targets: Ints) -> Floats:
        """At most cost − φ, for each pair."""
        bounds = costs.approximate(sources, targets)
        may_be_negative = isinstance(costs, TableCosts)
        bounds *= np.where(bounds > 0, 1 - margin, 1 + margin) if may_be_negative else 1 - margin
        bounds -= raised_phi[sources]
        return bounds

    max_psi = None
    if len(phi) * len(psi) > FEW_PAIRS and can_prune(costs):
        max_looks = min(_work_of_every_pair(arrays), MAX_WORK) / WORK_OF_A_CELL
        negligible = TOLERANCE / 10 * mean_cost
        max_psi = lowered_potentials(costs, phi, psi, pair_bounds, negligible, max_looks)
    if max_psi is None:
        _check_size(arrays)
        max_psi = _least_over_sources(pair_bounds, len(phi), len(psi))

    excess = psi - max_psi
    allowed = 4 * margin * (abs(psi) + abs(phi).max()) + 4 * costs.absolute_error
    allowed += TOLERANCE * mean_cost
    k = int((excess - allowed).argmax())
    violation = ""
    if excess[k] > allowed[k]:
        i = (costs.approximate(np.arange(len(phi)), np.array([k])) - phi).argmin()
        violation = f"those of source {i} and target {k} exceed their cost by {excess[k]:.3g}"
    return np.minimum(psi, max_psi), violation


def _least_over_sources(pair_bounds: Callable[[Ints, Ints], Floats], n1: int, n2: int) -> Floats:
    """For each target, the least bound of all its pairs."""
    least = np.full(n2, np.inf)
    for first_source in range(0, n1, 2**11):
        sources = np.arange(first_source, min(first_source + 2**11, n1))
        chunk_size = 2**15 // len(sources)
        for first_target in range(0, n2, chunk_size):
            targets = np.arange(first_target, min(first_target + chunk_size, n2))
            bounds = pair_bounds(sources, targets[:, None])
            least[targets] = np.minimum(least[targets], bounds.min(axis=1))
    return least


def _check_stored_bounds(arrays: Arrays, report: Report, costs: PairCosts) -> None:
    """Refuse a stored bound or status that the proved bounds do not bear out."""
    tolerance = TOLERANCE * report.upper
    if isinstance(costs, TableCosts):  # Its costs may cancel, or all be 0 while potentials are not.
        sources, targets = arrays["plan_source"], arrays["plan_target"]
        sizes = abs(costs.approximate(sources, targets))
        if not sizes.any():
            phi, psi = arrays["source_potential"], arrays["target_potential"]
            sizes = 1e-3 * (abs(phi[sources]) + abs(psi[targets]))
        tolerance = TOLERANCE * float(arrays["plan"] @ sizes)
        tolerance += 5 * UNDERFLOW * float(arrays["a"].sum())
    elif costs.absolute_error > UNDERFLOW:
        tolerance += 5 * costs.absolute_error * float(arrays["a"].sum())
    # The stored lower bound may be too low: where large potentials cancel, their sum is rounded
    # down.
    lower = float(arrays["lower"])
    if not lower - report.lower <= tolerance:
        raise Refusal("the stored value agrees", f"lower is {lower!r}")
    upper = float(arrays["upper"])
    # Costs that underflow are known to neither side.
    if not abs(upper - report.upper) <= tolerance + 5 * UNDERFLOW * float(arrays["a"].sum()):
        raise Refusal("the stored value agrees", f"upper is {upper!r}")
    status = str(arrays["status"])
    promised_gap = {"optimal": TOLERANCE, "within_gap": float(arrays["asked_gap"])}.get(status)
    gap = report.upper - report.lower
    if promised_gap is not None and gap > promised_gap * abs(report.lower) + tolerance:
        detail = f"the status is {status}, but the bounds are too far apart"
        raise Refusal("the gap is closed", detail)
