"""Points of any dimension, flattened to the page."""

from collections.abc import Sequence

import numpy as np

from omtmodel.costs import Cost, GreatCircle
from omtmodel.plots.style import Axes, label_axes, plain_text
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import Names
from omtmodel.runtime.titles import GEOGRAPHIC, axes_among


def is_on_earth(cost: Cost | None, columns: Names) -> bool:
    """Whether the coordinates are latitude and longitude, by their cost or by their titles."""
    titles = list(map(str, columns or ()))
    return isinstance(cost, GreatCircle) or (
        len(titles) == 2 and axes_among(titles).keys() == set(GEOGRAPHIC)
    )


def across_and_up(cost: Cost | None, columns: Names) -> list[int]:
    """Of two coordinates, the one that goes across a map and the one that goes up it."""
    is_up_first = list(axes_among(list(map(str, columns or ())))) in (["lat", "lon"], ["y", "x"])
    return [1, 0] if is_up_first or isinstance(cost, GreatCircle) else [0, 1]


class Projection:
    """A map to two dimensions that suits some clouds.

    On the Earth it has longitude across and latitude up, and above two dimensions the two principal
    axes. Points on a line are spread across *lanes*: sources above it, and targets below.

    Attributes:
        titles: What the axes are called.
        aspect: How much longer a unit is up the page than across it.
    """

    def __init__(self, clouds: Sequence[Floats], cost: Cost | None, columns: Names) -> None:
        points = np.concatenate(clouds)
        self.dimension = points.shape[1]
        self.origin = np.zeros(self.dimension)
        self.directions = np.eye(self.dimension, 2)
        self.crosses_date_line = False
        self.titles = list(map(str, columns or ("x₁", "x₂")))[: self.dimension]
        self.aspect = 1.0
        if self.dimension == 2:
            order = across_and_up(cost, columns)
            self.directions = self.directions[:, order]
            self.titles = [self.titles[k] for k in order]
        if self.dimension == 2 and is_on_earth(cost, columns):
            longitudes, latitudes = (points @ self.directions).T
            self.titles = ["longitude", "latitude"]
            self.aspect = 1 / max(np.cos(np.radians(np.median(latitudes))), 0.2)
            is_round = isinstance(cost, GreatCircle)
            self.crosses_date_line = is_round and np.ptp(longitudes % 360) < np.ptp(longitudes) / 2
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
        across, up = (plain_text(self.titles[k], 44) for k in (0, -1))
        label_axes(ax, across, up if self.dimension > 1 else "", legend)
        if self.dimension > 1:
            ax.set_aspect(self.aspect, adjustable="datalim")
        else:
            ax.set_yticks([])
