"""Points of any dimension, flattened to the page."""

from collections.abc import Sequence

import numpy as np

from omtmodel.costs import Cost, GreatCircle
from omtmodel.plots.style import Axes, label_axes, plain_text
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import Names


class Projection:
    """A map to two dimensions that suits some clouds.

    On the sphere it shows longitude and latitude, and above two dimensions the two principal axes.
    Points on a line are spread across *lanes*: sources above, centers on it, and targets below.
    """

    def __init__(self, clouds: Sequence[Floats], cost: Cost | None, columns: Names) -> None:
        points = np.concatenate(clouds)
        self.dimension = points.shape[1]
        self.origin = np.zeros(self.dimension)
        self.directions = np.eye(self.dimension, 2)
        self.crosses_date_line = False
        self.titles = [plain_text(name) for name in columns or ("x₁", "x₂")][: self.dimension]
        if isinstance(cost, GreatCircle):
            self.directions = self.directions[::-1]
            self.titles = ["longitude", "latitude"]
            self.crosses_date_line = bool(np.ptp(points[:, 1] % 360) < np.ptp(points[:, 1]) / 2)
        elif self.dimension > 2:
            self.origin = points.mean(axis=0)
            variances, directions = np.linalg.eigh(np.cov(points, rowvar=False, ddof=0))
            shares = variances[::-1] / (variances.sum() or 1)
            self.directions = directions[:, ::-1][:, :2]
            self.titles = [f"principal axis {k + 1} ({shares[k]:.0%} of variance)" for k in (0, 1)]

    def __call__(self, points: Floats, side: int | None = None) -> Floats:
        """(n, 2). Where points of a side go on the page, or with no side, where centers go."""
        flat = (points - self.origin) @ self.directions
        if self.crosses_date_line:
            flat[:, 0] %= 360
        if self.dimension == 1:
            lane = 0 if side is None else 1 - 2 * side
            flat[:, 1] = lane + abs(lane) * np.random.default_rng(0).uniform(-0.4, 0.4, len(flat))
        return flat

    def label_axes(self, ax: Axes, legend: bool = True) -> None:
        """Name the axes, and give them one scale."""
        label_axes(ax, self.titles[0], self.titles[-1] if self.dimension > 1 else "", legend)
        if self.dimension > 1:
            ax.set_aspect("equal", adjustable="datalim")
        else:
            ax.set_yticks([])
