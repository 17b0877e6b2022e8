"""The pages of a solution and of a bracket."""

from functools import partial
from typing import Any

import numpy as np

from omtmodel.bounds import Bracket
from omtmodel.market import MarketSolution
from omtmodel.plots import View
from omtmodel.plots.clouds import Scene, can_draw
from omtmodel.plots.notebook import facts_of
from omtmodel.report.page import Block, Facts, Page, Picture, Section, Slider, Table
from omtmodel.solution import Solution

MOST_ROWS = 100
MOST_FRAMES = 101

TITLES = {
    "transport": "Transport through centers",
    "market": "A hedonic market",
    "assignment": "Points assigned to sites",
}


def page_of(result: Solution | Bracket, inputs: list[tuple[str, str]]) -> Page:
    """`inputs` says what was read."""
    facts = [fact for fact in facts_of(result.summary()) if fact[0] not in ("commodity", "limit")]
    head = Section("", [Facts([*inputs, *facts])])
    if isinstance(result, Bracket):
        return Page("Bounds on the transport cost", [head, _pairs(result)])
    sections = [head, _market(result) if isinstance(result, MarketSolution) else _cells(result)]
    sections += [_rounds(result)] if len(result._trail) > 1 else []
    sections += [_limits(result)] if result.problem.limits else []
    return Page(TITLES[result.problem.kind], [*sections, _centers(result)])


def _view(solution: Solution, view: View, caption: str) -> Picture:
    return Picture(lambda figure: solution.plot(figure.subplots(), view), caption, (7, 3.8))


def _pairs(bracket: Bracket) -> Section:
    text = (
        "The upper bound is what this plan costs. The lower bound is the value of a potential at "
        "each point, such that no pair's two potentials exceed its cost."
    )
    caption = "Each line joins a source to a target that it sends mass to."
    return Section(
        "The plan", [text, Picture(lambda f: bracket.plot(f.subplots()), caption, (9, 6))]
    )


def _cells(solution: Solution) -> Section:
    problem = solution.problem
    if not can_draw(problem):
        return Section("The partition", [_view(solution, "masses", "The mass that each takes.")])

    def draw(figure: Any) -> None:
        scene, count = Scene(solution), len(problem._legs)
        for side, ax in enumerate(figure.subplots(1, count, squeeze=False)[0]):
            scene.draw(ax, [side])

    caption = "A point has the colour of its center. With many centers, colours repeat."
    return Section("The partition", [Picture(draw, caption, (9, 4.6))])


def _rounds(solution: Solution) -> Section:
    scene, last = Scene(solution, most=3000), len(solution._trail) - 1
    everything = np.concatenate([*scene.places, *(scene.project(z, 0) for z, _ in solution._trail)])

    def draw(step: int, figure: Any) -> None:
        figure.set_layout_engine("none")  # So that nothing jumps from frame to frame.
        layout = {"left": 0.07, "right": 0.99, "bottom": 0.12, "top": 0.93}
        for side, ax in enumerate(figure.subplots(1, 2, gridspec_kw=layout)):
            ax.update_datalim(everything)
            scene.draw_round(ax, side, *solution._trail[step])
            scene.project.finish(ax)

    steps = np.unique(np.linspace(0, last, MOST_FRAMES).round().astype(int))
    frames = [
        Picture(partial(draw, k), f"Round {k}: the cost is {solution.history[k]:.8g}.")
        for k in steps
    ]
    text = (
        "Each round moves every center to the best place for its own cell, and then finds the best "
        "partition for the new centers. The cost never rises."
    )
    history = _view(solution, "history", "The cost after each round.")
    return Section(
        "Improving the centers",
        [text, Slider("Round" if len(steps) > last else "Frame", frames), history],
    )


def _market(market: MarketSolution) -> Section:
    shown = np.sort(np.argsort(-market.center_mass, kind="stable")[:6])

    def draw(figure: Any) -> None:
        for k, j in enumerate(shown):
            ax = figure.add_subplot(-(-len(shown) // 2), 2, k + 1)
            market.plot(ax, "curves", commodity=np.arange(market.problem.m) == j)

    caption = "Demand and supply as one price moves and the others stay. They cross at the price."
    caption += " The prices of the limits stay too, and are not included." * bool(
        market.problem.limits
    )
    curves = Picture(draw, caption, (9, 3 * -(-len(shown) // 2)))
    return Section(
        "The equilibrium", [curves, _view(market, "surplus", "Who gains from each trade.")]
    )


def _limits(solution: Solution) -> Section:
    rows = [
        {
            "name": str(own.name or k),
            "lower": own.lower,
            "usage": used,
            "upper": own.upper,
            "price": price,
        }
        for k, (own, used, price) in enumerate(
            zip(solution.problem.limits, solution.limit_usage, solution.limit_prices, strict=True)
        )
    ]
    columns = {
        "name": "limit",
        "lower": "at least",
        "usage": "used",
        "upper": "at most",
        "price": "price",
    }
    return Section("Limits", _listed(columns, rows))


def _centers(solution: Solution) -> Section:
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
    names = problem.center_names or range(problem.m)
    rows = [
        {noun: str(name)} | {k: v[j] for k, v in figures.items()} for j, name in enumerate(names)
    ]
    return Section(heading, _listed({noun: noun} | {k: f"{k}:.6g" for k in figures}, rows))


def _listed(columns: dict[str, str], rows: list[Any]) -> list[Block]:
    rest = [f"These are the first {MOST_ROWS} of {len(rows):,}; --out writes them all."]
    return [Table(columns, rows[:MOST_ROWS]), *rest * (len(rows) > MOST_ROWS)]
