"""Points to be spread over slots under some rows, at the least cost: what most verbs write."""

from dataclasses import dataclass, replace

import numpy as np

from omtmodel.model.audit import Audit
from omtmodel.model.batch import Batch, RemoteBatches
from omtmodel.model.program import Program, Rows
from omtmodel.runtime.arrays import EPS, Bools, Floats, Ints


@dataclass(frozen=True)
class Allocation:
    """A program with its points. Slot j of each side is center j, and any further one is no center.

    Attributes:
        is_whole: Whether each point must go to a single slot.
        left_out_row: The row that counts the mass which stays out as a last resort, if any. While
            it has no upper bound, its total is the first objective, and the cost the second.
        row_units: What each of the user's rows has been divided by, so that no factor is above 1.
            Solvers have no need of that, but whoever reads a total or a price does.
    """

    points: Batch | RemoteBatches
    is_whole: bool = False
    left_out_row: int | None = None
    row_units: Floats | float = 1.0

    @property
    def program(self) -> Program:
        """The rows and the sizes."""
        return self.points.program

    @property
    def rows(self) -> Rows:
        """The rows of the program."""
        return self.program.rows

    @property
    def batch(self) -> Batch:
        """All the points, which must be in memory."""
        assert isinstance(self.points, Batch)
        return self.points

    @property
    def m(self) -> int:
        """The number of centers."""
        return self.rows.center_count

    @property
    def mass(self) -> float:
        """The total mass of the first side, whose flows are the masses of the centers."""
        return self.points.side_masses[0]

    @property
    def may_stay_out(self) -> bool:
        """Whether a point may go to no center."""
        return self.program.width > self.m

    @property
    def leaves_out_least(self) -> bool:
        """Whether the mass that stays out is still to be made least."""
        return self.left_out_row is not None and self.rows.upper[self.left_out_row] == np.inf

    @property
    def last_resort_mass(self) -> float:
        """The mass of the points that `left_out_row` counts."""
        masses = self.points.toll_masses[self.rows.toll_rows == self.left_out_row]
        return float(masses[0]) if len(masses) else self.mass

    @property
    def least_served(self) -> float:
        """The mass that must go to the centers, less what rounding may have added to that."""
        if self.left_out_row is None:
            return 0.0 if self.may_stay_out else self.mass
        mass, left_out = self.last_resort_mass, self.rows.upper[self.left_out_row]
        return max(mass - left_out - (left_out > 0) * 8 * EPS * mass, 0.0)

    @property
    def counts_whole_masses(self) -> Bools:
        """The rows to which a point adds a whole multiple of its mass, as the user wrote them."""
        matrix = self.rows.incidence
        has_fraction = np.bincount(matrix.indices, matrix.data % 1 != 0, len(self.rows)) > 0
        return np.asarray(~has_fraction & np.equal(self.row_units, 1))

    def with_bounds(self, rows: Ints | slice, lower: Floats, upper: Floats) -> Allocation:
        """The same allocation with other bounds on some of its rows."""
        old = self.rows
        new = replace(old, lower=old.lower.copy(), upper=old.upper.copy())
        new.lower[rows], new.upper[rows] = lower, upper
        if new.ranged[new.shiftable].any():
            new = replace(new, shiftable=np.zeros(len(new), dtype=bool))
        return replace(self, points=self.points.with_rows(new))

    def with_center_masses(self, least: Floats, most: Floats) -> Allocation:
        """The allocation in memory, with the mass through each center between these bounds."""
        lower = np.where(least > 0, least, -np.inf)  # A bound of 0 is none, and gets no price.
        if self.program.side_count == 1:
            return self.with_bounds(slice(self.m), lower, most)
        bound = np.flatnonzero((least > 0) | (most < min(self.points.side_masses)))
        rows = self.rows.with_slot_bounds(bound, lower[bound], most[bound])
        return replace(self, points=self.batch.with_rows(rows))

    def rows_through(self, centers: Ints) -> Bools:
        """Whether each row counts any mass, if only these centers may be used."""
        rows, slots = self.rows, self._slots_with(centers)
        counts = np.bincount(rows.incidence[slots].indices, minlength=len(rows)) > 0
        counts[rows.toll_rows] = rows.toll_slots[:, slots].any(axis=1)
        return counts

    def take_centers(self, centers: Ints) -> Allocation:
        """The allocation in memory with only these sorted centers, and the rows through them."""
        batch, is_kept, slots = self.batch, self.rows_through(centers), self._slots_with(centers)
        legs = tuple(leg.take_centers(slots[slots < leg.m]) for leg in batch.legs)
        members = batch.members[is_kept[self.rows.toll_rows]]
        points = Batch.whole(self.rows.take(is_kept, slots), legs, batch.weights, members)
        row = None if self.left_out_row is None else int(is_kept[: self.left_out_row].sum())
        return Allocation(points, self.is_whole, row)

    def misses_a_bound(self, audit: Audit, share: float = 1e-9, dust: float = 0.0) -> bool:
        """Whether some flows miss a bound, if only within the rounding of the total mass.

        No bound may be missed by a whole point, nor one that the user has set by more than this
        share of its own size. A miss of `dust` counts as none, but for a bound above 0.
        """
        rows, totals = self.rows, audit.usage[: len(self.rows)]
        met = totals.clip(rows.lower, rows.upper)
        excess, allowed = np.abs(totals - met), np.where(met > 0, share * met, dust)
        if (cancels := self.program.least_factors < 0).any():  # Then its size is that of its parts.
            allowed[cancels] = dust + share * (audit.slot_masses @ abs(rows.incidence))[cancels]
        only_balance = self.program.side_count > 1 and self.program.has_plain_centers
        if only_balance or rows.shiftable.any():  # Such masses may be as faint as a bell's tails.
            allowed[: self.m] = np.inf
        if self.left_out_row is not None:
            allowed[self.left_out_row] = max(share * self.mass, dust)
        if (excess > allowed).any():
            return True
        worst, rounding = float(excess.max()), EPS * self.mass
        return worst > max(rounding, dust) and rounding < self.points.lightest < 4 * worst

    def _slots_with(self, centers: Ints) -> Ints:
        """The slots of all sides that are left if only these centers may be used."""
        width = self.program.width
        of_side = np.append(centers, np.arange(self.m, width))
        return np.concatenate([k * width + of_side for k in range(self.program.side_count)])
