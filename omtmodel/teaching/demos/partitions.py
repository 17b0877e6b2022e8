"""Section 7 of the paper: ten centers between a grid on the unit square and other shapes."""

from functools import partial
from typing import Any

import numpy as np

from omtmodel import api
from omtmodel.arrays import Floats
from omtmodel.plots.clouds import Scene
from omtmodel.report.page import Picture, Section, Table
from omtmodel.solution import Solution

GRID = (np.indices((20, 20)).reshape(2, -1).T + 1) / 20
CENTERS = 10

LETTERS: dict[str, list[tuple[float, ...]]] = {
    "T": [(0, 1, 1, 1), (0.5, 1, 0.5, 0)],
    "I": [(0.15, 1, 0.85, 1), (0.5, 1, 0.5, 0), (0.15, 0, 0.85, 0)],
    "A": [(0.05, 0, 0.5, 1), (0.5, 1, 0.95, 0), (0.25, 0.35, 0.75, 0.35)],
}
"""The strokes of each letter, from one point to another."""


def bent(x: Floats, strength: float) -> Floats:
    """∇Φ, where Φ = |x|²/2 + λ·(cos(x₁ + 2x₂) − sin(x₁ − x₂))."""
    wave, ripple = np.sin(x @ [1, 2]), np.cos(x @ [1, -1])
    return np.asarray(x - strength * (np.outer(wave, [1, 2]) + np.outer(ripple, [1, -1])))


def _saturated(y: Floats, seed: int) -> Solution:
    start = np.random.default_rng(seed).random((CENTERS, 2))
    return api.solve(GRID, y, centers=start, improve=True, tol=0, max_iter=500)


def maps() -> Section:
    rows, pictures = [], []
    for strength in (0.05, 0.1, 0.2, 0.5, 1.2):
        y = bent(GRID, strength)
        solution = _saturated(y, seed=0)
        agreement = float(np.mean(solution.source_labels == solution.target_labels))
        rows.append(
            {
                "lambda": strength,
                "true_cost": api.bracket(GRID, y, gap=0).upper,
                "map_cost": float(((y - GRID) ** 2).sum(axis=1).mean()),
                "value": solution.value,
                "agreement": agreement,
            }
        )
        caption = f"λ = {strength}: the first two agree on {agreement:.1%} of the points."
        pictures.append(Picture(partial(_pull_back, solution), caption, (9.5, 3.3)))
    text = (
        "The 20 × 20 grid goes to its image under ∇Φ, where Φ = |x|²/2 + λ·(cos(x₁ + 2x₂) − "
        "sin(x₁ − x₂)), through 10 centers that are improved until they stop. The pull-back gives "
        "each grid point the cell of its image. While Φ is convex (λ < 0.2), the map is the "
        "optimal plan, and the two partitions nearly agree. Beyond that a cheaper plan exists."
    )
    columns = {
        "lambda": "λ",
        "true_cost": "true cost c:.12f",
        "map_cost": "cost of the map:.12f",
        "value": "through 10 centers:.6f",
        "agreement": "agreement:.1%",
    }
    return Section("Partitions under a map (section 7)", [text, Table(columns, rows), *pictures])


def _pull_back(solution: Solution, figure: Any) -> None:
    scene, (first, second, third) = Scene(solution), figure.subplots(1, 3)
    scene.points(first, 0, solution.source_labels)
    scene.points(second, 0, solution.target_labels)
    differ = GRID[solution.source_labels != solution.target_labels]
    second.scatter(*differ.T, s=7, c="black", linewidths=0)
    scene.points(third, 1, solution.target_labels)
    titles = "the grid's partition", "the pull-back (dots differ)", "the image's partition"
    for ax, title in zip((first, second, third), titles, strict=True):
        scene.project.finish(ax, legend=False)
        ax.set_title(title, fontsize="medium")


def letter(name: str) -> Floats:
    """The points of a fine grid that lie near the letter's strokes."""
    points = np.indices((40, 40)).reshape(2, -1).T / 32 - 0.11
    near = np.zeros(len(points), dtype=bool)
    for start, end in np.reshape(LETTERS[name], (-1, 2, 2)):
        along = ((points - start) @ (end - start) / ((end - start) ** 2).sum()).clip(0, 1)
        near |= np.linalg.norm(points - start - np.outer(along, end - start), axis=1) <= 0.1
    return np.asarray(points[near])


def shapes() -> Section:
    rows, pictures = [], []
    for name in LETTERS:
        y = letter(name)
        solutions, exact = (
            [_saturated(y, seed) for seed in range(3)],
            api.bracket(GRID, y, gap=0).upper,
        )
        rows += [
            {
                "shape": name,
                "start": k,
                "rounds": len(own.history) - 1,
                "value": own.value,
                "true_cost": exact,
            }
            for k, own in enumerate(solutions)
        ]
        caption = f"The square (above) and the letter {name} (below), from three starts."
        pictures.append(Picture(partial(_starts, solutions), caption, (9.5, 6)))
    text = (
        "The same grid goes to letters, from three random starts for the 10 centers. Improvement "
        "only finds a local optimum, so the partition and its cost depend on the start."
    )
    columns = {
        "shape": "shape",
        "start": "start",
        "rounds": "rounds",
        "value": "through 10 centers:.6f",
        "true_cost": "true cost c:.6f",
    }
    return Section(
        "Other shapes, other starts (section 7)", [text, Table(columns, rows), *pictures]
    )


def _starts(solutions: list[Solution], figure: Any) -> None:
    for k, (solution, column) in enumerate(zip(solutions, figure.subplots(2, 3).T, strict=True)):
        scene = Scene(solution)
        for side, ax in enumerate(column):
            scene.draw(ax, [side], legend=False)
        column[0].set_title(f"start {k}: cost {solution.value:.5f}", fontsize="medium")
