"""The proof of a solution, from start to end."""

import math
import os
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ..archive import NO_PLAN, Arrays, check_layout
from .bracket_proof import check_bracket
from .costs import UNDERFLOW
from .duality import eased, least_cost, least_total, shortfall
from .exact import round_towards
from .feasible import Plan, check_light_centers, feasible_plan
from .location import open_part
from .model import FEASIBILITY_TOLERANCE, Model
from .parts import Parts, fold_models
from .reading import as_minimum, read_model
from .report import OF_NO_PLAN, TOLERANCE, Refusal, Report
from .stored_fields import check_stored_fields
from .tally import Tally, tallies_of
from .whole import narrowed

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


@np.errstate(over="ignore", under="ignore")
def _check_answer(given: Arrays, parts: Parts | None) -> Report:
    """The report on a solution, or on the claim that there is none."""
    report, note = Report(ok=False, quantity=_quantity(given)), ""
    try:
        arrays = as_minimum(given)
        if "opened" in given:
            arrays, note = open_part(arrays), " (only the open centers are numbered)"
        model = read_model(arrays)
        if parts:
            model = replace(model, fold_parts=partial(fold_models, arrays, parts))
        # Only a search could close the gap of whole points, unless splitting cannot help.
        must_close = True
        if model.is_whole:
            model, has_whole_optimum = narrowed(model)
            must_close = has_whole_optimum and arrays["status"] == "optimal"
        if arrays["status"] == NO_PLAN:
            return replace(report, ok=True, lower=round_towards(shortfall(model), -math.inf))

        tallies = _tallies(model)
        plan = feasible_plan(model, tallies)
        model, bound_change = eased(model, plan)
        lower, upper = least_cost(model, plan), plan.upper
        report = _with_bounds(report, given, lower, upper)
        report = replace(
            report,
            mass_change=round_towards(plan.mass_change, math.inf),
            bound_change=round_towards(bound_change, math.inf),
        )

        tolerance = _cost_tolerance(model, plan, tallies)
        is_closed = upper - lower <= tolerance
        if must_close and not is_closed:
            raise Refusal("the gap is closed", _describe_gap(upper - lower, tallies))
        _check_stored_value(arrays, "value", lower if is_closed else upper, upper, tolerance)
        _check_stored_value(arrays, "dual_value", lower, upper, tolerance)
        is_closed &= _meets_first_objective(model, plan, must_close)
        check_light_centers(model, plan, tolerance)
        check_stored_fields(arrays, tallies, plan.totals)
    except Refusal as refusal:
        return replace(report, condition=refusal.condition, detail=refusal.detail + note)
    return replace(report, ok=True, is_optimal=is_closed and "opened" not in given)


def _quantity(arrays: Arrays) -> str:
    """What the report on a certificate bounds."""
    if arrays["status"] == NO_PLAN:
        return OF_NO_PLAN
    terms = ["these centers open"] if "opened" in arrays else []
    terms += [] if arrays.get("split", True) else ["every point whole"]
    noun, plain = ("score", "total score") if arrays.get("maximize") else ("cost", "c^Z")
    return f"{noun} with {' and '.join(terms)}" if terms else plain


def _with_bounds(report: Report, arrays: Arrays, lower: Fraction, upper: Fraction) -> Report:
    """The report with the bounds on its quantity, given those on the cost of the model's flows."""
    if "opened" in arrays:
        fees = sum(map(Fraction, arrays["opening_costs"][arrays["opened"]].tolist()))
        lower, upper = lower + fees, upper + fees
    if arrays.get("maximize"):
        lower, upper = -upper, -lower
    return replace(
        report, lower=round_towards(lower, -math.inf), upper=round_towards(upper, math.inf)
    )


def _tallies(model: Model) -> list[Tally]:
    """The tally of each block, on threads if there are many points. Refuses a forbidden split."""
    is_large = sum(len(block.masses) for block in model.blocks) > MANY_POINTS
    if is_large and model.blocks[0].costs.relative_error:
        tallies = tallies_of(model, rounds_outward=True, threads=min(os.cpu_count() or 1, 4))
    else:
        tallies = tallies_of(model, rounds_outward=model.fold_parts is not None)
    for block, tally in zip(model.blocks, tallies, strict=True):
        if model.is_whole and len(tally.split.points):
            points, counts = np.unique(tally.split.points, return_counts=True)
            detail = f"{block.name} {points[counts.argmax()]} goes to {counts.max()} places"
            raise Refusal("points are whole", detail)
    return tallies


def _cost_tolerance(model: Model, plan: Plan, tallies: list[Tally]) -> float:
    """How far apart two costs may be and still count as equal.

    Where the flows cost nothing, it is the rounding of the prices. That is capped by the smallest
    nonzero cost, so that huge prices cannot widen it.
    """
    tolerance = TOLERANCE * sum(tally.absolute_cost for tally in tallies)
    if not tolerance:
        rounding = 1e-12 * float(abs(model.prices).max(initial=0))
        smallest_cost = float(model.fold(_smallest_cost, np.minimum.reduce))
        tolerance = sum(plan.masses) * min(rounding, 1e-6 * smallest_cost)
    # The bounds may lose this to an absolute error in the costs, where it is beyond underflow.
    for block, mass in zip(model.blocks, plan.masses, strict=True):
        if block.costs.absolute_error > UNDERFLOW:
            tolerance += 8 * block.costs.absolute_error * mass
    if tolerance == math.inf:
        raise Refusal("finite numbers", "the total cost overflows")
    return tolerance


def _smallest_cost(part: Model) -> float:
    """The least absolute cost of a part's pairs, other than 0."""
    smallest = math.inf
    for block in part.blocks:
        for pairs in block.costs.pairs(len(block.masses), np.arange(block.option_count)):
            costs = block.costs.approximate(*pairs)
            smallest = abs(costs).min(where=costs != 0, initial=smallest)
    return smallest


def _describe_gap(gap: Fraction, tallies: list[Tally]) -> str:
    """How far apart the bounds are, and which arc adds most to that."""
    detail = f"the bounds are {round_towards(gap, math.inf):.3g} apart"
    regret, arc = max(tally.worst_arc for tally in tallies)
    return f"{detail}; the worst arc at these prices is between {arc}" if regret else detail


def _check_stored_value(
    arrays: Arrays, name: str, least: Fraction, most: Fraction, tolerance: float
) -> None:
    """Refuse a stored figure that is further than the tolerance outside these bounds."""
    stored = float(arrays[name])
    if not least - Fraction(tolerance) <= stored <= most + Fraction(tolerance):
        raise Refusal("the stored value agrees", f"{name} is {stored!r}")


def _meets_first_objective(model: Model, plan: Plan, must: bool) -> bool:
    """Whether the plan is proved to leave out the least. If it `must` be and is not, refuses it."""
    if model.first_objective is None:
        return True
    least = max(least_total(model, model.first_objective), Fraction(0))
    left_out = plan.totals[model.first_objective.row]
    tolerance = TOLERANCE * float(left_out) + FEASIBILITY_TOLERANCE * max(plan.masses)
    is_least = left_out - least <= tolerance
    if must and not is_least:
        detail = f"{float(left_out)} stays out, but the prices show only that {float(least)} must"
        raise Refusal("the least stays out", detail)
    return is_least
