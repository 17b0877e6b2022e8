"""Units for a model's columns and rows, so that no answer depends on those of the user.

Solvers have absolute tolerances, and drop small entries. The terms know the sizes of their own
columns, and an integer column keeps the unit 1. For any other column, each row and the objective
suggest a *size*: the value at which it would matter there. Any one of them may mislead, as a tiny
coefficient does. So a column keeps the user's unit unless all of them agree that it is far off.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.model.model import LinearRows, Model
from omtmodel.model.term import MASS_UNITS
from omtmodel.runtime.arrays import AnyArray, Floats

OBJECTIVE_SIZE = 2**14
"""A solver gets the objective in units in which its optimum is about this."""

MAX_CHAIN = 64
"""Through how many rows a size spreads, so that a long chain of periods takes no long time."""

ORDINARY = 2.0**-7, 2.0**14
"""A column whose size is in this range keeps the user's unit."""


class Scaling(NamedTuple):
    """A solver's variables are x / `units`, and its rows are the model's times `row_factors`."""

    units: Floats
    row_factors: Floats

    def rows(self, rows: LinearRows) -> LinearRows:
        """The model's rows as the solver is to get them."""
        matrix = rows.matrix.copy()
        matrix.data *= self.row_factors[rows.entry_rows] * self.units[matrix.indices]
        return LinearRows(matrix, rows.lower * self.row_factors, rows.upper * self.row_factors)


def scaling_of(model: Model, seen: Floats | float = 0.0) -> Scaling:
    """Powers of two. In a new unit, a typical value of a column is about `MASS_UNITS`.

    `seen` has the sizes that a solve has shown some columns to have, and 0 for the others.
    """
    known = np.where(np.greater(seen, 0), seen, _sizes_of_terms(model))
    sizes = _spread(model, known)
    is_ordinary = (known == 0) & (ORDINARY[0] <= sizes) & (sizes <= ORDINARY[1])
    keeps_unit = model.is_integer | is_ordinary
    units = np.where(keeps_unit, 1.0, _nearest_powers_of_two(sizes / MASS_UNITS))

    rows, continuous = model.rows, np.where(model.is_integer, 0.0, units)
    largest, smallest = _largest_parts(rows, continuous), smallest_parts(rows, continuous)
    # Where an entry could be dropped, stay as near to the user's row as a solver can bear.
    may_lose_entry = smallest < 2.0**-20 * largest
    largest = np.where(may_lose_entry, np.clip(1, largest / MASS_UNITS, largest), largest)
    # A row that has only integers takes its size from those, and an empty one from its bounds.
    for fallback in _largest_parts(rows, units), _bound_sizes(rows.lower, rows.upper):
        largest = np.where(largest > 0, largest, fallback / MASS_UNITS)
    return Scaling(units, 1 / _nearest_powers_of_two(np.where(largest > 0, largest, 1.0)))


def column_sizes(model: Model) -> Floats:
    """A typical value for each column."""
    return _spread(model, _sizes_of_terms(model))


def typical_objective(model: Model, units: Floats) -> float:
    """A guess at the size of the objective's optimum, from its median coefficient."""
    sizes = np.abs(model.objective) * np.where(model.is_integer, 1.0, MASS_UNITS * units)
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def _sizes_of_terms(model: Model) -> Floats:
    """The typical value of each of the terms' columns, and 0 for the other columns."""
    units = np.zeros(model.width)
    for term, masses, cost in model.flow_terms:
        units[masses], units[cost] = term.mass_unit, term.value_unit
    for term, prices, value in model.price_terms:
        units[prices], units[value] = term.cost_unit, term.value_unit
    return MASS_UNITS * units


