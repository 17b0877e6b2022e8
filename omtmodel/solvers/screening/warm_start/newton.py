"""Newton's method on the smoothed Ξ, at one temperature."""

from typing import NamedTuple

import numpy as np

from omtmodel.model.program import Program
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.screening.warm_start.newton_kernels import CsrArrays, newton_step
from omtmodel.solvers.screening.warm_start.smoothing import Evaluation, SmoothedXi

MAX_STEPS = 20


class Maximum(NamedTuple):
    """Where Newton's method ended, and whether that is near the maximum."""

    end: Evaluation
    converged: bool


def maximise(xi: SmoothedXi, prices: Floats, temperature: float, clock: Clock) -> Maximum:
    """The end of damped Newton steps from these prices. It gives up when time or scans run out."""
    program = xi.program
    here = xi.at(prices, temperature)
    trust_radius = 4 * temperature
    for _ in range(MAX_STEPS):
        if here.total_excess <= 1e-10 * program.mass:
            return Maximum(here, converged=True)
        if clock.expired or xi.scans_left < 0:
            break
        step, iterations = _damped_step(program, here, trust_radius)
        xi.spend(iterations * len(here.sharing.columns) / 3)
        here, length = _line_search(xi, here, step)
        if length == 0:
            break
        shift = length * program.max_price_shift(step)
        is_balanced = here.total_excess <= here.sharing.weights.sum() / 10
        if is_balanced and length == 1 and shift <= 2 * temperature:
            return Maximum(here, converged=True)
        trust_radius = max(trust_radius, 4 * shift) if length == 1 else max(shift, temperature)
    return Maximum(here, converged=False)


def _damped_step(program: Program, here: Evaluation, trust_radius: float) -> tuple[Floats, int]:
    """A Newton step in which no price moves much beyond the trust radius, and its iterations.

    The damping that ensures this fades with the excess.
    """
    excess = here.excess / program.mass
    damping = (np.abs(excess) + 1e-2 * np.abs(excess).mean()) * (here.temperature / trust_radius)
    damping[program.rows.ranged & (here.prices == 0) & (excess == 0)] = np.inf
    sharing = here.sharing._replace(weights=here.sharing.weights / program.mass)
    matrix = here.band.columns.matrix
    arrays = CsrArrays(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)
    step, iterations = newton_step(sharing, arrays, damping, excess)
    return here.temperature * step, iterations


def _line_search(xi: SmoothedXi, here: Evaluation, step: Floats) -> tuple[Evaluation, float]:
    """The end of as much of the step as helps, and that fraction of it, which may be 0.

    The step is shortened until Ξ rises at its end, or falls gently with the rows more in balance.
    That is judged by slopes, which do not cancel as values do. The price of a row with room between
    its bounds has a kink at zero, and stops there.
    """
    signs = np.where(here.prices != 0, np.sign(here.prices), np.sign(here.excess))
    signs[~xi.program.rows.ranged] = 0
    bands = list(xi.bands)
    length = 1.0
    for _ in range(8):
        prices = here.prices + length * step
        prices[prices * signs < 0] = 0
        change = prices - here.prices
        there = xi.at(prices, here.temperature)
        slope_here = float((here.excess * change).sum())
        slope_there = slope_here + float(((there.usage - here.usage) * change).sum())
        is_closer = there.total_excess < 0.9 * here.total_excess
        if slope_here > 0 and slope_there >= (-0.5 * slope_here if is_closer else 0):
            return there, length
        xi.bands = list(bands)
        if xi.scans_left < 0:
            break
        length *= (
            np.clip(slope_here / (slope_here - slope_there), 0.2, 0.8) if slope_here > 0 else 0.2
        )
    return here, 0.0
