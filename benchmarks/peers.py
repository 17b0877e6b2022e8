"""Other exact solvers on the graph through the centers. Building the graph is not timed."""

import warnings
from functools import partial

import numpy as np
import ot
import scipy.sparse
from common import once
from ortools.graph.python import min_cost_flow


def min_cost(tails, heads, costs, supplies):
    """OR-Tools' seconds and total cost for arcs that take one unit. Costs are rounded to 1e-9."""
    solver = min_cost_flow.SimpleMinCostFlow()
    capacities, costs = np.ones(len(costs), np.int64), np.rint(costs * 1e9).astype(np.int64)
    solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
    seconds, status = once(solver.solve)
    if status != solver.OPTIMAL:
        raise RuntimeError(f"OR-Tools ended with {status}")
    return seconds, solver.optimal_cost() / 1e9


def ortools(problem):
    """Seconds and value for equally many points of equal mass."""
    n, m = problem.n1, problem.m
    points, hubs = np.repeat(np.arange(n), m), 2 * n + np.tile(np.arange(m), n)
    costs = np.concatenate([problem.c1.ravel(), problem.c2.T.ravel()])
    tails, heads = np.concatenate([points, hubs]), np.concatenate([hubs, n + points])
    seconds, total = min_cost(tails, heads, costs, np.repeat([1, -1], n))
    return seconds, total / n


def ortools_assignment(table):
    """Seconds and total cost for sharing the rows equally among the columns, which divide them."""
    n, m = table.shape
    points, sites = np.repeat(np.arange(n), m), n + np.tile(np.arange(m), n)
    return min_cost(points, sites, table.ravel(), np.repeat([1, -n // m], [n, m]))


def pot_sparse(problem):
    """Seconds and value. Each center is a row and a column, and keeps a buffer for free."""
    n, m = problem.n1, problem.m
    points, hubs = np.repeat(np.arange(n), m), np.tile(np.arange(m), n)
    rows = np.concatenate([points, n + hubs, n + np.arange(m)])
    columns = np.concatenate([hubs, m + points, np.arange(m)])
    # A stored zero would be dropped, so every arc costs 1 more.
    costs = 1 + np.concatenate([problem.c1.ravel(), problem.c2.T.ravel(), np.zeros(m)])
    table = scipy.sparse.coo_array((costs, (rows, columns)))
    a, b = np.append(np.ones(n), np.full(m, n)), np.append(np.full(m, n), np.ones(n))
    seconds, value = once(lambda: ot.emd2(a, b, table, numItermax=10**10))
    return seconds, (value - a.sum()) / n


def pot_factored(x, y, centers):
    """Seconds, and the cost of its flows in our terms."""
    run = partial(ot.factored_optimal_transport, x, y, r=len(centers), X0=centers, numItermax=30)
    with warnings.catch_warnings(action="ignore"):  # Its inner solves stop at their own cap.
        seconds, (first, second, found) = once(run)
    return seconds, 2 * ((first * ot.dist(x, found)).sum() + (second * ot.dist(found, y)).sum())
