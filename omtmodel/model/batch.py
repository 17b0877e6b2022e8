"""A program's points, a batch at a time: all of them, a sample, or the part that a worker holds."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from omtmodel.costs.legs import ChargedLeg, Leg
from omtmodel.costs.sparse import SparseLeg, entries_of, without_costs
from omtmodel.model.flows import Arcs
from omtmodel.model.program import Columns, Program, Rows
from omtmodel.runtime.arrays import (
    Bools,
    Floats,
    Ints,
    accurate_sum,
    join_fields,
    stratified_sample,
)
from omtmodel.runtime.threads import thread_map_if_large

SAMPLE_GROWTH = 8
"""How much larger each of a series of samples is than the next smaller one."""

SPARSE_CHUNK = 2**17
"""About how many entries and points, together, a chunk of a sparse leg has."""


class Chunk(NamedTuple):
    """A run of one side's points that a thread takes at once.

    They are `start` to `stop` in the leg and `points` in the batch, and may use the `slots`. A
    sparse leg's chunk is sized by its entries, so its dense block may be far too large to make.
    """

    leg: Leg
    start: int
    stop: int
    points: slice
    slots: slice

    def costs_at(self, slots: Ints) -> Floats:
        """The cost of each of the points in the slot that is listed for it."""
        return self.leg.pairs(slice(self.start, self.stop), slots - self.slots.start)


class Batches(Protocol):
    """All the points of a program, which a pass meets one batch at a time."""

    @property
    def program(self) -> Program: ...

    def fold[Result](
        self, function: Callable[[Batch], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """One pass: the function of each batch, merged in order. Both must pickle."""


@dataclass(frozen=True)
class Batch:
    """Points in memory, numbered from 0 through the sides.

    Attributes:
        legs: For each side, the costs of its points.
        weights: The mass of each point.
        members: (tolls, points). Whether the point counts towards the toll.
        first: The number, in the whole program, of the first point.
    """

    program: Program
    legs: tuple[Leg, ...]
    weights: Floats
    members: Bools
    first: int = 0

    @classmethod
    def whole(cls, rows: Rows, legs: tuple[Leg, ...], weights: Floats, members: Bools) -> Batch:
        """These points as all that a program with these rows has."""
        return cls(
            Program(rows, legs[0].m, len(weights), float(weights.sum())), legs, weights, members
        )

    def fold[Result](
        self, function: Callable[[Batch], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """The function of this batch. So a whole program's batch serves as its `Batches`."""
        return function(self)

    @cached_property
    def side_starts(self) -> Ints:
        """The first point of each side, followed by the number of points."""
        return np.cumsum([0, *(leg.n for leg in self.legs)])

    @cached_property
    def side_masses(self) -> tuple[float, ...]:
        """The total weight of each side."""
        return tuple(
            accurate_sum(self.weights[a:b]) for a, b in itertools.pairwise(self.side_starts)
        )

    @cached_property
    def toll_masses(self) -> Floats:
        """The total weight of each toll's members."""
        return np.array([(self.weights * is_member).sum() for is_member in self.members])

    @cached_property
    def lightest(self) -> float:
        """The least weight of a point that has any."""
        return float(self.weights.min(where=self.weights > 0, initial=np.inf))

    @cached_property
    def chunks(self) -> list[Chunk]:
        """The points in runs of about equal work, which do not depend on the threads."""
        chunks = []
        for side, leg in enumerate(self.legs):
            first, slots = int(self.side_starts[side]), slice(side * leg.m, (side + 1) * leg.m)
            for start, stop in itertools.pairwise(_chunk_edges(leg)):
                chunks.append(Chunk(leg, start, stop, slice(first + start, first + stop), slots))
        return chunks

    def map_chunks[Result](
        self, function: Callable[[Chunk], Result], work_per_point: int | None = None
    ) -> list[Result]:
        """The function of each chunk, on threads if that pays.

        `work_per_point` is roughly how many numbers it reads for a point, if not one for each arc.
        """
        operations = len(self.weights) * (work_per_point or self.program.width)
        return thread_map_if_large(function, self.chunks, operations)

    @property
    def arc_count(self) -> int:
        """The number of arcs, forbidden ones included."""
        return len(self.weights) * self.program.width

    @property
    def listed_arc_count(self) -> int:
        """How many arcs a scan visits: a sparse leg's entries, and every arc of any other."""
        return sum(leg.listed_pairs for leg in self.legs)

    def allowed_arcs(self) -> Arcs:
        """Every arc with a finite cost whose point has weight. The amounts are the costs."""
        parts = []
        for leg, start, stop, points, slots in self.chunks:
            places, centers, costs = entries_of(leg, start, stop)
            arcs = Arcs(
                places - start + points.start, (centers + slots.start).astype(np.int32), costs
            )
            parts.append(arcs.where(np.flatnonzero(self.weights[arcs.points] > 0)))
        return Arcs(*join_fields(parts))

    def costs(self, points: Ints, slots: Ints) -> Floats:
        """The cost of each arc (point, slot). The points must be sorted."""
        costs = np.empty(len(points))
        cuts = np.searchsorted(points, self.side_starts)
        for side, leg in enumerate(self.legs):
            if cuts[side] < cuts[side + 1]:
                run = slice(cuts[side], cuts[side + 1])
                centers = slots[run] - side * leg.m
                costs[run] = leg.pairs(points[run] - self.side_starts[side], centers)
        return costs

    def columns(self, points: Ints, slots: Ints) -> Columns:
        """What each arc (point, slot) adds to the rows."""
        return self.program.columns(self.members.take(points, axis=1), slots)

    def toll_patterns(self, points: Ints) -> Ints:
        """A number for each of the points, the same for those that are in the same tolls."""
        return self.program.toll_patterns(self.members.take(points, axis=1))

    def take(self, points: Ints) -> Batch:
        """Some of the points, which must be sorted, as a batch of the same program."""
        by_side = np.split(points, np.searchsorted(points, self.side_starts[1:-1]))
        legs = tuple(
            leg if len(chosen) == leg.n else leg.take(chosen - first)
            for leg, chosen, first in zip(self.legs, by_side, self.side_starts, strict=False)
        )
        members = self.members.take(points, axis=1)
        return Batch(self.program, legs, self.weights[points], members, self.first)

    def with_rows(self, rows: Rows) -> Batch:
        """The same points, in a program with other rows."""
        return replace(self, program=replace(self.program, rows=rows))

    def take_rows(self, is_kept: Bools) -> Batch:
        """The same points, in a program with only some of the rows."""
        rows = self.program.rows
        members = self.members[is_kept[rows.toll_rows]]
        return replace(self.with_rows(rows.take(is_kept)), members=members)

    def with_charges(self, charges: Floats) -> Batch:
        """The same points, whose costs are higher by a charge for each side and slot."""
        legs = zip(self.legs, charges, strict=True)
        return replace(self, legs=tuple(ChargedLeg(leg, c) if c.any() else leg for leg, c in legs))

    def without_costs(self) -> Batch:
        """The same points, with every allowed arc free: all that matters for feasibility."""
        return replace(self, legs=tuple(map(without_costs, self.legs)))

    def sample(self, size: int, rng: np.random.Generator) -> Batch:
        """A program of the same mass, with at most `size` points a side, drawn by weight."""
        drawn = []
        for first, end in itertools.pairwise(self.side_starts):
            indices, weights = stratified_sample(self.weights[first:end], size, rng)
            drawn.append((first + indices, weights))
        points, weights = join_fields(drawn)
        taken = replace(self.take(points), weights=weights)
        return _as_sample(taken, self.program, self.toll_masses)

    def nested_samples(self, smallest: int, growth: int = SAMPLE_GROWTH) -> list[Batch]:
        """Ever smaller samples, each drawn from the one before, down to about `smallest` a side."""
        rng = np.random.default_rng(0)
        batches = [self]
        size = max(leg.n for leg in self.legs)
        while size >= 3 * smallest:
            size = max(size // growth, smallest)
            batches.append(batches[-1].sample(size, rng))
        return batches[1:]


@dataclass(frozen=True)
class RemoteBatches:
    """All the points of a program, which are held elsewhere and read again in each pass.

    Attributes:
        run_pass: What `fold` does, with the program of the batches as a first argument.
        side_masses: The total weight of each side.
        drawn: Some of the points, whose weights stand for all.
        toll_masses: The total weight of each toll's members.
    """

    program: Program
    run_pass: Callable[..., Any]
    side_masses: tuple[float, ...]
    drawn: Batch
    toll_masses: Floats

    def fold[Result](
        self, function: Callable[[Batch], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """One pass: the function of each batch, merged in order. Both must pickle."""
        result: Result = self.run_pass(self.program, function, merge)
        return result

    def with_rows(self, rows: Rows) -> RemoteBatches:
        """The same points, in a program whose rows have other bounds."""
        return replace(self, program=replace(self.program, rows=rows))

    @property
    def lightest(self) -> float:
        """The least weight among the points that were drawn."""
        return self.drawn.lightest

    @cached_property
    def sample(self) -> Batch:
        """The points that were drawn, as a whole program."""
        return _as_sample(self.drawn, self.program, self.toll_masses)


def _as_sample(drawn: Batch, program: Program, toll_masses: Floats) -> Batch:
    """Points that stand for those of a program, whose tolls' members have these masses.

    A toll's bounds follow its members' share of the sample, or "all of them" could not hold.
    """
    rows, tiny = program.rows, program.mass_tolerance
    factors = np.ones(len(rows))
    factors[rows.toll_rows] = drawn.toll_masses.clip(min=tiny) / toll_masses.clip(min=tiny)
    rows = replace(rows, lower=rows.lower * factors, upper=rows.upper * factors)
    return Batch.whole(rows, drawn.legs, drawn.weights, drawn.members)


def _chunk_edges(leg: Leg) -> list[int]:
    """The first point of each of a leg's chunks, followed by the number of points."""
    if not isinstance(leg, SparseLeg):
        count = -(-leg.n // leg.chunk)
        return [leg.n * k // count for k in range(count + 1) if count]
    work = leg.starts + np.arange(leg.n + 1)  # The entries and the points before each point.
    # A pass also makes a total for each slot in each chunk, which must not outweigh the chunk.
    count = -(-int(work[-1]) // max(SPARSE_CHUNK, 2 * leg.m))
    return sorted(set(np.searchsorted(work, np.linspace(0, work[-1], count + 1)).tolist()))
