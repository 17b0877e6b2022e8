"""The linear program behind every problem, in the one form that the engine solves.

Each *point* spreads its weight over the *slots* of its leg; a slot is a center as one side sees
it. Mass in a slot counts towards some *rows*, and each row's total lies between two bounds. Every
row has a price, which a point pays for each unit that it adds to the row. Points and slots are
numbered through, one leg after the other.

In balanced transport row j is "what sources send to j minus what targets take from j equals 0".
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from omtmodel.arrays import EPS, Bools, Floats, Ints, run_starts, stacked
from omtmodel.costs.legs import AllowedLeg, Leg

Result = TypeVar("Result")


class Unbounded(Exception):
    """No plan exists: Ξ rises for ever along `direction`, or some point has nowhere to go."""

    def __init__(self, direction: Floats) -> None:
        self.direction = direction


@dataclass(frozen=True)
class Rows:
    """`incidence[slot, row]` is what a unit of mass in the slot adds to the row, whoever sends it.

    A *toll* is a row that only some points count towards: toll t adds to `toll_rows[t]` the mass
    that its members send to `toll_slots[t]`. `shiftable` marks the rows whose prices can all be
    raised together without changing anything.
    """

    incidence: csr_array
    lower: Floats
    upper: Floats
    shiftable: Bools
    toll_rows: Ints
    toll_slots: Bools

    def __len__(self) -> int:
        return len(self.lower)

    def bound_value(self, prices: Floats) -> float:
        """What the bounds take from Ξ: a positive price pays on the upper, else on the lower."""
        active = np.where(prices > 0, self.upper, np.where(prices < 0, self.lower, 0.0))
        return float((prices * active).sum())

    def excess(self, usage: Floats, prices: Floats) -> Floats:
        """The steepest ascent of Ξ: usage beyond the bound that each price holds it to."""
        lower = np.where(prices > 0, self.upper, self.lower)
        upper = np.where(prices < 0, self.lower, self.upper)
        return usage - np.clip(usage, lower, upper)

    def admissible(self, prices: Floats) -> Floats:
        """The prices, with none on a bound that is absent, and the free shift taken out."""
        prices = np.where(np.isinf(np.where(prices > 0, self.upper, self.lower)), 0.0, prices)
        if self.shiftable.any():
            prices[self.shiftable] -= prices[self.shiftable].mean()
        return prices


class Chunk(NamedTuple):
    """A run of one leg's points: from `start` in the leg, and `points` in the program."""

    leg: Leg
    start: int
    points: slice
    slots: slice

    @property
    def stop(self) -> int:
        return int(self.start + self.points.stop - self.points.start)


class Columns(NamedTuple):
    """What some arcs add to the rows: arc i adds `matrix[ids[i]]` for each unit of its flow."""

    ids: Ints
    matrix: csr_array


class Whole(NamedTuple):
    """The size and mass of a program too large for memory, and where a part of it starts."""

    size: int
    mass: float
    first: int = 0


