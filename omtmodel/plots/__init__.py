"""Pictures of results, on matplotlib axes. matplotlib is imported only when one is drawn.

This folder knows results only through the protocols in `subjects`. `views` chooses what to draw:
`scatter` for points, or `charts` for figures.
"""

from omtmodel.plots.scatter import plot_bracket
from omtmodel.plots.style import Axes, require_matplotlib
from omtmodel.plots.subjects import Round
from omtmodel.plots.views import View, plot_solution

__all__ = [
    "Axes",
    "Round",
    "View",
    "charts",
    "plot_bracket",
    "plot_solution",
    "projection",
    "require_matplotlib",
    "scatter",
    "style",
]
