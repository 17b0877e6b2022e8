"""Saying why no plan exists: which points cannot be served, or which limits conflict."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InfeasibleError, with_proof
from omtmodel.model.allocation import Allocation
from omtmodel.model.batch import Batch, RemoteBatches
from omtmodel.model.scan import lowest_allowed_prices, slope_along
from omtmodel.problems.data import SIDE_NOUNS, SOURCES, TARGETS, InMemoryData, ProblemData
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.limits import LinearLimit, counted_side, lower_bound_of, members_of
from omtmodel.results.no_plan import NoPlan
from omtmodel.runtime.arrays import Bools, Floats, Ints, join_fields, run_starts
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.runtime.names import Names, listing, plain_number, rounded_up
from omtmodel.solvers.allocator import allocate
from omtmodel.solvers.settings import Settings

MAX_LOOSENINGS = 12
"""How many solves may go into the figure by which a limit must be loosened."""

MAX_LISTED_POINTS = 100
"""How many points on Dask an error lists, of those that may use the same centers."""


def why_no_plan(data: ProblemData, direction: Floats, clock: Clock) -> InfeasibleError:
    """The error for a problem whose Ξ rises for ever along a direction of the prices.

    Limits are lifted, the least involved first, for as long as there is still no plan. Those that
    remain then, or when time runs out, are in conflict. If none remains, some points are short of
    centers.
    """
    if data.most_left_out is not None:  # Whoever has set this bound will raise it.
        return InfeasibleError(f"no plan leaves out only {plain_number(data.most_left_out)}.")
    data = data.without_last_resort()
    allocation = allocation_of(data)
    direction = direction[: len(allocation.rows)]
    everything = list(range(len(data.limits)))
    kept, is_least, clock = everything, True, replace(clock, grace=0)
    singles = [[int(k)] for k in np.argsort(np.abs(direction[data.m :]), kind="stable")]
    for dropped in [everything, *singles]:
        fewer = [k for k in kept if k not in dropped]
        if len(fewer) < len(kept):
            clock.report(f"no plan exists; testing {len(fewer)} of the limits")
            relaxed = data.with_limits_lifted([k for k in everything if k not in fewer])
            try:
                if (proof := _proof_of_no_plan(allocation_of(relaxed), clock)) is not None:
                    kept, direction = fewer, proof
            except OutOfTime:
                is_least = False
        kept = [k for k in kept if direction[data.m + k]]  # The proof needs no others.
        if not is_least:
            break
    if kept:
        fix = (
            "Time ran out, so fewer may be to blame. Loosen them, or raise time_limit to see which"
        )
        if is_least:
            fix = _loosening(data, kept, clock)
        error = _conflict_of_limits(data, kept, fix)
        return with_proof(error, NoPlan(data, direction / allocation.row_units))
    points, of_centers = allocation.points, direction[: data.m]
    most = MAX_LISTED_POINTS if isinstance(points, RemoteBatches) else points.program.size
    condense = partial(_condensed, most)
    find = partial(_levels, np.append(of_centers, np.zeros(len(everything))), condense)
    return _shortage(data, points.fold(find, condense), of_centers)


def _proof_of_no_plan(allocation: Allocation, clock: Clock) -> Floats | None:
    """A direction in which Ξ rises for ever, or None if there is a plan. It may raise OutOfTime."""
    if clock.expired:
        raise OutOfTime
    return allocate(allocation, Settings(clock, is_rough=True)).direction


def _loosening(data: ProblemData, conflicting: list[int], clock: Clock) -> str:
    """The advice for conflicting limits: by how much to loosen the first, so that all can hold.

    Each direction in which Ξ rises for ever shows how far that bound must move at least.
    """
    k, others = conflicting[0], set(range(len(data.limits))) - set(conflicting)
    data, needed, bound = data.with_limits_lifted(sorted(others)), 0.0, "upper"
    for _ in range(MAX_LOOSENINGS):
        limit = data.limits[k]
        lower = limit.lower - needed * (bound == "lower")
        upper = limit.upper + needed * (bound == "upper")
        limits = (*data.limits[:k], replace(limit, lower=lower, upper=upper), *data.limits[k + 1 :])
        allocation = allocation_of(replace(data, limits=limits))
        try:
            direction = _proof_of_no_plan(allocation, clock)
        except OutOfTime:
            break
        if direction is None:
            change = "raise its upper" if bound == "upper" else "reduce its lower"
            which = f"one of them, such as {limit_title(data, k)}" if conflicting[1:] else "it"
            return f"Loosen {which}: {change} bound by {plain_number(needed)}"
        direction = allocation.rows.admissible(direction)
        if not (price := (direction / allocation.row_units)[data.m + k]):
            break
        bound = "upper" if price > 0 else "lower"
        needed = rounded_up(needed + max(slope_along(allocation.points, direction), 0) / abs(price))
    return "Loosen one of them" if conflicting[1:] else "Loosen it"


def _conflict_of_limits(data: ProblemData, conflicting: list[int], fix: str) -> InfeasibleError:
    """The error for limits that cannot hold together."""
    described = " and ".join(_describe_limit(data, k) for k in conflicting[:10])
    more = f" and {len(conflicting) - 10} more" if len(conflicting) > 10 else ""
    verb = "cannot all hold" if conflicting[1:] else "cannot hold"
    return InfeasibleError(f"no plan exists: {described}{more} {verb}. {fix}.", limits=conflicting)


def limit_title(data: ProblemData, k: int) -> str:
    """What a message calls a limit."""
    return repr(name) if (name := data.limits[k].name) else f"limits[{k}]"


def _describe_limit(data: ProblemData, k: int) -> str:
    """The name of a limit, and in brackets what it asks."""
    limit, bounds = data.limits[k], []
    if lower_bound_of(limit) > -np.inf:
        bounds.append(f"at least {plain_number(limit.lower)}")
    if limit.upper < np.inf:
        bounds.append(f"at most {plain_number(limit.upper)}")
    centers = listing("center", np.flatnonzero(limit.centers).tolist(), data.names.centers)
    if isinstance(limit, LinearLimit):
        centers += f", times {', '.join(map(plain_number, limit.centers[limit.centers != 0][:5]))}"
    elif members_of(limit) is not None:
        centers += f", counting some {SIDE_NOUNS[counted_side(limit)]}s"
    return f"{limit_title(data, k)} ({' and '.join(bounds)} through {centers})"


class _Levels(NamedTuple):
    """Points with mass, each with its *level*: the direction's lowest price in a slot it may use.

    An entry stands for `counts` points of the same side and level, and has all their mass.
    """

    points: Ints
    sides: Ints
    levels: Floats
    masses: Floats
    counts: Ints

    def where(self, chosen: Bools) -> _Levels:
        """The entries that a mask picks."""
        return _Levels._make(field[chosen] for field in self)

    def phrase(self, noun: str, names: Names) -> str:
        """The first few of the points, and how many more there are, for a message."""
        return listing(noun, self.points[:5].tolist(), names, int(self.counts.sum()))


def _levels(
    direction: Floats, condense: Callable[[list[_Levels]], _Levels], batch: Batch
) -> _Levels:
    """The levels of a batch's points, condensed."""
    points = np.flatnonzero(batch.weights > 0)
    levels = lowest_allowed_prices(batch, direction)[points]
    sides = np.searchsorted(batch.side_starts, points, side="right") - 1
    counts = np.ones_like(sides)
    return condense([_Levels(batch.first + points, sides, levels, batch.weights[points], counts)])


