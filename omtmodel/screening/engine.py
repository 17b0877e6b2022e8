"""An exact solve of a program: estimate the prices, free the points near them, close the gap."""

import numpy as np

from omtmodel.arrays import Floats, run_argmin
from omtmodel.runtime.clock import Clock
from omtmodel.screening.band import screen
from omtmodel.screening.boxed import close, widened
from omtmodel.screening.bundles import Bundles, offshoots
from omtmodel.screening.estimate import Guess, cost_scales, estimate
from omtmodel.screening.flows import Arcs, Audit
from omtmodel.screening.highs import Box
from omtmodel.screening.loop import loosened
from omtmodel.screening.program import Program
from omtmodel.screening.smoothing import Surface


def optimise(program: Program, clock: Clock, guess: Guess | None = None) -> tuple[Audit, Guess]:
    """The optimum, and a start for a similar program. Raises Unbounded."""
    cold, warm, surface = estimate(program, clock, guess)
    prices = program.rows.admissible(cold.prices)
    if surface is None:
        bundles, box = from_scratch(program, Box(prices, cold.heat))
    else:
        bundles, box = _opened(surface, prices, cold.heat), Box(prices, 1024 * cold.heat)
    result = close(bundles, box, clock, loose=surface is None)
    if not settled(program, result) and not clock.expired:
        # From zero, in a box that starts small, the prices move only as far as they must.
        zero = np.zeros(len(prices))
        box = Box(zero, cost_scales(program, zero)[0])
        again = close(from_scratch(program, box)[0], box, clock, loose=True)
        result = again if again.closed() or not result.closed() else result
    return result, Guess(result.prices, warm.heat)


def settled(program: Program, result: Audit) -> bool:
    """Whether the gap is closed, at prices that are not needlessly large.

    Where the prices sum to zero, an idle center's large one shifts all the others, and drowns the
    costs in rounding.
    """
    shiftable, harmless = program.rows.shiftable, 1e4 * result.size / program.mass
    if not result.closed() or np.abs(result.prices[shiftable]).max(initial=0) <= harmless:
        return result.closed()
    slots = np.append(np.flatnonzero(np.bincount(result.flows.labels)), result.flows.splits.slots)
    in_use = result.prices[slots % program.legs[0].m]
    return bool(np.ptp(in_use) > harmless)


def from_scratch(program: Program, box: Box) -> tuple[Bundles, Box]:
    """A start for the screening loop that needs nothing of the prices in the box's middle."""
    labels = screen(program, box.middle, 0.0).labels
    bundles = loosened(Bundles.cells(program, labels), labels, box.middle)
    return bundles, widened(box, bundles)


def _opened(surface: Surface, prices: Floats, heat: float) -> Bundles:
    """The cells at these prices, with the points near a boundary split off."""
    program = surface.program
    surface.band(prices, heat)
    widest = surface.bands[0]
    band, labels = widest.narrowed(prices, 4 * heat), widest.labels
    labels[widest.points] = band.labels
    bundles = Bundles.cells(program, labels)
    if not len(band.points):
        return bundles
    own = labels[band.points]
    at_home = band.slots == np.repeat(own, np.diff(band.starts))
    second = run_argmin(np.where(at_home, np.inf, band.reduced), band.starts)
    leaving = Arcs(band.points, own, band.reduced[second])
    new = offshoots(bundles, leaving, band.weights, 16 * program.slot_count, band.slots[second])
    return bundles.split(new, prices, 4 * heat)
