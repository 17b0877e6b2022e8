"""Column generation on one batch: price every arc, offer the cheapest, and solve, in turn.

The simplex method sees only some arcs, so its prices can be wild. They are kept in a box around the
best prices so far (the *boxstep* method). The box moves only when Ξ rises, or when no offered arc
helps. In between the LP stays the same and the flows only get cheaper; a box that followed every
round's prices would oscillate. It grows as it moves, while centers are out of balance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network.flows import NetworkFlows, PriceBounds
from omtmodel.solvers.screening.lp.batch import Batch
from omtmodel.solvers.screening.lp.candidates import ARCS_PER_POINT, Candidates, find_candidates
from omtmodel.solvers.screening.lp.program import UnboundedError
from omtmodel.solvers.screening.lp.scan import cost_of, weighted_sum
from omtmodel.solvers.screening.warm_start.estimate import cost_scales

ARCS_OFFERED = 12
"""About this many times √(points · slots) arcs are offered. That root is the order of the number of
points which the prices of a sample misplace."""

FIRST_RADIUS = 64
"""The radius of the first box, in median reduced costs of the offered arcs."""

GROWTH = 4
"""The factor by which the box grows, or twice over if its last move hardly helped the balance."""

TIE = 1e-280
"""A reduced cost below this is a tie. See `Candidates`."""


class Progress(NamedTuple):
    """The state after a round. The `flows` are one object, which the next round changes.

    Attributes:
        first_imbalance: That of the flows before the first round.
        is_optimal: Whether the centers balance, and no arc has a negative reduced cost.
    """

    flows: NetworkFlows
    prices: Floats
    pivots: int
    first_imbalance: float
    is_optimal: bool


def rounds(batch: Batch, prices: Floats, clock: Clock) -> Iterator[Progress]:
    """Yield the state after each round from these prices, for ever.

    Raises UnboundedError if a point has nowhere to go.
    """
    candidates = find_candidates(batch, prices, None, np.inf)
    if batch.weights[candidates.reduced[:, 0] == np.inf].any():
        raise UnboundedError(np.zeros(len(prices)))
    flows = NetworkFlows(batch, candidates.slots[:, 0].copy(), prices)
    first_imbalance = flows.imbalance
    radius = FIRST_RADIUS * _median_margin(batch, candidates)
    imbalance_at_middle = np.inf
    best_xi = -np.inf
    scan_radius = np.inf
    pivots = 0
    while True:
        cutoff = min(_cutoff(batch, candidates), scan_radius)
        arcs = _arcs_to_offer(flows, candidates, cutoff)
        xi = _dual_value(batch, candidates, prices)
        if xi > best_xi or not pivots:
            best_xi = xi
            arcs_at_middle = arcs
            if 0 < flows.imbalance > imbalance_at_middle / 4:
                radius *= GROWTH if flows.imbalance < 0.9 * imbalance_at_middle else GROWTH**2
            imbalance_at_middle = flows.imbalance
            box = PriceBounds(prices - radius, prices, prices + radius)
        else:
            arcs = np.concatenate([arcs, arcs_at_middle])
        prices, pivots = flows.improve(arcs, box, clock)
        if is_balanced := flows.imbalance <= 8 * batch.program.mass_tolerance:
            flows.forgive_imbalance()
        is_optimal = is_balanced and not pivots and not clock.expired
        yield Progress(flows, prices, pivots, first_imbalance, is_optimal)
        scan_radius = 2 * cutoff if cutoff > TIE else np.inf
        candidates = find_candidates(batch, prices, flows.labels, scan_radius)


def _cheapest_margins(batch: Batch, candidates: Candidates) -> tuple[Floats, bool]:
    """The sorted reduced costs of the arcs to offer, in a sample; and whether there are more."""
    program = batch.program
    step = max(program.size // 4096, 1)
    count = int(ARCS_OFFERED * np.sqrt(program.size * program.slot_count)) // step + 1
    margins = candidates.reduced[::step, 1:].ravel()
    margins = np.sort(margins[margins < np.inf])
    return margins[:count], len(margins) > count


def _cutoff(batch: Batch, candidates: Candidates) -> float:
    """The largest reduced cost that is worth offering."""
    margins, there_are_more = _cheapest_margins(batch, candidates)
    return max(float(margins[-1]), TIE) if there_are_more else np.inf


def _median_margin(batch: Batch, candidates: Candidates) -> float:
    """A typical reduced cost of the arcs to offer, leaving out ties."""
    margins, _ = _cheapest_margins(batch, candidates)
    typical = cost_scales(batch, np.zeros(len(batch.program.rows))).typical
    # Ties that rounding has broken, and huge costs that stand for "forbidden", give no scale.
    margins = margins[(margins > typical / 1e6) & (margins / 1e9 < typical)]
    return float(np.median(margins)) if len(margins) else typical


def _arcs_to_offer(flows: NetworkFlows, candidates: Candidates, cutoff: float) -> Ints:
    """The slots' candidates, and the points' up to the cutoff, as point · slot_count + slot."""
    is_offered = (candidates.reduced <= cutoff) & (candidates.reduced < np.inf)
    is_offered &= candidates.slots != flows.labels[:, None]
    entries = np.flatnonzero(is_offered)
    points = np.concatenate([entries // ARCS_PER_POINT, candidates.of_slots.points])
    slots = np.concatenate([candidates.slots.ravel()[entries], candidates.of_slots.slots])
    return np.asarray((points * flows.batch.program.slot_count + slots)[flows.units[points] > 0])


def _dual_value(batch: Batch, candidates: Candidates, prices: Floats) -> float:
    """Ξ at the prices that the candidates were found for."""
    rows, best = batch.program.rows, np.ascontiguousarray(candidates.slots[:, 0])
    paid = weighted_sum(batch.weights, (rows.incidence @ prices)[best])
    # Rounding may leave a tiny price on a bound that is absent.
    on_bounds = np.where(rows.ranged, rows.admissible(prices), prices)
    return cost_of(batch, best) + paid - rows.bound_value(on_bounds)
