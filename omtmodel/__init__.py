"""Exact optimal transport through m centers.

The names listed here are the public ones. The modules that they come from are not.
"""

from omtmodel.api import certify, solve, solve_costs
from omtmodel.costs import Cost, GreatCircle, Power
from omtmodel.errors import InfeasibleError, InputError, OmtError
from omtmodel.loading import load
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
    "certify",
    "load",
    "solve",
    "solve_costs",
]
