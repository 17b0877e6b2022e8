"""Choosing the picture of a result, and the axes to draw it on."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal, cast, get_args

from omtmodel.errors import InputError
from omtmodel.plots import charts, scatter
from omtmodel.plots.style import Axes
from omtmodel.plots.subjects import Drawable, DrawableMarket
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.data import SOURCES, TARGETS
from omtmodel.problems.problem import Problem
from omtmodel.runtime.inputs import Argument

if TYPE_CHECKING:
    from scipy.sparse import csr_array

View = Literal["cells", "sources", "targets", "history", "masses", "curves", "surplus"]

_SIDES_IN_VIEW = {"cells": (SOURCES, TARGETS), "sources": (SOURCES,), "targets": (TARGETS,)}


def require_matplotlib() -> None:
    """Raise InputError if matplotlib is not installed, without importing it."""
    if find_spec("matplotlib") is None:
        raise InputError("pictures need matplotlib. Install it: pip install 'omtmodel[plot]'.")


def new_axes(ax: Axes) -> Axes:
    """The axes that were given, or for None those of a new figure."""
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def plot_solution(solution: Drawable, ax: Axes, view: View | None, commodity: Argument) -> Axes:
    """The axes, with a view of the solution drawn on them. See `Solution.plot`."""
    problem = solution.problem
    view = view or _default_view(problem)
    _check_view(problem, view)
    if view == "curves":
        chosen = charts.commodity_index(solution, commodity)  # A bad one must open no figure.
        charts.draw_curves(ax := new_axes(ax), cast(DrawableMarket, solution), chosen)
        return ax
    ax = new_axes(ax)
    if view == "history":
        charts.draw_history(ax, solution)
    elif view == "masses":
        charts.draw_masses(ax, solution)
    elif view == "surplus":
        charts.draw_surplus(ax, cast(DrawableMarket, solution))
    else:
        scatter.Scene(solution).draw(ax, _SIDES_IN_VIEW[view] if problem.n2 else [SOURCES])
    return ax


def plot_bracket(clouds: Clouds, plan: "csr_array", ax: Axes) -> Axes:
    """The axes, with two clouds and a plan between them drawn on them."""
    ax = new_axes(ax)
    scatter.draw_pairs(ax, clouds, plan)
    return ax


def _default_view(problem: Problem) -> View:
    """The view that shows most of a problem."""
    if problem.kind == "market":
        return "curves"
    return "cells" if scatter.can_draw(problem) else "masses"


def _check_view(problem: Problem, view: View) -> None:
    """Raise InputError unless the view exists and suits the problem."""
    if view not in get_args(View):
        raise InputError(f"view is {view!r}. Pass one of {', '.join(map(repr, get_args(View)))}.")
    if view in ("curves", "surplus") and problem.kind != "market":
        raise InputError(f"the view {view!r} is for markets. Pass 'cells' or 'masses'.")
    if view in _SIDES_IN_VIEW and not scatter.can_draw(problem):
        raise InputError(f"the view {view!r} needs points and centers in one space. Pass 'masses'.")
    if view == "targets" and not problem.n2:
        raise InputError("an assignment has no targets. Pass 'cells'.")
