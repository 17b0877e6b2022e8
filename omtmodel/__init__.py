"""Exact optimal transport through m centers.

The names listed here are the public ones. The modules that they come from are not.
"""

from omtmodel.api import solve, solve_costs
from omtmodel.costs import Cost, GreatCircle, Power
from omtmodel.errors import InfeasibleError, InputError, OmtError
from omtmodel.plan import ProductPlan
from omtmodel.problem import Problem
from omtmodel.solution import Solution, Status

__version__ = "0.1.0"

__all__ = [
    "Cost",
    "GreatCircle",
    "InfeasibleError",
    "InputError",
    "OmtError",
    "Power",
    "Problem",
    "ProductPlan",
    "Solution",
    "Status",
    "solve",
    "solve_costs",
]
