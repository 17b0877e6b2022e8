"""A map of who goes where: the points, sized by mass, with a line from each to its center."""

from typing import NamedTuple

import numpy as np

from omtmodel.plots.projection import Projection
from omtmodel.plots.style import GREY, Axes, distinct_colours, plain_text
from omtmodel.plots.subjects import Drawable, points_of
from omtmodel.problems.data import SIDE_NOUNS
from omtmodel.runtime.arrays import Bools, Floats, Ints

MAX_POINTS = 12_000
"""Of more points, only a sample is shown. A browser then still pans and zooms smoothly."""


class MappedSide(NamedTuple):
    """The points of one side that are shown, and their flows.

    Attributes:
        points: Their indices, the heaviest first, so that light ones are drawn on top.
        places: (k, 2). Where they are on the page.
        sizes: Their diameters, in points of type.
        line_starts: For each of their flows, its point's place in `points`.
        line_ends: For each of their flows, its center.
    """

    points: Ints
    places: Floats
    sizes: Floats
    labels: Ints
    line_starts: Ints
    line_ends: Ints


class FlowMap:
    """A solution laid out for a map, whichever library then draws it.

    Attributes:
        centers: (m, 2). Where the centers are on the page.
        colours: (m + 1, 3). That of each center, and last that for staying out.
    """

    def __init__(self, solution: Drawable) -> None:
        self.data = data = points_of(solution)
        assert data.centers is not None
        shown = [_shown(side.masses, MAX_POINTS // len(data.sides)) for side in data.sides]
        clouds = [cloud[points] for cloud, points in zip(data.clouds, shown, strict=True)]
        self.project = Projection(clouds, data.cost, data.names.columns)
        self.centers = self.project(data.centers)
        self.in_use: Bools = solution.center_mass > 0
        self.colours = np.full((data.m + 1, 3), 0.45)
        self.colours[:-1][self.in_use] = distinct_colours(self.centers[self.in_use])
        self.center_size = float(np.clip(110 / np.sqrt(max(int(self.in_use.sum()), 1)), 5, 15))

        flows = solution.source_flow, solution.target_flow.T
        labels = solution.source_labels, solution.target_labels
        heaviest = max(side.masses.max() for side in data.sides)
        smallest = float(np.clip(120 / np.sqrt(sum(map(len, shown))), 2, 6))
        self.sides = []
        for k, points in enumerate(shown):
            masses, arcs = data.sides[k].masses[points], flows[k].tocsr()[points].tocoo()
            # The area follows the mass, with the mean mass at about the smallest size.
            largest = min(1.3 * smallest * np.sqrt(heaviest / masses.mean()), 36)
            sizes = np.maximum(largest * np.sqrt(masses / heaviest), 0.75 * smallest)
            places = self.project(clouds[k], k)
            self.sides.append(
                MappedSide(points, places, sizes, labels[k][points], arcs.row, arcs.col)
            )

    @property
    def caption(self) -> str:
        """How to read the map, and how much of the data it shows."""
        noun = "center" if self.data.has_targets else "site"
        text = f"A line joins each point to its {noun}, whose colour it has. Area shows mass."
        if self.data.has_targets:
            text += " Sources are dots, targets are triangles and centers are diamonds."
        if not self.in_use.all() or any((side.labels < 0).any() for side in self.sides):
            text += f" Hollow marks are {noun}s that are not used, or points that stay out."
        shown, total = sum(len(side.points) for side in self.sides), sum(self.data.sizes)
        if shown < total:
            text += (
                f" This is a sample: {shown:,} of the {total:,} points, the heaviest among them."
            )
        return text

    def draw(self, ax: Axes) -> None:
        """Draw the map with matplotlib."""
        from matplotlib.collections import LineCollection

        for k, (_, places, sizes, labels, starts, ends) in enumerate(self.sides):
            lines = np.stack([places[starts], self.centers[ends]], axis=1)
            opacity = self.line_opacity
            ax.add_collection(
                LineCollection(
                    list(lines), colors=self.colours[ends], linewidths=0.5, alpha=opacity
                )
            )
            faces = np.column_stack([self.colours[labels], np.where(labels < 0, 0, 0.75)])
            style = {"marker": "o^"[k], "linewidths": 0.5 * (labels < 0), "zorder": 2}
            ax.scatter(*places.T, s=0.6 * sizes**2, c=faces, edgecolors=GREY, **style)
            ax.scatter([], [], s=30, c=GREY, marker="o^"[k], label=f"{SIDE_NOUNS[k]}s")
        area, used = 0.3 * self.center_size**2, self.in_use
        style = {"marker": "D", "linewidths": 0.7, "zorder": 3}
        ax.scatter(*self.centers[~used].T, s=area / 2, c="none", edgecolors=GREY, **style)
        ax.scatter(
            *self.centers[used].T, s=area, c=self.colours[:-1][used], edgecolors="k", **style
        )
        noun = "centers" if self.data.has_targets else "sites"
        ax.scatter([], [], s=30, c="white", edgecolors="k", label=noun, **style)
        for j in np.flatnonzero(used) if used.sum() <= 24 else ():
            name = plain_text(self.data.names.centers[j] if self.data.names.centers else j)
            ax.annotate(name, self.centers[j], (6, 5), textcoords="offset points", fontsize=8)
        self.project.label_axes(ax)

    @property
    def line_opacity(self) -> float:
        """The more lines there are, the fainter each."""
        count = sum(len(side.line_ends) for side in self.sides)
        return float(np.clip(15 / np.sqrt(count + 1), 0.12, 0.7))


def _shown(masses: Floats, most: int) -> Ints:
    """At most so many points, by falling mass. A tenth are the heaviest, and the rest are drawn."""
    by_mass = np.lexsort([np.random.default_rng(0).random(len(masses)), -masses])
    if len(masses) <= most:
        return by_mass
    heavy = most // 10
    drawn = np.random.default_rng(1).choice(len(masses) - heavy, most - heavy, replace=False)
    return by_mass[np.append(np.arange(heavy), heavy + np.sort(drawn))]
