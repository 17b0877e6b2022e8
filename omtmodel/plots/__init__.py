"""Pictures of results, on matplotlib axes. matplotlib is imported only when one is drawn."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal, get_args

from omtmodel.errors import InputError
from omtmodel.plots import charts, clouds

if TYPE_CHECKING:
    from omtmodel.bounds import Bracket
    from omtmodel.solution import Solution

View = Literal["cells", "sources", "targets", "history", "masses", "curves", "surplus"]


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("pictures need matplotlib. Install it: pip install 'omtmodel[plot]'.")


def new_axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def default_view(solution: "Solution") -> View:
    if solution.problem.kind == "market":
        return "curves"
    return "cells" if clouds.can_draw(solution.problem) else "masses"


def plot_solution(solution: "Solution", ax: Any, view: View | None, commodity: Any) -> Any:
    problem, view = solution.problem, view or default_view(solution)
    if view not in get_args(View):
        raise InputError(f"view is {view!r}. Pass one of {', '.join(map(repr, get_args(View)))}.")
    if view in ("curves", "surplus") and problem.kind != "market":
        raise InputError(f"the view {view!r} is for markets. Pass 'cells' or 'masses'.")
    if view in ("cells", "sources", "targets") and not clouds.can_draw(problem):
        raise InputError(f"the view {view!r} needs points and centers in one space. Pass 'masses'.")
    if view == "targets" and not problem.n2:
        raise InputError("an assignment has no targets. Pass 'cells'.")
    if view == "curves":
        chosen = charts.commodity_of(solution, commodity)
        charts.curves(ax := new_axes(ax), solution, chosen)
    elif view in ("history", "masses", "surplus"):
        getattr(charts, view)(ax := new_axes(ax), solution)
    else:
        sides = {"cells": (0, 1), "sources": (0,), "targets": (1,)}[view]
        clouds.Scene(solution).draw(ax := new_axes(ax), sides[: len(problem._legs)])
    return ax


def plot_bracket(bracket: "Bracket", ax: Any) -> Any:
    clouds.pairs(ax := new_axes(ax), bracket)
    return ax
