"""Ξ with its kinks rounded off, and Newton's method on it.

At *heat* T a point shares its weight among the arcs within about T of its best (the projection on
the simplex, or "sparsemax"). Unlike a soft minimum this leaves every other point exactly decided,
so the function can be evaluated on a band.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Floats, Ints, stacked
from omtmodel.runtime.clock import Clock
from omtmodel.screening import band_kernels
from omtmodel.screening.band import Band, gather
from omtmodel.screening.program import Program, Rows


def has_dear_scans(program: Program) -> bool:
    """Whether it pays to do more work on samples and bands, so as to scan less often."""
    return program.at_hand is not program or program.size * program.width > 2**25


class Response(NamedTuple):
    """How the points answer some prices. `starts`, `columns`, `weights` list those that share."""

    prices: Floats
    heat: float
    usage: Floats
    excess: Floats
    band: Band
    starts: Ints
    columns: Ints
    weights: Floats

    @property
    def shared(self) -> int:
        """The number of arcs in use beyond one for each point."""
        return len(self.columns) - len(self.weights)


class Surface:
    """The smoothed Ξ of a program. It scans the points only when the prices leave its bands."""

    def __init__(self, program: Program, scans: int) -> None:
        self.program = program
        # A band's radius, in units of the heat; and how far the prices may swing beyond it.
        self.width, self.leeway = (6.0, 1.5) if has_dear_scans(program) else (4.0, 2.0)
        self.scans_left = scans
        self.offset: Floats | float = 0.0
        self.bands: list[Band] = []  # Each is narrowed from the one before.

    def at(self, prices: Floats, heat: float) -> Response:
        band = self.band(prices, heat)
        (ids, matrix), shifts = band.columns, band.shifts(prices)

        def respond(starts: Ints, run: slice) -> tuple[Floats, Ints, Ints, Floats]:
            return band_kernels.respond(starts, ids, band.reduced, band.weights[run], shifts, heat)

        results = band.over_runs(respond)
        masses = np.sum([own[0] for own in results], axis=0)
        counts, columns, weights = stacked(shared for _, *shared in results)
        starts = np.concatenate([[0], np.cumsum(counts)])
        usage = self.offset + band.folded + masses @ matrix
        excess = self.program.rows.excess(usage, prices)
        return Response(prices, heat, usage, excess, band, starts, columns, weights)

    def tilted(
        self, rows: Rows, prices: Floats, heat: float, usage: Floats, scans: int
    ) -> "Surface":
        """A sample's surface, made to agree at these prices with the usage of all the points.

        Near them it is then wrong only about the few points that change their minds.
        """
        tilted = Surface(replace(self.program, rows=rows), scans)
        tilted.bands = list(self.bands)
        tilted.offset = usage - tilted.at(prices, heat).usage
        return tilted

    def band(self, prices: Floats, heat: float) -> Band:
        bands, swing = self.bands, self.program.swing
        # The swing is a worst case that few points meet, and an estimate may be a little wrong.
        while bands and heat + swing(prices - bands[-1].prices) / self.leeway > bands[-1].radius:
            bands.pop()
        if not bands:
            bands.append(gather(self.program, prices, self.width * heat))
            self.scans_left -= 1
        elif bands[-1].radius > 2 * self.width * heat:
            bands.append(bands[-1].narrowed(prices, self.width * heat))
        return bands[-1]


def ascend(surface: Surface, prices: Floats, heat: float, clock: Clock) -> tuple[Response, bool]:
    """Damped Newton steps at one heat: where they end, and whether that is near the maximum."""
    program = surface.program
    here = surface.at(prices, heat)
    reach = 4 * heat
    for _ in range(20):
        if np.abs(here.excess).sum() <= 1e-10 * program.mass:
            return here, True
        if clock.expired or surface.scans_left < 0:
            break
        step = _newton_step(program, here, reach)
        here, length = _line_search(surface, here, step)
        moved = length * program.swing(step)
        if length == 0:
            break
        balanced = np.abs(here.excess).sum() <= here.weights.sum() / 10
        if balanced and length == 1 and moved <= 2 * heat:
            return here, True
        reach = max(reach, 4 * moved) if length == 1 else max(moved, heat)
    return here, False


def _newton_step(program: Program, here: Response, reach: float) -> Floats:
    """The damping keeps each price's step within `reach`, and fades with the excess."""
    rows, matrix = program.rows, here.band.columns.matrix
    excess = here.excess / program.mass
    damping = (np.abs(excess) + 1e-2 * np.abs(excess).mean()) * (here.heat / reach)
    damping[(rows.lower < rows.upper) & (here.prices == 0) & (excess == 0)] = np.inf
    shared = (here.starts, here.columns, here.weights / program.mass)
    entries = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)
    return here.heat * band_kernels.newton_step(shared, entries, damping, excess)


def _line_search(surface: Surface, here: Response, step: Floats) -> tuple[Response, float]:
    """Shorten the step until Ξ rises at its end, or falls gently with the rows more in balance.

    Slopes, unlike values, do not cancel. The price of a row with room between its bounds has a
    kink at zero, and stops there.
    """
    rows = surface.program.rows
    side = np.where(here.prices != 0, np.sign(here.prices), np.sign(here.excess))
    side[rows.lower == rows.upper] = 0
    length, bands = 1.0, list(surface.bands)
    for _ in range(8):
        prices = here.prices + length * step
        prices[prices * side < 0] = 0
        change = prices - here.prices
        there = surface.at(prices, here.heat)
        before = float((here.excess * change).sum())
        after = before + float(((there.usage - here.usage) * change).sum())
        closer = np.abs(there.excess).sum() < 0.9 * np.abs(here.excess).sum()
        if before > 0 and after >= (-0.5 * before if closer else 0):
            return there, length
        surface.bands = list(bands)
        if surface.scans_left < 0:
            break
        length *= np.clip(before / (before - after), 0.2, 0.8) if before > 0 else 0.2
    return here, 0.0
