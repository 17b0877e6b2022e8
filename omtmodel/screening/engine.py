"""An exact solve of a program: estimate the prices, free the points near them, close the gap."""

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.screening.band import Band, screen
from omtmodel.screening.boxed import close, widened
from omtmodel.screening.bundles import Bundles
from omtmodel.screening.estimate import Guess, cost_scales, estimate
from omtmodel.screening.flows import Audit
from omtmodel.screening.groups import Groups, undecided
from omtmodel.screening.highs import Box
from omtmodel.screening.loop import loosened
from omtmodel.screening.partition import Cut, Listed, Partition
from omtmodel.screening.program import Program
from omtmodel.screening.replay import Recipe, Replayed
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
    in_use = result.prices[np.flatnonzero(result.in_slots > 0) % program.width]
    return bool(np.ptp(in_use) > harmless)


def from_scratch(program: Program, box: Box) -> tuple[Bundles, Box]:
    """A start for the screening loop that needs nothing of the prices in the box's middle."""
    bundles = loose_cells(program, box.middle)
    return bundles, widened(box, bundles)


def loose_cells(program: Program, prices: Floats) -> Bundles:
    """The cells at these prices, each free to move."""
    cells = Bundles.cells(_cells(program, None, prices, 0.0))
    return loosened(cells, cells.bases, prices)


def _opened(surface: Surface, prices: Floats, heat: float) -> Bundles:
    """The cells at these prices, with the points near a boundary split off."""
    program, radius = surface.program, 4 * heat
    surface.band(prices, heat)
    widest = surface.bands[0]
    partition = _cells(program, widest, prices, radius)
    band = partition.band if isinstance(partition, Listed) else widest.narrowed(prices, radius)
    assert band
    groups = Groups.of(undecided(program, band), 16 * program.slot_count)
    cells = Bundles.cells(partition)
    return cells.split(Cut(Listed.near_boundaries, groups), prices, radius)


def _cells(program: Program, scanned: Band | None, prices: Floats, radius: float) -> Partition:
    scan = (scanned.prices, scanned.radius) if scanned else (prices, radius)
    if program.at_hand is not program:
        return Replayed(program, Recipe(scan, prices, radius))
    return Listed.cells(program, scanned or screen(program, *scan), prices, radius)
