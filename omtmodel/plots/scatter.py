"""Clouds of points: coloured by cell, or joined by a plan."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from omtmodel.plots.projection import Projection
from omtmodel.plots.style import (
    BESIDE_A_MARK,
    BLUE,
    GREY,
    ORANGE,
    Axes,
    distinct_colours,
    new_axes,
    plain_text,
)
from omtmodel.plots.subjects import Drawable, Round, points_of
from omtmodel.problems.charges import Charges
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.data import SIDE_NOUNS, SOURCES, TARGETS
from omtmodel.problems.problem import Problem
from omtmodel.runtime.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_POINTS = 10_000
"""Of a larger cloud only a sample is drawn, since more would not show."""

MAX_PAIRS = 200
"""The most pairs of a plan that are drawn."""

MARKERS = ("o", "^")
"""The shape of each side's points."""


def can_draw(problem: Problem) -> bool:
    """Whether the problem's points and centers have coordinates, all of one dimension."""
    arrays = (problem.x, problem.y, problem.centers)
    return len({array.shape[1] for array in arrays if array is not None}) == 1


def _sample(count: int, most: int) -> Ints:
    """The sorted indices of at most `most` of `count` points, the same each time."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


class Scene:
    """A solution's points, or a sample of them, laid out once for all its pictures.

    Attributes:
        shown: For each side, the indices of the points that are drawn.
        project: The map to the page.
        places: For each side, where those points are on the page.
        centers: Where the centers are on the page.
        colours: The colour of each center's cell.
    """

    def __init__(self, solution: Drawable, most: int = MAX_POINTS) -> None:
        self.solution = solution
        self.data = data = points_of(solution)
        assert data.centers is not None
        self.shown = [_sample(len(cloud), most) for cloud in data.clouds]
        points = [cloud[shown] for cloud, shown in zip(data.clouds, self.shown, strict=True)]
        self.project = Projection(points, data.cost, data.names.columns)
        self.places = [self.project(cloud, side) for side, cloud in enumerate(points)]
        self.centers = self.project(data.centers)
        self._is_open = getattr(solution, "opened", np.ones(data.m, dtype=bool))
        is_coloured = self._is_open | (not self._is_open.any())
        colours = distinct_colours(self.centers[is_coloured])
        self.colours = colours[(np.cumsum(is_coloured) - 1).clip(min=0)]

    def draw(self, ax: Axes, sides: Sequence[int], legend: bool = True) -> None:
        """Draw the cells of some sides, the centers, and a cross on each split point."""
        solution = self.solution
        for side in sides:
            labels = solution.source_labels if side == SOURCES else solution.target_labels
            self.draw_points(ax, side, labels[self.shown[side]])
        self._draw_centers(ax, self.centers)
        splits = [(solution.split_sources, solution.split_targets)[side][:2000] for side in sides]
        for k, (side, split) in enumerate(zip(sides, splits, strict=True)):
            places = self.project(self.data.clouds[side][split], side)
            name = "split points" if k == 0 and any(map(len, splits)) else None
            ax.scatter(*places.T, s=30, marker="x", c="black", linewidths=0.9, label=name, zorder=3)
        self.project.label_axes(ax, legend)

    def draw_round(self, ax: Axes, side: int, earlier: Round) -> None:
        """Draw a side's cells and the centers as they were in an earlier round."""
        data, shown = self.data, self.shown[side]
        charges = Charges.of(data, side, earlier.prices, earlier.limit_prices).take(shown)
        leg = data.leg_of(side, data.clouds[side][shown], earlier.centers)
        labels = charges.best_choices(leg).labels
        self.draw_points(ax, side, np.where(labels < data.m, labels, -1))
        self._draw_centers(ax, self.project(earlier.centers))

    def draw_points(self, ax: Axes, side: int, labels: Ints) -> None:
        """Draw the shown points of a side in the colours of these labels."""
        count, total = len(labels), self.data.sizes[side]
        size = float(np.clip(16_000 / count, 3, 36))
        style = {"marker": MARKERS[side], "linewidths": 0}
        places, is_out = self.places[side], labels < 0
        colours = self.colours[labels[~is_out]]
        ax.scatter(*places[~is_out].T, s=size, c=colours, rasterized=True, **style)
        if is_out.any():
            hollow = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.6}
            ax.scatter(*places[is_out].T, s=size, label="left out", rasterized=True, **hollow)
        name = f"{SIDE_NOUNS[side]}s" + (f" ({count:,} of {total:,})" if count < total else "")
        ax.scatter([], [], s=30, c=GREY, label=name, **style)  # For the legend.

    def _draw_centers(self, ax: Axes, places: Floats) -> None:
        """Draw the centers at these places: closed ones hollow, and a few open ones with names."""
        data, is_open = self.data, self._is_open
        size = float(np.clip(2500 / max(is_open.sum(), 1), 8, 70))
        if not is_open.all():
            hollow = {"marker": "D", "facecolors": "none", "edgecolors": GREY, "linewidths": 0.8}
            ax.scatter(*places[~is_open].T, s=size / 3, label="closed", zorder=3, **hollow)
        style = {"marker": "D", "edgecolors": "black", "linewidths": 0.8, "zorder": 4}
        ax.scatter(*places[is_open].T, s=size, c=self.colours[is_open], **style)
        ax.scatter([], [], s=30, c="white", label="centers" if data.n2 else "sites", **style)
        if is_open.sum() > 16:
            return
        box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 0.8}
        for j in np.flatnonzero(is_open).tolist():
            name = plain_text(data.names.centers[j] if data.names.centers else j)
            ax.annotate(name, places[j], (6, 5), bbox=box, zorder=5, **BESIDE_A_MARK)


def plot_bracket(clouds: Clouds, plan: "csr_array", ax: Axes) -> Axes:
    """The axes, with both clouds, and lines for some of the plan's pairs, chosen by their flow."""
    ax = new_axes(ax)
    points = [cloud[_sample(len(cloud), MAX_POINTS // 4)] for cloud in (clouds.x, clouds.y)]
    project = Projection(points, clouds.cost, clouds.columns)
    for side, (cloud, colour) in enumerate(zip(points, (BLUE, ORANGE), strict=True)):
        size = float(np.clip(8000 / len(cloud), 3, 36))
        style = {"marker": MARKERS[side], "c": colour, "linewidths": 0}
        ax.scatter(*project(cloud, side).T, s=size, rasterized=True, **style)
        ax.scatter([], [], s=30, label=f"{SIDE_NOUNS[side]}s", **style)  # For the legend.
    arcs = plan.tocoo()
    drawn = np.arange(arcs.nnz)
    if arcs.nnz > MAX_PAIRS:
        shares = arcs.data / arcs.data.sum()
        drawn = np.unique(np.random.default_rng(0).choice(drawn, MAX_PAIRS, p=shares))
    starts = project(clouds.x[arcs.row[drawn]], SOURCES)
    ends = project(clouds.y[arcs.col[drawn]], TARGETS)
    lines = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(-1, 2)
    name = f"{len(drawn):,} of {arcs.nnz:,} pairs"
    ax.plot(*lines.T, color="black", linewidth=0.6, alpha=0.7, label=name)
    project.label_axes(ax)
    return ax
