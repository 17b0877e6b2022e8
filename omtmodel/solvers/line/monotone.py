"""The optimal plan between points on a line, and the potentials that prove it so.

The cost is convex in y − x, so two arcs never gain by crossing, and the plan that pairs the masses
in sorted order is optimal. In the table of sorted sources against sorted targets, its arcs form a
*staircase*. Potentials with φ + ψ = c along the staircase have φ + ψ ≤ c everywhere else.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import EPS, Floats, Ints, run_starts
from omtmodel.runtime.threads import thread_map_if_large
from omtmodel.solvers.line.monotone_kernels import staircase, walk_near_zero


class LineOptimum(NamedTuple):
    """An optimal plan and optimal potentials, for the points in the order that they were given.

    Attributes:
        sources: The source of each arc. `targets` and `flows` are its target and its mass.
        phi: The potential of each source. With `psi`, φ + ψ ≤ c up to the rounding of φ and ψ.
    """

    sources: Ints
    targets: Ints
    flows: Floats
    phi: Floats
    psi: Floats


class _Potential(NamedTuple):
    """The potential of some sorted points of one side.

    Attributes:
        partners: For each point, a position on the other side at which φ + ψ = c. They ascend.
    """

    points: Floats
    values: Floats
    partners: Floats


def optimum_on_line(x: Floats, a: Floats, y: Floats, b: Floats, sigma: float) -> LineOptimum:
    """The optimal transport from the masses a at x to the masses b at y, for the cost |x − y|^σ.

    The arrays have one dimension and any order. Points may be equal, and masses zero. The totals
    are positive, and equal up to rounding.
    """
    source_order, target_order = thread_map_if_large(np.argsort, [x, y], 16 * min(len(x), len(y)))
    rows, columns = source_order[a[source_order] > 0], target_order[b[target_order] > 0]
    sources, targets, flows = staircase(a[rows], b[columns])
    arc_x, arc_y = x[rows][sources], y[columns][targets]
    source_starts, target_starts = run_starts(sources), run_starts(targets)

    of_targets = _target_potential(arc_x, arc_y, target_starts, b[columns], sigma)
    phi, psi, partners = np.empty(len(x)), np.empty(len(y)), np.empty(len(x))
    psi[columns] = of_targets.values
    # Each arc of a source gives the same φ but for rounding, so the highest lost the least.
    by_arc = _highest_feasible(arc_x, arc_y, of_targets.values[targets], sigma)
    phi[rows] = np.maximum.reduceat(by_arc, source_starts[:-1])
    partners[rows] = arc_y[source_starts[:-1]]

    # Points without mass come last, so that they cannot disturb the others however far they are.
    if len(rows) < len(x):
        massless = source_order[a[source_order] == 0]
        _, phi[massless], partners[massless] = _c_transform(of_targets, x[massless], sigma)
    if len(columns) < len(y):
        ascending = np.maximum.accumulate(partners[source_order])
        of_sources = _Potential(x[source_order], phi[source_order], ascending)
        massless = target_order[b[target_order] == 0]
        psi[massless] = _c_transform(of_sources, y[massless], sigma).values
    return LineOptimum(rows[sources], columns[targets], flows, phi, psi)


def _target_potential(
    arc_x: Floats, arc_y: Floats, starts: Ints, masses: Floats, sigma: float
) -> _Potential:
    """ψ along a staircase, given the ends of its arcs and where each target's arcs start.

    From one target to the next, ψ changes as the cost does for the source that they share. If they
    share none, any change will do between those for the sources on either side of the step. That
    freedom keeps ψ near 0, as does a start in the middle of the mass: large potentials would hide
    the cost in their rounding.
    """
    y, partners = arc_y[starts[:-1]], arc_x[starts[:-1]]
    least = _cost_changes(partners[1:], y, sigma)
    most = _cost_changes(arc_x[starts[1:-1] - 1], y, sigma)
    running = np.cumsum(masses)
    middle = int(np.searchsorted(running, running[-1] / 2))
    right = walk_near_zero(least[middle:], most[middle:])
    left = walk_near_zero(-most[:middle][::-1], -least[:middle][::-1])
    return _Potential(y, np.concatenate([left[::-1], [0.0], right]), partners)


def _cost_changes(x: Floats, y: Floats, sigma: float) -> Floats:
    """c(x[k], y[k + 1]) − c(x[k], y[k]) for each k, where y ascends.

    A short step is not taken as a difference of two costs, whose rounding would add up over the
    steps. Its error is then a share of the change itself.
    """
    before, after, steps = y[:-1] - x, y[1:] - x, np.diff(y)
    if sigma == 2:
        return np.asarray(steps * (before + after))
    costs = np.abs(before) ** sigma
    is_short = 2 * steps < np.abs(before)
    growth = np.divide(steps, before, out=np.zeros(len(x)), where=is_short)
    short_changes = costs * np.expm1(sigma * np.log1p(growth))
    return np.where(is_short, short_changes, np.abs(after) ** sigma - costs)


def _c_transform(potential: _Potential, queries: Floats, sigma: float) -> _Potential:
    """The highest potential at sorted points of the other side that is feasible with this one.

    Arcs do not cross, so a query is held down by one of the two points whose partners enclose it.
    """
    following = np.searchsorted(potential.partners, queries)
    candidates = np.clip([following - 1, following], 0, len(potential.points) - 1)
    points = potential.points[candidates]
    values = _highest_feasible(queries, points, potential.values[candidates], sigma)
    return _Potential(queries, values.min(axis=0), np.where(values[0] <= values[1], *points))


def _highest_feasible(x: Floats, y: Floats, psi: Floats, sigma: float) -> Floats:
    """c(x, y) − ψ, lowered by what rounding may have added to it."""
    costs = np.abs(x - y) ** sigma
    return np.asarray(costs - psi - (2 * sigma + 2) * EPS * (costs + np.abs(psi)))
