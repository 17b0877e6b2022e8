"""Flows, and the audit that measures them and their prices against all the data."""

from dataclasses import dataclass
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
    """`size` is the flows' total absolute cost, and `best` is each point's best slot."""

    flows: Flows
    prices: Floats
    usage: Floats
    value: float
    dual_value: float
    size: float
    rounding: float
    imbalance: float
    unpaid: float
    best: Ints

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
    """One scan of all the points. Points without weight are relabelled to their best slot."""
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
    rows, in_slots = program.rows, joined([*masses, moves])
    usage = program.usage(in_slots)
    astray = usage - usage.clip(rows.lower, rows.upper)
    if size < np.inf:
        value += (moved * (taken - left)).sum()
        size += (moved * (np.abs(taken) - np.abs(left))).sum()
    # A split point ties with centers that take little of it, and their rounding counts in full.
    tied = np.zeros(len(split))
    np.maximum.at(
        tied, np.searchsorted(split, split), np.abs(program.charges(split, other, prices))
    )
    priced_size += (program.weights[split] * tied).sum() + np.abs(prices * usage).sum()
    if size == 0:  # A price may cancel a cost to within rounding of the choice that is free.
        priced_size += program.mass * np.abs(prices).max()
    return Audit(
        flows,
        prices,
        usage,
        value=float(value),
        dual_value=float(priced) - rows.bound_value(prices),
        size=float(size),
        rounding=EPS * float(priced_size),
        imbalance=float(np.abs(astray).sum()) / program.dust,
        unpaid=_unpaid(program, astray, in_slots),
        best=best,
    )


def _unpaid(program: Program, astray: Floats, in_slots: Floats) -> float:
    """What it would cost to make up the mass that light centers lack on one side.

    That mass is lost in the rounding of the total, but its cost need not be lost in the value.
    """
    unpaid, width = 0.0, program.legs[0].m
    centers = min(width, len(astray))
    for j in np.flatnonzero(np.abs(astray[:centers]) > TOLERANCE * in_slots[:centers]):
        if (side := int(astray[j] > 0)) < len(program.legs):
            leg, first = program.legs[side], program.first_points[side]
            able = np.flatnonzero(program.weights[first : first + leg.n] >= abs(astray[j]))
            cheapest = leg.pairs(able, np.full(len(able), j)).min(initial=np.inf)
            unpaid += abs(astray[j] * cheapest) if cheapest < np.inf else 0.0
    return float(unpaid)
