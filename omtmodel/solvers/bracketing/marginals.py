"""How exactly a bracket's plan must meet the masses, and the mending of one that nearly does.

A solver may miss a mass by the rounding of the total. That is too much for a light point.
"""

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import breadth_first_order

from omtmodel.runtime.arrays import EPS, Bools, Floats, Ints


def misses_mass(ends: Ints, flows: Floats, masses: Floats) -> Bools:
    """For each point of one side, whether its flows miss its mass by more than rounding.

    `ends` is each arc's point on that side. The tolerance is half that of a certificate.
    """
    tolerance = 5e-13 + EPS / 4 * np.bincount(ends, minlength=len(masses))
    moved = np.bincount(ends, flows, len(masses))
    return np.asarray(np.abs(moved - masses) > tolerance * (masses + 1e-6 * masses.sum()))


def rebalanced(plan: csr_array, a: Floats, b: Floats) -> csr_array:
    """The plan, with the errors in its marginals passed along its arcs to heavy targets.

    The sources that are split join the targets into trees. The heaviest target of each tree takes
    all that tree's error. A flow that was tiny may become negative.
    """
    split = np.flatnonzero(np.diff(plan.indptr) > 1)
    links = plan[split]
    # The graph's nodes are the targets, and then the split sources.
    graph: csr_array = block_array([[None, links.T], [links, None]], format="csr")
    shortfalls = np.append(b - plan.tocsc().sum(axis=0), a[split] - links.sum(axis=1))
    is_reached = np.zeros(len(shortfalls), dtype=bool)
    mended = plan.copy()
    for root in np.argsort(-b):
        if is_reached[root]:
            continue
        nodes, parents = breadth_first_order(graph, root)
        is_reached[nodes] = True
        for node in nodes[:0:-1]:
            target, source = sorted((node, parents[node]))
            mended[split[source - len(b)], target] += shortfalls[node]
            shortfalls[parents[node]] -= shortfalls[node]
    return mended
