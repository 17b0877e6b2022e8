"""Min-cost flow and matching in networkx.

Its network simplex can hang or go wrong on floats, and overflows on NumPy's integers. So costs and
masses are scaled to Python integers, which loses nothing and makes the answer exact.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import partial

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from ..checker.exact import Floats
from . import Limit, NoPlanError, Optimum
from .inputs import Masses, as_costs, as_points, balanced_masses, check_size
from .network import OUTSIDE, Arc, network_arcs

__all__ = ["bipartite_flow", "flow_through_centers", "matching"]

_check_size = partial(check_size, model="networkx graph", arcs="arcs", bytes_each=1000)


def bipartite_flow(cost: ArrayLike, a: Masses = None, b: Masses = None) -> Optimum:
    """The optimal transport plan for a cost matrix, as an exact min-cost flow.

    Args:
        cost: (n1, n2) The cost of a unit of mass for each pair. `+inf` forbids the pair.
        a: (n1,) The sources' masses, which may be fractions. By default they are equal, and
            total the same as `b`, or 1.
        b: (n2,) The targets' masses, likewise. The two totals must agree to within 1e-6.

    Returns:
        The least cost and a plan that reaches it, without potentials.

    Raises:
        NoPlanError: The forbidden pairs leave no plan.
        ValueError: A cost or a mass is invalid, or there are more than 2,000,000 pairs.

    Example:
        >>> bipartite_flow([[0, 2], [1, 5]], [1, 1], [1, 1]).value
        3.0
    """
    table = as_costs(cost)
    supply, demand = balanced_masses(a, b, *table.shape)
    return _min_cost_flow(supply, demand, _bipartite_arcs(table), table.shape)


def flow_through_centers(
    c1: ArrayLike,
    c2: ArrayLike | None,
    a: Masses = None,
    b: Masses = None,
    *,
    limits: Iterable[Limit] = (),
    market: bool = False,
) -> tuple[float, Floats, Floats]:
    """The least cost of transport through the centers, and its flows, as an exact min-cost flow.

    Args:
        c1: (n1, m) The costs from the sources to the centers. `+inf` forbids a pair.
        c2: (m, n2) The costs from the centers to the targets. None makes it an assignment: the mass
            stays at the centers, and only `limits` bind them.
        a: (n1,) The sources' masses, as for `bipartite_flow`. In a market or an assignment the
            totals need not agree, and each mass is 1 by default.
        b: (n2,) The targets' masses, likewise.
        limits: Bounds on the mass through the centers. Bans aside, the sets of pairs that they
            count must be nested or disjoint, and where there are targets each must have one center.
        market: Whether any mass may stay where it is, at no cost.

    Returns:
        The least cost c^Z, the (n1, m) flows into the centers, and the (m, n2) flows out of them.
        For an assignment n2 is 0.

    Raises:
        NoPlanError: The forbidden pairs and the limits leave no plan.
        NotANetworkError: The limits are not of the form above.
        ValueError: A cost or a mass is invalid, or there are more than 2,000,000 costs.

    Example:
        >>> value, inflows, outflows = flow_through_centers([[1, 4], [3, 1]], [[2], [1]], [1, 1])
        >>> value, inflows.tolist(), outflows.tolist()
        (5.0, [[1.0, 0.0], [0.0, 1.0]], [[1.0], [1.0]])
    """
    costs, masses, n1 = points = as_points(c1, c2, a, b, market)
    _check_size(costs.size)
    arcs = network_arcs(points, list(limits), market)
    value, flows, _ = _min_cost_flow(masses[:n1], masses[n1:], arcs, costs.shape)
    return value, flows[:n1], flows[n1:].T


def matching(cost: ArrayLike) -> Optimum:
    """The cheapest one-to-one assignment for a square cost matrix. networkx hands this to SciPy.

    Args:
        cost: (n, n) The cost of each pair. `+inf` forbids the pair.

    Returns:
        The total cost of the matched pairs, and the matching as a permutation matrix.

    Raises:
        NoPlanError: The allowed pairs hold no full matching.
        ValueError: The matrix is not square, a cost is invalid, or there are more than 2,000,000
            pairs.

    Example:
        >>> matching([[0, 2], [1, 5]]).plan
        array([[0., 1.],
               [1., 0.]])
    """
    table = as_costs(cost)
    n = len(table)
    if n != table.shape[1]:
        raise ValueError(f"cost is {table.shape}. A matching needs a square matrix.")
    graph = nx.empty_graph(2 * n)
    graph.add_weighted_edges_from((arc.start, arc.end, arc.cost) for arc in _bipartite_arcs(table))
    try:
        partner = nx.bipartite.minimum_weight_full_matching(graph, top_nodes=range(n))
    except ValueError:
        raise NoPlanError("the allowed pairs hold no full matching.") from None
    plan = np.eye(n)[[partner[source] - n for source in range(n)]]
    return Optimum(math.fsum(table[plan > 0]), plan)


def _bipartite_arcs(table: Floats) -> list[Arc]:
    """An arc for each allowed pair of a source and a target, in row-major order."""
    _check_size(table.size)
    pairs = np.argwhere(np.isfinite(table)).tolist()
    return [Arc(i, len(table) + k, float(table[i, k]), pair=(i, k)) for i, k in pairs]


def _min_cost_flow(
    supply: list[Fraction], demand: list[Fraction], arcs: list[Arc], shape: tuple[int, ...]
) -> Optimum:
    """The cheapest flow from the sources' nodes to those of the targets, which follow them.

    OUTSIDE makes up any difference. The plan has this shape, and holds the flow of each arc's pair.
    Each number is rounded once from the exact one. Raises NoPlanError.
    """
    inflows = [*(-mass for mass in supply), *demand]
    demands: dict[Hashable, Fraction] = dict(enumerate(inflows))
    demands[OUTSIDE] = -sum(inflows, Fraction(0))
    bounds = {
        Fraction(bound) for arc in arcs for bound in (arc.lower, arc.upper) if 0 < bound < math.inf
    }
    mass_scale = math.lcm(*(mass.denominator for mass in (*demands.values(), *bounds)))
    cost_scale = max((arc.cost.as_integer_ratio()[1] for arc in arcs), default=1)
    scaled_demands = Counter({node: int(demand * mass_scale) for node, demand in demands.items()})
    # Some versions of networkx call a bounded problem unbounded if an arc has no capacity.
    ample_capacity = sum(map(abs, scaled_demands.values()))

    # An arc's lower bound is sent in advance, and the rest of it is an ordinary arc.
    forced_cost = 0
    graph = nx.MultiDiGraph()
    for key, arc in enumerate(arcs):
        forced, capacity = int(Fraction(arc.lower) * mass_scale), ample_capacity
        if arc.upper < math.inf:
            capacity = int(Fraction(arc.upper) * mass_scale) - forced
        weight = int(Fraction(arc.cost) * cost_scale)
        graph.add_edge(arc.start, arc.end, key, weight=weight, capacity=capacity)
        scaled_demands.update({arc.start: forced, arc.end: -forced})
        forced_cost += weight * forced
    graph.add_nodes_from((node, {"demand": demand}) for node, demand in scaled_demands.items())

    try:
        cost, flows = nx.network_simplex(graph)
    except nx.NetworkXUnfeasible:
        raise NoPlanError("networkx finds no feasible flow.") from None
    plan = np.zeros(shape)
    for key, arc in enumerate(arcs):
        if arc.pair:
            plan[arc.pair] = flows[arc.start][arc.end][key] / mass_scale
    return Optimum((forced_cost + cost) / (mass_scale * cost_scale), plan)
