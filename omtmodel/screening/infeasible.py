"""Saying why no plan exists: which points cannot be served, or which limits conflict."""

from dataclasses import replace

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.errors import InfeasibleError
from omtmodel.inputs import listing
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.screening.engine import optimise
from omtmodel.screening.formulate import formulate
from omtmodel.screening.program import Unbounded
from omtmodel.screening.scan import over_chunks, scanner


def explain(problem: Problem, direction: Floats, clock: Clock) -> InfeasibleError:
    """Drop limits, the least involved first, for as long as there is still no plan."""
    involved = np.abs(direction[problem.m :])
    kept, base = list(range(len(involved))), direction[: problem.m]
    clear = [k for k in kept if involved[k] <= 1e-6 * np.abs(direction).max()]
    for dropped in [kept, clear, *([int(k)] for k in np.argsort(involved, kind="stable"))]:
        if len(fewer := [k for k in kept if k not in dropped]) == len(kept):
            continue
        clock.report(f"no plan exists; testing {len(fewer)} of the limits")
        try:
            optimise(
                formulate(replace(problem, limits=tuple(problem.limits[k] for k in fewer))), clock
            )
        except Unbounded as proof:
            kept, base = fewer, proof.direction[: problem.m]
    return _conflict(problem, kept) if kept else _shortage(replace(problem, limits=()), base)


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


def _shortage(problem: Problem, direction: Floats) -> InfeasibleError:
    program = formulate(problem)
    bare = program.without_costs()
    scan = scanner(bare, direction)
    levels = np.concatenate(over_chunks(bare, lambda chunk: scan(chunk).minima))
    massive = program.weights > 0
    n1 = problem.n1
    if len(stranded := np.flatnonzero(massive & (levels == np.inf))):
        sources, targets = stranded[stranded < n1], stranded[stranded >= n1] - n1
        return InfeasibleError(
            f"no plan exists: every center is forbidden to {_who(problem, sources, targets)}. "
            "Give each a finite cost to some center, or a mass of 0.",
            sources=sources,
            targets=targets,
        )

    if problem.n2:
        return _unmatched(problem, levels[:n1], -levels[n1:], problem.b)
    room = problem.capacities if problem.masses is None else problem.masses
    assert room is not None
    return _unmatched(problem, levels, direction, room)


def _unmatched(problem: Problem, lowest: Floats, highest: Floats, b: Floats) -> InfeasibleError:
    """Hall's condition fails at some level of the direction: the sources that reach only centers
    above it outweigh the targets (or sites) that reach any of those."""
    a = problem.a
    steps, step = np.unique(np.concatenate([lowest[a > 0], highest[b > 0]]), return_inverse=True)
    surplus = np.bincount(step, np.concatenate([a[a > 0], -b[b > 0]]))
    level = steps[::-1][np.cumsum(surplus[::-1]).argmax()]
    senders, takers = (
        np.flatnonzero((lowest >= level) & (a > 0)),
        np.flatnonzero((highest >= level) & (b > 0)),
    )
    givers, wanters = (
        np.flatnonzero((lowest < level) & (a > 0)),
        np.flatnonzero((highest < level) & (b > 0)),
    )
    noun, names = ("target", problem.target_names) if problem.n2 else ("site", problem.center_names)
    if len(senders) <= len(wanters) or problem.capacities is not None:
        sources, targets = senders, takers
        cause = (
            f"{listing('source', senders.tolist(), problem.source_names)} must send "
            f"{a[senders].sum():,.10g}, but the {noun}s within reach take only "
            f"{b[takers].sum():,.10g}"
        )
    else:
        sources, targets = givers, wanters
        cause = (
            f"{listing(noun, wanters.tolist(), names)} must receive {b[wanters].sum():,.10g}, but "
            f"the sources within reach hold only {a[givers].sum():,.10g}"
        )
    fix = (
        "Allow more pairs, or change the masses"
        if problem.capacities is None
        else ("Raise their capacities, or allow more pairs")
    )
    if abs(a[sources].sum() - b[targets].sum()) < 1e-6 * a[sources].sum():
        fix = "That looks like rounding: give whole or float64 masses that balance in each group"
    return InfeasibleError(f"no plan exists: {cause}. {fix}.", sources=sources, targets=targets)


def _who(problem: Problem, sources: Ints, targets: Ints) -> str:
    sides = (("source", sources, problem.source_names), ("target", targets, problem.target_names))
    return " and ".join(
        listing(noun, who.tolist(), names) for noun, who, names in sides if len(who)
    )
