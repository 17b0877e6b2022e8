"""A transport problem as a network, with its limits as arcs.

A limit counts a set of pairs (point, center). If any two such sets are nested or disjoint, each
pair's flow can pass through the limits that count it, from the smallest out. Flows that share an
arc can no longer be told apart by center, so where targets lie beyond the centers a limit can have
only one center. A ban needs no arc: it removes its pairs.

A node is any hashable label: the number of a point, ("center", j), ("limit", k) or OUTSIDE.
"""

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from . import Limit, NotANetworkError
from .inputs import Points

OUTSIDE = "outside"
"""The node for mass that does not pass between a source and a target: what a market leaves
untraded, and all the mass of an assignment."""


class Arc(NamedTuple):
    """A directed arc, with its cost for a unit of flow and the bounds on that flow.

    `pair` is the cell of the table of costs whose flow the arc carries, if there is one.
    """

    start: Hashable
    end: Hashable
    cost: float
    lower: float | Fraction = 0
    upper: float | Fraction = math.inf
    pair: tuple[int, int] | None = None


def network_arcs(points: Points, limits: list[Limit], market: bool) -> list[Arc]:
    """The arcs from the sources to the centers, or to OUTSIDE if there are no targets, and on.

    The arc of an allowed pair joins its point to the smallest limit that counts it, if one does.
    Each limit has an arc too, whose bounds are the limit's.
    """
    counted = [
        {(i, j) for i in points.counted_by(limit) for j in limit.centers} for limit in limits
    ]
    allowed = {(i, j) for i, j in np.argwhere(np.isfinite(points.costs)).tolist()}
    for limit, pairs in zip(limits, counted, strict=True):
        if limit.upper == 0:
            allowed -= pairs
    counted = [pairs & allowed for pairs in counted]

    arcs = []

    def add(arc: Arc, of_targets: bool) -> None:
        """Add an arc that is directed away from its points, reversed if they are targets."""
        arcs.append(arc._replace(start=arc.end, end=arc.start) if of_targets else arc)

    has_targets = len(points.masses) > points.n1
    arc_ends: dict[tuple[int, int], Hashable] = {
        (i, j): ("center", j) if has_targets else OUTSIDE for i, j in sorted(allowed)
    }
    for k, limit in sorted(enumerate(limits), key=lambda item: -len(counted[item[0]])):
        enclosing = {arc_ends[pair] for pair in counted[k]} or {
            OUTSIDE
        }  # Larger limits came first.
        if len(enclosing) > 1:
            raise NotANetworkError(
                "the limits overlap or span several centers, so they form no network."
            )
        arc_ends |= dict.fromkeys(counted[k], ("limit", k))
        arc = Arc(("limit", k), enclosing.pop(), 0.0, limit.lower, limit.upper)
        add(arc, of_targets=limit.targets is not None)
    for (i, j), end in arc_ends.items():
        add(Arc(i, end, float(points.costs[i, j]), pair=(i, j)), of_targets=i >= points.n1)
    for i in range(len(points.masses)) if market else ():
        add(Arc(i, OUTSIDE, 0.0), of_targets=i >= points.n1)
    return arcs
