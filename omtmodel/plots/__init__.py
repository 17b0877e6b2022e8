"""Pictures of results, on matplotlib axes. matplotlib is imported only when one is drawn.

This folder knows results only through the protocols in `subjects`. `views` chooses what to draw:
`scatter` for points, or `charts` for figures. `flow_map` is the map of a report, and `timings` is
for the classroom.
"""

from omtmodel.plots.style import Axes
from omtmodel.plots.subjects import Round
from omtmodel.plots.views import View, new_axes, plot_bracket, plot_solution, require_matplotlib

__all__ = [
    "Axes",
    "Round",
    "View",
    "charts",
    "flow_map",
    "new_axes",
    "plot_bracket",
    "plot_solution",
    "projection",
    "require_matplotlib",
    "scatter",
    "style",
    "timings",
]
