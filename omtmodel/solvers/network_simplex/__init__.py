"""The network simplex method for transport problems, on a basis that is kept between solves.

It sees only numbered points and hubs, and arcs with costs. Start at `NetworkSimplex` in
`simplex.py`. The spanning tree and the pivots are in `simplex_kernels.py`. Importing this package
imports numba.
"""

from omtmodel.solvers.network_simplex.simplex import HubArcs, HubPlan, NetworkSimplex

__all__ = ["HubArcs", "HubPlan", "NetworkSimplex"]
