"""The map of a solution as a Bokeh figure, which pans, zooms and answers a hover."""

from typing import Any

import numpy as np

from omtmodel.plots.flow_map import FlowMap
from omtmodel.problems.data import SIDE_NOUNS
from omtmodel.results.figures import flow_distances, length_unit
from omtmodel.results.solution import Solution, solved_side
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.names import plain_number, printable, told_apart

Columns = dict[str, list[str]]
"""What a hover shows: for each of its lines, the title, and the text for each mark."""


def interactive_map(solution: Solution, layout: FlowMap) -> Any:
    """The figure. Bokeh shows the users' names as text, and never as markup."""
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

    for side in layout.sides:
        starts, ends = side.places[side.line_starts].T, layout.centers[side.line_ends].T
        plot.segment(*starts, *ends, color=list(colours[side.line_ends]), alpha=layout.line_opacity)
    for k, side in enumerate(layout.sides):
        is_out = side.labels < 0
        add_marks(
            side.places,
            _point_texts(solution, layout, k),
            ("circle", "triangle")[k],
            size=1.3 * side.sizes + 1,
            color=colours[side.labels],
            fill_alpha=0.75 * ~is_out,
            line_alpha=1.0 * is_out,
        )
    add_marks(
        layout.centers,
        _center_texts(solution, layout),
        "diamond",
        size=layout.center_size * np.where(layout.in_use, 1.6, 1.1),
        fill_color=colours[:-1],
        fill_alpha=1.0 * layout.in_use,
        line_color=np.where(layout.in_use, "black", "grey"),
    )
    return plot


def _point_texts(solution: Solution, layout: FlowMap, side: int) -> Columns:
    """Each shown point's name and mass, and where it goes: how much of it, and how far."""
    data, points, whole = layout.data, layout.sides[side].points, solved_side(solution, side)
    leg, masses, cloud = whole.points
    assert cloud is not None
    shown = whole.points._replace(leg=leg.take(points), masses=masses[points], points=cloud[points])
    solved = SolvedSide(shown, whole.flow.tocsr()[points], whole.labels[points], whole.charges)
    arcs, lengths = solved.flow.tocoo(), flow_distances(data, solved)
    names, centers = data.names.of_side(side), _center_names(layout)
    routes: list[list[str]] = [[] for _ in points]
    distances: list[list[str]] = [[] for _ in points]
    for k, (i, j, flow) in enumerate(zip(arcs.row, arcs.col, arcs.data, strict=True)):
        share = flow / shown.masses[i]
        routes[i].append(centers[j] + (f" ({share:.0%})" if share < 1 - 1e-9 else ""))
        distances[i] += [] if lengths is None else [plain_number(lengths[k], 4)]
    texts = {
        SIDE_NOUNS[side]: [printable(names[i]) if names else f"row {i}" for i in points.tolist()],
        "mass": [plain_number(mass, 6) for mass in shown.masses],
        "from" if side else "to": [", ".join(route[:5]) or "nowhere" for route in routes],
    }
    if lengths is not None:
        unit = length_unit(data)
        texts["distance"] = [f"{', '.join(far[:5])} {unit}" if far else "" for far in distances]
    return texts


def _center_texts(solution: Solution, layout: FlowMap) -> Columns:
    """Each center's name, load and price, and for a site its capacity."""
    data = layout.data
    figures = {"load": solution.center_mass}
    if data.capacities is not None and (data.capacities < np.inf).any():
        figures["capacity"] = data.capacities
    figures["sources"] = np.bincount(solution.source_flow.indices, minlength=data.m).astype(float)
    figures["price"] = solution.prices
    texts = {
        title: [plain_number(value, 6) for value in values] for title, values in figures.items()
    }
    return {"center" if data.has_targets else "site": _center_names(layout)} | texts


def _center_names(layout: FlowMap) -> list[str]:
    """What each center is called."""
    return list(map(printable, told_apart(layout.data.names.centers) or range(layout.data.m)))
