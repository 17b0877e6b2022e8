"""The best m centers among candidates, beside those that improvement finds."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from omtmodel import api
from omtmodel.plots.scatter import Scene
from omtmodel.problems.problem import Problem
from omtmodel.report.page import Picture, Section, Table
from omtmodel.results.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COUNT = 6
CANDIDATES = 48
STARTS = 4


def hubs() -> Section:
    """The demo `hubs`: improvement ends at a local optimum, and `locate` at a global one."""
    rng = np.random.default_rng(0)
    towns = rng.random((COUNT, 2))
    x = towns[rng.integers(COUNT, size=400)] + rng.normal(0, 0.04, (400, 2))
    y = x + rng.normal((0.25, 0), 0.03, (400, 2))
    candidates = (x[:CANDIDATES] + y[:CANDIDATES]) / 2
    best = api.locate(Problem.from_points(x, y, centers=candidates), count=COUNT, gap=0)
    starts = {
        f"random candidates, draw {draw + 1}": rng.choice(candidates, COUNT, replace=False)
        for draw in range(STARTS)
    }
    starts["the best candidates, from locate"] = candidates[best.opened]
    improved = {
        name: api.solve(x, y, centers=start, improve=True) for name, start in starts.items()
    }
    rows = [
        {"start": name, "value": float(solution.history[0]), "improved": solution.value}
        for name, solution in improved.items()
    ]
    text = (
        f"Mass moves through {COUNT} centers. Improvement moves each center to the best place for "
        "its own cell, and stops at a local optimum, which depends on the start. locate finds the "
        f"best {COUNT} of {CANDIDATES} candidates, with a lower bound that shows no other choice "
        "to be cheaper. Its centers cannot leave the candidates, so improving them still gains a "
        "little."
    )
    columns = {"start": "start", "value": "its cost:.6f", "improved": "after improvement:.6f"}
    worst = max(improved.values(), key=lambda solution: solution.value)
    caption = (
        "Left: the dearest of the local optima. Right: the best candidates; the others are hollow."
    )
    picture = Picture(partial(_draw_side_by_side, [worst, best]), caption, (9, 4.2))
    return Section("The best centers, and the locally best", [text, Table(columns, rows), picture])


def _draw_side_by_side(solutions: list[Solution], figure: "Figure") -> None:
    """Draw the cells of each solution, under its cost."""
    for solution, ax in zip(solutions, figure.subplots(1, len(solutions)), strict=True):
        Scene(solution).draw(ax, (0, 1), legend=False)
        ax.set_title(f"cost {solution.value:.6f}")
