"""Charts of a solution's figures: its rounds, its centers' masses, and a market's curves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.errors import InputError
from omtmodel.limits import as_mask
from omtmodel.plots.style import BLUE, GREEN, ORANGE, finish, literal

if TYPE_CHECKING:
    from omtmodel.market import MarketSolution
    from omtmodel.solution import Solution

MOST_BARS = 24


def history(ax: Any, solution: "Solution") -> None:
    ax.plot(solution.history, color=BLUE, marker="o", markersize=3)
    ax.xaxis.get_major_locator().set_params(integer=True)
    finish(ax, "round of improvement", "cost through the centers", legend=False)


def masses(ax: Any, solution: "Solution") -> None:
    problem = solution.problem
    shown = _heaviest(ax, solution)
    ax.barh(range(len(shown)), solution.center_mass[shown], color=BLUE, label="mass")
    if capped := problem.capacities is not None:
        ax.plot(problem.capacities[shown], range(len(shown)), "k|", markersize=12, label="capacity")
    finish(ax, "volume" if problem.kind == "market" else "mass", ax.get_ylabel(), legend=capped)


def surplus(ax: Any, market: "MarketSolution") -> None:
    """What each commodity's trade gives to its buyers, to its sellers, and as the limits' rent."""
    shares: list[Any] = []
    for side, leg in enumerate(market.problem._legs):
        points, centers, flows = market._arcs(side)
        loss = leg.pairs(points, centers) + market._charges(side).pairs(points, centers)
        shares.append(np.bincount(centers, -flows * loss, market.problem.m))
    parts = [("consumers", BLUE, None), ("producers", ORANGE, "//"), ("rent", GREEN, "..")]
    shares += [market.wedge * market.center_mass] * bool(market.problem.limits)
    shown, left = _heaviest(ax, market), 0
    for share, (name, colour, hatch) in zip(shares, parts, strict=False):
        start = np.where(share[shown] < 0, 0, left)
        ax.barh(
            range(len(shown)),
            share[shown],
            left=start,
            color=colour,
            hatch=hatch,
            edgecolor="white",
            label=name,
        )
        left = left + share[shown].clip(min=0)
    finish(ax, "surplus", ax.get_ylabel())


def _heaviest(ax: Any, solution: "Solution") -> Any:
    """The centers that get a bar, with their names along the axis."""
    problem = solution.problem
    shown = np.sort(np.argsort(-solution.center_mass, kind="stable")[:MOST_BARS])
    names = problem.center_names or range(problem.m)
    ax.set_yticks(range(len(shown)), [literal(names[j]) for j in shown])
    ax.invert_yaxis()
    noun = {"market": "commodity", "assignment": "site", "transport": "center"}[problem.kind]
    ax.set_ylabel(noun + f" (the largest {len(shown)} of {problem.m:,})" * (len(shown) < problem.m))
    return shown


def commodity_of(market: "Solution", commodity: Any) -> int:
    """The one that is named, or else the most traded."""
    if commodity is None:
        return int(market.center_mass.argmax())
    mask = as_mask(commodity, (market.problem.m, market.problem.center_names), "commodity")
    if mask.sum() != 1:
        raise InputError(f"commodity is {commodity!r}. Pass one name or index.")
    return int(mask.argmax())


def curves(ax: Any, market: "Solution", j: int) -> None:
    """Demand and supply of one commodity as its price moves, and all the others stay."""
    price, volume = market.prices[j], market.center_mass[j]
    for side, (name, colour, dashes) in enumerate(
        (("demand", BLUE, "-"), ("supply", ORANGE, "--"))
    ):
        quantities, prices = curve(market, side, j)
        reach = np.searchsorted(quantities, 2 * volume or np.inf) + 1
        count = min(reach, len(prices))
        kept = np.linspace(0, count - 1, min(count, 2000)).round().astype(int)
        quantities, prices = np.append(0, quantities[kept]), prices[kept]
        ax.stairs(
            prices,
            quantities,
            baseline=None,
            color=colour,
            linestyle=dashes,
            linewidth=2,
            label=name,
        )
    ax.plot(volume, price, "ko", label=f"price {price:.4g}, volume {volume:.4g}")
    ax.axhline(price, color="black", linewidth=0.5, linestyle=":")
    ax.set_xlim(0, 2 * volume or None)
    names = market.problem.center_names
    finish(ax, f"quantity of {literal(names[j]) if names else f'commodity {j}'}", "price")


def curve(market: "Solution", side: int, j: int) -> tuple[Floats, Floats]:
    """The agents in the order in which they turn to j: their running mass, and their last price."""
    leg, charges, masses = (
        market.problem._legs[side],
        market._charges(side),
        market.problem._weights[side],
    )
    margins = np.empty(leg.n)
    for start, stop in leg.runs():
        priced = leg.block(start, stop) + charges.block(slice(start, stop))
        margins[start:stop] = np.delete(priced, j, axis=0).min(axis=0) - priced[j]
    keen = np.flatnonzero(np.isfinite(margins) & (masses > 0))
    keen = keen[np.argsort(-margins[keen], kind="stable")]
    return np.cumsum(masses[keen]), market.prices[j] + (1 - 2 * side) * margins[keen]
