"""A lower bound on a linear objective that holds whatever the solver that suggested it got wrong.

Take any multipliers y for the rows lower ≤ A·x ≤ upper. A positive one is paid on its row's lower
bound, and a negative one on the upper. Then every x that meets the rows has

    c·x ≥ y·bounds + (c − Aᵀy)·x,

and the last term is least at a corner of the columns' bounds. Good multipliers make that the LP's
optimum, and poor ones only make it lower. With c = 0, a result above 0 shows that there is no x.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.model.model import LinearRows
from omtmodel.runtime.arrays import EPS, Floats, Ints

ROUNDING = 16 * EPS
"""What is allowed for the rounding of a sum, as a share of the sizes of its terms."""

SURE_CONFLICT = 1e-13
"""The same where rows are to be shown in conflict. It is wider: masses balance only to rounding."""

NOISE = 1e-9
"""A reduced cost below this share of the sizes of its terms is a solver's way of writing 0."""


class Minimum(NamedTuple):
    """The least value of a Lagrangian.

    Attributes:
        bound: That value, less the allowance for rounding.
        corner: The point that has it.
        reduced_costs: How fast the bound rises at least, as a column leaves the corner. It is
            negative for a column that can only go down.
    """

    bound: float
    corner: Floats
    reduced_costs: Floats


class Lagrangian:
    """An objective, less some multiples of rows.

    Args:
        rounding: The allowance for each sum, as a share of the sizes of its terms.
    """

    def __init__(self, objective: Floats, rounding: float = ROUNDING) -> None:
        self._rounding, self._paid = rounding, 0.0
        self._reduced, self._sizes = objective.copy(), np.abs(objective)

    def subtract_rows(self, rows: LinearRows, multipliers: Floats) -> None:
        """Subtract these multiples of rows. One whose sign asks for an absent bound counts as 0."""
        matrix, width = rows.matrix, len(self._reduced)
        bounds = np.where(multipliers > 0, rows.lower, rows.upper)
        is_used = np.isfinite(bounds)
        parts = matrix.data * (multipliers * is_used)[rows.entry_rows]
        self._reduced -= np.bincount(matrix.indices, parts, width)
        self._sizes += np.bincount(matrix.indices, np.abs(parts), width)
        self._pay(multipliers[is_used] * bounds[is_used])

    def subtract_cuts(self, columns: Ints, cuts: Floats, multipliers: Floats) -> None:
        """The same for the rows factors·x[columns] ≥ bound, each as its factors and its bound."""
        is_used = multipliers > 0
        parts = multipliers[is_used, None] * cuts[is_used]
        self._reduced[columns] -= parts[:, :-1].sum(axis=0)
        self._sizes[columns] += np.abs(parts[:, :-1]).sum(axis=0)
        self._pay(parts[:, -1])

    def reduced_costs(self, columns: Ints) -> Floats:
        """What is left of the objective in these columns."""
        return self._reduced[columns]

    def minimum(
        self, lower: Floats, upper: Floats, near: Floats, reach: Floats, noise: float = NOISE
    ) -> Minimum:
        """The least value within the columns' bounds.

        Rounding alone would make that −inf where a column has no bound. So a column whose reduced
        cost is only `noise` is taken to lie within its `reach` of the point `near`.
        """
        reduced, error, ends = self._reduced, self._rounding * self._sizes, np.array([lower, upper])
        is_noise = np.abs(reduced) <= noise * self._sizes
        is_near = is_noise | (np.isinf(ends) & [reduced < 0, reduced > 0])  # Not the cheaper end.
        if np.isinf(ends[~is_near]).any():
            return Minimum(-np.inf, near, np.zeros(len(near)))
        ends = np.where(is_near, ends.clip(near - reach, near + reach).clip(lower, upper), ends)
        values = reduced * ends - error * np.abs(np.where(is_near, near, ends))
        least = values.min(axis=0)
        bound = self._paid + least.sum() - self._rounding * np.abs(least).sum()
        corner = np.where(values[0] <= values[1], ends[0], ends[1])
        is_at_bound = corner == np.where(reduced > 0, lower, upper)
        slopes = np.where(is_at_bound & ~is_noise, reduced - np.sign(reduced) * error, 0.0)
        return Minimum(float(bound) if np.isfinite(bound) else -np.inf, corner, slopes)

    def _pay(self, amounts: Floats) -> None:
        """Add what some multipliers are paid on their bounds."""
        self._paid += amounts.sum() - self._rounding * np.abs(amounts).sum()
