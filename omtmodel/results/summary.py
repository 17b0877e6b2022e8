"""The facts of a transport or an assignment, and those that every kind of result shares."""

from functools import partial

import numpy as np

from omtmodel.problems.problem import data_of
from omtmodel.results import geometry_facts
from omtmodel.results.assignment_facts import (
    Leftovers,
    equal_shares_fact,
    label_warnings,
    left_out_fact,
    site_phrase,
)
from omtmodel.results.facts import Fact, facts_of
from omtmodel.results.geometry_facts import Travel
from omtmodel.results.solution import Solution, per_side
from omtmodel.results.status import Status
from omtmodel.runtime.names import plain_number, printable

MAX_LISTED = 20
"""The most limits, and the most commodities, that a summary lists."""


@facts_of.register
def _solution_facts(solution: Solution) -> list[Fact]:
    """The facts of a transport or an assignment."""
    problem, data = solution.problem, data_of(solution.problem)
    centers = f"{np.count_nonzero(solution.center_mass):,} of {problem.m:,} in use"
    centers += "" if problem.n2 else site_phrase(data, solution.center_mass)
    facts = [
        status_fact(solution),
        *geometry_facts.local_optimum_facts(data, solution.saturated),
        Fact("value", plain_number(solution.value, 12)),
        geometry_facts.objective_fact(data),
        *distance_facts(solution),
        points_fact(solution),
        Fact("centers" if problem.n2 else "sites", centers),
    ]
    if solution.saturated is not None:
        ending = "saturated" if solution.saturated else "not yet saturated"
        facts.append(Fact("", f"rounds of improvement: {len(solution.history) - 1}, {ending}"))
    facts += [partition_fact(solution), *limit_facts(solution)]
    if problem.kind == "transport":
        value = "The value, c^Z," if solution.status is Status.OPTIMAL else "The value"
        meaning = "is the cost through these centers: an upper bound on the transport cost."
        return [*facts, Fact(None, f"{value} {meaning}")]
    return [*facts, *assignment_facts(solution)]


def status_fact(solution: Solution) -> Fact:
    """How the solve ended, with the gap unless that is only rounding."""
    if solution.status is Status.OPTIMAL:
        return Fact("status", str(solution.status))
    gap = abs(solution.gap)
    share = f", or {plain_number(100 * gap / abs(solution.value), 2)}%" if solution.value else ""
    return Fact("status", f"{solution.status} (gap {plain_number(gap, 3)}{share})")


def distance_facts(solution: Solution) -> list[Fact]:
    """How far the mass goes, if the cost has a distance."""
    data = data_of(solution.problem)
    if not geometry_facts.has_distances(data):
        return []
    sides = per_side(solution, partial(Travel.of, data.without_points), Travel.merged)
    return geometry_facts.distance_facts(data, sides)


def points_fact(solution: Solution) -> Fact:
    """How many sources and targets there are."""
    problem = solution.problem
    targets = f", {problem.n2:,} targets" if problem.n2 else ""
    return Fact("points", f"{problem.n1:,} sources{targets}")


def partition_fact(solution: Solution) -> Fact:
    """How many points are split."""
    split = len(solution.split_sources) + len(solution.split_targets)
    return Fact("partition", f"split points: {split:,}" if split else "strong: no point is split")


def limit_facts(solution: Solution) -> list[Fact]:
    """The usage and the price of the first limits, and how many more there are."""
    limits, facts = solution.problem.limits, []
    for k, limit in enumerate(limits[:MAX_LISTED]):
        bounds = " <= ".join(map(plain_number, (limit.lower, solution.limit_usage[k], limit.upper)))
        price = plain_number(solution.limit_prices[k])
        facts.append(Fact("limit", f"{printable(limit.name or k)}: {bounds}, price {price}"))
    if len(limits) > MAX_LISTED:
        facts.append(Fact("", f"and {len(limits) - MAX_LISTED:,} more limits"))
    return facts


def assignment_facts(solution: Solution) -> list[Fact]:
    """What stays out of an assignment, how its sites share, and whether its labels mislead."""
    data, split = data_of(solution.problem), solution.split_sources
    facts = [equal_shares_fact(data)] if data.shares_equally else []
    if data.has_targets or not (data.may_stay_out or len(split)):
        return facts
    (leftovers,) = per_side(solution, Leftovers.of, Leftovers.merged)
    if data.may_stay_out:
        facts.insert(0, left_out_fact(data, leftovers))
    loads, usage = solution.center_mass, solution.limit_usage
    return [*facts, *label_warnings(data, loads, usage, split, leftovers)]
