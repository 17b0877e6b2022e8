"""The pages of a solution and of a bracket."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from omtmodel.plots import View
from omtmodel.plots.scatter import Scene, can_draw
from omtmodel.report.page import Block, Facts, Page, Picture, Section, Slider, Table
from omtmodel.results.bracket import Bracket
from omtmodel.results.facts import facts_of
from omtmodel.results.location import Location
from omtmodel.results.market import MarketSolution
from omtmodel.results.solution import Solution, rounds_of

Figure: TypeAlias = Any
"""A `matplotlib.figure.Figure`."""

MAX_ROWS = 100
"""The most rows of a table."""

MAX_FRAMES = 101
"""The most rounds of improvement that the slider shows."""

TITLES = {
    "transport": "Transport through centers",
    "market": "A hedonic market",
    "assignment": "Points assigned to sites",
}


def page_of(result: Solution | Bracket, inputs: list[tuple[str, str]]) -> Page:
    """The page of a result. `inputs` has a label and a description for each file that was read."""
    in_tables = ("commodity", "limit")
    facts = [(label or "", text) for label, text in facts_of(result) if label not in in_tables]
    head = Section("", [Facts([*inputs, *facts])])
    if isinstance(result, Bracket):
        return Page("Bounds on the transport cost", [head, _plan_section(result)])
    is_market = isinstance(result, MarketSolution)
    sections = [head, _market_section(result) if is_market else _partition_section(result)]
    if len(rounds_of(result)) > 1:
        sections.append(_rounds_section(result))
    if result.problem.limits:
        sections.append(_limits_section(result))
    return Page(TITLES[result.problem.kind], [*sections, _centers_section(result)])


def _picture_of_view(solution: Solution, view: View, caption: str) -> Picture:
    """One of the views of `Solution.plot`, as a picture of the page."""
    return Picture(lambda figure: solution.plot(figure.subplots(), view), caption, (7, 3.8))


def _plan_section(bracket: Bracket) -> Section:
    """The section that shows a bracket's plan."""
    text = (
        "The upper bound is what this plan costs. The lower bound is the value of a potential at "
        "each point, such that no pair's two potentials exceed its cost."
    )
    caption = "Each line joins a source to a target that it sends mass to."
    picture = Picture(lambda figure: bracket.plot(figure.subplots()), caption, (9, 6))
    return Section("The plan", [text, picture])


def _partition_section(solution: Solution) -> Section:
    """The section that shows each side's cells or, without coordinates, the centers' masses."""
    if not can_draw(solution.problem):
        picture = _picture_of_view(solution, "masses", "The mass that each takes.")
        return Section("The partition", [picture])

    def draw(figure: Figure) -> None:
        scene = Scene(solution)
        for side, ax in enumerate(figure.subplots(1, len(scene.places), squeeze=False)[0]):
            scene.draw(ax, [side])

    caption = "A point has the colour of its center. With many centers, colours repeat."
    return Section("The partition", [Picture(draw, caption, (9, 4.6))])


def _rounds_section(solution: Solution) -> Section:
    """The section with a slider over the rounds of improvement, and their history."""
    scene, rounds = Scene(solution, most=3000), rounds_of(solution)
    extent = np.concatenate([*scene.places, *(scene.project(centers) for centers, _, _ in rounds)])

    def draw(number: int, figure: Figure) -> None:
        figure.set_layout_engine("none")  # So that nothing jumps from frame to frame.
        layout = {"left": 0.07, "right": 0.99, "bottom": 0.12, "top": 0.93}
        for side, ax in enumerate(
            figure.subplots(1, len(scene.places), squeeze=False, gridspec_kw=layout)[0]
        ):
            ax.update_datalim(extent)
            scene.draw_round(ax, side, rounds[number])
            scene.project.label_axes(ax)

    shown = np.unique(np.linspace(0, len(rounds) - 1, MAX_FRAMES).round().astype(int))
    frames = [
        Picture(partial(draw, k), f"Round {k}: the cost is {solution.history[k]:.8g}.")
        for k in shown
    ]
    text = (
        "Each round moves every center to the best place for its own cell, and then finds the best "
        "partition for the new centers. The cost never rises."
    )
    slider = Slider("Round" if len(shown) == len(rounds) else "Frame", frames)
    history = _picture_of_view(solution, "history", "The cost after each round.")
    return Section("Improving the centers", [text, slider, history])


def _market_section(market: Solution) -> Section:
    """The section with the curves of the six most traded commodities, and who gains."""
    shown = np.sort(np.argsort(-market.center_mass, kind="stable")[:6])
    rows = -(-len(shown) // 2)

    def draw(figure: Figure) -> None:
        for k, j in enumerate(shown):
            ax = figure.add_subplot(rows, 2, k + 1)
            market.plot(ax, "curves", commodity=np.arange(market.problem.m) == j)

    caption = "Demand and supply as one price moves and the others stay. They cross at the price."
    if market.problem.limits:
        caption += " The prices of the limits stay too, and are not included."
    surplus = _picture_of_view(market, "surplus", "Who gains from each trade.")
    return Section("The equilibrium", [Picture(draw, caption, (9, 3 * rows)), surplus])


def _limits_section(solution: Solution) -> Section:
    """The section with each limit's bounds, usage and price."""
    rows = [
        {
            "limit": str(limit.name or k),
            "at least": limit.lower,
            "used": solution.limit_usage[k],
            "at most": limit.upper,
            "price": solution.limit_prices[k],
        }
        for k, limit in enumerate(solution.problem.limits)
    ]
    return Section("Limits", _first_rows({title: title for title in rows[0]}, rows))


def _centers_section(solution: Solution) -> Section:
    """The section with each center's mass and price."""
    problem = solution.problem
    figures = {"mass": solution.center_mass, "price": solution.prices}
    heading, noun = ("Centers", "center") if problem.n2 else ("Sites", "site")
    if isinstance(solution, MarketSolution):
        heading, noun = "Commodities", "commodity"
        figures = {
            "volume": solution.center_mass,
            "buyers pay": solution.buyer_prices,
            "sellers get": solution.seller_prices,
        }
    shown = np.ones(problem.m, dtype=bool)
    if isinstance(solution, Location):
        heading, shown = f"Open {noun}s", solution.opened
        figures["opening cost"] = solution.opening_costs
    rows = [
        {noun: str(name)} | {title: column[j] for title, column in figures.items()}
        for j, name in enumerate(problem.center_names or range(problem.m))
        if shown[j]
    ]
    columns = {noun: noun} | {title: f"{title}:.6g" for title in figures}
    return Section(heading, _first_rows(columns, rows))


def _first_rows(columns: dict[str, str], rows: Sequence[Mapping[str, object]]) -> list[Block]:
    """A table of the first rows, and a note if there are more."""
    blocks: list[Block] = [Table(columns, rows[:MAX_ROWS])]
    if len(rows) > MAX_ROWS:
        blocks.append(f"These are the first {MAX_ROWS} of {len(rows):,}; --out writes them all.")
    return blocks
