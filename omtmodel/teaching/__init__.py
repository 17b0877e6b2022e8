"""The classical algorithms beside the paper's, for a class. The names listed here are public."""

from omtmodel.teaching.ascent import gradient_ascent
from omtmodel.teaching.comparison import Comparison, Sweep, compare, sweep
from omtmodel.teaching.kuhn_munkres import Matching, hungarian

__all__ = ["Comparison", "Matching", "Sweep", "compare", "gradient_ascent", "hungarian", "sweep"]
