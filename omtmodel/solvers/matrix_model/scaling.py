"""Units for a model's columns and rows, so that no answer depends on those of the user.

Solvers have absolute tolerances, and drop small entries. The terms know the sizes of their own
columns. Those sizes spread through the rows to every other continuous column. An integer column
keeps the unit 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.solvers.matrix_model.model import LinearRows, MatrixModel
from omtmodel.solvers.matrix_model.term import MASS_UNITS

OBJECTIVE_SIZE = 2**14
"""A solver gets the objective in units in which its optimum is about this."""

MAX_CHAIN = 64
"""Through how many rows a unit spreads, so that a long chain of periods takes no long time."""

NO_BOUND = 1e20
"""A bound of this size is a way to write "none", and says nothing of the scale."""


class Scaling(NamedTuple):
    """A solver's variables are x / `units`, and its rows are the model's times `row_factors`."""

    units: Floats
    row_factors: Floats

    def rows(self, rows: LinearRows) -> LinearRows:
        """The model's rows as the solver is to get them."""
        matrix = rows.matrix.copy()
        matrix.data *= self.row_factors[rows.entry_rows] * self.units[matrix.indices]
        return LinearRows(matrix, rows.lower * self.row_factors, rows.upper * self.row_factors)


def scaling_of(model: MatrixModel) -> Scaling:
    """Powers of two, with which a typical value of a continuous variable is about `MASS_UNITS`."""
    units = _column_units(model)
    sizes = _row_sizes(model.rows, np.where(model.is_integer, 0.0, units))
    # A row that has only integers takes its size from those, and an empty one from its bounds.
    for fallback in _row_sizes(model.rows, units), _bound_sizes(model.rows.lower, model.rows.upper):
        sizes = np.where(sizes > 0, sizes, fallback / MASS_UNITS)
    return Scaling(units, 1 / _nearest_powers_of_two(np.where(sizes > 0, sizes, 1.0)))


def typical_objective(model: MatrixModel, units: Floats) -> float:
    """A guess at the size of the objective's optimum, from its median coefficient."""
    sizes = np.abs(model.objective) * np.where(model.is_integer, 1.0, MASS_UNITS * units)
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def _column_units(model: MatrixModel) -> Floats:
    """The unit of each column. Within this function, 0 stands for one that is not yet known."""
    units = np.zeros(model.width)
    for term, masses, cost in model.flow_terms:
        units[masses], units[cost] = term.mass_unit, term.value_unit
    for term, prices, value in model.price_terms:
        units[prices], units[value] = term.cost_unit, term.value_unit
    units[model.is_integer] = 0.0
    units = _spread(model, units)

    # What no term reaches is sized by the bounds and integers in its rows, or by its own bounds.
    of_rows = _bound_sizes(model.rows.lower, model.rows.upper)
    of_rows = np.maximum(of_rows, _row_sizes(model.rows, model.is_integer.astype(float)))
    for sizes in _implied_units(model.rows, of_rows), _bound_sizes(model.lower, model.upper):
        units = np.where((units > 0) | model.is_integer, units, sizes / MASS_UNITS)
        units = _spread(model, units)
    return _nearest_powers_of_two(np.where(units > 0, units, 1.0))


def _spread(model: MatrixModel, units: Floats) -> Floats:
    """The known units, and those of every continuous column that a chain of rows ties to them."""
    for _ in range(MAX_CHAIN):
        implied = _implied_units(model.rows, _row_sizes(model.rows, units))
        is_new = (units == 0) & (implied > 0) & ~model.is_integer
        if not is_new.any():
            break
        units = np.where(is_new, implied, units)
    return units


def _row_sizes(rows: LinearRows, units: Floats) -> Floats:
    """For each row, the most that one unit of any column adds to it."""
    sizes = np.zeros(len(rows.lower))
    np.maximum.at(sizes, rows.entry_rows, np.abs(rows.matrix.data) * units[rows.matrix.indices])
    return sizes


def _implied_units(rows: LinearRows, row_sizes: Floats) -> Floats:
    """For each column, the geometric mean of the units that would give its rows these sizes."""
    matrix: sparse.csr_array = rows.matrix
    sizes = row_sizes[rows.entry_rows]
    columns: Ints = matrix.indices[sizes > 0]
    logs = np.log(sizes[sizes > 0]) - np.log(np.abs(matrix.data[sizes > 0]))
    counts = np.bincount(columns, minlength=matrix.shape[1])
    means = np.bincount(columns, logs, matrix.shape[1]) / np.maximum(counts, 1)
    return np.where(counts > 0, np.exp(means), 0.0)


def _bound_sizes(lower: Floats, upper: Floats) -> Floats:
    """The larger absolute value of each pair of bounds, leaving out those that bound nothing."""
    sizes = np.abs([lower, upper])
    return np.asarray(np.where(sizes < NO_BOUND, sizes, 0.0).max(axis=0))


def _nearest_powers_of_two(values: Floats) -> Floats:
    """The power of two nearest to each positive value. Scaling by it loses nothing."""
    return np.asarray(np.exp2(np.log2(values).round()))
