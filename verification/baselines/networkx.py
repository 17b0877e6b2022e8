"""Min-cost flow and matching in networkx.

Its network simplex can hang or go wrong on floats, and overflows on NumPy's integers. So costs and
masses are scaled to Python integers, which loses nothing and makes the answer exact.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from verification.baselines import NoPlanError, Optimum, as_costs
from verification.baselines.masses import Masses, balanced
from verification.checker.exact import Floats

MOST_ARCS = 2_000_000

Arc = tuple[Hashable, Hashable, float]
"""From, to, and the cost of a unit."""


def bipartite_flow(cost: ArrayLike, a: Masses = None, b: Masses = None) -> Optimum:
    """The optimal plan for an (n1, n2) cost matrix.

    >>> bipartite_flow([[0, 2], [1, 5]], [1, 1], [1, 1]).value
    3.0
    """
    table = as_costs(cost)
    demands = point_demands(*balanced(a, b, *table.shape))
    value, flows = min_cost_flow(demands, arcs_of(table, "source", "target"))
    return Optimum(value, _dense(flows, table.shape, "source", "target"))


def flow_through_centers(
    c1: ArrayLike, c2: ArrayLike, a: Masses = None, b: Masses = None
) -> tuple[float, Floats, Floats]:
    """c^Z and the flows of the two legs, for c1 (n1, m) and c2 (m, n2)."""
    first, second = as_costs(c1, "c1"), as_costs(c2, "c2")
    if first.shape[1] != len(second):
        raise ValueError(f"c1 is {first.shape} and c2 is {second.shape}. Pass (n1, m) and (m, n2).")
    demands = point_demands(*balanced(a, b, len(first), second.shape[1]))
    arcs = [*arcs_of(first, "source", "center"), *arcs_of(second, "center", "target")]
    value, flows = min_cost_flow(demands, arcs)
    legs = (
        _dense(flows, first.shape, "source", "center"),
        _dense(flows, second.shape, "center", "target"),
    )
    return value, *legs


def matching(cost: ArrayLike) -> Optimum:
    """The cheapest one-to-one assignment for a square matrix. networkx hands this to SciPy."""
    table = as_costs(cost)
    if (n := len(table)) != table.shape[1]:
        raise ValueError(f"cost is {table.shape}. A matching needs a square matrix.")
    graph = nx.Graph()
    sources = [("source", i) for i in range(n)]
    graph.add_nodes_from([*sources, *(("target", k) for k in range(n))])
    graph.add_weighted_edges_from(arcs_of(table, "source", "target"))
    try:
        partner = nx.bipartite.minimum_weight_full_matching(graph, top_nodes=sources)
    except ValueError:
        raise NoPlanError("the allowed pairs hold no full matching.") from None
    plan = np.eye(n)[[partner[source][1] for source in sources]]
    return Optimum(math.fsum(table[plan > 0]), plan)


def point_demands(a: Iterable[Fraction], b: Iterable[Fraction]) -> dict[Hashable, Fraction]:
    supplies: dict[Hashable, Fraction] = {("source", i): -mass for i, mass in enumerate(a)}
    return supplies | {("target", k): mass for k, mass in enumerate(b)}


def arcs_of(table: Floats, rows: str, columns: str) -> list[Arc]:
    if table.size > MOST_ARCS:
        raise ValueError(
            f"a networkx graph of {table.size:,} arcs needs about {table.size * 1e-6:,.0f} GB, and "
            f"the limit is {MOST_ARCS:,} arcs. Use a sample of the points."
        )
    pairs = np.argwhere(np.isfinite(table)).tolist()
    return [((rows, i), (columns, k), float(table[i, k])) for i, k in pairs]


def min_cost_flow(
    demands: Mapping[Hashable, Fraction], arcs: list[Arc]
) -> tuple[float, dict[tuple[Hashable, Hashable], float]]:
    """The least cost and the flows that are not zero, each rounded once from the exact number."""
    mass_scale = math.lcm(*(demand.denominator for demand in demands.values()))
    cost_scale = max((cost.as_integer_ratio()[1] for _, _, cost in arcs), default=1)
    graph = nx.DiGraph()
    for node, demand in demands.items():
        graph.add_node(node, demand=int(demand * mass_scale))
    for start, end, cost in arcs:
        graph.add_edge(start, end, weight=int(Fraction(cost) * cost_scale))
    try:
        total, flows = nx.network_simplex(graph)
    except nx.NetworkXUnfeasible:
        raise NoPlanError("networkx finds no feasible flow.") from None
    used = {
        (u, v): flow / mass_scale for u, own in flows.items() for v, flow in own.items() if flow
    }
    return total / (mass_scale * cost_scale), used


def _dense(
    flows: Mapping[tuple[Hashable, Hashable], float],
    shape: tuple[int, ...],
    rows: str,
    columns: str,
) -> Floats:
    return np.array(
        [
            [flows.get(((rows, i), (columns, k)), 0.0) for k in range(shape[1])]
            for i in range(shape[0])
        ]
    )
