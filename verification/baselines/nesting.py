"""Limits as arcs of a network.

A limit counts a set of pairs (point, center). If any two such sets are nested or apart, each pair's
flow can pass through the limits that count it, from the smallest out. Flows that share an arc
forget their centers, so where targets wait beyond the centers a limit can have only one. A ban
needs no arc: it removes its pairs.
"""

from collections.abc import Hashable
from fractions import Fraction

import numpy as np

from verification.baselines import Limit, NotANetworkError
from verification.checker.exact import Floats

Pair = tuple[int, int]
Bounded = tuple[Hashable, Hashable, float | Fraction, float | Fraction]


def nest(
    table: Floats, limits: list[Limit], side: str, one_sided: bool
) -> tuple[dict[Pair, Hashable], list[Bounded]]:
    """The node that each allowed pair enters, and the limits' arcs (from, to, lower, upper)."""
    counted = [({(i, j) for i in k._counts(len(table))[1] for j in k.centers}, k) for k in limits]
    allowed = {(i, j) for i, j in np.argwhere(np.isfinite(table)).tolist()}
    allowed.difference_update(*(pairs for pairs, limit in counted if limit.upper == 0))
    entries: dict[Pair, Hashable] = {
        pair: "rest" if one_sided else ("center", pair[1]) for pair in sorted(allowed)
    }
    arcs: list[Bounded] = []
    largest_first = sorted(((pairs & allowed, k) for pairs, k in counted), key=lambda p: -len(p[0]))
    for number, (pairs, limit) in enumerate(largest_first):
        outer = {entries[pair] for pair in pairs} or {"rest"}
        if len(outer) > 1:
            raise NotANetworkError(
                "the limits overlap or span several centers, so they form no network."
            )
        entries |= dict.fromkeys(pairs, node := (side, "limit", number))
        arcs.append((node, outer.pop(), limit.lower, limit.upper))
    return entries, arcs
