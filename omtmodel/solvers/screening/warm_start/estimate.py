"""A close guess at the optimal prices, from ever larger samples at an ever lower temperature."""

from typing import NamedTuple

import numpy as np

from omtmodel.model.scan import cost_scales, raise_if_unbounded
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.screening.center_bounds import CenterBounds
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.warm_start.newton import Maximum, maximise
from omtmodel.solvers.screening.warm_start.smoothing import Evaluation, SmoothedXi

COOLING = 4.0
"""The factor by which the temperature falls from one stage to the next."""

FEW_ARCS = 256
"""An LP this small needs no estimate, and without one whole-number data gets plain prices."""

SCANS = 16
"""Newton's method gives up on all the points after the work of about this many scans.

A sample gets more scans of itself, but all the samples together less work than that. What is hard
for the method on a sample is hard on the whole, so it then gives up altogether.
"""


class Guess(NamedTuple):
    """Prices, and a temperature of about the size of their error."""

    prices: Floats
    temperature: float

    @classmethod
    def at(cls, evaluation: Evaluation) -> Guess:
        """The prices and the temperature of an evaluation."""
        return cls(evaluation.prices, evaluation.temperature)


class Estimate(NamedTuple):
    """What the warm start has found.

    Attributes:
        closest: The best guess for this program.
        for_similar: A guess at a higher temperature, from which to start a similar program.
        xi: The smoothed Ξ of all the points, or None if Newton's method did not get that far.
    """

    closest: Guess
    for_similar: Guess
    xi: SmoothedXi | None


def estimate_prices(points: Points, clock: Clock, guess: Guess | None = None) -> Estimate:
    """An estimate from the guess or, without one, from samples. It may raise NoPlanError."""
    program, row_count = points.program, len(points.program.rows)
    samples = [] if guess else points.samples(smallest=8 * program.width + 32)[::-1]
    if not guess:
        zero = np.zeros(row_count)
        smallest = samples[0] if samples else points.sample
        guess = Guess(zero, cost_scales(smallest, zero).typical)
    if program.size * program.width <= FEW_ARCS:
        return Estimate(guess, guess, None)
    scans = SCANS
    if not CenterBounds.of(program):
        # Without the estimate HiGHS is slow on many rows, and tolls keep points from being bundled.
        scans += row_count // 8 + 4 * len(program.rows.toll_rows)

    of_sample = None
    for sample in samples:
        clock.report(f"estimating prices from {sample.program.size:,} points")
        of_sample = SmoothedXi(
            Points(sample), scans * (program.size / sample.program.size) ** (1 / 3)
        )
        # Cooling beyond the sample's noise gains nothing.
        noise = _sampling_noise(row_count, sample.program.size)
        stages = _cool(of_sample, _first_maximum(of_sample, guess, points, clock), noise, clock)
        guess = _first_within(stages, noise)
        if stages[-1].shared_arcs > 2 * noise or of_sample.scans_left < 0 or clock.expired:
            return Estimate(guess, guess, None)

    clock.report(f"estimating prices from {program.size:,} points")
    xi, goal = SmoothedXi(points, scans), 3 * row_count
    if of_sample and points.scans_are_expensive:
        guess = _corrected(guess, of_sample, xi, clock)
    stages = _cool(xi, _first_maximum(xi, guess, points, clock), goal, clock)
    for_similar = _first_within(stages, _sampling_noise(row_count, program.size))
    # A band that was too large to gather is only a sample too. A colder one is smaller.
    last = stages[-1]
    while goal < _band_noise(last) >= last.shared_arcs and not clock.expired:
        xi, temperature = SmoothedXi(points, scans), last.temperature
        last = _cool(xi, maximise(xi, last.prices, temperature, clock), goal, clock)[-1]
        if last.temperature == temperature:
            break
    return Estimate(Guess.at(last), for_similar, xi)


def _sampling_noise(row_count: int, size: int) -> float:
    """About how many points the optimum of a sample of this size puts in the wrong slot."""
    return 2 * float(np.sqrt(row_count * size))


def _band_noise(evaluation: Evaluation) -> float:
    """The sampling noise of an evaluation's band, which is 0 if the band is complete."""
    return _sampling_noise(len(evaluation.prices), evaluation.band.stand_ins)


def _first_within(stages: list[Evaluation], noise: float) -> Guess:
    """The warmest stage that shares no more arcs than the noise, or else the last."""
    return Guess.at(next((stage for stage in stages if stage.shared_arcs <= noise), stages[-1]))


def _corrected(guess: Guess, of_sample: SmoothedXi, of_all: SmoothedXi, clock: Clock) -> Guess:
    """The sample's maximum, once one scan of all the points has shown by how much it misleads."""
    points, size = of_all.points, of_all.program.size
    prices, temperature = guess
    is_too_wide = size > points.max_band_points and (
        len(of_sample.band(prices, temperature).points) / of_sample.program.size
        > points.max_band_points / size
    )
    measuring = of_all
    if is_too_wide:  # Such a band serves only for this measurement, and the next must be colder.
        measuring = SmoothedXi(points, scans=1)
        measuring.bands = [points.band(prices, temperature)]
    measured = measuring.at(prices, temperature)
    matched = of_sample.matched_to(measured, points.program.rows, 2 * of_all.scans_left)
    end, converged = maximise(matched, prices, temperature, clock)
    if converged and is_too_wide:
        end, converged = maximise(matched, end.prices, temperature / COOLING, clock)
    return Guess.at(end) if converged else guess


def _first_maximum(xi: SmoothedXi, start: Guess, all_points: Points, clock: Clock) -> Maximum:
    """The maximum at the guess's temperature or, if that cannot be found, at a higher one.

    If the prices run away, `all_points` are tested for whether any plan exists.
    """
    found = maximise(xi, start.prices, start.temperature, clock)
    for _ in range(3):
        if found.converged:
            break
        change = found.end.prices - start.prices
        ran_away = xi.program.max_price_shift(change) > 1e3 * found.end.temperature
        if ran_away:
            raise_if_unbounded(all_points, change)
        if xi.scans_left < 0 or clock.expired:
            break
        prices = start.prices if ran_away else found.end.prices
        found = maximise(xi, prices, 8 * found.end.temperature, clock)
    return found


def _cool(xi: SmoothedXi, first: Maximum, goal: float, clock: Clock) -> list[Evaluation]:
    """The maxima at falling temperatures, starting with the first.

    They end once at most `goal` arcs are shared, or cooling no longer thins those, or Newton's
    method fails.
    """
    here, converged = first
    stages: list[Evaluation] = []
    while True:
        has_stalled = len(stages) > 0 and here.shared_arcs > 0.8 * stages[-1].shared_arcs
        stages.append(here)
        if here.shared_arcs <= max(goal, _band_noise(here)) or has_stalled or not converged:
            return stages
        prices, temperature = here.prices, here.temperature / COOLING
        if len(stages) > 1 and stages[-2].temperature == COOLING * here.temperature:
            # The maximiser is piecewise linear in the temperature, so extrapolate.
            ahead = prices + (prices - stages[-2].prices) / COOLING
            prices = np.where(xi.program.rows.ranged & (ahead * prices <= 0), 0.0, ahead)
        here, converged = maximise(xi, prices, temperature, clock)
