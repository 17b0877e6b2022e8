"""Clouds of points, flattened to the page: coloured by cell, or joined by a plan."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.charges import Charges
from omtmodel.costs import GreatCircle
from omtmodel.inputs import Names
from omtmodel.plots.style import BLUE, GREY, ORANGE, colours_of, finish, literal
from omtmodel.problem import Problem

if TYPE_CHECKING:
    from omtmodel.bounds import Bracket
    from omtmodel.solution import Solution

MOST_POINTS = 10_000
"""Of a larger cloud only a sample is drawn, since more would not show."""

NOUNS, MARKERS = ("sources", "targets"), ("o", "^")


def can_draw(problem: Problem) -> bool:
    widths = {cloud.shape[1] for cloud in problem._clouds}
    return problem.centers is not None and widths == {problem.centers.shape[1]}


def _sample(count: int, most: int) -> Ints:
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


class Projection:
    """A map of longitude and latitude; lanes for a line; or the two principal axes."""

    def __init__(self, clouds: Sequence[Floats], cost: Any, columns: Names) -> None:
        points = np.concatenate(clouds)
        self.width, self.origin = points.shape[1], np.zeros(points.shape[1])
        self.axes, self.wraps = np.eye(self.width, 2), False
        self.titles = [literal(name) for name in columns or ("x₁", "x₂")][: self.width]
        if isinstance(cost, GreatCircle):
            self.axes, self.titles = self.axes[::-1], ["longitude", "latitude"]
            self.wraps = bool(np.ptp(points[:, 1] % 360) < np.ptp(points[:, 1]) / 2)
        elif self.width > 2:
            self.origin = points.mean(axis=0)
            variances, axes = np.linalg.eigh(np.cov(points, rowvar=False, ddof=0))
            shares = variances[::-1] / (variances.sum() or 1)
            self.axes = axes[:, ::-1][:, :2]
            self.titles = [f"principal axis {k + 1} ({shares[k]:.0%} of variance)" for k in (0, 1)]

    def __call__(self, points: Floats, lane: float) -> Floats:
        flat = (points - self.origin) @ self.axes
        if self.wraps:
            flat[:, 0] %= 360
        if self.width == 1:
            flat[:, 1] = lane + abs(lane) * np.random.default_rng(0).uniform(-0.4, 0.4, len(flat))
        return flat

    def finish(self, ax: Any, legend: bool = True) -> None:
        finish(ax, self.titles[0], self.titles[-1] if self.width > 1 else "", legend)
        if self.width > 1:
            ax.set_aspect("equal", adjustable="datalim")
        else:
            ax.set_yticks([])


class Scene:
    """A solution's points, or a sample of them, with the places and colours of every view."""

    def __init__(self, solution: "Solution", most: int = MOST_POINTS) -> None:
        self.solution, problem = solution, solution.problem
        self.shown = [_sample(len(cloud), most) for cloud in problem._clouds]
        points = [cloud[own] for cloud, own in zip(problem._clouds, self.shown, strict=True)]
        self.project = Projection(points, problem.cost, problem._columns)
        self.places = [self.project(own, 1 - 2 * side) for side, own in enumerate(points)]
        assert problem.centers is not None
        self.centers = self.project(problem.centers, 0)
        self.colours = colours_of(self.centers)

    def draw(self, ax: Any, sides: Sequence[int], legend: bool = True) -> None:
        solution = self.solution
        for side in sides:
            labels = solution._labels(side)
            self.points(ax, side, labels[self.shown[side]])
        self._mark_centers(ax, self.centers)
        splits = [(solution.split_sources, solution.split_targets)[side][:2000] for side in sides]
        for k, (side, split) in enumerate(zip(sides, splits, strict=True)):
            places = self.project(solution.problem._clouds[side][split], 1 - 2 * side)
            name = "split points" if k == 0 and any(map(len, splits)) else None
            ax.scatter(*places.T, s=30, marker="x", c="black", linewidths=0.9, label=name, zorder=3)
        self.project.finish(ax, legend)

    def draw_round(self, ax: Any, side: int, centers: Floats, prices: Floats) -> None:
        """The cells at the centers and prices, with the limits' after them, of an earlier round."""
        problem, shown = self.solution.problem, self.shown[side]
        charges = Charges.of(problem, side, prices[: problem.m], prices[problem.m :])
        charges = charges._replace(tolls=[(who[shown], toll) for who, toll in charges.tolls])
        geometry = problem._geometry
        leg = (geometry.source_leg, geometry.target_leg)[side](
            problem._clouds[side][shown], centers
        )
        self.points(ax, side, charges.cheapest(leg)[0])
        self._mark_centers(ax, self.project(centers, 0))

    def points(self, ax: Any, side: int, labels: Ints) -> None:
        count, total = len(labels), self.solution.problem._legs[side].n
        size = float(np.clip(16_000 / count, 3, 36))
        options = {"marker": MARKERS[side], "linewidths": 0}
        ax.scatter(*self.places[side].T, s=size, c=self.colours[labels], rasterized=True, **options)
        name = NOUNS[side] + f" ({count:,} of {total:,})" * (count < total)
        ax.scatter([], [], s=30, c=GREY, label=name, **options)

    def _mark_centers(self, ax: Any, places: Floats) -> None:
        problem = self.solution.problem
        size = float(np.clip(2500 / problem.m, 8, 70))
        options = {"marker": "D", "edgecolors": "black", "linewidths": 0.8, "zorder": 4}
        ax.scatter(*places.T, s=size, c=self.colours, **options)
        ax.scatter([], [], s=30, c="white", label="centers" if problem.n2 else "sites", **options)
        box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 0.8}
        names = problem.center_names or range(problem.m)
        for name, place in zip(names, places, strict=True) if problem.m <= 16 else ():
            ax.annotate(
                literal(name),
                place,
                (6, 5),
                textcoords="offset points",
                fontsize=8,
                bbox=box,
                zorder=5,
            )


def pairs(ax: Any, bracket: "Bracket") -> None:
    """Both clouds, and some of the plan's pairs, drawn by their flow."""
    clouds, arcs = bracket._clouds, bracket.plan.tocoo()
    points = [cloud[_sample(len(cloud), MOST_POINTS // 4)] for cloud in (clouds.x, clouds.y)]
    project = Projection(points, clouds.cost, clouds.columns)
    for side, (own, colour) in enumerate(zip(points, (BLUE, ORANGE), strict=True)):
        size, options = (
            float(np.clip(8000 / len(own), 3, 36)),
            {"marker": MARKERS[side], "c": colour, "linewidths": 0},
        )
        ax.scatter(*project(own, 1 - 2 * side).T, s=size, rasterized=True, **options)
        ax.scatter([], [], s=30, label=NOUNS[side], **options)
    drawn = np.arange(arcs.nnz)
    if arcs.nnz > 200:
        drawn = np.unique(
            np.random.default_rng(0).choice(drawn, 200, p=arcs.data / arcs.data.sum())
        )
    starts, ends = project(clouds.x[arcs.row[drawn]], 1), project(clouds.y[arcs.col[drawn]], -1)
    lines = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(-1, 2)
    ax.plot(
        *lines.T,
        color="black",
        linewidth=0.6,
        alpha=0.7,
        label=f"{len(drawn):,} of {arcs.nnz:,} pairs",
    )
    project.finish(ax)
