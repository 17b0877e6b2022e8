"""Saying why no plan exists: which points cannot be served, or which limits conflict."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Bools, Floats, Ints, run_starts, stacked
from omtmodel.errors import InfeasibleError
from omtmodel.inputs import Names, listing
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.screening.engine import optimise
from omtmodel.screening.formulate import formulate
from omtmodel.screening.program import Program, Unbounded
from omtmodel.screening.scan import over_chunks, scanner

NAMED = 100
"""Of points that are not in memory, how many with the same reach an error lists."""


def explain(
    problem: Problem,
    direction: Floats,
    clock: Clock,
    formulation: Callable[[Problem], Program] = formulate,
) -> InfeasibleError:
    """Drop limits, the least involved first, for as long as there is still no plan."""
    involved = np.abs(direction[problem.m :])
    every, base = list(range(len(involved))), direction[: problem.m]
    kept = every
    clear = [k for k in kept if involved[k] <= 1e-6 * np.abs(direction).max()]
    for dropped in [kept, clear, *([int(k)] for k in np.argsort(involved, kind="stable"))]:
        if len(fewer := [k for k in kept if k not in dropped]) == len(kept):
            continue
        clock.report(f"no plan exists; testing {len(fewer)} of the limits")
        try:
            optimise(formulation(problem._without([k for k in every if k not in fewer])), clock)
        except Unbounded as proof:
            kept, base = fewer, proof.direction[: problem.m]
    if kept:
        return _conflict(problem, kept)
    reach = partial(_reach, np.append(base, np.zeros(len(every))))
    return _shortage(problem, formulation(problem).fold(reach, _thinned), base)


def _conflict(problem: Problem, chosen: list[int]) -> InfeasibleError:
    told = []
    for k in chosen[:10]:
        limit = problem.limits[k]
        bounds = [f"at least {limit.lower:g}"] * (limit.lower > 0)
        bounds += [f"at most {limit.upper:g}"] * (limit.upper < np.inf)
        centers = listing("center", np.flatnonzero(limit.centers).tolist(), problem.center_names)
        who = (
            ""
            if limit._members is None
            else f", counting some {('sources', 'targets')[limit._side]}"
        )
        title = repr(limit.name) if limit.name else f"limits[{k}]"
        told.append(f"{title} ({' and '.join(bounds)} through {centers}{who})")
    more = f" and {len(chosen) - 10} more" if len(chosen) > 10 else ""
    ending = "cannot all hold. Loosen one of them" if chosen[1:] else "cannot hold. Loosen it"
    return InfeasibleError(f"no plan exists: {' and '.join(told)}{more} {ending}.", limits=chosen)


class _Reach(NamedTuple):
    """Points with mass, each with the lowest price of the direction among the slots it may use.

    An entry stands for `counts` points of that level, and has all their mass.
    """

    points: Ints
    legs: Ints
    levels: Floats
    masses: Floats
    counts: Ints

    def where(self, chosen: Bools) -> "_Reach":
        return _Reach._make(column[chosen] for column in self)

    def told(self, noun: str, names: Names) -> str:
        return listing(noun, self.points[:5].tolist(), names, int(self.counts.sum()))


def _reach(direction: Floats, part: Program) -> _Reach:
    scan = scanner(bare := part.without_costs(), direction)
    levels = np.concatenate(over_chunks(bare, lambda chunk: scan(chunk).minima))
    points = np.flatnonzero(part.weights > 0)
    legs = np.searchsorted(part.first_points, points, side="right") - 1
    found = _Reach(
        part.first + points, legs, levels[points], part.weights[points], np.ones_like(legs)
    )
    return _thinned([found]) if part.whole else found


def _thinned(parts: list[_Reach]) -> _Reach:
    points, legs, levels, masses, counts = stacked(parts)
    keys = 2 * np.unique(levels, return_inverse=True)[1] + legs
    order = np.argsort(keys, kind="stable")
    starts = run_starts(keys[order])
    heirs = np.empty_like(order)
    heirs[order] = order[
        np.minimum(np.arange(len(order)), (starts[:-1] + NAMED - 1).repeat(np.diff(starts)))
    ]
    masses = np.bincount(heirs, masses, len(heirs))
    counts = np.bincount(heirs, counts, len(heirs)).astype(np.int64)
    return _Reach(points, legs, levels, np.asarray(masses), counts).where(counts > 0)


def _shortage(problem: Problem, reach: _Reach, direction: Floats) -> InfeasibleError:
    sources, targets = reach.where(reach.legs == 0), reach.where(reach.legs == 1)
    targets = targets._replace(points=targets.points - problem.n1, levels=-targets.levels)
    if np.isinf(reach.levels).any():
        sources, targets = (own.where(np.isinf(own.levels)) for own in (sources, targets))
        sides = (sources, "source", problem.source_names), (targets, "target", problem.target_names)
        who = " and ".join(own.told(noun, names) for own, noun, names in sides if len(own.points))
        return InfeasibleError(
            f"no plan exists: every center is forbidden to {who}. "
            "Give each a finite cost to some center, or a mass of 0.",
            sources=sources.points,
            targets=targets.points,
        )
    if not problem.n2:
        room = problem.capacities if problem.masses is None else problem.masses
        assert room is not None
        ones = np.ones(problem.m, np.int64)
        targets = _Reach(np.arange(problem.m), ones, direction, room, ones).where(room > 0)
    return _unmatched(problem, sources, targets)


def _unmatched(problem: Problem, sources: _Reach, targets: _Reach) -> InfeasibleError:
    """Hall's condition fails at some level of the direction: the sources that reach only centers
    above it outweigh the targets (or sites) that reach any of those."""
    steps, step = np.unique(np.append(sources.levels, targets.levels), return_inverse=True)
    surplus = np.bincount(step, np.append(sources.masses, -targets.masses))
    level = steps[::-1][np.cumsum(surplus[::-1]).argmax()]
    senders, takers = (own.where(own.levels >= level) for own in (sources, targets))
    givers, wanters = (own.where(own.levels < level) for own in (sources, targets))
    noun, names = ("target", problem.target_names) if problem.n2 else ("site", problem.center_names)
    if senders.counts.sum() <= wanters.counts.sum() or problem.capacities is not None:
        sources, targets = senders, takers
        cause = (
            f"{senders.told('source', problem.source_names)} must send "
            f"{senders.masses.sum():,.10g}, but the {noun}s within reach take only "
            f"{takers.masses.sum():,.10g}"
        )
    else:
        sources, targets = givers, wanters
        cause = (
            f"{wanters.told(noun, names)} must receive {wanters.masses.sum():,.10g}, but "
            f"the sources within reach hold only {givers.masses.sum():,.10g}"
        )
    fix = "Allow more pairs, or change the masses"
    if problem.capacities is not None:
        fix = "Raise their capacities, or allow more pairs"
    if abs(sources.masses.sum() - targets.masses.sum()) < 1e-6 * sources.masses.sum():
        fix = "That looks like rounding: give whole or float64 masses that balance in each group"
    return InfeasibleError(
        f"no plan exists: {cause}. {fix}.", sources=sources.points, targets=targets.points
    )
