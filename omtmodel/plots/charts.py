"""Charts of a solution's figures: its rounds, its centers' masses, and a market's curves."""

import numpy as np

from omtmodel.errors import InputError
from omtmodel.plots.style import BLUE, GREEN, ORANGE, Axes, label_axes, plain_text
from omtmodel.plots.subjects import Drawable, DrawableMarket, points_of
from omtmodel.problems.charges import charges_of
from omtmodel.problems.data import SOURCES, TARGETS
from omtmodel.problems.limits import IndexSet, as_mask
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.inputs import Argument
from omtmodel.runtime.names import plain_number

MAX_BARS = 24


def draw_history(ax: Axes, solution: Drawable) -> None:
    """Draw the cost after each round of improvement."""
    ax.plot(solution.history, color=BLUE, marker="o", markersize=3)
    ax.xaxis.get_major_locator().set_params(integer=True)
    label_axes(ax, "round of improvement", "cost through the centers", legend=False)


def draw_masses(ax: Axes, solution: Drawable) -> None:
    """Draw a bar for the mass of each of the heaviest centers, with a mark at its capacity."""
    problem = solution.problem
    shown = _list_heaviest_centers(ax, solution)
    ax.barh(range(len(shown)), solution.center_mass[shown], color=BLUE, label="mass")
    if problem.capacities is not None:
        ax.plot(problem.capacities[shown], range(len(shown)), "k|", markersize=12, label="capacity")
    title = "volume" if problem.kind == "market" else "mass"
    label_axes(ax, title, ax.get_ylabel(), legend=problem.capacities is not None)


def draw_surplus(ax: Axes, market: DrawableMarket) -> None:
    """Draw what each commodity's trade gives to its buyers, to its sellers, and as rent."""
    shares = [_surplus_by_commodity(market, SOURCES), _surplus_by_commodity(market, TARGETS)]
    if market.problem.limits:
        shares.append(market.wedge * market.center_mass)
    styles = [("consumers", BLUE, None), ("producers", ORANGE, "//"), ("rent", GREEN, "..")]
    shown = _list_heaviest_centers(ax, market)
    left = np.zeros(len(shown))
    for share, (name, colour, hatch) in zip(shares, styles, strict=False):
        ax.barh(
            range(len(shown)),
            share[shown],
            left=np.where(share[shown] < 0, 0, left),
            color=colour,
            hatch=hatch,
            edgecolor="white",
            label=name,
        )
        left = left + share[shown].clip(min=0)
    label_axes(ax, "surplus", ax.get_ylabel())


def _surplus_by_commodity(market: Drawable, side: int) -> Floats:
    """(m,). What one side's agents gain from each commodity."""
    arcs = (market.source_flow if side == SOURCES else market.target_flow.T).tocoo()
    leg = points_of(market).sides[side].leg
    loss = leg.pairs(arcs.row, arcs.col) + charges_of(market, side).pairs(arcs.row, arcs.col)
    return np.asarray(np.bincount(arcs.col, -arcs.data * loss, market.problem.m), dtype=float)


def _list_heaviest_centers(ax: Axes, solution: Drawable) -> Ints:
    """Write the names of the centers that get a bar along the y axis, and return their indices."""
    problem = solution.problem
    shown = np.sort(np.argsort(-solution.center_mass, kind="stable")[:MAX_BARS])
    names = problem.center_names or range(problem.m)
    ax.set_yticks(range(len(shown)), [plain_text(names[j]) for j in shown])
    ax.invert_yaxis()
    title = {"market": "commodity", "assignment": "site", "transport": "center"}[problem.kind]
    if len(shown) < problem.m:
        title += f" (the largest {len(shown)} of {problem.m:,})"
    ax.set_ylabel(title)
    return shown


def commodity_index(market: Drawable, commodity: Argument) -> int:
    """The index of the commodity that is named, or for None that of the most traded."""
    if commodity is None:
        return int(market.center_mass.argmax())
    mask = as_mask(commodity, IndexSet(market.problem.m, market.problem.center_names), "commodity")
    if mask.sum() != 1:
        raise InputError(f"commodity is {commodity!r}. Pass one name or index.")
    return int(mask.argmax())


def draw_curves(ax: Axes, market: DrawableMarket, commodity: int) -> None:
    """Draw the demand and supply of one commodity as its price moves, and all the others stay.

    Where a limit parts the buyers' price from the sellers', the wedge between them is shaded.
    """
    volume = market.center_mass[commodity]
    paid, received = market.buyer_prices[commodity], market.seller_prices[commodity]
    ends = []
    for side, name, colour, dashes in (
        (SOURCES, "demand", BLUE, "-"),
        (TARGETS, "supply", ORANGE, "--"),
    ):
        quantities, prices = curve(market, side, commodity)
        in_view = min(np.searchsorted(quantities, 2 * volume or np.inf) + 1, len(prices))
        kept = np.linspace(0, in_view - 1, min(in_view, 2000)).round().astype(int)
        style = {"color": colour, "linestyle": dashes, "linewidth": 2}
        ax.stairs(prices[kept], np.append(0, quantities[kept]), baseline=None, label=name, **style)
        if in_view == len(prices):  # Nobody is left to come in at any further price.
            ends.append((side, quantities[-1:].sum(), prices[-1] if len(prices) else paid, style))
    if abs(paid - received) > 1e-9 * (abs(paid) + abs(received)):
        label = f"wedge: buyers pay {paid:.4g}, sellers get {received:.4g}"
        ax.fill_between([0, volume], received, paid, color=GREEN, alpha=0.25, label=label)
        ax.plot([volume] * 2, [received, paid], "ko-", label=f"volume {plain_number(volume, 4)}")
    else:
        label = f"price {plain_number(paid, 4)}, volume {plain_number(volume, 4)}"
        ax.plot(volume, paid, "ko", label=label, zorder=3)
        ax.axhline(paid, color="black", linewidth=0.5, linestyle=":")
    ax.margins(y=0.15)
    bottom, top = ax.get_ylim()
    for side, quantity, price, style in ends:
        ax.plot([quantity] * 2, [price, bottom if side == SOURCES else top], **style)
    ax.set(xlim=(0, 2 * volume or None), ylim=(bottom, top))
    names = market.problem.center_names
    title = plain_text(names[commodity]) if names else f"commodity {commodity}"
    label_axes(ax, f"quantity of {title}", "price", legend_columns=2)


def curve(market: DrawableMarket, side: int, commodity: int) -> tuple[Floats, Floats]:
    """The demand (side 0) or the supply (side 1) of one commodity, at the others' prices.

    It has a step for each agent, keenest first: the running mass, and the price where they switch.
    """
    leg, masses, _ = points_of(market).sides[side]
    charges = charges_of(market, side)
    pairs = np.arange(leg.n), np.full(leg.n, commodity)
    barred = np.where(np.arange(leg.m) == commodity, np.inf, charges.common)
    elsewhere = charges._replace(common=barred).best_choices(leg).priced_costs
    # By how much each agent prefers the commodity to all else.
    margins = elsewhere - (leg.pairs(*pairs) + charges.pairs(*pairs))
    agents = np.flatnonzero(np.isfinite(margins) & (masses > 0))
    agents = agents[np.argsort(-margins[agents], kind="stable")]
    sign, prices = (1, market.buyer_prices) if side == SOURCES else (-1, market.seller_prices)
    return np.cumsum(masses[agents]), prices[commodity] + sign * margins[agents]
