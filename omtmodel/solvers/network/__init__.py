"""The network simplex method on single points, by column generation from coarse to fine.

It knows costs and masses, and nothing of the screened method that calls it. From the bottom up:

- `graph`: the network, with its masses in whole units.
- `levels`: coarser networks, and an order in which neighbours have similar costs.
- `wide`: smaller forms of a network with far more sites than points.
- `pricing`: finding the arcs that might enter the basis.
- `balancing`: better prices, before any pivot.
- `first_plan`: a feasible plan near a guess at the prices.
- `rounds`: pricing and pivoting in turn, on one basis.
- `solver`: those rounds on ever finer levels. Start reading there.
"""

from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network.levels import Hierarchy
from omtmodel.solvers.network.solver import NetworkSolver

__all__ = ["Hierarchy", "Network", "NetworkSolver"]
