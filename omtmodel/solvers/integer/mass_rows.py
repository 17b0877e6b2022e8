"""What a model asks of one term's masses, once all its other columns have values."""

import numpy as np
from scipy import sparse

from omtmodel.model.model import FlowColumns, Model
from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.columns.lagrangian import ROUNDING


class MassRows:
    """The model's rows that hold a term's masses but not its cost.

    Attributes:
        joint: (rows, m). The factors on the masses in those rows that hold several.
        charges: (m,). What the model pays for a unit of mass at each center, in units of cost.
    """

    def __init__(self, model: Model, columns: FlowColumns) -> None:
        matrix = model.rows.matrix
        on_cost = matrix[:, [columns.cost]].toarray().ravel()
        counts = np.diff(matrix[:, columns.masses].indptr) * (on_cost == 0)
        self._masses = columns.masses
        self._lower, self._upper = model.lower[columns.masses], model.upper[columns.masses]
        self._single_rows = model.rows.where(counts == 1)
        self._single = sparse.csr_array(self._single_rows.matrix[:, columns.masses])
        is_joint = counts > 1
        if not columns.term.allocation.may_stay_out:  # Then a price on all mass is none.
            for row in np.flatnonzero(is_joint & (counts == len(columns.masses))):
                is_joint[row] = np.ptp(matrix[[row]][:, columns.masses].data) > 0
        self._joint_rows = model.rows.where(is_joint)
        self.joint = sparse.csr_array(self._joint_rows.matrix[:, columns.masses])

        # The cost is usually in the objective. If not, it is in a row that adds up a total.
        total = model.objective
        if not total[columns.cost] and on_cost.any():
            total = matrix[[np.flatnonzero(on_cost)[0]]].toarray().ravel()
        self.charges: Floats = total[columns.masses] / (total[columns.cost] or np.inf)

    def single_bounds(self, x: Floats) -> tuple[Floats, Floats]:
        """The least and the most mass of each center, with the other columns as in x.

        They may cross.
        """
        matrix, lower, upper = self._single_rows
        taken = matrix @ self._without_masses(x)
        left = np.array([lower, upper]) - taken
        left[np.abs(left) <= ROUNDING * np.abs(taken)] = 0
        ends = np.where(self._single.data > 0, left, left[::-1]) / self._single.data
        least, most = self._lower.copy(), self._upper.copy()
        np.maximum.at(least, self._single.indices, ends[0])
        np.minimum.at(most, self._single.indices, ends[1])
        return least, most

    def joint_bounds(self, x: Floats) -> tuple[Floats, Floats]:
        """The bounds on `joint` times the masses, with the other columns as in x."""
        matrix, lower, upper = self._joint_rows
        taken = matrix @ self._without_masses(x)
        return lower - taken, upper - taken

    def _without_masses(self, x: Floats) -> Floats:
        """A copy of x in which the term's masses are 0."""
        others = x.copy()
        others[self._masses] = 0
        return others
