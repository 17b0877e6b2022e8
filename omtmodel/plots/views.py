"""Choosing the picture of a solution."""

from typing import Literal, cast, get_args

from omtmodel.errors import InputError
from omtmodel.plots import charts, scatter
from omtmodel.plots.style import Axes, new_axes
from omtmodel.plots.subjects import Drawable, DrawableMarket
from omtmodel.problems.data import SOURCES, TARGETS
from omtmodel.problems.problem import Problem
from omtmodel.runtime.inputs import Argument

View = Literal["cells", "sources", "targets", "history", "masses", "curves", "surplus"]

_SIDES_IN_VIEW = {"cells": (SOURCES, TARGETS), "sources": (SOURCES,), "targets": (TARGETS,)}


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