def _condensed(most: int, parts: list[_Levels]) -> _Levels:
    """The entries together, at most `most` for each side and level. The last takes the rest."""
    points, sides, levels, masses, counts = join_fields(parts)
    keys = 2 * np.unique(levels, return_inverse=True)[1] + sides
    order = np.argsort(keys, kind="stable")
    starts = run_starts(keys[order])
    last_kept = (starts[:-1] + most - 1).repeat(np.diff(starts))
    stand_ins = np.empty_like(order)
    stand_ins[order] = order[np.minimum(np.arange(len(order)), last_kept)]
    masses = np.bincount(stand_ins, masses, len(order)).astype(np.float64)
    counts = np.bincount(stand_ins, counts, len(order)).astype(np.int64)
    return _Levels(points, sides, levels, masses, counts).where(counts > 0)


def _shortage(data: ProblemData, found: _Levels, direction: Floats) -> InfeasibleError:
    """The error for points that may use no center, or only centers with too little room."""
    sources, targets = found.where(found.sides == SOURCES), found.where(found.sides == TARGETS)
    targets = targets._replace(points=targets.points - data.n1, levels=-targets.levels)
    if np.isinf(found.levels).any():
        noun = "score at" if data.maximize else "cost to"
        stranded = [side.where(np.isinf(side.levels)) for side in (sources, targets)]
        phrases = [
            side.phrase(SIDE_NOUNS[k], data.names.of_side(k))
            for k, side in enumerate(stranded)
            if len(side.points)
        ]
        error = InfeasibleError(
            f"no plan exists: every center is forbidden to {' and '.join(phrases)}. "
            f"Give each a finite {noun} some center, or a mass of 0.",
            sources=stranded[SOURCES].points,
            targets=stranded[TARGETS].points,
        )
        return with_proof(error, NoPlan(data, np.zeros(data.m)))
    if data.has_targets:
        return _hall_violation(data, sources, targets, direction)
    least, most = (_sites(direction, bound) for bound in data.site_bounds)
    may_be_unmet = data.minimums is not None or data.may_stay_out
    unmet = _unmet_minimums(data, sources, least, direction) if may_be_unmet else None
    return unmet or _hall_violation(data, sources, most, direction)


