"""The facts of a transport or an assignment, and those that every kind of result shares."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from omtmodel.costs import Formula
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.limits import members_of
from omtmodel.problems.problem import data_of
from omtmodel.results.facts import Fact, facts_of
from omtmodel.results.figures import flow_distances, length_unit
from omtmodel.results.solution import Solution, per_side
from omtmodel.results.solved_side import SolvedSide
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import AnyArray, Floats, Ints, join_fields
from omtmodel.runtime.names import listing, plain_number, printable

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
        *local_optimum_facts(data, solution.saturated),
        Fact("value", plain_number(solution.value, 12)),
        objective_fact(data),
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


def objective_fact(data: ProblemData) -> Fact:
    """What was minimised or maximised, which is also the unit of the value."""
    formula, per_unit = Formula.of(data.cost), "score" if data.maximize else "cost"
    if formula and formula.family == "cosine":
        per_unit = "(1 − cos)"
    elif formula:
        power = {1.0: "", 2.0: "²"}.get(formula.power, f"^{formula.power:g}")
        per_unit = (length_unit(data) or "distance") + power
        per_unit += " along the axes" if formula.family == "cityblock" else ""
    text = f"the total of mass × {per_unit}"
    if data.has_targets:
        legs = "twice" if formula and formula.family == "cosine" else ""
        legs = f"{2 ** (formula.power - 1):g} times" if formula and formula.power > 1 else legs
        text = f"{legs} {text}, to the centers and on from them".strip()
    if data.last_resort.any():
        text = f"the mass {'served' if data.maximize else 'left out'}, and then {text}"
    if data.unassigned_cost is not None and data.unassigned_cost[~data.last_resort].any():
        text += f", {'less' if data.maximize else 'plus'} the unassigned costs"
    return Fact("maximised" if data.maximize else "minimised", text)


def local_optimum_facts(data: ProblemData, saturated: bool | None) -> list[Fact]:
    """That the status is only for the places that were found, if the centers were moved."""
    if saturated is None:
        return []
    noun = "centers" if data.has_targets else "sites"
    places = f"their places are {'' if saturated else 'at best '}a local optimum"
    return [Fact("", f"for these {noun} only: {places}, and another seed or start may do better")]


def distance_facts(solution: Solution) -> list[Fact]:
    """How far each side's mass goes, on average and at most, if the cost has a distance."""
    data = data_of(solution.problem)
    formula = Formula.of(data.cost)
    if formula is None or formula.family == "cosine":
        return []
    sides = per_side(solution, partial(_travel, data.without_points), join_fields)
    legs = [" to the centers", " from the centers"] if data.has_targets else [""]
    unit, texts = f" {length_unit(data)}".rstrip(), []
    for (masses, totals, longest), leg in zip(sides, legs, strict=True):
        if masses.any():
            mean = plain_number(totals.sum() / masses.sum(), 4)
            texts.append(f"mean {mean}{unit}, largest {plain_number(longest.max(), 4)}{unit}{leg}")
    return [Fact("" if k else "distance", text) for k, text in enumerate(texts)]


def _travel(data: ProblemData, solved: SolvedSide) -> Sequence[AnyArray]:
    """The mass of one part's flows, its total times their distances, and the largest distance."""
    flows, lengths = solved.flow.data, flow_distances(data, solved)
    assert lengths is not None
    return np.atleast_1d(flows.sum(), (flows * lengths).sum(), lengths.max(initial=0))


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


def site_phrase(data: ProblemData, loads: Floats) -> str:
    """What follows the count of the sites in use: how many are full, and what bounds them."""
    least, most = data.site_bounds
    if data.capacities is None:
        return f"; each takes {'an equal share' if data.shares_equally else 'its given mass'}"
    counts, bounds = "", []
    if (most < np.inf).any():
        counts += f", {np.count_nonzero((loads >= most * (1 - 1e-9)) & (most > 0)):,} full"
        bounds.append("at most " + ("an equal share" if data.shares_equally else "its capacity"))
    if least.any():
        at_least = np.count_nonzero((loads <= least * (1 + 1e-9)) & (least > 0))
        counts += f", {at_least:,} at their minimum"
        bounds.append("at least its minimum")
    return f"{counts}; each takes {' and '.join(bounds) or 'any amount'}"


