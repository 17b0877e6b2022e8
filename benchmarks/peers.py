"""Other exact solvers on the graph through the centers. Building the graph is not timed."""

import numpy as np
from common import timed
from ortools.graph.python import min_cost_flow


def ortools(problem):
    """Seconds and value for equally many points of equal mass, with costs rounded to 1e-9."""
    n, m = problem.n1, problem.m
    points, hubs = np.repeat(np.arange(n), m), 2 * n + np.tile(np.arange(m), n)
    costs = np.concatenate([problem.c1.ravel(), problem.c2.T.ravel()])
    solver = min_cost_flow.SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(
        np.concatenate([points, hubs]),
        np.concatenate([hubs, n + points]),
        np.ones(len(costs), np.int64),
        np.rint(costs * 1e9).astype(np.int64),
    )
    solver.set_nodes_supplies(np.arange(2 * n), np.repeat([1, -1], n))
    seconds, status = timed(solver.solve, repeats=1, warm=False)
    if status != solver.OPTIMAL:
        raise RuntimeError(f"OR-Tools ended with {status}")
    return seconds, solver.optimal_cost() / 1e9 / n
