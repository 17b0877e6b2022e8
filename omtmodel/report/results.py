"""The pages of a solution and of a bracket."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from omtmodel.errors import InputError
from omtmodel.plots import Axes, View
from omtmodel.plots.scatter import Scene, can_draw
from omtmodel.problems.data import SIDE_NOUNS
from omtmodel.problems.problem import data_of
from omtmodel.report.maps import FlowMap, interactive_map
from omtmodel.report.page import Block, Facts, Page, Picture, Section, Slider, Table
from omtmodel.results.bracket import Bracket
from omtmodel.results.facts import Fact
from omtmodel.results.figures import length_unit
from omtmodel.results.location import Location
from omtmodel.results.market import MarketSolution
from omtmodel.results.solution import Solution, rounds_of
from omtmodel.results.tables import Tables
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import plain_number

MAX_ROWS = 3000
"""The most rows of a table."""

MAX_FRAMES = 101
"""The most rounds of improvement that the slider shows."""

TITLES = {
    "transport": "Transport through centers",
    "market": "A hedonic market",
    "assignment": "Points assigned to sites",
}


def page_of(result: Solution | Bracket, facts: Sequence[Fact]) -> Page:
    """The page of a result, which opens with these facts about it and its files."""
    in_tables = ("commodity", "limit")
    listed = [(label or "", text) for label, text in facts if label not in in_tables]
    head = Section("", [Facts([fact for fact in listed if not re.match("and .* more", fact[1])])])
    if isinstance(result, Bracket):
        return Page("Bounds on the transport cost", [head, _plan_section(result)])
    tables = result.tables()
    if isinstance(result, MarketSolution):
        sections = [head, *_market_sections(result, tables)]
    else:
        sections = [head, _partition_section(result), *_flow_sections(result, tables)]
    if result.problem.limits:
        titles = {"lower": "at least", "usage": "used", "upper": "at most", "price": "price"}
        sections.append(Section("Limits", _table(tables["limits"], {"limit": "limit"}, titles)))
    if len(rounds_of(result)) > 1:
        sections.append(_rounds_section(result))
    return Page(TITLES[result.problem.kind], sections)


def _picture_of_view(solution: Solution, view: View, caption: str) -> Picture:
    """One of the views of `Solution.plot`, as a picture of the page."""
    return Picture(partial(solution.plot, view=view), caption, (7, 3.8))


def _plan_section(bracket: Bracket) -> Section:
    """The section that shows a bracket's plan."""
    text = (
        "The upper bound is what this plan costs. The lower bound is the value of a potential at "
        "each point, such that no pair's two potentials exceed its cost."
    )
    caption = "Each line joins a source to a target that it sends mass to."
    return Section("The plan", [text, Picture(bracket.plot, caption, (9, 6))])


def _partition_section(solution: Solution) -> Section:
    """The section with the map or, without coordinates, the centers' masses."""
    if not can_draw(solution.problem):
        picture = _picture_of_view(solution, "masses", "The mass that each takes.")
        return Section("The loads", [picture])
    layout = FlowMap(solution)
    for_bokeh = partial(interactive_map, layout)
    picture = Picture(layout.draw, layout.caption, (10, 6.5), for_bokeh=for_bokeh)
    return Section("Who goes where", [picture])


def _flow_sections(solution: Solution, tables: Tables) -> list[Section]:
    """The sections that list the centers, each side's flows, and who is left out."""
    noun, centers = "center" if solution.problem.n2 else "site", tables["prices"]
    heading = f"{noun.title()}s"
    if isinstance(solution, Location):
        heading, centers = f"Open {noun}s", centers[solution.opened]
    if "capacity" in centers and not np.isfinite(centers["capacity"]).any():
        centers = centers.drop(columns=["capacity", "share_used"])
    of_centers = {"mass": "load", "minimum": "minimum", "capacity": "capacity"}
    of_centers |= {"share_used": "share used:.1%", "price": "price", "opening_cost": "opening cost"}
    sections = [Section(heading, _table(centers, {"center": noun}, of_centers, largest="mass"))]

    unit = length_unit(data_of(solution.problem))
    of_flows = {"flow": "mass", "distance": f"distance ({unit})" if unit else "distance"}
    of_flows |= {key: key.replace("_", " ") for key in ("unit_cost", "cost", "unit_score", "score")}
    for role in SIDE_NOUNS[: 2 if solution.problem.n2 else 1]:
        blocks = _table(
            tables[f"{role}_flow"], {role: role, "center": noun}, of_flows, largest="flow"
        )
        sections.append(Section(f"{role.title()}s", blocks))
    labels = tables["source_labels"]
    if "unassigned" in labels and len(out := labels[labels["unassigned"] > 0]):
        blocks = _table(out, {"source": "source"}, {"unassigned": "mass"}, largest="unassigned")
        sections.append(Section("Left out", blocks))
    return sections


