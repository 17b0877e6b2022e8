"""The linear program behind every problem, in the one form that the engine solves.

Each *point* spreads its weight over the *slots* of its side; a slot is a center as one side sees
it, and an *arc* is a pair of a point and a slot. Mass in a slot counts towards some *rows*, and
each row's total lies between two bounds. Every row has a price, which a point pays for each unit
that it adds to the row. Points and slots are numbered through, one side after the other.

In balanced transport row j is "what sources send to j minus what targets take from j equals 0".
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from omtmodel.errors import OmtError
from omtmodel.runtime.arrays import EPS, Bools, Floats, Ints


class NoPlanError(OmtError):
    """No plan exists: Ξ rises for ever along `direction`, or some point has nowhere to go.

    Users never see it. A front end turns it into an `InfeasibleError` that gives the reason.
    """

    def __init__(self, direction: Floats) -> None:
        super().__init__(direction)
        self.direction = direction


@dataclass(frozen=True)
class Rows:
    """The constraints that tie the points together: lower ≤ each row's total ≤ upper.

    A *toll* is a row that only some points, its members, count towards.

    Attributes:
        incidence: (slots, rows). What a unit of mass in a slot adds to a row, whoever sends it.
            It is between −1 and 1.
        center_count: The first so many rows are those of the centers.
        shiftable: The rows whose prices can all be raised together without changing anything.
        toll_rows: The row of each toll.
        toll_slots: (tolls, slots). Where the mass of a toll's members adds to its row.
    """

    incidence: csr_array
    lower: Floats
    upper: Floats
    center_count: int
    shiftable: Bools
    toll_rows: Ints
    toll_slots: Bools

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def ranged(self) -> Bools:
        """The rows with room between their bounds, whose price is 0 unless a bound is met."""
        return self.lower < self.upper

    def take(self, is_kept: Bools, slots: Ints | slice = slice(None)) -> Rows:
        """Only some of the rows, perhaps for only some of the slots."""
        tolls = is_kept[self.toll_rows]
        return Rows(
            csr_array(self.incidence[slots][:, is_kept]),
            self.lower[is_kept],
            self.upper[is_kept],
            int(is_kept[: self.center_count].sum()),
            self.shiftable[is_kept],
            (np.cumsum(is_kept) - 1)[self.toll_rows[tolls]],
            self.toll_slots[tolls][:, slots],
        )

    def with_slot_bounds(self, slots: Ints, lower: Floats, upper: Floats) -> Rows:
        """These rows, followed by one for the mass in each of some slots."""
        entries = np.ones(len(slots)), (slots, np.arange(len(slots)))
        counts = csr_array(entries, shape=(self.incidence.shape[0], len(slots)))
        return replace(
            self,
            incidence=csr_array(hstack([self.incidence, counts], format="csr")),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            shiftable=np.append(self.shiftable, np.zeros(len(slots), dtype=bool)),
        )

    def totals(self, slot_masses: Floats) -> Floats:
        """`slot_masses @ incidence`, for which SciPy would first make the transpose."""
        matrix = self.incidence
        amounts = matrix.data * slot_masses.repeat(np.diff(matrix.indptr))
        return np.bincount(matrix.indices, amounts, len(self)).astype(np.float64, copy=False)

    def bound_value(self, prices: Floats) -> float:
        """What the bounds take from Ξ: a positive price pays on the upper, else on the lower."""
        active = np.where(prices > 0, self.upper, np.where(prices < 0, self.lower, 0.0))
        return float((prices * active).sum())

    def excess(self, usage: Floats, prices: Floats) -> Floats:
        """Each row's total beyond the bound that its price holds it to: Ξ's steepest ascent."""
        lower = np.where(prices > 0, self.upper, self.lower)
        upper = np.where(prices < 0, self.lower, self.upper)
        return usage - np.clip(usage, lower, upper)

    def admissible(self, prices: Floats) -> Floats:
        """The prices, with none on a bound that is absent, and the free shift taken out."""
        prices = np.where(np.isinf(np.where(prices > 0, self.upper, self.lower)), 0.0, prices)
        if self.shiftable.any():
            shifted = prices[self.shiftable] - prices[self.shiftable].mean()
            prices[self.shiftable] = shifted - shifted.mean()  # That mean is the first's rounding.
        return prices

    def toll_prices(self, prices: Floats) -> Floats:
        """(tolls, slots). What the members of each toll pay in each slot, beyond everyone else."""
        return np.asarray(prices[self.toll_rows, None] * self.toll_slots)


class Columns(NamedTuple):
    """What some arcs add to the rows: arc i adds `matrix[ids[i]]` for each unit of its flow."""

    ids: Ints
    matrix: csr_array

    def charges(self, prices: Floats) -> Floats:
        """What each arc pays at these prices, for a unit of its flow."""
        return np.asarray((self.matrix @ prices)[self.ids])


@dataclass(frozen=True)
class Program:
    """A linear program without its points, which makes it small.

    Attributes:
        width: The number of slots of each side.
        size: The number of points.
        mass: Their total weight, on all sides together.
    """

    rows: Rows
    width: int
    size: int
    mass: float

    @property
    def slot_count(self) -> int:
        """The number of slots of all sides together."""
        return self.rows.incidence.shape[0]

    @property
    def side_count(self) -> int:
        """The number of sets of points: 1 for an assignment, and 2 for a transport."""
        return self.slot_count // self.width

    @cached_property
    def has_plain_centers(self) -> bool:
        """Whether each center's row bounds the mass of a lone side, or else balances two sides."""
        rows, m = self.rows, self.rows.center_count
        is_own = rows.incidence.indices < m
        if self.side_count > 2 or not 0 < is_own.sum() == self.side_count * m:
            return False
        factors = rows.incidence.data[is_own]
        is_balance = not (rows.lower[:m].any() or rows.upper[:m].any() or (factors[m:] + 1).any())
        return (self.side_count == 1 or is_balance) and bool((factors[:m] == 1).all())

    @cached_property
    def least_factors(self) -> Floats:
        """Each row's least factor if it is below 0, and else 0; also 0 for a plain center's."""
        least, matrix = np.zeros(len(self.rows)), self.rows.incidence
        np.minimum.at(least, matrix.indices, matrix.data)
        least[: self.rows.center_count * self.has_plain_centers] = 0
        return least

    @property
    def mass_tolerance(self) -> float:
        """A mass so small that it is lost in the rounding of the total."""
        return 2 * EPS * self.mass

    def slot_prices(self, prices: Floats) -> Floats:
        """(sides, width). What everyone pays in each slot of each side."""
        return np.asarray(self.rows.incidence @ prices).reshape(-1, self.width)

    def usage(self, masses: Floats) -> Floats:
        """The rows' totals, from the mass in each slot followed by the mass under each toll."""
        usage = self.rows.totals(masses[: self.slot_count])
        usage[self.rows.toll_rows] += masses[self.slot_count :]
        return usage

    def max_price_shift(self, change: Floats) -> float:
        """The most that a change of prices can move one arc against another of the same point."""
        by_slot = self.slot_prices(change)
        spread = by_slot.max(axis=1) - by_slot.min(axis=1)
        return float(spread.max() + np.abs(change[self.rows.toll_rows]).sum())

    def columns(self, members: Bools, slots: Ints) -> Columns:
        """The columns of some arcs, given their slots and `members[toll, arc]`.

        Arcs share a column if they share a slot and pay the same tolls.
        """
        rows = self.rows
        if not len(rows.toll_rows):
            return Columns(slots, rows.incidence)
        keys = slots.astype(np.int64)
        for key, is_member, is_tolled in zip(
            self._toll_keys, members, rows.toll_slots, strict=True
        ):
            keys += key * (is_member & is_tolled[slots])
        _, first, ids = np.unique(keys, return_index=True, return_inverse=True)
        toll, column = np.nonzero(members[:, first] & rows.toll_slots[:, slots[first]])
        entries = (np.ones(len(toll)), (column, rows.toll_rows[toll]))
        tolls = csr_array(entries, shape=(len(first), len(rows)))
        return Columns(ids.astype(np.int32), csr_array(rows.incidence[slots[first]] + tolls))

    def toll_patterns(self, members: Bools) -> Ints:
        """A number for each column of `members[toll, point]`, the same for equal columns."""
        patterns = np.zeros(members.shape[1], np.int64)
        for key, is_member in zip(self._toll_keys, members, strict=True):
            patterns += key * is_member
        return patterns

    @cached_property
    def _toll_keys(self) -> Ints:
        """A random 62-bit number for each toll. Their sum serves as a hash of a set of tolls."""
        return np.random.default_rng(0).integers(2**62, size=len(self.rows.toll_rows))
