"""Exact optimal transport through m centers.

The names listed here are the public ones. The modules that they come from are not.
"""

from omtmodel.api import (
    assign,
    assign_costs,
    bracket,
    certify,
    export,
    solve,
    solve_costs,
    solve_market,
)
from omtmodel.bounds import Bracket
from omtmodel.costs import Cost, GreatCircle, Power
from omtmodel.errors import InfeasibleError, InputError, OmtError
from omtmodel.lazy.result import LazySolution
from omtmodel.limits import Limit
from omtmodel.loading import load
from omtmodel.market import MarketSolution
from omtmodel.plan import ProductPlan
from omtmodel.problem import Problem
from omtmodel.solution import Solution, Status

__version__ = "0.1.0"

__all__ = [
    "Bracket",
    "Cost",
    "GreatCircle",
    "InfeasibleError",
    "InputError",
    "LazySolution",
    "Limit",
    "MarketSolution",
    "OmtError",
    "Power",
    "Problem",
    "ProductPlan",
    "Solution",
    "Status",
    "assign",
    "assign_costs",
    "bracket",
    "certify",
    "export",
    "load",
    "solve",
    "solve_costs",
    "solve_market",
]
