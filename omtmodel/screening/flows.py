"""Flows, and the audit that measures them and their prices against all the data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.arrays import EPS, Floats, Ints, run_argmin, run_starts
from omtmodel.screening.program import Chunk, Program
from omtmodel.screening.scan import joined, masses_of, over_chunks, scanner
from omtmodel.screening.scan_kernels import weighted_sums

TOLERANCE = 1e-9
"""The gap, relative to the total absolute cost, within which flows are called optimal."""

IMBALANCE = 64
"""How many times `Program.dust` the rows may be out, in all, for flows to count as feasible."""


class Arcs(NamedTuple):
    """Pairs (point, slot), sorted by point, with an amount on each."""

    points: Ints
    slots: Ints
    amounts: Floats

    @classmethod
    def none(cls) -> "Arcs":
        return cls(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))

    def where(self, chosen: Ints | slice) -> "Arcs":
        return Arcs(self.points[chosen], self.slots[chosen], self.amounts[chosen])


class Flows(NamedTuple):
    """Each point sends its weight to its label, except for the `splits`, which go elsewhere."""

    labels: Ints
    splits: Arcs

    @classmethod
    def of(cls, labels: Ints, arcs: Arcs) -> "Flows":
        """`labels`, overruled for the points of `arcs`, which lists all that those points send."""
        largest = run_argmin(-arcs.amounts, run_starts(arcs.points))
        labels[arcs.points[largest]] = arcs.slots[largest]
        return cls(labels, arcs.where(np.delete(np.arange(len(arcs.points)), largest)))


@dataclass(frozen=True)
class Audit:
    """`size` is the flows' total absolute cost. `flows_of` gives those of a part of the program.

    `split_points` is filled in only where the points are not in memory.
    """

    program: Program
    flows_of: Callable[[Program], Flows]
    prices: Floats
    in_slots: Floats
    usage: Floats
    value: float
    dual_value: float
    size: float
    rounding: float
    imbalance: float
    unpaid: float
    split_points: Ints | None = None

    @property
    def flows(self) -> Flows:
        return self.flows_of(self.program)

    @property
    def feasible(self) -> bool:
        return self.imbalance <= IMBALANCE and self.size < np.inf

    def closed(self, tolerance: float = TOLERANCE) -> bool:
        """Whether the flows are feasible and the gap is shut, whatever Ξ's own rounding hides."""
        gap = abs(self.value - self.dual_value) + self.unpaid
        if self.size == 0:
            return self.feasible and gap <= 16 * self.rounding
        return self.feasible and gap + self.rounding <= tolerance * self.size


def audit(program: Program, flows: Flows, prices: Floats) -> Audit:
    return verdict(program, measure(program, flows, prices)[0], prices, lambda _: flows)


def measure(program: Program, flows: Flows, prices: Floats) -> tuple[Floats, Ints]:
    """One scan: totals that add up over the parts of a program, and each point's best slot.

    Points without weight are relabelled to that slot.
    """
    scan = scanner(program, prices)
    labels, best = flows.labels, np.empty_like(flows.labels)

    def audit_chunk(chunk: Chunk) -> tuple[Floats, Floats]:
        found = scan(chunk)
        own, weights = labels[chunk.points], program.weights[chunk.points]
        np.copyto(own, found.labels, where=weights == 0)
        paid = chunk.leg.pairs(slice(chunk.start, chunk.stop), own - chunk.slots.start)
        sums = np.array([*weighted_sums(weights, paid), *weighted_sums(weights, found.minima)])
        best[chunk.points] = found.labels
        return sums, masses_of(program, chunk.points, own, weights)

    sums, masses = zip(*over_chunks(program, audit_chunk), strict=True)
    value, size, priced, priced_size = joined(list(sums))
    split, other, moved = flows.splits
    home = labels[split]
    left, taken = program.costs(split, home), program.costs(split, other)
    moves = masses_of(program, split, other, moved) - masses_of(program, split, home, moved)
    if size < np.inf:
        value += (moved * (taken - left)).sum()
        size += (moved * (np.abs(taken) - np.abs(left))).sum()
    # A split point ties with centers that take little of it, and their rounding counts in full.
    tied = np.zeros(len(split))
    np.maximum.at(
        tied, np.searchsorted(split, split), np.abs(program.charges(split, other, prices))
    )
    priced_size += (program.weights[split] * tied).sum()
    return np.append([value, size, priced, priced_size], joined([*masses, moves])), best


def verdict(
    program: Program, totals: Floats, prices: Floats, flows_of: Callable[[Program], Flows]
) -> Audit:
    rows, (value, size, priced, priced_size), in_slots = program.rows, totals[:4], totals[4:]
    usage = program.usage(in_slots)
    astray = usage - usage.clip(rows.lower, rows.upper)
    imbalance = float(np.abs(astray).sum()) / program.dust
    priced_size += np.abs(prices * usage).sum()
    if size == 0:  # A price may cancel a cost to within rounding of the choice that is free.
        priced_size += program.mass * np.abs(prices).max()
    return Audit(
        program,
        flows_of,
        prices,
        in_slots[: program.slot_count],
        usage,
        value=float(value),
        dual_value=float(priced) - rows.bound_value(prices),
        size=float(size),
        rounding=EPS * float(priced_size),
        imbalance=imbalance,
        unpaid=_unpaid(program, astray, in_slots) if imbalance <= IMBALANCE else np.inf,
    )


def _unpaid(program: Program, astray: Floats, in_slots: Floats) -> float:
    """What it would cost to make up the mass that light centers lack on one side.

    That mass is lost in the rounding of the total, but its cost need not be lost in the value.
    """
    centers = min(program.width, len(astray))
    light = np.flatnonzero(np.abs(astray[:centers]) > TOLERANCE * in_slots[:centers])
    if not len(light):
        return 0.0
    cheapest = program.fold(partial(_cheapest, light, astray[light]), partial(np.min, axis=0))
    return float(np.abs(astray[light] * cheapest).sum(where=cheapest < np.inf))


def _cheapest(centers: Ints, lacks: Floats, part: Program) -> Floats:
    """For each center, the least cost among the points that could make up what it lacks."""
    cheapest = np.full(len(centers), np.inf)
    for k, (center, lack) in enumerate(zip(centers, lacks, strict=True)):
        if (side := int(lack > 0)) < len(part.legs):
            leg, first = part.legs[side], part.first_points[side]
            able = np.flatnonzero(part.weights[first : first + leg.n] >= abs(lack))
            cheapest[k] = leg.pairs(able, np.full(len(able), center)).min(initial=np.inf)
    return cheapest
