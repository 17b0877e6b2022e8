"""A pass that sends every point to its cheapest slots, when centers may be partly open."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.costs.legs import CappedLeg, Leg, TableLeg
from omtmodel.model.batch import Batch
from omtmodel.model.program import Program
from omtmodel.model.scan import weighted_sum
from omtmodel.runtime.arrays import Bools, Floats, Ints, packed
from omtmodel.runtime.threads import thread_map_if_large
from omtmodel.solvers.integer.cut_kernels import FULL, fill_groups, summarise_groups
from omtmodel.solvers.network import Hierarchy

CLOSED = 1e-10
"""A center is closed if its opening is no more than this."""

MAX_STORED_PAIRS = 2**25
"""The largest table that is made of costs which a pass cannot read in place."""

MAX_SUMMARIES = 2**22
"""About the most pairs of a group and a slot."""


class Prices(NamedTuple):
    """What a point pays on top of its cost.

    Attributes:
        slots: (sides, width). What everyone pays in each slot.
        tolls: What the members of each toll pay in its slots.
    """

    slots: Floats
    tolls: Floats

    @classmethod
    def of_rows(cls, program: Program, row_prices: Floats) -> Prices:
        """The prices that follow from those of a program's rows."""
        return cls(program.slot_prices(row_prices), row_prices[program.rows.toll_rows])


class Filling(NamedTuple):
    """Where the points go, if each may send to a center at most the share by which that is open.

    Attributes:
        levels: For each point, the priced cost of the dearest slot that it uses.
        total: Σ weight · level. `absolute_total` is the same sum of absolute values.
        priced_cost: What the points pay in all, in costs and prices.
        usage: The mass in each slot, side after side, followed by the mass under each toll.
        savings: (m,). How much less the points would pay for each unit of a center's opening.
        short: The points that have found too little room.
    """

    levels: Floats
    total: float
    absolute_total: float
    priced_cost: float
    usage: Floats
    savings: Floats
    short: Ints


class _Run(NamedTuple):
    """Some groups of one side, which a thread takes at once.

    They are `start` to `stop` in the leg and `points` in the batch. `summaries` has their costs.
    """

    side: int
    start: int
    stop: int
    points: slice
    summaries: Floats


def with_neighbours_together(batch: Batch) -> Batch:
    """The points that have mass, in an order in which those with similar costs are close."""
    batch = batch.take(np.flatnonzero(batch.weights))
    legs, orders = [], []
    for leg, first in zip(batch.legs, batch.side_starts, strict=False):
        order = Hierarchy.of_points(leg, batch.weights[first : first + leg.n]).order
        legs.append(_stored_if_small(leg.take(order)))
        orders.append(first + order)
    order = np.concatenate(orders)
    members = batch.members.take(order, axis=1)
    return replace(batch, legs=tuple(legs), weights=batch.weights[order], members=members)


def with_costs_capped(batch: Batch, caps: Floats) -> Batch:
    """The batch in which a pair is forbidden if it costs more than its point's cap."""
    legs = map(CappedLeg, batch.legs, np.split(caps, batch.side_starts[1:-1]), strict=True)
    return replace(batch, legs=tuple(map(_stored_if_small, legs)))


def _stored_if_small(leg: Leg) -> Leg:
    """The leg as a table, if a pass cannot read it in place and the table is not too large."""
    is_stored = leg.stored or leg.n * leg.m > MAX_STORED_PAIRS
    return leg if is_stored else TableLeg(packed(leg.block(0, leg.n)))


class Filler:
    """What makes fillings of a batch, from `with_neighbours_together` or a sample of that.

    Attributes:
        dearest: The most that a whole point can pay above its cheapest cost.
    """

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        program = batch.program
        # Smaller groups have fewer contested slots, but each group costs a look at every slot.
        size = int(np.clip(len(batch.weights) ** 0.4, 16, 256))
        self._size = size = max(size, batch.arc_count // MAX_SUMMARIES) // 8 * 8
        self._is_tolled = program.rows.toll_slots.reshape(-1, program.side_count, program.width)
        self._runs = []
        for side, leg in enumerate(batch.legs):
            first = int(batch.side_starts[side])
            step = size * (2**14 // size if leg.stored else 2**17 // (size * leg.m)) or size
            for start in range(0, leg.n, step):
                stop = min(start + step, leg.n)
                summaries = np.empty((-(-(stop - start) // size), 3, leg.m))
                points = slice(first + start, first + stop)
                self._runs.append(_Run(side, start, stop, points, summaries))

        def summarise(run: _Run) -> float:
            operands = batch.legs[run.side].operands(run.start, run.stop)
            return summarise_groups(operands, batch.weights[run.points], size, run.summaries)

        self.dearest = max(thread_map_if_large(summarise, self._runs, batch.arc_count))

    def fill(self, prices: Prices, openings: Floats, closed: Bools | None = None) -> Filling:
        """The filling at these prices, with savings for the open centers and those `closed`."""
        batch, width, m = self.batch, self.batch.program.width, len(openings)
        shares = np.ones(width)  # Staying out of a market is always open.
        shares[:m] = openings
        in_use = np.flatnonzero(shares > CLOSED)
        slots = in_use if closed is None else np.concatenate([in_use, np.flatnonzero(closed)])
        slots, shares = slots.astype(np.int32), shares[in_use]
        is_tolled = self._is_tolled[..., slots]
        levels, room = np.empty((2, len(batch.weights)))

        def fill_run(run: _Run) -> tuple[Floats, Floats, Floats]:
            return fill_groups(
                batch.legs[run.side].operands(run.start, run.stop),
                run.summaries,
                self._size,
                slots,
                prices.slots[run.side, slots],
                shares,
                packed(prices.tolls[:, None] * is_tolled[:, run.side]),
                batch.members,
                run.points.start,
                batch.weights[run.points],
                levels[run.points],
                room[run.points],
            )

        usage, savings = np.zeros(prices.slots.size + len(prices.tolls)), np.zeros(width)
        results = thread_map_if_large(fill_run, self._runs, 32 * len(levels))
        for run, (masses, of_members, saved) in zip(self._runs, results, strict=True):
            usage[run.side * width + slots] += masses
            if len(prices.tolls):
                usage[prices.slots.size :] += (of_members * is_tolled[:, run.side]).sum(axis=1)
            savings[slots] += saved
        total, absolute_total = (weighted_sum(batch.weights, v) for v in (levels, np.abs(levels)))
        priced_cost = total - float(shares @ savings[in_use])
        short = np.flatnonzero(room < FULL)
        return Filling(levels, total, absolute_total, priced_cost, usage, savings[:m], short)
