"""A small solution in memory whose cells ask for the same centers as those of a lazy one."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from omtmodel.arrays import Floats, Ints, members_by_label, stacked
from omtmodel.lazy import sides
from omtmodel.problem import Problem
from omtmodel.screening.program import stratified
from omtmodel.solution import Solution

if TYPE_CHECKING:
    from omtmodel.lazy.result import LazySolution


class _Sent(NamedTuple):
    """Points, each of which sends one mass to one center."""

    points: Floats
    centers: Ints
    masses: Floats


def condensed(solution: "LazySolution") -> Solution:
    """One pass, which samples each cell. Where a cell's best center is its mean, it keeps that."""
    problem, held = solution.problem, solution._figures_held()
    share, most = sides.SAMPLE_ROWS / max(problem.n1, problem.n2), 2 * sides.SAMPLE_ROWS
    thin = partial(_thinned, problem.m, problem._geometry.centroidal)
    small = replace(problem._empty, limits=())
    found = problem._fold(
        partial(_of_part, solution._of_part, thin, share), partial(_merged, thin, most)
    )
    for side, (points, centers, masses) in enumerate(found):
        small = sides.filled(small, side, sides.Rows(points, masses, np.empty((0, 0), bool)))
        flow = csr_array((masses, (np.arange(len(masses)), centers)), (len(masses), problem.m))
        noun = ("source", "target")[side]
        held |= {f"{noun}_flow": flow.T if side else flow, f"{noun}_labels": centers}
    return Solution(problem=small, **held)


def _of_part(
    of_part: Callable[..., Solution], thin: Any, share: float, part: Problem, first: int
) -> _Sent:
    solution, side = of_part(part, first), int(part.n2 > 0)
    arcs = solution._flow(side).tocoo()
    return _Sent(*thin(_Sent(part._clouds[side][arcs.row], arcs.col, arcs.data), share))


def _merged(thin: Any, most: int, results: list[_Sent]) -> _Sent:
    sent = _Sent(*stacked(results))
    return sent if len(sent.masses) <= most else _Sent(*thin(sent, 0.5 * most / len(sent.masses)))


def _thinned(m: int, keep_means: bool, sent: _Sent, share: float) -> _Sent:
    if share >= 1 or not len(sent.masses):
        return sent
    rng, cells = np.random.default_rng(len(sent.masses)), []
    for center, own in enumerate(members_by_label(sent.centers, m)):
        if len(own):
            points, masses = sent.points[own], sent.masses[own]
            chosen, drawn = stratified(masses, math.ceil(share * len(own)), rng)
            shift = 0.0
            if keep_means:
                away = points - points[0]
                shift = (np.einsum("i,ik", masses, away) - drawn @ away[chosen]) / masses.sum()
            cells.append((points[chosen] + shift, np.full(len(chosen), center), drawn))
    return _Sent(*stacked(cells))
