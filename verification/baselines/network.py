"""One side of a transport problem as a network, with its limits as arcs.

A limit counts a set of pairs (point, center). If any two such sets are nested or disjoint, each
pair's flow can pass through the limits that count it, from the smallest out. Flows that share an
arc can no longer be told apart by center, so where targets lie beyond the centers a limit can have
only one center. A ban needs no arc: it removes its pairs.

A node is any hashable label: ("source", i), ("target", k), ("center", j), a limit's, or OUTSIDE.
"""

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..checker.exact import Floats
from . import Limit, NotANetworkError
from .inputs import counted_points

OUTSIDE = "outside"
"""The node for mass that does not pass between a source and a target: what a market leaves
untraded, and all the mass of an assignment."""

Pair = tuple[int, int]
"""The index of a cell in a side's (n, m) table: a point and a center."""


class Arc(NamedTuple):
    """A directed arc, with its cost for a unit of flow and the bounds on that flow."""

    start: Hashable
    end: Hashable
    cost: float
    lower: float | Fraction = 0
    upper: float | Fraction = math.inf


class SideNetwork(NamedTuple):
    """The arcs of one side, directed from its points to the centers.

    Attributes:
        pair_arcs: The arc that carries the flow of each allowed pair. It ends at the smallest limit
            that counts the pair, if one does.
        limit_arcs: An arc for each limit, whose bounds are the limit's.
    """

    pair_arcs: dict[Pair, Arc]
    limit_arcs: list[Arc]


def side_network(
    costs: Floats, limits: list[Limit], side_name: str, one_sided: bool
) -> SideNetwork:
    """The network of a side with these (n, m) costs, under the limits that count its points.

    If the problem is `one_sided` it has no targets, and the flows end at OUTSIDE.
    """
    counted = [
        {(i, j) for i in counted_points(limit, len(costs)) for j in limit.centers}
        for limit in limits
    ]
    allowed = {(i, j) for i, j in np.argwhere(np.isfinite(costs)).tolist()}
    for limit, pairs in zip(limits, counted, strict=True):
        if limit.upper == 0:
            allowed -= pairs
    counted = [pairs & allowed for pairs in counted]

    arc_ends: dict[Pair, Hashable] = {
        (i, j): OUTSIDE if one_sided else ("center", j) for i, j in sorted(allowed)
    }
    limit_arcs = []
    for k in sorted(range(len(limits)), key=lambda k: -len(counted[k])):  # The largest first.
        enclosing = {arc_ends[pair] for pair in counted[k]} or {OUTSIDE}
        if len(enclosing) > 1:
            raise NotANetworkError(
                "the limits overlap or span several centers, so they form no network."
            )
        node = (side_name, "limit", k)
        arc_ends |= dict.fromkeys(counted[k], node)
        limit_arcs.append(Arc(node, enclosing.pop(), 0.0, limits[k].lower, limits[k].upper))
    pair_arcs = {
        (i, j): Arc((side_name, i), end, float(costs[i, j])) for (i, j), end in arc_ends.items()
    }
    return SideNetwork(pair_arcs, limit_arcs)
