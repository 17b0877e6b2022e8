"""A program's rows as bounds on the mass through single centers. Then the program is a network."""

from dataclasses import dataclass

import numpy as np

from omtmodel.model.program import Program
from omtmodel.runtime.arrays import Bools, Floats, Ints

NO_ROW = -1


@dataclass(frozen=True)
class CenterBounds:
    """The least and the most mass that may go through each center.

    In an assignment, staying out counts as one more center.

    Attributes:
        lower_rows, upper_rows: The row that sets each bound, or NO_ROW.
        limit_slots: The one slot of each row that comes after those of the centers.
    """

    program: Program
    lower: Floats
    upper: Floats
    lower_rows: Ints
    upper_rows: Ints
    limit_slots: Ints

    @classmethod
    def of(cls, program: Program) -> CenterBounds | None:
        """The bounds, or None if a limit counts several centers or some points, or contradicts.

        It is also None if the centers' own rows are not plain.
        """
        rows, m = program.rows, program.rows.center_count
        if not program.has_plain_centers or len(rows.toll_rows):
            return None
        entries = np.flatnonzero(rows.incidence.indices >= m)
        limit_rows = rows.incidence.indices[entries]
        are_masses = (rows.incidence.data[entries] == 1).all()
        if not are_masses or sorted(limit_rows.tolist()) != list(range(m, len(rows))):
            return None
        slots = np.searchsorted(rows.incidence.indptr, entries[limit_rows.argsort()], "right") - 1
        count = program.width if program.side_count == 1 else m
        lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
        lower_rows, upper_rows = np.full((2, count), NO_ROW)
        if program.side_count == 1:  # Between two sides, a center's row only balances it.
            lower[:m], upper[:m] = rows.lower[:m], rows.upper[:m]
            lower_rows[:m] = upper_rows[:m] = np.arange(m)
        for row, center in enumerate((slots % program.width).tolist(), start=m):
            if rows.lower[row] > lower[center]:
                lower[center], lower_rows[center] = rows.lower[row], row
            if rows.upper[row] < upper[center]:
                upper[center], upper_rows[center] = rows.upper[row], row
        if (lower.clip(min=0) > upper).any():
            return None
        return cls(program, lower, upper, lower_rows, upper_rows, slots)

    @property
    def is_bounded(self) -> Bools:
        """The centers that have a bound."""
        return np.asarray((self.lower_rows != NO_ROW) | (self.upper_rows != NO_ROW))

    def row_prices(self, on_entry: Floats, on_passage: Floats) -> Floats:
        """The rows' prices, given what a source pays at each center and the price of its bounds.

        The latter is what a source and a target pay together, and goes to the row that binds.
        """
        rows, m = self.program.rows, len(self.lower)
        prices = np.zeros(len(rows) + 1)  # The last is for NO_ROW.
        prices[np.where(on_passage > 0, self.upper_rows, self.lower_rows)] = on_passage
        prices = prices[:-1]
        if self.program.side_count == 2:
            of_limits = np.bincount(self.limit_slots, prices[m:], self.program.slot_count)
            prices[:m] = on_entry - of_limits[:m]
        return prices
