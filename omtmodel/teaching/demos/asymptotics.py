"""Section 5.2 of the paper: how φ^m, the least excess of c^Z over c, falls with m."""

import math
from functools import partial
from typing import Any

import numpy as np

from omtmodel import api
from omtmodel.arrays import Floats
from omtmodel.plots.style import PALETTE, finish
from omtmodel.report.page import Picture, Section, Table
from omtmodel.solution import Solution

ZADOR = {1: 1 / 3, 2: 4 * 5 / (18 * math.sqrt(3))}
"""The limit of m^(2/d)·φ^m for the cube with itself: four times the quantiser's constant."""


def _cube(n: int, d: int) -> Floats:
    """At least n points of the unit cube, one at random in each cell of a grid."""
    side = math.ceil(n ** (1 / d))
    cells = np.indices((side,) * d).reshape(d, -1).T
    return np.asarray((cells + np.random.default_rng(0).random(cells.shape)) / side)


def _stretched(x: Floats) -> Floats:
    """The gradient of a convex function, so that the optimal plan is known."""
    return x + x * x / 2


def _best(x: Floats, y: Floats, m: int) -> Solution:
    """On a line the centers settle slowly, so there they get many rounds."""
    tol, rounds = (1e-7, 1000) if x.shape[1] == 1 else (1e-4, 100)
    return api.solve(x, y, centers=m, tol=tol, max_iter=rounds)


def _true_cost(x: Floats) -> float:
    return float(((_stretched(x) - x) ** 2).sum(axis=1).mean())


def rates() -> Section:
    rows: list[dict[str, Any]] = []
    for d, counts in ((1, (2, 4, 8, 16)), (2, (8, 16, 32, 64)), (3, (16, 32, 64, 128))):
        x = _cube(150 * counts[-1], d)
        excess = [_best(x, _stretched(x), m).value - _true_cost(x) for m in counts]
        rate = float(np.polyfit(np.log(counts), np.log(excess), 1)[0])
        span = f"{counts[0]} to {counts[-1]}"
        rows.append(
            {"d": d, "m": counts, "span": span, "excess": excess, "rate": rate, "predicted": -2 / d}
        )
    text = (
        "The unit cube goes to its image under x + x²/2 in each coordinate, whose true cost is "
        "known. The excess φ^m of the cost through m well-placed centers should fall as m^(−2/d)."
    )
    columns = {"d": "d", "span": "m", "rate": "fitted rate:.3f", "predicted": "−2/d:.3f"}
    picture = Picture(partial(_draw_rates, rows), "The lines have the predicted slopes.", (7, 4))
    return Section("The rate in m (section 5.2)", [text, Table(columns, rows), picture])


def _draw_rates(rows: list[dict[str, Any]], figure: Any) -> None:
    ax = figure.subplots()
    for row, colour, marker in zip(rows, PALETTE, "os^", strict=False):
        m, excess = np.array(row["m"]), row["excess"]
        ax.loglog(m, excess, marker, color=colour, label=f"d = {row['d']}")
        ax.loglog(m, excess[-1] * (m / m[-1]) ** row["predicted"], color=colour, linewidth=1)
    ax.set_xticks(2 ** np.arange(1, 8), 2 ** np.arange(1, 8))
    finish(ax, "centers, m", "excess over the true cost")


def zador() -> Section:
    rows = []
    for d, m, n in ((1, 16, 4000), (2, 256, 200_000)):
        # The density Π 2x, whose power d/(d + 2) has this integral along each axis.
        share = d / (d + 2)
        integral = 2**share / (share + 1)
        for name, x, factor in (
            ("uniform", _cube(n, d), 1.0),
            ("Π 2x", np.sqrt(_cube(n, d)), integral ** (d + 2)),
        ):
            scaled, limit = m ** (2 / d) * _best(x, x, m).value, ZADOR[d] * factor
            rows.append(
                {
                    "d": d,
                    "density": name,
                    "n": len(x),
                    "m": m,
                    "scaled": scaled,
                    "limit": limit,
                    "off": scaled / limit - 1,
                }
            )
    text = (
        "Between a density f and itself c is 0, and the best centers are an optimal quantiser. By "
        "Zador's theorem m^(2/d)·φ^m tends to a constant times (∫f^(d/(d+2)))^((d+2)/d). What is "
        "left at these m comes from the edges of the cube, and from the optimum being a local one."
    )
    columns = {
        "d": "d",
        "density": "density",
        "n": "points",
        "m": "m",
        "scaled": "m^(2/d)·φ^m:.5f",
        "limit": "Zador's limit:.5f",
        "off": "difference:+.1%",
    }
    return Section("Zador's limit (Proposition 5.2)", [text, Table(columns, rows)])


def mccann() -> Section:
    x, rows = _cube(20_000, 2), []
    y, exact = _stretched(x), _true_cost(x)
    # The midpoints x + x²/4 have the density 1/(1 + x/2) along each axis.
    limit = ZADOR[2] * (4 / 3 * (1.5**1.5 - 1)) ** 4
    for m in (8, 32, 128):
        quantiser = _best((x + y) / 2, (x + y) / 2, m)
        assert quantiser.centers is not None
        excess = api.solve(x, y, centers=quantiser.centers, improve=True).value - exact
        rows.append({"m": m, "scaled": m * excess, "bound": m * quantiser.value, "limit": limit})
    text = (
        "For the same map in the plane, take as centers a good quantiser of the midpoints between "
        "each x and its image: the McCann interpolant. The excess is at most four times its error, "
        "at every m, and Zador's theorem gives the limit of that bound."
    )
    columns = {
        "m": "m",
        "scaled": "m·φ^m:.5f",
        "bound": "m·bound:.5f",
        "limit": "limit of m·bound:.5f",
    }
    return Section("The bound through the midpoints (Theorem 5.1)", [text, Table(columns, rows)])
