"""Saying why no whole assignment exists."""

import numpy as np

from omtmodel.errors import InfeasibleError, OmtError, with_proof
from omtmodel.model.allocation import Allocation
from omtmodel.model.answer import INFEASIBLE, TIME_LIMIT, Answer
from omtmodel.model.program import NoPlanError
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.formulation import allocation_of, with_bounds_of
from omtmodel.results.no_plan import NoPlan
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.names import listing
from omtmodel.solvers.allocator import allocate
from omtmodel.solvers.integer.whole import multiples
from omtmodel.solvers.integer.whole.multiples import MassSurvey
from omtmodel.solvers.settings import Settings
from omtmodel.verbs.no_plan import leaving_out, limit_title, why_no_plan


def narrowed_for_whole_points[Data: ProblemData](data: Data, clock: Clock) -> Data:
    """The assignment with its bounds as narrow as whole points make them.

    Raises InfeasibleError if the masses alone show that there is no whole assignment.
    """
    try:
        return with_bounds_of(data, multiples.in_multiples(allocation_of(data)))
    except NoPlanError as proof:
        answer = Answer(INFEASIBLE, direction=proof.direction)
        raise why_no_whole_plan(data, answer, Settings(clock)) from None


def why_no_whole_plan(data: ProblemData, answer: Answer, settings: Settings) -> OmtError:
    """The error for an answer that has no whole assignment, whether or not one may exist."""
    if answer.status != INFEASIBLE:
        return _not_found(answer.status == TIME_LIMIT, settings.goal.persists)
    data = data.without_last_resort()
    allocation = allocation_of(data)
    survey = allocation.points.fold(MassSurvey.of, MassSurvey.merged)
    is_heavy = multiples.has_heavy_point(allocation, survey)
    if error := _heavy_point(data, survey) if is_heavy else _no_multiple(data, allocation, survey):
        return with_proof(
            error, NoPlan(data, np.zeros(data.m), is_whole=True)
        )  # It needs no prices.
    split = allocate(allocation, Settings(settings.clock, is_rough=True))
    if split.direction is not None:
        return why_no_plan(data, split.direction, settings.clock)
    if answer.direction is None:  # The search gives no proof.
        return _only_if_split(data)
    direction = answer.direction[: len(allocation.rows)] / allocation.row_units
    return with_proof(_only_if_split(data), NoPlan(data, direction, is_whole=True))


def _not_found(is_late: bool, has_persisted: bool) -> OmtError:
    """The error for a search that has ended with neither an assignment nor a proof of none."""
    if is_late:
        return OmtError(
            "no whole assignment was found in time, though one may exist. Raise time_limit, "
            "give the sites more room, or pass split=True."
        )
    if not has_persisted:
        return OmtError(
            "no whole assignment was found, though one may exist. Give the sites more room "
            "than the points need, pass a time_limit to search for so long, or pass split=True."
        )
    return OmtError(
        "no whole assignment was found, but some miss the bounds by less than a billionth of a "
        "mass. Round the masses, widen the bounds a little, or pass split=True."
    )


def _no_multiple(
    data: ProblemData, allocation: Allocation, survey: MassSurvey
) -> InfeasibleError | None:
    """The error for the first site or limit that has no multiple of the masses' unit in range."""
    lower, upper = allocation.rows.lower, allocation.rows.upper
    above, below = multiples.narrowed(lower, upper, survey.unit)
    if not (is_empty := (above > below) & allocation.counts_whole_masses).any():
        return None
    k = int(is_empty.argmax())
    if k >= data.m:
        fix = f"Let it range from {below[k]:,.16g} to {above[k]:,.16g}"
    elif data.capacities is not None:
        fix = "Round the minimums down and the capacities up to such multiples"
    elif not data.shares_equally:
        fix = "Pass capacities in place of masses, with room to spare"
    elif survey.lightest == survey.heaviest:
        fix = f"Pass minimums={below[k]:.16g} and capacities={above[k]:.16g}"
    else:  # Unequal masses may not fit between the two nearest multiples either.
        fix = "Pass capacities with room to spare"
    sites, limits = ([k], []) if k < data.m else ([], [k - data.m])
    title = listing("site", sites, data.names.centers) if sites else limit_title(data, *limits)
    least, most = f"{lower[k]:,.10g}", f"{upper[k]:,.10g}"
    amount = least if least == most else f"from {least} to {most}"
    return InfeasibleError(
        f"no whole assignment exists: {title} must take {amount}, but every mass is a multiple of "
        f"{survey.unit:,.16g}. {fix}, or pass split=True.",
        targets=sites,
        limits=limits,
    )


def _heavy_point(data: ProblemData, survey: MassSurvey) -> InfeasibleError:
    """The error for a point that must go somewhere, and is too heavy for every site."""
    most, mass = data.site_bounds[1], data.total_mass(SOURCES)
    point = listing("point", [survey.heaviest_point], data.names.sources)
    fits_if_split = most.sum() >= mass * (1 - 1e-14)
    instead = " in place of masses," if data.capacities is None and not data.shares_equally else ""
    room = "it" if fits_if_split else f"it and for the total of {mass:,.10g}"
    fixes = [f"Pass capacities{instead} with room for {room}"]
    if _sites_may_stay_empty(data):
        fixes.append(f"pass {leaving_out(data)} to leave it out")
    if fits_if_split:
        fixes.append("pass split=True")
    return InfeasibleError(
        f"no whole assignment exists: {point} has a mass of {survey.heaviest:,.10g}, and no site "
        f"takes more than {most.max():,.10g}. {_either(fixes)}.",
        sources=[survey.heaviest_point],
    )


def _only_if_split(data: ProblemData) -> InfeasibleError:
    """The error for a problem that has a plan only if points may be split."""
    if data.shares_equally:
        fix = "Pass capacities with room to spare"
    elif data.capacities is None:
        fix = "Pass capacities in place of masses, with room to spare"
    elif data.site_bounds[0].any():
        fix = "Lower the minimums and raise the capacities"
    else:
        fix = "Raise the capacities"
    fixes = [f"{fix} and loosen the limits" if data.limits else fix]
    if _sites_may_stay_empty(data):
        fixes.append(f"pass {leaving_out(data)} to leave some points out")
    return InfeasibleError(
        "no whole assignment exists: the masses fit the bounds only if some point is split. "
        f"{_either([*fixes, 'pass split=True'])}."
    )


def _sites_may_stay_empty(data: ProblemData) -> bool:
    """Whether an unassigned cost is sure to allow a plan. It makes capacities of equal shares."""
    must_take_some = data.site_bounds[0].any() and not data.shares_equally
    return not must_take_some and not any(
        limit.lower > 0 or limit.upper < 0 for limit in data.limits
    )


def _either(fixes: list[str]) -> str:
    """The alternatives as one sentence."""
    *others, last = fixes
    return f"{', '.join(others)}, or {last}" if others else last
