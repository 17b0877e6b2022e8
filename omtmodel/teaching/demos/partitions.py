"""The experiments for section 7 of the paper: the cells of ten centers between two shapes."""

from functools import partial

import numpy as np

from omtmodel import api
from omtmodel.plots import Axes
from omtmodel.plots.scatter import Scene
from omtmodel.report.page import Equation, Picture, Section, Table
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats

GRID = (np.indices((20, 20)).reshape(2, -1).T + 1) / 20
"""The sources of every experiment here: a 20 × 20 grid on the unit square."""

CENTER_COUNT = 10

LETTERS = {
    "T": [((0, 1), (1, 1)), ((0.5, 1), (0.5, 0))],
    "I": [((0.15, 1), (0.85, 1)), ((0.5, 1), (0.5, 0)), ((0.15, 0), (0.85, 0))],
    "A": [((0.05, 0), (0.5, 1)), ((0.5, 1), (0.95, 0)), ((0.25, 0.35), (0.75, 0.35))],
}
"""The strokes of each letter: straight lines, each from one point of the plane to another."""


def _gradient_map(x: Floats, strength: float) -> Floats:
    """∇Φ at each point, where Φ = |x|²/2 + λ·(cos(x₁ + 2x₂) − sin(x₁ − x₂)) and λ is `strength`."""
    sines = np.sin(x @ [1, 2])
    cosines = np.cos(x @ [1, -1])
    return np.asarray(x - strength * (np.outer(sines, [1, 2]) + np.outer(cosines, [1, -1])))


def _solve_until_saturated(y: Floats, seed: int) -> Solution:
    """The solution from the grid to y, with random centers improved until they stop moving."""
    start = np.random.default_rng(seed).random((CENTER_COUNT, 2))
    return api.solve(GRID, y, centers=start, improve=True, tol=0, max_iter=500)


def maps() -> Section:
    """The demo `maps`: the grid's partition beside that of its image, under ever stronger maps."""
    rows = []
    pictures = []
    for strength in (0.05, 0.1, 0.2, 0.5, 1.2):
        y = _gradient_map(GRID, strength)
        solution = _solve_until_saturated(y, seed=0)
        agreement = float(np.mean(solution.source_labels == solution.target_labels))
        map_cost = float(((y - GRID) ** 2).sum(axis=1).mean())
        true_cost = api.bracket(GRID, y, gap=0).upper
        rows.append((strength, true_cost, map_cost, solution.value, agreement))
        caption = f"λ = {strength}: the first two agree on {agreement:.1%} of the points."
        pictures.append(Picture(partial(_draw_pull_back, solution), caption, (9.5, 3.3), (1, 3)))
    text = (
        "The 20 × 20 grid goes to its image under the gradient of the function Φ below, through "
        "10 centers that are improved until they stop. The pull-back gives "
        "each grid point the cell of its image. While Φ is convex (λ < 0.2), the map is the "
        "optimal plan, and the two partitions nearly agree. Beyond that a cheaper plan exists."
    )
    costs = ["true cost c:.12f", "cost of the map:.12f", "through 10 centers:.6f"]
    keys = ["lambda", "true_cost", "map_cost", "value", "agreement"]
    table = Table(["λ", *costs, "agreement:.1%"], rows, keys)
    potential = Equation(
        r"\Phi(x) = \frac{1}{2}|x|^2 + \lambda\,[\cos(x_1 + 2 x_2) - \sin(x_1 - x_2)]",
        "Φ(x) = |x|²/2 + λ·(cos(x₁ + 2x₂) − sin(x₁ − x₂))",
    )
    return Section("Partitions under a map (section 7)", [text, potential, table, *pictures])


def _draw_pull_back(solution: Solution, axes: Axes) -> None:
    """Draw the grid's cells, the grid coloured by the cells of its image, and the image's cells."""
    scene = Scene(solution)
    grid_ax, pull_back_ax, image_ax = axes
    scene.draw_points(grid_ax, 0, solution.source_labels)
    scene.draw_points(pull_back_ax, 0, solution.target_labels)
    differing = GRID[solution.source_labels != solution.target_labels]
    pull_back_ax.scatter(*differing.T, s=7, c="black", linewidths=0)
    scene.draw_points(image_ax, 1, solution.target_labels)
    titles = "the grid's partition", "the pull-back (dots differ)", "the image's partition"
    for ax, title in zip(axes, titles, strict=True):
        scene.project.label_axes(ax, legend=False)
        ax.set_title(title, fontsize="medium")


def _letter_points(name: str) -> Floats:
    """The points of a fine grid that lie near the letter's strokes."""
    points = np.indices((40, 40)).reshape(2, -1).T / 32 - 0.11
    near = np.zeros(len(points), dtype=bool)
    for start, end in np.array(LETTERS[name]):
        # How far along the stroke, from 0 to 1, the nearest point to each grid point lies.
        along = ((points - start) @ (end - start) / ((end - start) ** 2).sum()).clip(0, 1)
        near |= np.linalg.norm(points - start - np.outer(along, end - start), axis=1) <= 0.1
    return np.asarray(points[near])


def shapes() -> Section:
    """The demo `shapes`: from the grid to letters, the partition depends on the first centers."""
    rows = []
    pictures = []
    for name in LETTERS:
        y = _letter_points(name)
        solutions = [_solve_until_saturated(y, seed) for seed in range(3)]
        true_cost = api.bracket(GRID, y, gap=0).upper
        for k, solution in enumerate(solutions):
            rows.append((name, k, len(solution.history) - 1, solution.value, true_cost))
        caption = f"The square (above) and the letter {name} (below), from three starts."
        pictures.append(Picture(partial(_draw_starts, solutions), caption, (9.5, 6), (2, 3)))
    text = (
        "The same grid goes to letters, from three random starts for the 10 centers. Improvement "
        "only finds a local optimum, so the partition and its cost depend on the start."
    )
    columns = ["shape", "start", "rounds", "through 10 centers:.6f", "true cost c:.6f"]
    table = Table(columns, rows, keys=["shape", "start", "rounds", "value", "true_cost"])
    return Section("Other shapes, other starts (section 7)", [text, table, *pictures])


def _draw_starts(solutions: list[Solution], axes: Axes) -> None:
    """Draw each solution in a column, with the sources' cells above the targets'."""
    for k, (solution, column) in enumerate(zip(solutions, axes.T, strict=True)):
        scene = Scene(solution)
        for side, ax in enumerate(column):
            scene.draw(ax, [side], legend=False)
        column[0].set_title(f"start {k}: cost {solution.value:.5f}", fontsize="medium")
