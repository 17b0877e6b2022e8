"""Applications: a cost that comes from an action, a hedonic market, and the choice of hubs."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from omtmodel import api
from omtmodel.plots import Axes
from omtmodel.plots.charts import curve
from omtmodel.plots.scatter import Scene
from omtmodel.problems.problem import Problem
from omtmodel.report.page import Picture, Section, Table
from omtmodel.results.market import MarketSolution
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats

HUB_COUNT = 6
HUB_CANDIDATES = 48
HUB_STARTS = 4


@dataclass(frozen=True)
class Oscillator:
    """The cost of moving a harmonic oscillator from x to y: the least action of (|v|² − |x|²)/2.

    The whole motion lasts `time`, which must be below π. A center is the position at half time.
    """

    time: float

    @staticmethod
    def action(x: Floats, y: Floats, time: float) -> Floats:
        """The least action from each x to each y in this time, of shape (len(x), len(y))."""
        squares = (x * x).sum(axis=1)[:, None] + (y * y).sum(axis=1)
        return np.asarray((squares * np.cos(time) - 2 * x @ y.T) / (2 * np.sin(time)))

    def c1(self, x: Floats, z: Floats) -> Floats:
        """The cost of one leg, which takes half the time."""
        return self.action(x, z, self.time / 2)

    c2 = c1

    def best_center(self, x: Floats, a: Floats, y: Floats, b: Floats, start: Floats) -> Floats:
        """The center that is cheapest for sources x and targets y of masses a and b."""
        return np.asarray((a @ x + b @ y) / ((a.sum() + b.sum()) * np.cos(self.time / 2)))


def action() -> Section:
    """The demo `action`: with an oscillator's action as the cost, c^Z nears c as m grows."""
    rng = np.random.default_rng(0)
    cost = Oscillator(time=2.0)
    x = rng.normal((-1, 1), 0.2, (600, 2))
    y = rng.normal((1, 1), (0.12, 0.3), (600, 2))
    table = cost.action(x, y, cost.time)
    true_cost = float(table[linear_sum_assignment(table)].mean())
    solutions = [api.solve(x, y, centers=m, cost=cost) for m in (2, 8, 32)]
    rows = [(each.problem.m, each.value, true_cost, each.value - true_cost) for each in solutions]
    text = (
        "Any action splits at half time into two legs, so it fits as a cost of your own. "
        "Here particles on springs to the origin swing from one cloud to the other in two units of "
        "time. A center is where a group passes at half time, further out than its straight way."
    )
    columns = ["m", "through m centers:.6f", "true cost c:.6f", "excess:.6f"]
    costs = Table(columns, rows, keys=["m", "value", "true_cost", "excess"])
    caption = "Eight centers, with the mean path of each cell."
    picture = Picture(partial(_draw_paths, solutions[1], cost), caption, (8, 5))
    return Section("A cost from an action", [text, costs, picture])


def _draw_paths(solution: Solution, cost: Oscillator, ax: Axes) -> None:
    """Draw the cells, and for each the path from its mean source to its mean target."""
    scene = Scene(solution)
    t = np.linspace(0, cost.time, 50)
    for j, colour in enumerate(scene.colours):
        x, y = (
            cloud[members].mean(axis=0)
            for cloud, members in zip(scene.data.clouds, solution.cell(j), strict=True)
        )
        path = (np.outer(np.sin(cost.time - t), x) + np.outer(np.sin(t), y)) / np.sin(cost.time)
        ax.plot(*path.T, color=colour, linewidth=1)
    scene.draw(ax, (0, 1))


def market() -> Section:
    """The demo `market`: demand meets supply at the prices of three qualities of one good."""
    rng = np.random.default_rng(0)
    quality = np.array([1.0, 2.0, 3.0])
    names = ("basic", "standard", "premium")
    taste = rng.uniform(0, 4, (600, 1))
    cost_factor = rng.uniform(0.2, 1, (500, 1))
    utility = taste * quality + rng.normal(0, 0.3, (600, 3))
    production = cost_factor * quality**2 + rng.uniform(0, 1, (500, 3))
    solution = api.solve(replace(Problem.market(utility, production.T), center_names=names))
    assert isinstance(solution, MarketSolution)
    rows = []
    for j, (name, price) in enumerate(zip(names, solution.prices.tolist(), strict=True)):
        demand, bid_prices = curve(solution, 0, j)
        supply, ask_prices = curve(solution, 1, j)
        wanted = demand[bid_prices >= price - 1e-9][-1]
        offered = supply[ask_prices <= price + 1e-9][-1]
        rows.append((name, price, solution.center_mass[j], wanted, offered))

    def draw(axes: Axes) -> None:
        """Draw the curves of demand and supply for each commodity."""
        for name, ax in zip(names, axes, strict=True):
            solution.plot(ax, commodity=name)

    text = (
        "600 consumers and 500 producers choose one of three qualities, or nothing. The prices "
        "that maximise Ξ clear all three markets at once. Demand and supply count everyone who is "
        "willing at that price, so they may exceed the volume by any who are indifferent."
    )
    columns = ["commodity", "price:.4f", "volume", "demand", "supply"]
    table = Table(columns, rows, keys=["commodity", "price", "volume", "demand", "supply"])
    picture = Picture(draw, "Each price moves in turn while the others stay.", (7, 8), (3, 1))
    return Section("A hedonic market (section 4)", [text, table, picture])


def hubs() -> Section:
    """The demo `hubs`: improvement ends at a local optimum, and `locate` at a global one."""
    rng = np.random.default_rng(0)
    towns = rng.random((HUB_COUNT, 2))
    x = towns[rng.integers(HUB_COUNT, size=400)] + rng.normal(0, 0.04, (400, 2))
    y = x + rng.normal((0.25, 0), 0.03, (400, 2))
    candidates = (x[:HUB_CANDIDATES] + y[:HUB_CANDIDATES]) / 2
    best = api.locate(Problem.from_points(x, y, centers=candidates), count=HUB_COUNT, gap=0)
    starts = {
        f"random candidates, draw {draw + 1}": rng.choice(candidates, HUB_COUNT, replace=False)
        for draw in range(HUB_STARTS)
    }
    starts["the best candidates, from locate"] = candidates[best.opened]
    improved = {
        name: api.solve(x, y, centers=start, improve=True) for name, start in starts.items()
    }
    rows = [(name, float(each.history[0]), each.value) for name, each in improved.items()]
    text = (
        f"Mass moves through {HUB_COUNT} centers. Improvement moves each center to the best place "
        "for its own cell, and stops at a local optimum, which depends on the start. locate finds "
        f"the best {HUB_COUNT} of {HUB_CANDIDATES} candidates, with a lower bound that shows no "
        "other choice to be cheaper. Its centers cannot leave the candidates, so improving them "
        "still gains a little."
    )
    columns = ["start", "its cost:.6f", "after improvement:.6f"]
    table = Table(columns, rows, keys=["start", "value", "improved"])
    worst = max(improved.values(), key=lambda solution: solution.value)
    caption = (
        "Left: the dearest of the local optima. Right: the best candidates; the others are hollow."
    )
    picture = Picture(partial(_draw_side_by_side, [worst, best]), caption, panels=(1, 2))
    return Section("The best centers, and the locally best", [text, table, picture])


def _draw_side_by_side(solutions: list[Solution], axes: Axes) -> None:
    """Draw the cells of each solution, under its cost."""
    for solution, ax in zip(solutions, axes, strict=True):
        Scene(solution).draw(ax, (0, 1), legend=False)
        ax.set_title(f"cost {solution.value:.6f}")