def _rounds_section(solution: Solution) -> Section:
    """The section with a slider over the rounds of improvement, and their history."""
    scene, rounds = Scene(solution, most=3000), rounds_of(solution)
    extent = np.concatenate([*scene.places, *(scene.project(centers) for centers, _, _ in rounds)])

    def draw(number: int, axes: Axes) -> None:
        for side, ax in enumerate(np.ravel(axes)):
            ax.update_datalim(extent)
            scene.draw_round(ax, side, rounds[number])
            scene.project.label_axes(ax)

    shown = np.unique(np.linspace(0, len(rounds) - 1, MAX_FRAMES).round().astype(int))
    # The margins are fixed, so that nothing jumps from frame to frame.
    margins = {"left": 0.07, "right": 0.99, "bottom": 0.12, "top": 0.93}
    frames, panels = [], (1, len(scene.places))
    for k in shown:
        caption = f"Round {k}: the cost is {plain_number(float(solution.history[k]))}."
        frames.append(Picture(partial(draw, k), caption, panels=panels, margins=margins))
    text = (
        "Each round moves every center to the best place for its own cell, and then finds the best "
        "partition for the new centers. The cost never rises."
    )
    slider = Slider("Round" if len(shown) == len(rounds) else "Frame", frames)
    history = _picture_of_view(solution, "history", "The cost after each round.")
    return Section("Improving the centers", [text, slider, history])


def _market_sections(market: MarketSolution, tables: Tables) -> list[Section]:
    """The sections with the curves, the commodities and their ranges of price, and the trades."""
    commodities, ranges = tables["prices"], None
    with suppress(InputError):  # There is no equilibrium, or there are too many commodities.
        ranges = market.price_ranges()
        commodities = commodities.assign(lowest=ranges[0], highest=ranges[1])
    titles = {"mass": "volume", "buyer_price": "buyers pay", "seller_price": "sellers get"}
    titles |= {"wedge": "wedge"} if market.problem.limits else {}
    titles |= {"lowest": "lowest price", "highest": "highest price"}
    text = "Any price from the lowest to the highest is part of some equilibrium."
    listed = _table(commodities, {"center": "commodity"}, titles, largest="mass")
    surplus = _picture_of_view(market, "surplus", "Who gains from each trade.")
    sections = [
        Section("The equilibrium", [_curves(market, ranges), surplus]),
        Section("Commodities", [*listed, text] if ranges else listed),
    ]
    for heading, role, noun, figure, prices in (
        ("Who buys what", "source", "consumer", "utility", market.buyer_prices),
        ("Who sells what", "target", "producer", "cost", market.seller_prices),
    ):
        trades = tables[f"{role}_flow"]
        trades = trades.assign(price=prices[trades["center_row"]])
        titles = {"flow": "quantity", "price": "price", f"unit_{figure}": f"unit {figure}"}
        blocks = _table(trades, {role: noun, "center": "commodity"}, titles, largest="flow")
        sections.append(Section(heading, blocks))
    return sections


def _curves(market: MarketSolution, ranges: tuple[Floats, Floats] | None) -> Picture:
    """The curves of the six most traded commodities, each with any range of its price."""
    shown = np.sort(np.argsort(-market.center_mass, kind="stable")[:6])
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)

    def draw(axes: Axes) -> None:
        for ax in np.ravel(axes)[len(shown) :]:
            ax.remove()
        for j, ax in zip(shown, np.ravel(axes), strict=False):
            market.plot(ax, "curves", commodity=np.arange(market.problem.m) == j)
            if ranges:
                band = np.clip([ends[j] for ends in ranges], *ax.get_ylim())
                ax.axhspan(*band, color="0.92", zorder=0)

    caption = "Demand and supply as one price moves and the others stay. They cross at the price."
    if market.problem.limits:
        caption += " Where a limit binds, its wedge keeps them apart."
    if ranges:
        caption += " The grey band is the range of the price over all equilibria."
    return Picture(draw, caption, (9, 3.3 * rows), (rows, columns))


def _table(
    table: pd.DataFrame, names: dict[str, str], figures: dict[str, str], largest: str = ""
) -> list[Block]:
    """Some columns of names, and those of the figures that the table has, each under its title.

    Of very many rows, only those with the most in the column `largest` are shown, with a note.
    """
    shown = table.nlargest(MAX_ROWS, largest).sort_index() if largest else table[:MAX_ROWS]
    # The title of a distance holds the user's unit, in which a colon must not start a format.
    formats = {
        key: title if title.endswith("%") else f"{title.replace(':', ' ')}:plain"
        for key, title in figures.items()
        if key in table
    }
    rows = shown[[*names, *formats]].astype(dict.fromkeys(names, str)).astype(object)
    listed = Table(list((names | formats).values()), rows.where(rows.notna(), None).values.tolist())
    if len(table) <= MAX_ROWS:
        return [listed]
    which = "largest" if largest else "first"
    return [listed, f"These are the {which} {MAX_ROWS:,} of {len(table):,}; --out writes them all."]
