"""An exact solve of a program: estimate the prices, free the points near them, close the gap."""

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.screening.band import screen
from omtmodel.screening.bundles import Bundles, offshoots
from omtmodel.screening.estimate import Guess, cost_scales, estimate
from omtmodel.screening.flows import Audit
from omtmodel.screening.highs import Box
from omtmodel.screening.loop import close, loosened
from omtmodel.screening.program import Program
from omtmodel.screening.smoothing import Surface

OPEN=2.0
def optimise(program: Program, clock: Clock, guess: Guess | None = None) -> tuple[Audit, Guess]:
    """The optimum, and a start for a similar program. Raises Unbounded."""
    cold, warm, surface = estimate(program, clock, guess)
    prices = program.rows.admissible(cold.prices)
    if surface is None:
        result = optimise_from(program, prices, cold.heat, clock)
    else:
        result = close(_opened(surface, prices, cold.heat), Box(prices, 1024 * cold.heat), clock)
    if not result.closed() and not clock.expired:
        # Prices far larger than the costs drown them in rounding. From zero, they move only as
        # far as they must.
        result = optimise_from(program, np.zeros(len(prices)), cost_scales(program)[0], clock)
    return result, Guess(result.prices, warm.heat)


def optimise_from(program: Program, prices: Floats, scale: float, clock: Clock) -> Audit:
    """The optimum by the screening loop alone."""
    labels = screen(program, prices, 0.0).labels
    bundles, box = loosened(Bundles.cells(program, labels), labels, Box(prices, scale))
    return close(bundles, box, clock, loose=True)


def _opened(surface: Surface, prices: Floats, heat: float) -> Bundles:
    """The cells at these prices, with the points near a boundary split off."""
    program = surface.program
    surface.band(prices, heat)
    widest = surface.bands[0]
    band, labels = widest.narrowed(prices, OPEN * heat), widest.labels
    labels[widest.points] = band.labels
    bundles = Bundles.cells(program, labels)
    if not len(band.points):
        return bundles
    rivals = np.add.reduceat(band.slots, band.starts[:-1], dtype=np.int64)
    margins = np.add.reduceat(band.reduced, band.starts[:-1])
    new = offshoots(bundles, band.points, labels[band.points], margins + rivals * heat, band.weights, 16)
    return bundles.split(new, prices, 2 * OPEN * heat)