@dataclass(frozen=True)
class Program:
    """One that is too large for memory overrides `fold` and `at_hand`, and holds no points."""

    legs: tuple[Leg, ...]
    weights: Floats
    rows: Rows
    members: Bools
    """`members[t, point]`: whether the point counts towards toll t."""
    whole: Whole | None = None

    def fold(
        self, function: Callable[["Program"], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """One pass: the function of each part of the points, merged in order. Both must pickle."""
        return function(self)

    @property
    def at_hand(self) -> "Program":
        """The points that are in memory: all of them, or a sample that stands for all."""
        return self

    @property
    def size(self) -> int:
        return self.whole.size if self.whole else len(self.weights)

    @property
    def first(self) -> int:
        return self.whole.first if self.whole else 0

    @property
    def width(self) -> int:
        """The number of slots in each leg."""
        return self.legs[0].m

    @cached_property
    def first_points(self) -> Ints:
        return np.cumsum([0, *(leg.n for leg in self.legs)])

    @cached_property
    def first_slots(self) -> Ints:
        return np.cumsum([0, *(leg.m for leg in self.legs)])

    @property
    def slot_count(self) -> int:
        return int(self.first_slots[-1])

    @cached_property
    def mass(self) -> float:
        return self.whole.mass if self.whole else float(self.weights.sum())

    @property
    def dust(self) -> float:
        """A mass that is lost in the rounding of the total."""
        return 2 * EPS * self.mass

    @cached_property
    def chunks(self) -> list[Chunk]:
        chunks = []
        for leg, point, slot in zip(self.legs, self.first_points, self.first_slots, strict=False):
            count = -(-leg.n // leg.chunk)
            edges = [leg.n * k // count for k in range(count + 1) if count]
            for start, stop in itertools.pairwise(edges):
                points = slice(int(point) + start, int(point) + stop)
                chunks.append(Chunk(leg, start, points, slice(int(slot), int(slot) + leg.m)))
        return chunks

    @property
    def arc_count(self) -> int:
        return sum(leg.n * leg.m for leg in self.legs)

    def arcs(self) -> list[Any]:
        """The point, slot and cost of every arc that is allowed and has weight, sorted by point."""
        parts = []
        for leg, start, points, slots in self.chunks:
            block = leg.block(start, start + points.stop - points.start).T
            who, where = np.nonzero((block < np.inf) & (self.weights[points, None] > 0))
            parts.append(
                (who + points.start, (where + slots.start).astype(np.int32), block[who, where])
            )
        return stacked(parts)

    def costs(self, points: Ints, slots: Ints) -> Floats:
        """The cost of each arc (point, slot). The points are sorted."""
        costs = np.empty(len(points))
        cuts = np.searchsorted(points, self.first_points)
        for k, leg in enumerate(self.legs):
            if (own := slice(cuts[k], cuts[k + 1])).start < own.stop:
                costs[own] = leg.pairs(
                    points[own] - self.first_points[k], slots[own] - self.first_slots[k]
                )
        return costs

    def columns(self, members: Bools, slots: Ints) -> Columns:
        """Arcs share a column if they share a slot and pay the same tolls: `members[t, arc]`."""
        rows = self.rows
        if not len(rows.toll_rows):
            return Columns(slots, rows.incidence)
        keys = slots.astype(np.int64)
        for mark, own, tolled in zip(self._marks, members, rows.toll_slots, strict=True):
            keys += mark * (own & tolled[slots])
        _, first, ids = np.unique(keys, return_index=True, return_inverse=True)
        toll, column = np.nonzero(members[:, first] & rows.toll_slots[:, slots[first]])
        entries = (np.ones(len(toll)), (column, rows.toll_rows[toll]))
        tolls = csr_array(entries, shape=(len(first), len(rows)))
        return Columns(ids.astype(np.int32), csr_array(rows.incidence[slots[first]] + tolls))

    def patterns(self, points: Ints) -> Ints:
        """A number for each point, the same for those that count towards the same tolls."""
        keys = np.zeros(len(points), np.int64)
        for mark, members in zip(self._marks, self.members, strict=True):
            keys += mark * members[points]
        return keys

    @cached_property
    def _marks(self) -> Ints:
        return np.random.default_rng(0).integers(2**62, size=len(self.members))

    def charges(self, points: Ints, slots: Ints, prices: Floats) -> Floats:
        """The prices that each arc pays."""
        ids, matrix = self.columns(self.members.take(points, axis=1), slots)
        return np.asarray((matrix @ prices)[ids])

    def usage(self, masses: Floats) -> Floats:
        """The rows' totals, from the mass in each slot followed by the mass under each toll."""
        usage = np.asarray(masses[: self.slot_count] @ self.rows.incidence)
        usage[self.rows.toll_rows] += masses[self.slot_count :]
        return usage

    def swing(self, change: Floats) -> float:
        """The most that a change of prices can move one arc against another of the same point."""
        moved = self.rows.incidence @ change
        starts = self.first_slots[:-1]
        spread = np.maximum.reduceat(moved, starts) - np.minimum.reduceat(moved, starts)
        return float(spread.max() + np.abs(change[self.rows.toll_rows]).sum())

    def take(self, points: Ints) -> "Program":
        """The program of some of the points, which are sorted."""
        own = np.split(points, np.searchsorted(points, self.first_points[1:-1]))
        legs = tuple(
            leg if len(chosen) == leg.n else leg.take(chosen - first)
            for leg, chosen, first in zip(self.legs, own, self.first_points, strict=False)
        )
        members = self.members.take(points, axis=1)
        return Program(legs, self.weights[points], self.rows, members, self.whole)

    def sample(self, size: int, rng: np.random.Generator) -> "Program":
        """At most `size` points of each leg, drawn by weight and keeping its total."""
        points, masses = stacked(
            (first + chosen, mass)
            for first, end in itertools.pairwise(self.first_points)
            for chosen, mass in [stratified(self.weights[first:end], size, rng)]
        )
        sample, factors = self.take(points), np.ones(len(self.rows))
        # A toll's bounds follow its members' share of the sample, or "all of them" could not hold.
        for row, drawn, whole in zip(
            self.rows.toll_rows, sample.members, self.members, strict=True
        ):
            factors[row] = max((masses * drawn).sum(), self.dust) / max(
                (self.weights * whole).sum(), self.dust
            )
        rows = replace(self.rows, lower=self.rows.lower * factors, upper=self.rows.upper * factors)
        return replace(sample, weights=masses, rows=rows)

    def without_costs(self) -> "Program":
        return replace(self, legs=tuple(AllowedLeg(leg) for leg in self.legs))


def stratified(weights: Floats, size: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """One point from each of `size` equal slices of the mass, which also suits sorted input."""
    if len(weights) <= size:
        return np.arange(len(weights)), weights
    marks = (np.arange(size) + rng.random(size)) / size
    if weights.min() == weights.max():
        drawn, mass = (marks * len(weights)).astype(np.int64), weights[0] * len(weights)
    else:
        running = np.cumsum(weights)
        drawn, mass = np.searchsorted(running, marks * running[-1]), weights.sum()
    starts = run_starts(np.minimum(drawn, len(weights) - 1, out=drawn))
    return drawn[starts[:-1]], np.diff(starts) * (mass / size)
