"""A map of who goes where: the points, sized by mass, with a line from each to its center.

matplotlib draws it as a still picture, and Bokeh as one that pans, zooms and answers a hover.
"""

from typing import Any

import numpy as np

from omtmodel.plots.projection import Projection
from omtmodel.plots.style import BESIDE_A_MARK, GREY, Axes, distinct_colours, plain_text
from omtmodel.problems.data import SIDE_NOUNS, Side
from omtmodel.problems.problem import data_of
from omtmodel.results.figures import flow_distances, length_unit
from omtmodel.results.solution import Solution, solved_side
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.names import plain_number, printable, told_apart

MAX_POINTS = 12_000
"""Of more points, only a sample is shown. A browser then still pans and zooms smoothly."""

Columns = dict[str, list[str]]
"""What a hover shows: for each of its lines, the title, and the text for each mark."""


class FlowMap:
    """A solution laid out for a map, whichever library then draws it.

    Attributes:
        shown: For each side, the indices of the points that are shown. The heaviest come first, so
            that light ones are drawn on top.
        sides: For each side, the answer for those points.
        places: For each side, where they are on the page.
        sizes: For each side, their diameters, in points of type.
        centers: (m, 2). Where the centers are on the page.
        colours: (m + 1, 3). That of each center, and last that for staying out.
        line_opacity: The more lines there are, the fainter each.
    """

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.data = data = data_of(solution.problem).in_memory()
        assert data.centers is not None
        self.shown = [_shown(side.masses, MAX_POINTS // len(data.sides)) for side in data.sides]
        clouds = [cloud[points] for cloud, points in zip(data.clouds, self.shown, strict=True)]
        self.project = Projection(clouds, data.cost, data.names.columns)
        self.centers = self.project(data.centers)
        self.center_names = list(map(printable, told_apart(data.names.centers) or range(data.m)))
        self.in_use = solution.center_mass > 0
        self.colours = np.full((data.m + 1, 3), 0.45)
        self.colours[:-1][self.in_use] = distinct_colours(self.centers[self.in_use])
        self.center_size = float(np.clip(110 / np.sqrt(max(int(self.in_use.sum()), 1)), 5, 15))

        heaviest = max(side.masses.max() for side in data.sides)
        smallest = float(np.clip(120 / np.sqrt(sum(map(len, clouds))), 2, 6))
        self.sides, self.places, self.sizes = [], [], []
        for k, points in enumerate(self.shown):
            whole, masses = solved_side(solution, k), data.sides[k].masses[points]
            part = Side(whole.points.leg.take(points), masses, clouds[k])
            flow, charges = whole.flow.tocsr()[points], whole.charges.take(points)
            self.sides.append(SolvedSide(part, flow, whole.labels[points], charges))
            self.places.append(self.project(clouds[k], k))
            # The area follows the mass, with the mean mass at about the smallest size.
            largest = min(1.3 * smallest * np.sqrt(heaviest / masses.mean()), 36)
            self.sizes.append(np.maximum(largest * np.sqrt(masses / heaviest), 0.75 * smallest))
        line_count = sum(side.flow.nnz for side in self.sides)
        self.line_opacity = float(np.clip(15 / np.sqrt(line_count + 1), 0.12, 0.7))

    @property
    def caption(self) -> str:
        """How to read the map, and how much of the data it shows."""
        noun = "center" if self.data.has_targets else "site"
        text = f"A line joins each point to its {noun}, whose colour it has. Area shows mass."
        if self.data.has_targets:
            text += " Sources are dots, targets are triangles and centers are diamonds."
        if not self.in_use.all() or any((side.labels < 0).any() for side in self.sides):
            text += f" Hollow marks are {noun}s that are not used, or points that stay out."
        shown, total = sum(map(len, self.shown)), sum(self.data.sizes)
        if shown < total:
            text += (
                f" This is a sample: {shown:,} of the {total:,} points, the heaviest among them."
            )
        return text

    def draw(self, ax: Axes) -> None:
        """Draw the map with matplotlib."""
        from matplotlib.collections import LineCollection

        for k, side in enumerate(self.sides):
            places, sizes, labels = self.places[k], self.sizes[k], side.labels
            arcs = side.flow.tocoo()
            lines = list(np.stack([places[arcs.row], self.centers[arcs.col]], axis=1))
            colours, opacity = self.colours[arcs.col], self.line_opacity
            ax.add_collection(LineCollection(lines, colors=colours, linewidths=0.5, alpha=opacity))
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
            ax.annotate(name, self.centers[j], (6, 5), **BESIDE_A_MARK)
        self.project.label_axes(ax)


def _shown(masses: Floats, most: int) -> Ints:
    """At most so many points, by falling mass. A tenth are the heaviest, and the rest are drawn."""
    by_mass = np.lexsort([np.random.default_rng(0).random(len(masses)), -masses])
    if len(masses) <= most:
        return by_mass
    heavy = most // 10
    drawn = np.random.default_rng(1).choice(len(masses) - heavy, most - heavy, replace=False)
    return by_mass[np.append(np.arange(heavy), heavy + np.sort(drawn))]


def interactive_map(layout: FlowMap) -> Any:
    """The map in the form that Bokeh's script embeds. It shows names as text, never as markup."""
    from bokeh.embed import json_item
    from bokeh.models import HoverTool
    from bokeh.plotting import figure

    plot = figure(
        height=620,
        sizing_mode="stretch_width",
        match_aspect=layout.project.dimension > 1,
        aspect_scale=1 / layout.project.aspect,
        tools="pan,wheel_zoom,box_zoom,reset",
        active_scroll="wheel_zoom",
    )
    plot.toolbar.logo, plot.grid.grid_line_color = None, "#f0f0f0"
    for axis, title in zip((plot.xaxis, plot.yaxis), layout.project.titles, strict=False):
        # Bokeh would take a title with these marks for TeX.
        axis.axis_label = printable(title).translate(str.maketrans("$\\", "＄＼"))
        axis.axis_label_text_font_style = "normal"
    plot.yaxis.visible = layout.project.dimension > 1
    colours = np.array(
        [f"#{r:02x}{g:02x}{b:02x}" for r, g, b in (255 * layout.colours).astype(int)]
    )

    def add_marks(places: Any, hover: Columns, marker: str, **style: Any) -> None:
        data = {"x": places[:, 0], "y": places[:, 1], **{k: list(v) for k, v in style.items()}}
        data |= {f"line{k}": texts for k, texts in enumerate(hover.values())}
        fields = {name: name for name in style}
        marks = plot.scatter("x", "y", source=data, marker=marker, name=next(iter(hover)), **fields)
        tooltips = [(title, f"@line{k}") for k, title in enumerate(hover)]
        side = "right" if marker == "diamond" else "left"  # So that neither hides the other.
        plot.add_tools(
            HoverTool(renderers=[marks], tooltips=tooltips, limit=3, attachment=side, visible=False)
        )

    for side, places in zip(layout.sides, layout.places, strict=True):
        arcs = side.flow.tocoo()
        starts, ends = places[arcs.row].T, layout.centers[arcs.col].T
        plot.segment(*starts, *ends, color=list(colours[arcs.col]), alpha=layout.line_opacity)
    for k, side in enumerate(layout.sides):
        is_out = side.labels < 0
        add_marks(
            layout.places[k],
            _point_texts(layout, k),
            ("circle", "triangle")[k],
            size=1.3 * layout.sizes[k] + 1,
            color=colours[side.labels],
            fill_alpha=0.75 * ~is_out,
            line_alpha=1.0 * is_out,
        )
    add_marks(
        layout.centers,
        _center_texts(layout),
        "diamond",
        size=layout.center_size * np.where(layout.in_use, 1.6, 1.1),
        fill_color=colours[:-1],
        fill_alpha=1.0 * layout.in_use,
        line_color=np.where(layout.in_use, "black", "grey"),
    )
    return json_item(plot)


def _point_texts(layout: FlowMap, side: int) -> Columns:
    """Each shown point's name and mass, and where it goes: how much of it, and how far."""
    data, points, solved = layout.data, layout.shown[side], layout.sides[side]
    arcs, lengths = solved.flow.tocoo(), flow_distances(data, solved)
    names, masses = data.names.of_side(side), solved.points.masses
    routes: list[list[str]] = [[] for _ in points]
    distances: list[list[str]] = [[] for _ in points]
    for k, (i, j, flow) in enumerate(zip(arcs.row, arcs.col, arcs.data, strict=True)):
        share = flow / masses[i]
        routes[i].append(layout.center_names[j] + (f" ({share:.0%})" if share < 1 - 1e-9 else ""))
        distances[i] += [] if lengths is None else [plain_number(lengths[k], 4)]
    texts = {
        SIDE_NOUNS[side]: [printable(names[i]) if names else f"row {i}" for i in points.tolist()],
        "mass": [plain_number(mass, 6) for mass in masses],
        "from" if side else "to": [", ".join(route[:5]) or "nowhere" for route in routes],
    }
    if lengths is not None:
        unit = length_unit(data)
        texts["distance"] = [f"{', '.join(far[:5])} {unit}" if far else "" for far in distances]
    return texts


def _center_texts(layout: FlowMap) -> Columns:
    """Each center's name, load and price, and for a site its capacity."""
    data, solution = layout.data, layout.solution
    figures = {"load": solution.center_mass}
    if data.capacities is not None and (data.capacities < np.inf).any():
        figures["capacity"] = data.capacities
    figures["sources"] = np.bincount(solution.source_flow.indices, minlength=data.m).astype(float)
    figures["price"] = solution.prices
    texts = {
        title: [plain_number(value, 6) for value in values] for title, values in figures.items()
    }
    return {"center" if data.has_targets else "site": layout.center_names} | texts
