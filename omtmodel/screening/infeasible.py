"""Saying who cannot be served, from the direction along which Ξ rises for ever."""

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.errors import InfeasibleError
from omtmodel.inputs import listing
from omtmodel.problem import Problem
from omtmodel.screening.program import Program
from omtmodel.screening.scan import over_chunks, scanner


def explain(problem: Problem, program: Program, direction: Floats) -> InfeasibleError:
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

    # Hall's condition fails at some level: sources that reach only the centers above it outweigh
    # the targets that reach any of those.
    levels[n1:] *= -1
    signed = program.weights * np.where(np.arange(len(levels)) < n1, 1, -1)
    steps, step = np.unique(levels[massive], return_inverse=True)
    above = levels >= steps[::-1][np.cumsum(np.bincount(step, signed[massive])[::-1]).argmax()]
    senders, takers = (np.flatnonzero((above & massive)[side]) for side in np.s_[:n1, n1:])
    givers, wanters = (np.flatnonzero((~above & massive)[side]) for side in np.s_[:n1, n1:])
    none = np.empty(0, np.int64)
    if len(senders) <= len(wanters):
        sources, targets = senders, takers
        cause = (
            f"{_who(problem, senders, none)} must send {problem.a[senders].sum():,.10g}, but the "
            f"targets within reach take only {problem.b[takers].sum():,.10g}"
        )
    else:
        sources, targets = givers, wanters
        cause = (
            f"{_who(problem, none, wanters)} must receive {problem.b[wanters].sum():,.10g}, but "
            f"the sources within reach hold only {problem.a[givers].sum():,.10g}"
        )
    return InfeasibleError(
        f"no plan exists: {cause}. Allow more pairs, or change the masses.",
        sources=sources,
        targets=targets,
    )


def _who(problem: Problem, sources: Ints, targets: Ints) -> str:
    sides = (("source", sources, problem.source_names), ("target", targets, problem.target_names))
    return " and ".join(
        listing(noun, who.tolist(), names) for noun, who, names in sides if len(who)
    )
