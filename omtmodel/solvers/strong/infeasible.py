"""Saying why no whole assignment exists."""

from omtmodel.errors import InfeasibleError
from omtmodel.problems.data import SOURCES, InMemoryData, ProblemData
from omtmodel.runtime.names import listing
from omtmodel.solvers.strong.multiples import MassSurvey


def refuse_heavy_point(data: ProblemData, survey: MassSurvey) -> None:
    """Raise InfeasibleError if a point must go somewhere, and is too heavy for every site."""
    most, mass = data.site_bounds[1], data.total_mass(SOURCES)
    if data.may_stay_out or survey.heaviest <= most.max() * (1 + 1e-14):
        return
    point = listing("point", [survey.heaviest_point], data.names.sources)
    fits_if_split = most.sum() >= mass * (1 - 1e-14)
    instead = " in place of masses," if data.capacities is None and not data.shares_equally else ""
    room = "it" if fits_if_split else f"it and for the total of {mass:,.10g}"
    fixes = [f"Pass capacities{instead} with room for {room}"]
    if _sites_may_stay_empty(data):
        fixes.append(f"pass {_leaving_out(data)} to leave it out")
    if fits_if_split:
        fixes.append("pass split=True")
    raise InfeasibleError(
        f"no whole assignment exists: {point} has a mass of {survey.heaviest:,.10g}, and no site "
        f"takes more than {most.max():,.10g}. {_either(fixes)}.",
        sources=[survey.heaviest_point],
    )


def no_whole_assignment(data: ProblemData) -> InfeasibleError:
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
        fixes.append(f"pass {_leaving_out(data)} to leave some points out")
    return InfeasibleError(
        "no whole assignment exists: the masses fit the bounds only if some point is split. "
        f"{_either([*fixes, 'pass split=True'])}."
    )


def _sites_may_stay_empty(data: ProblemData) -> bool:
    """Whether an unassigned cost is sure to allow a plan. It makes capacities of equal shares."""
    must_take_some = data.site_bounds[0].any() and not data.shares_equally
    return not must_take_some and not any(limit.lower > 0 for limit in data.limits)


def _leaving_out(data: ProblemData) -> str:
    """The argument that lets whole points stay out. On Dask it must be finite."""
    return "unassigned_cost=inf" if isinstance(data, InMemoryData) else "a large unassigned_cost"


def _either(fixes: list[str]) -> str:
    """The alternatives as one sentence."""
    *others, last = fixes
    return f"{', '.join(others)}, or {last}" if others else last
