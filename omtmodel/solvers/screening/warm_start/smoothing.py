"""Ξ with its kinks rounded off.

At *temperature* T a point shares its weight among the arcs within about T of its best (the
projection on the simplex, or "sparsemax"). Unlike a soft minimum this leaves every other point
exactly decided, so the function can be evaluated on a band.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.model.program import Rows
from omtmodel.runtime.arrays import Floats, Ints, join_fields
from omtmodel.solvers.screening.band import Band
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.warm_start.newton_kernels import SharingPoints, share_out

WORK_OF_VISIT = 12
WORK_OF_POINT = 40
"""About how many arcs a scan prices in the time of a visit to a listed arc, and in the time that it
needs for each point besides."""


class Evaluation(NamedTuple):
    """The smoothed Ξ at some prices and temperature: its gradient, and what its curvature needs.

    Attributes:
        usage: The rows' totals.
        excess: The direction of steepest ascent. See `Rows.excess`.
        band: The band on which it was evaluated.
        sharing: The points that use several arcs.
    """

    prices: Floats
    temperature: float
    usage: Floats
    excess: Floats
    band: Band
    sharing: SharingPoints

    @property
    def shared_arcs(self) -> int:
        """The number of arcs in use beyond one for each point."""
        return len(self.sharing.columns) - len(self.sharing.weights)

    @property
    def total_excess(self) -> float:
        """How far the rows are out of balance, in all."""
        return float(np.abs(self.excess).sum())


class SmoothedXi:
    """The smoothed Ξ of some points. It scans them only when the prices leave its bands.

    Attributes:
        scans_left: What remains of the allowance of work, in scans. Callers give up once it is
            negative.
        bands: The band of the last scan, followed by bands each narrowed from the one before.
    """

    def __init__(self, points: Points, scans: float) -> None:
        self.points = points
        self.program = points.program
        self.scans_left = scans
        self.bands: list[Band] = []
        # A band's radius, in temperatures.
        self._radius = 6.0 if points.scans_are_expensive else 4.0
        # A price shift is a worst case that few points meet, and an estimate may be a little wrong.
        # So a band stays in use until the shift is this many times what the band allows.
        self._leeway = 1.5 if points.scans_are_expensive else 2.0
        self._usage_offset: Floats | float = 0.0

    def at(self, prices: Floats, temperature: float) -> Evaluation:
        """The function at these prices and this temperature."""
        band = self.band(prices, temperature)
        ids, matrix = band.columns
        shifts = band.column_shifts(prices)

        def share_run(starts: Ints, run: slice) -> tuple[Floats, Ints, Ints, Floats]:
            return share_out(starts, ids, band.reduced, band.weights[run], shifts, temperature)

        runs = band.map_runs(share_run)
        self.spend(len(ids))
        column_masses = np.sum([masses for masses, *_ in runs], axis=0)
        counts, columns, weights = join_fields(shared for _, *shared in runs)
        sharing = SharingPoints(np.concatenate([[0], np.cumsum(counts)]), columns, weights)
        usage = self._usage_offset + band.decided_usage + column_masses @ matrix
        excess = self.program.rows.excess(usage, prices)
        return Evaluation(prices, temperature, usage, excess, band, sharing)

    def spend(self, visits: float) -> None:
        """Take the work of so many visits to listed arcs from the allowance."""
        program = self.program
        self.scans_left -= WORK_OF_VISIT * visits / (program.size * (program.width + WORK_OF_POINT))

    def band(self, prices: Floats, temperature: float) -> Band:
        """A narrow band that holds every point which shares its weight at these prices."""
        bands, radius = self.bands, self._radius * temperature
        while bands and not self._covers(bands[-1], prices, temperature):
            bands.pop()
        if not bands:
            bands.append(self.points.band(prices, radius))
            self.scans_left -= 1
        elif bands[-1].radius > 2 * radius:
            bands.append(bands[-1].narrowed(prices, radius))
        return bands[-1]

    def scanned_band(self, prices: Floats, temperature: float) -> Band:
        """The band of the last scan, or of a new one if that does not cover these prices."""
        self.band(prices, temperature)
        return self.bands[0]

    def matched_to(self, whole: Evaluation, rows: Rows, scans: float) -> SmoothedXi:
        """This function of a sample, shifted to agree with one evaluation of the whole program.

        Near those prices it is then wrong only about the few points that change their choice.
        """
        matched = SmoothedXi(Points(self.points.sample.with_rows(rows)), scans)
        matched.bands = list(self.bands)
        matched._usage_offset = whole.usage - matched.at(whole.prices, whole.temperature).usage
        return matched

    def _covers(self, band: Band, prices: Floats, temperature: float) -> bool:
        """Whether a band is wide enough to serve at these prices and this temperature."""
        shift = self.program.max_price_shift(prices - band.prices)
        return not temperature + shift / self._leeway > band.radius
