"""Scans of all the points: each is a function of one chunk, and the results are joined."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.runtime.threads import Item, thread_map
from omtmodel.screening import scan_kernels
from omtmodel.screening.program import Chunk, Program, Result, Unbounded


class Scanned(NamedTuple):
    """For each point of a chunk its best slot and priced cost, and the undecided points' arcs."""

    labels: Ints
    minima: Floats
    points: Ints
    counts: Ints
    slots: Ints
    reduced: Floats


def over_chunks(
    program: Program, function: Callable[[Chunk], Result], arcs: int | None = None
) -> list[Result]:
    """`arcs` is how many the function looks at for each point, if not all."""
    return on_threads_if(len(program.weights) * (arcs or program.width), function, program.chunks)


def on_threads_if(
    work: int, function: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    if work < 2**20:  # Quicker than waking a thread.
        return [function(item) for item in items]
    return thread_map(function, items)


def scanner(program: Program, prices: Floats, radius: float = 0.0) -> Callable[[Chunk], Scanned]:
    """The scan of one chunk at these prices. Arcs within `radius` of the best are undecided."""
    rows = program.rows
    slot_prices = rows.incidence @ prices
    tolls = prices[rows.toll_rows, None] * rows.toll_slots
    # Ties can leave every arc undecided, so each point keeps only so many.
    cap = min(max(2**22 // program.size, 8), program.width)

    def scan(chunk: Chunk) -> Scanned:
        size = chunk.stop - chunk.start
        labels, minima = np.empty(size, np.int32), np.empty(size)
        undecided = scan_kernels.scan(
            *chunk.leg.operands(chunk.start, chunk.stop),
            slot_prices[chunk.slots],
            np.ascontiguousarray(tolls[:, chunk.slots]),
            program.members,
            chunk.points.start,
            chunk.slots.start,
            float(radius),
            cap,
            labels,
            minima,
        )
        return Scanned(labels, minima, *undecided)

    return scan


def masses_of(program: Program, points: Ints | slice, slots: Ints, amounts: Floats) -> Floats:
    """The mass that some arcs put in each slot, followed by what they put under each toll."""
    slots = slots.astype(np.int32, copy=False)
    masses = [scan_kernels.tally(slots, amounts, program.slot_count)]
    for members, tolled in zip(program.members, program.rows.toll_slots, strict=True):
        own = scan_kernels.tally(slots, amounts * members[points], program.slot_count)
        masses.append(own[tolled].sum(keepdims=True))
    return np.concatenate(masses)


def joined(sums: list[Floats]) -> Floats:
    """The sum of the chunks' vectors, taken pairwise so that many chunks add no error."""
    return np.asarray(np.stack(sums, axis=1).sum(axis=1))


def best_slots(program: Program, prices: Floats) -> Ints:
    scan = scanner(program, prices)
    return np.concatenate([np.empty(0, np.int32), *over_chunks(program, lambda c: scan(c).labels)])


def cost_of(program: Program, labels: Ints) -> float:
    """The cost when every point sends all its weight to its label."""

    def count(chunk: Chunk) -> float:
        paid = chunk.leg.pairs(
            slice(chunk.start, chunk.stop), labels[chunk.points] - chunk.slots.start
        )
        return scan_kernels.weighted_sums(program.weights[chunk.points], paid)[0]

    return float(np.sum(over_chunks(program, count)))


def rule_out_infeasibility(program: Program, direction: Floats) -> None:
    """Raise Unbounded if Ξ rises for ever along the direction, where only forbidden arcs matter."""
    direction = program.rows.admissible(direction)
    slope = program.fold(partial(_bare_value, direction), math.fsum) - program.rows.bound_value(
        direction
    )
    if slope > 4 * program.dust * (program.swing(direction) + np.abs(direction).max()):
        raise Unbounded(direction)


def _bare_value(prices: Floats, part: Program) -> float:
    scan = scanner(bare := part.without_costs(), prices)
    sums = over_chunks(
        bare, lambda c: scan_kernels.weighted_sums(bare.weights[c.points], scan(c).minima)[0]
    )
    return float(np.sum(sums))