def _spread(model: Model, known: Floats) -> Floats:
    """The known sizes and, in place of each 0, the nearest to 1 that the model suggests."""
    rows, sizes = model.rows, known
    is_free, columns = (sizes == 0) & ~model.is_integer, rows.matrix.indices
    factors = np.abs(rows.matrix.data)
    in_objective = _sizes_in_objective(model, sizes)
    # A bound that 0 does not meet forces some column to be that large.
    forcing = np.maximum(rows.lower, -rows.upper).clip(min=0)
    # Any other bound, or a "big M", may be loose. It shows only that a column is no larger.
    big_m = _largest_parts(rows, 1.0 * model.is_integer)
    loose = np.maximum(_bound_sizes(rows.lower, rows.upper), big_m)
    loose = np.where(loose > 0, np.maximum(loose, _largest_parts(rows, known)), np.inf)
    own = _bound_sizes(model.lower, model.upper)
    caps = np.where(own > 0, own, np.inf)
    np.minimum.at(caps, columns, loose[rows.entry_rows] / factors)

    spare_sweeps = 3  # In these, columns that have a size hear from their neighbours too.
    for _ in range(MAX_CHAIN):
        other_parts = _largest_other_parts(rows, sizes)
        suggested = np.maximum(other_parts, forcing[rows.entry_rows]) / factors
        least, most = np.where(in_objective > 0, in_objective, np.inf), in_objective.copy()
        np.minimum.at(least, columns[suggested > 0], suggested[suggested > 0])
        np.maximum.at(most, columns, suggested)
        is_sized = is_free & (most > 0)
        spare_sweeps -= not (is_sized & (sizes == 0)).any()
        sizes = np.where(is_sized, np.clip(1, np.minimum(least, caps), most), sizes)
        if not spare_sweeps:
            break
    return np.where(sizes > 0, sizes, np.where(is_free, caps.clip(max=1), 1.0))


def _sizes_in_objective(model: Model, of_terms: Floats) -> Floats:
    """The value at which each column would count as much as the terms do in the objective, or 0."""
    factors = np.abs(model.objective)
    sizes = np.zeros(model.width)
    np.divide((factors * of_terms).max(), factors, out=sizes, where=factors > 0)
    return sizes


def _parts(rows: LinearRows, sizes: AnyArray) -> Floats:
    """What each stored entry adds to its row, when its column has this size."""
    return np.asarray(np.abs(rows.matrix.data) * sizes[rows.matrix.indices])


def _largest_parts(rows: LinearRows, sizes: AnyArray) -> Floats:
    """The largest part of each row, or 0 if it has none."""
    largest = np.zeros(len(rows.lower))
    np.maximum.at(largest, rows.entry_rows, _parts(rows, sizes))
    return largest


def smallest_parts(rows: LinearRows, sizes: Floats) -> Floats:
    """The smallest part of each row that is not 0, or 0 if it has none."""
    parts, smallest = _parts(rows, sizes), _largest_parts(rows, sizes)
    np.minimum.at(smallest, rows.entry_rows[parts > 0], parts[parts > 0])
    return smallest


def _largest_other_parts(rows: LinearRows, sizes: Floats) -> Floats:
    """For each stored entry, the largest part of its row that another entry has."""
    parts, owners = _parts(rows, sizes), rows.entry_rows
    largest = _largest_parts(rows, sizes)[owners]
    is_only_largest = (parts == largest) & (np.bincount(owners, parts == largest)[owners] == 1)
    second = np.zeros(len(rows.lower))
    np.maximum.at(second, owners[~is_only_largest], parts[~is_only_largest])
    return np.where(is_only_largest, second[owners], largest)


def _bound_sizes(lower: Floats, upper: Floats) -> Floats:
    """The larger absolute value of each pair of bounds, leaving out those that bound nothing."""
    sizes = np.abs([lower, upper])
    return np.asarray(np.where(sizes < 1e20, sizes, 0.0).max(axis=0))


def _nearest_powers_of_two(values: Floats) -> Floats:
    """The power of two nearest to each positive value. Scaling by it loses nothing."""
    return np.asarray(np.exp2(np.log2(values).round()))
