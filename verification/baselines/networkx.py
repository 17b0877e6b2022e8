"""Min-cost flow and matching in networkx.

Its network simplex can hang or go wrong on floats, and overflows on NumPy's integers. So costs and
masses are scaled to Python integers, which loses nothing and makes the answer exact.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from verification.baselines import Limit, NoPlanError, Optimum, as_costs
from verification.baselines.masses import Masses, balanced, sides_of
from verification.baselines.nesting import nest
from verification.checker.exact import Floats

__all__ = ["bipartite_flow", "flow_through_centers", "matching"]

MOST_ARCS = 2_000_000


class Arc(NamedTuple):
    start: Hashable
    end: Hashable
    cost: float
    lower: float | Fraction = 0
    upper: float | Fraction = math.inf


def bipartite_flow(cost: ArrayLike, a: Masses = None, b: Masses = None) -> Optimum:
    """The optimal plan for an (n1, n2) cost matrix.

    >>> bipartite_flow([[0, 2], [1, 5]], [1, 1], [1, 1]).value
    3.0
    """
    table = as_costs(cost)
    demands = point_demands(*balanced(a, b, *table.shape))
    value, flows = min_cost_flow(demands, _pairs(table))
    plan = np.zeros(table.shape)
    plan[np.isfinite(table)] = flows
    return Optimum(value, plan)


def flow_through_centers(
    c1: ArrayLike,
    c2: ArrayLike | None,
    a: Masses = None,
    b: Masses = None,
    *,
    limits: Iterable[Limit] = (),
    market: bool = False,
) -> tuple[float, Floats, Floats]:
    """c^Z and the flows of the two legs, for c1 (n1, m) and c2 (m, n2).

    In a `market` any mass may stay where it is. Without c2, only limits bind the centers. The
    limits must form a network, as `nesting.py` explains.
    """
    sides, limits = sides_of(c1, c2, a, b, market), list(limits)
    refuse_large(sum(table.size for table, _ in sides))
    demands = point_demands(sides[0][1], sides[1][1] if sides[1:] else [])
    demands["rest"] = -sum(demands.values(), Fraction(0))
    arcs: list[Arc] = []
    places = []
    for s, (table, _) in enumerate(sides):
        name, own = ("source", "target")[s], [k for k in limits if k._counts(0)[0] == s]
        entries, inner = nest(table, own, name, one_sided=c2 is None)
        places += [(s, place, len(arcs) + k) for k, place in enumerate(entries)]
        side = [Arc((name, i), node, float(table[i, j])) for (i, j), node in entries.items()]
        side += [Arc(start, end, 0.0, lower, upper) for start, end, lower, upper in inner]
        side += [Arc((name, i), "rest", 0.0) for i in range(len(table)) if market]
        arcs += [arc._replace(start=arc.end, end=arc.start) for arc in side] if s else side
    value, flows = min_cost_flow(demands, arcs)
    legs = [np.zeros(table.shape) for table, _ in sides] + [np.zeros((0, sides[0][0].shape[1]))]
    for s, place, arc in places:
        legs[s][place] = flows[arc]
    return value, legs[0], legs[1].T


def matching(cost: ArrayLike) -> Optimum:
    """The cheapest one-to-one assignment for a square matrix. networkx hands this to SciPy."""
    table = as_costs(cost)
    if (n := len(table)) != table.shape[1]:
        raise ValueError(f"cost is {table.shape}. A matching needs a square matrix.")
    graph = nx.Graph()
    sources = [("source", i) for i in range(n)]
    graph.add_nodes_from([*sources, *(("target", k) for k in range(n))])
    graph.add_weighted_edges_from(arc[:3] for arc in _pairs(table))
    try:
        partner = nx.bipartite.minimum_weight_full_matching(graph, top_nodes=sources)
    except ValueError:
        raise NoPlanError("the allowed pairs hold no full matching.") from None
    plan = np.eye(n)[[partner[source][1] for source in sources]]
    return Optimum(math.fsum(table[plan > 0]), plan)


def point_demands(a: Iterable[Fraction], b: Iterable[Fraction]) -> dict[Hashable, Fraction]:
    supplies: dict[Hashable, Fraction] = {("source", i): -mass for i, mass in enumerate(a)}
    return supplies | {("target", k): mass for k, mass in enumerate(b)}


def _pairs(table: Floats) -> list[Arc]:
    refuse_large(table.size)
    pairs = np.argwhere(np.isfinite(table)).tolist()
    return [Arc(("source", i), ("target", k), float(table[i, k])) for i, k in pairs]


def refuse_large(arcs: int) -> None:
    if arcs > MOST_ARCS:
        raise ValueError(
            f"a networkx graph of {arcs:,} arcs needs about {arcs * 1e-6:,.0f} GB, and "
            f"the limit is {MOST_ARCS:,} arcs. Use a sample of the points."
        )


def min_cost_flow(
    demands: Mapping[Hashable, Fraction], arcs: list[Arc]
) -> tuple[float, list[float]]:
    """The least cost and each arc's flow, rounded once from the exact numbers."""
    bounds = {Fraction(b) for arc in arcs for b in (arc.lower, arc.upper) if 0 < b < math.inf}
    mass_scale = math.lcm(*(mass.denominator for mass in (*demands.values(), *bounds)))
    cost_scale = max((arc.cost.as_integer_ratio()[1] for arc in arcs), default=1)
    graph, total = nx.MultiDiGraph(), 0
    needs = Counter({node: int(demand * mass_scale) for node, demand in demands.items()})
    forced = [int(Fraction(arc.lower) * mass_scale) for arc in arcs]
    # Some versions of networkx call a bounded problem unbounded if an arc has no capacity.
    ample = sum(map(abs, needs.values()))
    for key, (arc, least) in enumerate(zip(arcs, forced, strict=True)):
        # A lower bound is sent in advance, and the rest is an ordinary arc.
        room = ample if arc.upper == math.inf else int(Fraction(arc.upper) * mass_scale) - least
        weight = int(Fraction(arc.cost) * cost_scale)
        graph.add_edge(arc.start, arc.end, key, weight=weight, capacity=room)
        needs.update({arc.start: least, arc.end: -least})
        total += weight * least
    graph.add_nodes_from((node, {"demand": need}) for node, need in needs.items())
    try:
        cost, flows = nx.network_simplex(graph)
    except nx.NetworkXUnfeasible:
        raise NoPlanError("networkx finds no feasible flow.") from None
    sent = [flows[arc.start][arc.end][key] + forced[key] for key, arc in enumerate(arcs)]
    return (total + cost) / (mass_scale * cost_scale), [flow / mass_scale for flow in sent]
