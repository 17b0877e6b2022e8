"""Exact optimal transport through m centers.

The names listed here are the public ones. The modules that they come from are not.
"""

from omtmodel import compatibility
from omtmodel.api import (
    assign,
    assign_costs,
    bracket,
    certify,
    export,
    locate,
    match,
    place,
    solve,
    solve_costs,
    solve_market,
)
from omtmodel.costs import Cost, GreatCircle, Power
from omtmodel.errors import InfeasibleError, InputError, OmtError
from omtmodel.problems.limits import Limit
from omtmodel.problems.problem import Problem
from omtmodel.results.bracket import Bracket
from omtmodel.results.lazy.solution import LazySolution
from omtmodel.results.loading import load
from omtmodel.results.location import Location
from omtmodel.results.market import MarketSolution
from omtmodel.results.plan import ProductPlan
from omtmodel.results.solution import Solution
from omtmodel.results.status import Status
from omtmodel.version import __version__ as __version__

__all__ = [
    "Bracket",
    "Cost",
    "GreatCircle",
    "InfeasibleError",
    "InputError",
    "LazySolution",
    "Limit",
    "Location",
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
    "locate",
    "match",
    "place",
    "solve",
    "solve_costs",
    "solve_market",
]

compatibility.install()
