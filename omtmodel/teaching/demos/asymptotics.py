"""The experiments for section 5.2 of the paper: how fast the excess falls as centers are added.

The excess φ^m is c^Z − c for the best set Z of m centers.
"""

import math
from functools import partial

import numpy as np

from omtmodel import api
from omtmodel.plots.style import PALETTE, Axes, label_axes
from omtmodel.report.page import Equation, Picture, Section, Table
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats

ZADOR_LIMITS = {1: 1 / 3, 2: 4 * 5 / (18 * math.sqrt(3))}
"""For each dimension d, the limit of m^(2/d)·φ^m for transport from the unit cube to itself.

It is four times Zador's constant for the best quantiser.
"""

CENTER_COUNTS = {1: (2, 4, 8, 16), 2: (8, 16, 32, 64), 3: (16, 32, 64, 128)}
"""For each dimension, the numbers of centers to which the rate is fitted."""


def _sample_cube(n: int, d: int) -> Floats:
    """At least n points of the unit cube, one at random in each cell of a grid."""
    side = math.ceil(n ** (1 / d))
    cells = np.indices((side,) * d).reshape(d, -1).T
    return np.asarray((cells + np.random.default_rng(0).random(cells.shape)) / side)


def _stretched(x: Floats) -> Floats:
    """The image of the points under x + x²/2, in each coordinate.

    That map is the gradient of a convex function, so it is the optimal plan to its image.
    """
    return x + x * x / 2


def _solve_with_improvement(x: Floats, y: Floats, m: int) -> Solution:
    """The solution through m centers that were moved until they settled."""
    if x.shape[1] == 1:  # On a line the centers settle slowly, so they get many more rounds.
        return api.solve(x, y, centers=m, tol=1e-7, max_iter=1000)
    return api.solve(x, y, centers=m, tol=1e-4, max_iter=100)


def _true_cost(x: Floats) -> float:
    """The true cost c of moving the points to their stretched image."""
    return float(((_stretched(x) - x) ** 2).sum(axis=1).mean())


def rates() -> Section:
    """The demo `rates`: the excess falls as m^(−2/d), in one, two and three dimensions."""
    rows, excesses = [], {}
    for d, counts in CENTER_COUNTS.items():
        x = _sample_cube(150 * counts[-1], d)
        y = _stretched(x)
        excesses[d] = [_solve_with_improvement(x, y, m).value - _true_cost(x) for m in counts]
        rate = float(np.polyfit(np.log(counts), np.log(excesses[d]), 1)[0])
        rows.append((d, f"{counts[0]} to {counts[-1]}", rate, -2 / d, counts, excesses[d]))
    text = (
        "The unit cube goes to its image under x + x²/2 in each coordinate, whose true cost is "
        "known. The excess φ^m of the cost through m well-placed centers should fall as a power:"
    )
    law = Equation(
        r"\phi^m = \min_{|Z| = m} c^Z - c\ \sim\ m^{-2/d}", "φ^m = min c^Z − c ~ m^(−2/d)"
    )
    keys = ["d", "span", "rate", "predicted", "m", "excess"]
    table = Table(["d", "m", "fitted rate:.3f", "−2/d:.3f"], rows, keys)
    caption = "The lines have the predicted slopes."
    picture = Picture(partial(_draw_rates, excesses), caption, (7, 4))
    return Section("The rate in m (section 5.2)", [text, law, table, picture])


def _draw_rates(excesses: dict[int, list[float]], ax: Axes) -> None:
    """Draw the excess against m on log axes, with a line of the predicted slope for each d."""
    for (d, excess), colour, marker in zip(excesses.items(), PALETTE, "os^", strict=False):
        m = np.array(CENTER_COUNTS[d])
        ax.loglog(m, excess, marker, color=colour, label=f"d = {d}")
        ax.loglog(m, excess[-1] * (m / m[-1]) ** (-2 / d), color=colour, linewidth=1)
    ax.set_xticks(2 ** np.arange(1, 8), 2 ** np.arange(1, 8))
    label_axes(ax, "centers, m", "excess over the true cost")


def zador() -> Section:
    """The demo `zador`: from a density to itself, m^(2/d)·φ^m nears Zador's limit."""
    rows = []
    for d, m, n in ((1, 16, 4000), (2, 256, 200_000)):
        # For the density f = Π 2x, this is the integral of f^(d/(d + 2)) along each axis.
        power = d / (d + 2)
        integral = 2**power / (power + 1)
        for density, x, factor in (
            ("uniform", _sample_cube(n, d), 1.0),
            ("Π 2x", np.sqrt(_sample_cube(n, d)), integral ** (d + 2)),
        ):
            scaled = m ** (2 / d) * _solve_with_improvement(x, x, m).value
            limit = ZADOR_LIMITS[d] * factor
            rows.append((d, density, len(x), m, scaled, limit, scaled / limit - 1))
    text = (
        "Between a density f and itself c is 0, and the best centers are an optimal quantiser. By "
        "Zador's theorem the scaled excess has the limit below, with a constant C. What is left at "
        "these m comes from the edges of the cube, and from the optimum being a local one."
    )
    law = Equation(
        r"m^{2/d}\,\phi^m\ \to\ C_d \left(\int f^{\,d/(d+2)}\right)^{(d+2)/d}",
        "m^(2/d)·φ^m → C·(∫f^(d/(d+2)))^((d+2)/d)",
    )
    figures = ["m^(2/d)·φ^m:.5f", "Zador's limit:.5f", "difference:+.1%"]
    keys = ["d", "density", "n", "m", "scaled", "limit", "off"]
    table = Table(["d", "density", "points", "m", *figures], rows, keys)
    return Section("Zador's limit (Proposition 5.2)", [text, law, table])


def mccann() -> Section:
    """The demo `mccann`: a quantiser of the optimal plan's midpoints bounds the excess."""
    x = _sample_cube(20_000, 2)
    y = _stretched(x)
    true_cost = _true_cost(x)
    midpoints = (x + y) / 2
    # The midpoints x + x²/4 have the density 1/(1 + x/2) along each axis.
    limit = ZADOR_LIMITS[2] * (4 / 3 * (1.5**1.5 - 1)) ** 4
    rows = []
    for m in (8, 32, 128):
        quantiser = _solve_with_improvement(midpoints, midpoints, m)
        assert quantiser.centers is not None
        excess = api.solve(x, y, centers=quantiser.centers, improve=True).value - true_cost
        rows.append((m, m * excess, m * quantiser.value, limit))
    text = (
        "For the same map in the plane, take as centers a good quantiser of the midpoints between "
        "each x and its image: the McCann interpolant. The excess is at most four times its error, "
        "at every m, and Zador's theorem gives the limit of that bound."
    )
    columns = ["m", "m·φ^m:.5f", "m·bound:.5f", "limit of m·bound:.5f"]
    table = Table(columns, rows, keys=["m", "scaled", "bound", "limit"])
    return Section("The bound through the midpoints (Theorem 5.1)", [text, table])