def assignment_facts(solution: Solution) -> list[Fact]:
    """What stays out of an assignment, how its sites share, and whether its labels mislead."""
    data = data_of(solution.problem)
    facts = [_equal_shares_fact(data)] if data.shares_equally else []
    if data.has_targets or not (data.may_stay_out or len(solution.split_sources)):
        return facts
    ((left_out, *by_labels),) = per_side(solution, _unseen_in_labels, join_fields)
    if data.may_stay_out:
        facts.insert(0, _left_out_fact(data, left_out))
    if broken := list(_broken_by_labels(solution, *by_labels)):
        facts.append(_label_warning(data, broken))
    return facts


def _unseen_in_labels(solved: SolvedSide) -> Sequence[AnyArray]:
    """What the labels of one part of the points do not show.

    Returns:
        left_out: The mass of each point that stays out, wholly or in part.
        counts: For each split point, how many of the entries below are its own.
        centers, shifts: What a center would gain or lose if that point went whole to its label.
    """
    split, left_out = solved.split_points(), solved.left_out()
    flow = solved.flow[split]
    counts = np.diff(flow.indptr)
    owners = split.repeat(counts)
    whole = solved.points.masses[owners] * (flow.indices == solved.labels[owners])
    return left_out[left_out > 0], counts, flow.indices, whole - flow.data


def _left_out_fact(data: ProblemData, masses: Floats) -> Fact:
    """How much stays out."""
    if not len(masses):
        return Fact("left out", "nothing")
    amounts = f"{plain_number(masses.sum())} of a mass of {plain_number(data.total_mass(SOURCES))}"
    return Fact("left out", f"{amounts}, from {len(masses):,} of the {data.n1:,} points")


def _equal_shares_fact(data: ProblemData) -> Fact:
    """That the sites share equally, since nothing else was asked; and what else can be."""
    share = f"{'at most ' if data.may_stay_out else ''}{plain_number(data.site_bounds[1][0])}"
    instead = "Pass capacities to let them differ"
    if data.centers is None and data.n1 != data.m and data.total_mass(SOURCES) == data.n1:
        instead += ", or use match for one to one"
    return Fact(None, f"The sites share equally: each takes {share}. {instead}.")


def _label_warning(data: ProblemData, broken: list[str]) -> Fact:
    """The warning that sending each split point to its label would break these bounds."""
    more = f" (and {len(broken) - 1:,} more)" if broken[1:] else ""
    fix = "Use the flows, or pass split=False to keep points whole."
    if data.capacities is None:
        room = "capacities" if data.shares_equally else "capacities in place of masses"
        fix = f"Use the flows. To keep points whole, assign again and pass {room} and split=False."
    return Fact(None, f"Warning: by the labels alone, {printable(broken[0])}{more}. {fix}")


def _broken_by_labels(
    solution: Solution, counts: Ints, centers: Ints, shifts: Floats
) -> Iterator[str]:
    """A phrase for each bound that the labels break; first the sites, the fullest first."""
    data, split = data_of(solution.problem), solution.split_sources
    tolerance = 1e-12 * data.total_mass(SOURCES)
    loads = solution.center_mass + np.bincount(centers, shifts, data.m)
    excess = loads - loads.clip(*data.site_bounds)
    for j in np.argsort(-excess, kind="stable").tolist():
        if abs(excess[j]) > tolerance:
            bound = "above its capacity" if excess[j] > 0 else "below its minimum"
            bound = "and not its mass" if data.capacities is None else bound
            site, load = listing("site", [j], data.names.centers), loads[j]
            taken, allowed = plain_number(max(load, 0)), plain_number(load - excess[j])
            yield f"{site} would take {taken}, {bound} of {allowed}"
    for k, limit in enumerate(data.limits):
        factors = limit.centers[centers]
        if (members := members_of(limit)) is not None:
            factors = factors * np.asarray(members[split]).repeat(counts)
        counted = solution.limit_usage[k] + shifts @ factors
        if not limit.lower - tolerance <= counted <= limit.upper + tolerance:
            yield f"limit {limit.name or k} would count {plain_number(counted)}"
