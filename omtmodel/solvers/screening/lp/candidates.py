"""The cheapest few arcs of every point and of every slot, for a program without tolls."""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, join_fields
from omtmodel.runtime.threads import thread_map_if_large
from omtmodel.solvers.screening.lp.batch import Batch, Chunk
from omtmodel.solvers.screening.lp.flows import Arcs
from omtmodel.solvers.screening.lp.scan_kernels import rank_arcs

ARCS_PER_POINT = 8
"""The most slots that a point lists."""

ARCS_PER_SLOT = 4
"""How many points a slot lists, in each task."""

TASKS_PER_SIDE = 2
"""It is fixed, so that the number of threads cannot change the result."""


class Candidates(NamedTuple):
    """The cheapest arcs at some prices.

    Attributes:
        slots: (points, ARCS_PER_POINT). Some of each point's cheapest slots, the best first.
        reduced: Their reduced costs, with inf where a point lists fewer. A tie shows as a positive
            number below 1e-280.
        of_slots: In no order, each slot's arcs from the points with weight that would lose least
            by leaving their label for it. The amounts are those losses.
    """

    slots: Ints
    reduced: Floats
    of_slots: Arcs


def find_candidates(batch: Batch, prices: Floats, labels: Ints | None, radius: float) -> Candidates:
    """The candidates at these prices, from one scan. A point lists no arc beyond the radius.

    `labels` are the slots that the points are in. If None, each is in its best.
    """
    width, slot_prices = batch.program.width, batch.program.rows.incidence @ prices
    current = np.full(len(batch.weights), -1, np.int32) if labels is None else labels
    slots = np.zeros((len(batch.weights), ARCS_PER_POINT), np.int32)
    reduced = np.full(slots.shape, np.inf)

    def rank(chunks: list[Chunk]) -> Arcs:
        points = np.zeros((width, ARCS_PER_SLOT), np.int64)
        losses = np.full(points.shape, np.inf)
        first_slot = np.int32(chunks[0].slots.start)
        for chunk in chunks:
            rank_arcs(
                chunk.leg.operands(chunk.start, chunk.stop),
                slot_prices[chunk.slots],
                batch.weights[chunk.points],
                current[chunk.points] - first_slot,
                chunk.points.start,
                float(radius),
                slots[chunk.points],
                reduced[chunk.points],
                points,
                losses,
            )
            slots[chunk.points] += first_slot
        listed = np.nonzero(losses < np.inf)
        return Arcs(points[listed], listed[0] + first_slot, losses[listed])

    of_slots = thread_map_if_large(rank, _tasks(batch), batch.arc_count)
    return Candidates(slots, reduced, Arcs(*join_fields(of_slots)))


def _tasks(batch: Batch) -> list[list[Chunk]]:
    """The points as lists of chunks, each list of one side."""
    tasks = []
    for side, leg in enumerate(batch.legs):
        first, slots = int(batch.side_starts[side]), slice(side * leg.m, (side + 1) * leg.m)
        step = leg.n if leg.stored else leg.chunk
        for k in range(TASKS_PER_SIDE):
            start, stop = leg.n * k // TASKS_PER_SIDE, leg.n * (k + 1) // TASKS_PER_SIDE
            runs = [(low, min(low + step, stop)) for low in range(start, stop, step)]
            tasks.append([Chunk(leg, a, b, slice(first + a, first + b), slots) for a, b in runs])
    return [chunks for chunks in tasks if chunks]
