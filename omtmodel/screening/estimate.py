"""A close guess at the optimal prices, from ever larger samples at an ever lower heat.

Only the speed of a solve depends on this.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.screening import band
from omtmodel.screening.program import Program
from omtmodel.screening.scan import rule_out_infeasibility
from omtmodel.screening.smoothing import Response, Surface, ascend, has_dear_scans

GROWTH = 8
"""How much larger each sample is than the one before."""

COOLING = 4.0
"""How much colder each stage is than the one before."""

FEW_ARCS = 256
"""An LP this small needs no estimate, and without one whole-number data gets plain prices."""

SCANS = 4
"""Newton's method gives up after about this many scans of all the points, or twice as many of a
sample. What is hard for it on a sample is hard on the whole, where the loop is then quicker."""


class Guess(NamedTuple):
    """Prices, and a heat of about the size of their error."""

    prices: Floats
    heat: float


class Estimate(NamedTuple):
    """`cold` is the closest guess and `warm` a start for a similar program.

    `surface` is the whole program's, or None if Newton's method did not get that far.
    """

    cold: Guess
    warm: Guess
    surface: Surface | None


def estimate(program: Program, clock: Clock, guess: Guess | None = None) -> Estimate:
    levels, rows = [program] if guess else _ladder(program), len(program.rows)
    # Many rows, or tolls that keep points from being bundled, make the screening loop dearer.
    zero, scans = np.zeros(rows), SCANS + rows // 16 + 4 * len(program.members)
    guess = guess or Guess(zero, cost_scales(levels[0], zero)[1])
    if program.size * program.width <= FEW_ARCS:
        return Estimate(guess, guess, None)
    surface = None
    for level in levels:
        clock.report(f"estimating prices from {level.size:,} points")
        smaller, surface = surface, Surface(level, scans if level is program else 2 * scans)
        if smaller and level is program and has_dear_scans(program):
            guess = _corrected(guess, smaller, surface, clock)
        # A sample of N points misplaces about √(rows·N) of them, so cooling further gains nothing.
        noise = 2 * np.sqrt(rows * level.size)
        goal = 3 * rows if level is program else noise
        path = _cool(surface, _warmed(surface, guess, program, clock), goal, clock)
        last = path[-1]
        guess = Guess(*next((stage for stage in path if stage.shared <= noise), last)[:2])
        lost = last.shared > 2 * noise or surface.scans_left < 0 or clock.expired
        if lost and level is not program:
            return Estimate(guess, guess, None)
    # A band that was too large to gather is only a sample too. A colder one is smaller.
    while _noise(last) > 3 * rows and last.shared <= _noise(last) and not clock.expired:
        surface, heat = Surface(program, scans), last.heat
        last = _cool(surface, ascend(surface, last.prices, heat, clock), 3 * rows, clock)[-1]
        if last.heat == heat:
            break
    return Estimate(Guess(*last[:2]), guess, surface)


def _corrected(guess: Guess, sample: Surface, whole: Surface, clock: Clock) -> Guess:
    """The sample's maximum, once one scan has shown by how much the sample misleads."""
    program, (prices, heat) = whole.program, guess
    # A band that is too large to gather serves only for this, and the next one is colder.
    crowded = program.at_hand is not program and (
        len(sample.band(prices, heat).points) / sample.program.size
        > band.MOST_POINTS / program.size
    )
    measured = Surface(program, 1) if crowded else whole
    if crowded:
        measured.bands = [band.gather(program, prices, heat)]
    usage = measured.at(prices, heat).usage
    tilted = sample.tilted(program.rows, prices, heat, usage, 2 * whole.scans_left)
    here, converged = ascend(tilted, prices, heat, clock)
    if converged and crowded:
        here, converged = ascend(tilted, here.prices, heat / COOLING, clock)
    return Guess(here.prices, here.heat) if converged else guess


def _noise(here: Response) -> float:
    return 2 * float(np.sqrt(len(here.prices) * here.band.guessed))


def _ladder(program: Program) -> list[Program]:
    rng = np.random.default_rng(0)
    smallest, known = 8 * program.width + 32, program.at_hand
    levels = [program] if known is program else [program, known]
    size = max(leg.n for leg in known.legs)
    while size >= 3 * smallest:
        size = max(size // GROWTH, smallest)
        levels.append(levels[-1].sample(size, rng))
    return levels[::-1]


def _warmed(surface: Surface, start: Guess, whole: Program, clock: Clock) -> tuple[Response, bool]:
    """The maximum at the guess's heat or, if Newton's method cannot find that, at a higher one."""
    here, converged = ascend(surface, *start, clock)
    for _ in range(3):
        if converged:
            break
        if runaway := surface.program.swing(here.prices - start.prices) > 1e3 * here.heat:
            rule_out_infeasibility(whole, here.prices - start.prices)
        if surface.scans_left < 0 or clock.expired:
            break
        here, converged = ascend(surface, (start if runaway else here).prices, 8 * here.heat, clock)
    return here, converged


def _cool(
    surface: Surface, first: tuple[Response, bool], goal: float, clock: Clock
) -> list[Response]:
    """Maximise at falling heat, until few arcs are shared or cooling no longer thins them."""
    rows, (here, converged) = surface.program.rows, first
    path: list[Response] = []
    while True:
        stalled = len(path) > 0 and here.shared > 0.8 * path[-1].shared
        path.append(here)
        if here.shared <= max(goal, _noise(here)) or stalled or not converged:
            return path
        prices, heat = here.prices, here.heat / COOLING
        if len(path) == 1 and here.shared > 4 * surface.program.size:
            # The prices have taken up what all points have in common, such as a shift.
            heat = min(heat, cost_scales(surface.program, prices)[1])
        elif len(path) > 1 and path[-2].heat == COOLING * here.heat:
            # The maximiser is piecewise linear in the heat.
            ahead = prices + (prices - path[-2].prices) / COOLING
            prices = np.where((rows.lower < rows.upper) & (ahead * prices <= 0), 0.0, ahead)
        here, converged = ascend(surface, prices, heat, clock)


def cost_scales(program: Program, prices: Floats) -> tuple[float, float]:
    """A small and a typical difference between the priced costs of a point, from a few points."""
    gaps = []
    charges = np.split(program.rows.incidence @ prices, program.first_slots[1:-1])
    for leg, charge in zip(program.at_hand.legs, charges, strict=True):
        few = leg.take(np.arange(0, leg.n, leg.n // 64 + 1))
        costs = np.sort(few.block(0, few.n) + charge[:, None], axis=0)
        costs = costs[:, np.isfinite(costs[0])]
        steps = costs[1:] - costs[0]
        real = (steps > 0) & (steps < 1e200)
        gaps.append(steps[real & (real.cumsum(axis=0) < 12)])
    positive = np.sort(np.concatenate(gaps))
    if not len(positive):
        return 1.0, 1.0
    small = float(positive[len(positive) // 100])
    # A huge cost that stands for "forbidden" says nothing of the scale.
    positive = positive[positive / 1e12 < small]
    return small, float(positive[len(positive) * 3 // 4])