def _sites(direction: Floats, masses: Floats) -> _Levels:
    """The sites of an assignment, each as a target of this mass that can use only itself."""
    ones = np.ones(len(masses), np.int64)
    return _Levels(np.arange(len(masses)), TARGETS * ones, direction, masses, ones).where(
        masses > 0
    )


def _unmet_minimums(
    data: ProblemData, sources: _Levels, sites: _Levels, direction: Floats
) -> InfeasibleError | None:
    """The error for the sites up to some level, if they need more than all who can reach them."""
    levels, ranks = np.unique(np.append(sources.levels, sites.levels), return_inverse=True)
    lack = np.cumsum(np.bincount(ranks, np.append(-sources.masses, sites.masses)))
    if lack.max() <= 1e-14 * data.total_mass(SOURCES):
        return None
    sources, sites = (side.where(side.levels <= levels[lack.argmax()]) for side in (sources, sites))
    bounds = "masses" if data.minimums is None else "minimums"
    error = InfeasibleError(
        f"no plan exists: {sites.phrase('site', data.names.centers)} must receive "
        f"{plain_number(sites.masses.sum())}, but the sources within reach hold only "
        f"{plain_number(sources.masses.sum())}. Lower those {bounds} by "
        f"{plain_number(rounded_up(lack.max()))} or more in all.",
        sources=sources.points,
        targets=sites.points,
    )
    return with_proof(error, NoPlan(data, 0.0 - (direction <= levels[lack.argmax()])))


def _hall_violation(
    data: ProblemData, sources: _Levels, targets: _Levels, direction: Floats
) -> InfeasibleError:
    """The error for a set of points that outweighs all the partners within its reach.

    Hall's condition fails at some level: the sources that reach only centers above it outweigh the
    targets (or sites) that reach any of those. Below that level it fails the other way round, and
    the message names the smaller set.
    """
    levels, ranks = np.unique(np.append(sources.levels, targets.levels), return_inverse=True)
    surplus = np.bincount(ranks, np.append(sources.masses, -targets.masses))
    level = levels[::-1][np.cumsum(surplus[::-1]).argmax()]
    high_sources, high_targets = (side.where(side.levels >= level) for side in (sources, targets))
    low_sources, low_targets = (side.where(side.levels < level) for side in (sources, targets))
    noun, names = ("target", data.names.targets) if data.n2 else ("site", data.names.centers)
    if high_sources.counts.sum() <= low_targets.counts.sum() or data.capacities is not None:
        sources, targets, prices = high_sources, high_targets, 1.0 * (direction >= level)
        cause = (
            f"{sources.phrase('source', data.names.sources)} must send "
            f"{plain_number(sources.masses.sum())}, but the {noun}s within reach take only "
            f"{plain_number(targets.masses.sum())}"
        )
    else:
        sources, targets, prices = low_sources, low_targets, 0.0 - (direction < level)
        cause = (
            f"{targets.phrase(noun, names)} must receive {plain_number(targets.masses.sum())}, but "
            f"the sources within reach hold only {plain_number(sources.masses.sum())}"
        )
    fix = "Allow more pairs, or change the masses"
    lack = abs(sources.masses.sum() - targets.masses.sum())
    if data.capacities is not None:
        fix = (
            f"Raise their capacities by {plain_number(rounded_up(lack))} or more in all, or "
            f"pass {leaving_out(data)} to leave out what does not fit"
        )
    elif lack < 1e-6 * sources.masses.sum():
        fix = "That looks like rounding: give whole or float64 masses that balance in each group"
    error = InfeasibleError(
        f"no plan exists: {cause}. {fix}.", sources=sources.points, targets=targets.points
    )
    return with_proof(error, NoPlan(data, prices))


def leaving_out(data: ProblemData) -> str:
    """The argument that lets points stay out. On Dask it must be finite."""
    return "unassigned_cost=inf" if isinstance(data, InMemoryData) else "a large unassigned_cost"
