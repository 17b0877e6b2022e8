"""Finding the integer columns that open the centers, and the rows that a term implies.

The *gate* of a center is a set of integer columns, none of them negative, such that the center
takes no mass while all of them are 0. Their sum is the center's *opening*. The row
`mass ≤ U·y` gives the gate {y}, a choice among levels of capacity gives a gate of several, and a
gate is inherited through continuous columns, as in `mass ≤ size` with `size ≤ U·y`.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from omtmodel.model.model import FlowColumns, LinearRows, Model
from omtmodel.runtime.arrays import Bools, Floats, Ints

MAX_CHAIN = 4
"""Through how many rows a gate or a bound is followed."""


class Openings(NamedTuple):
    """What the model says of the centers of one term.

    Attributes:
        gates: (m, columns). A 1 for each column in a center's gate. A row is empty if it has none.
        capacities: (m,). The most mass that each center can take, however far it is open.
    """

    gates: sparse.csr_array
    capacities: Floats

    @property
    def has_gate(self) -> Bools:
        """The centers that have a gate. The others are always open."""
        return np.asarray(np.diff(self.gates.indptr) > 0)

    def at(self, x: Floats) -> Floats:
        """How far each center is open at a point of the model, from 0 to 1."""
        return np.where(self.has_gate, (self.gates @ x).clip(0, 1), 1.0)


def strengthened(model: Model) -> tuple[Model, list[Openings]]:
    """The model with the rows and bounds that its terms imply, and the openings of each term.

    It has the same solutions, and more columns at the end. The last is the sum of all the gates'
    columns. Branching on that settles how many centers open, before it settles which.
    """
    model = model.with_rows(*(_rows_of(model, columns) for columns in model.flow_terms))
    model = _with_complements(model.with_short_rows_as_bounds())
    model = _with_small_coefficients(_with_integer_columns(model, np.array([np.inf])))
    gate_of, most = _gates_and_upper_bounds(model)
    openings = []
    for columns in model.flow_terms:
        matrix = _sums([gate_of.get(column, ()) for column in columns.masses.tolist()], model.width)
        openings.append(Openings(matrix, most[columns.masses].clip(min=0)))
        model = model.with_rows(_capacity_rows(model, columns, openings[-1]))

    model = model.with_rows(_rows_of_needed_gates(model, gate_of))
    count = np.zeros(model.width)
    for opening in openings:
        count[opening.gates.indices] = 1
    count[-1] = -1
    return model.with_rows(LinearRows(sparse.csr_array(count[None]), *np.zeros((2, 1)))), openings


def _with_integer_columns(model: Model, upper: Floats) -> Model:
    """The model with more integer columns, from 0 to these bounds, which are in no row yet."""
    old, zeros = model.rows.matrix, np.zeros(len(upper))
    shape = old.shape[0], model.width + len(upper)
    matrix = sparse.csr_array((old.data, old.indices, old.indptr), shape)
    return replace(
        model,
        objective=np.append(model.objective, zeros),
        rows=model.rows._replace(matrix=matrix),
        lower=np.append(model.lower, zeros),
        upper=np.append(model.upper, upper),
        is_integer=np.append(model.is_integer, zeros == 0),
    )


def _with_complements(model: Model) -> Model:
    """The model with each row `mass ≤ U·(1 − closed)` as `mass ≤ U·y`, for a new binary y."""
    matrix, lower, upper = model.rows
    owners = model.rows.entry_rows
    is_binary = model.is_integer & (model.lower == 0) & (model.upper == 1)
    bounds = np.where(matrix.data > 0, upper[owners], lower[owners])
    is_one_sided = np.isinf(lower) | np.isinf(upper)
    is_alone = (abs(matrix.sign()) @ (1 * model.is_integer) == 1) & is_one_sided
    entries = np.flatnonzero(is_binary[matrix.indices] & (matrix.data == bounds) & is_alone[owners])
    closing, places = np.unique(matrix.indices[entries], return_inverse=True)
    complements = model.width + np.arange(len(closing))
    model = _with_integer_columns(model, np.ones(len(closing)))

    matrix, taken = model.rows.matrix.copy(), np.zeros(len(lower))
    taken[owners[entries]] = matrix.data[entries]
    matrix.data[entries] *= -1
    matrix.indices[entries] = complements[places]
    matrix.has_sorted_indices = False
    both = _selection(closing, model.width) + _selection(complements, model.width)
    ties = LinearRows(sparse.csr_array(both), *np.ones((2, len(closing))))
    return replace(model, rows=LinearRows(matrix, lower - taken, upper - taken)).with_rows(ties)


def _selection(columns: Ints, width: int) -> sparse.csr_array:
    """The matrix that picks these columns from a point."""
    return sparse.csr_array(sparse.eye_array(width, format="csr")[columns])


def _sums(sets: Sequence[Collection[int]], width: int) -> sparse.csr_array:
    """The matrix that adds up each of these sets of columns."""
    entries = np.array([column for columns in sets for column in sorted(columns)], dtype=np.int64)
    starts = np.cumsum([0, *map(len, sets)])
    return sparse.csr_array((np.ones(len(entries)), entries, starts), shape=(len(sets), width))


def _rows_of(model: Model, columns: FlowColumns) -> LinearRows:
    """All that a term's problem says of the centers' masses alone, whatever the costs."""
    term, masses = columns.term, _selection(columns.masses, model.width)
    rows, m = term.program.rows, term.m
    least, most = term.allocation.least_served, term.allocation.mass
    if term.allocation.may_stay_out:
        most = min(term.batch.side_masses)
    total = sparse.csr_array(np.ones((1, m))) @ masses
    everything = LinearRows(total, np.array([least]), np.array([most]))
    # Between two sides a center's own row is its balance. A toll's row does not count all the mass.
    is_on_masses = np.arange(len(rows)) >= (m if term.program.side_count == 2 else 0)
    is_on_masses &= np.bincount(rows.incidence[:m].indices, minlength=len(rows)) > 0
    own = LinearRows(sparse.csr_array(rows.incidence[:m].T @ masses), rows.lower, rows.upper)
    toll_slots = rows.toll_slots.reshape(-1, term.program.side_count, term.program.width)
    tolled = sparse.csr_array(toll_slots[:, :, :m].sum(axis=1, dtype=float))
    unbounded = np.full(len(rows.toll_rows), np.inf)
    room_for_members = LinearRows(tolled @ masses, rows.lower[rows.toll_rows], unbounded)
    return LinearRows.stacked(everything, own.where(is_on_masses), room_for_members)


def _with_small_coefficients(model: Model) -> Model:
    """The model with every "big M" cut down to the least that still switches its row off.

    In `mass ≤ 1e9·y`, a y within a solver's tolerance of 0 would let all the mass through.
    """
    rows, owners = model.rows, model.rows.entry_rows
    signs = np.where(np.isinf(rows.lower), 1.0, np.where(np.isinf(rows.upper), -1.0, 0.0))
    chosen = np.flatnonzero(signs[owners])
    matrix = rows.matrix.copy()
    matrix.data[chosen] *= signs[owners[chosen]]
    ends = np.where(matrix.data > 0, model.upper[matrix.indices], model.lower[matrix.indices])
    largest = np.bincount(owners, matrix.data * ends, len(signs))  # The most that a row can total.
    with np.errstate(invalid="ignore"):
        excess = (largest - np.where(signs > 0, rows.upper, -rows.lower))[owners[chosen]]
    is_switch = (model.is_integer & (model.lower == 0))[matrix.indices[chosen]] & (excess > 0)
    entries = matrix.data[chosen]
    smaller = np.where(is_switch, np.maximum(entries, -excess * (1 + 1e-15)), entries)
    matrix.data[chosen] = smaller * signs[owners[chosen]]
    return replace(model, rows=rows._replace(matrix=matrix))


def _gates_and_upper_bounds(model: Model) -> tuple[dict[int, frozenset[int]], Floats]:
    """The gate of each column that has one, and upper bounds that the rows with gates imply."""
    matrix, lower, upper = model.rows
    # The rows that say: some columns, none negative, total at most a sum of others.
    rows = LinearRows.stacked(
        LinearRows(matrix, lower, upper).where(upper <= 0),
        LinearRows(-matrix, -upper, -lower).where(lower >= 0),
    ).matrix
    can_open = model.is_integer & (model.lower >= 0)
    for columns in model.flow_terms:
        can_open[columns.masses] = False
    gate_of = {column: frozenset([column]) for column in np.flatnonzero(can_open).tolist()}
    most = model.upper.copy()
    for _ in range(MAX_CHAIN):
        # Short rows come first, so that a center's own switch is preferred to that of its region.
        for row in np.argsort(np.diff(rows.indptr), kind="stable").tolist():
            run = slice(rows.indptr[row], rows.indptr[row + 1])
            columns_in_row, factors = rows.indices[run], rows.data[run]
            limited, limiting = columns_in_row[factors > 0], columns_in_row[factors < 0]
            if not all(map(gate_of.__contains__, limiting.tolist())) or not len(limiting):
                continue
            if (model.lower[limited] >= 0).all():
                gate = frozenset().union(*(gate_of[column] for column in limiting.tolist()))
                room = -factors[factors < 0] @ most[limiting]
                most[limited] = np.minimum(most[limited], room / factors[factors > 0])
                for column in limited.tolist():
                    gate_of.setdefault(column, gate)
    return gate_of, most


def _rows_of_needed_gates(model: Model, gate_of: dict[int, frozenset[int]]) -> LinearRows:
    """For each sum of masses that must be above 0, the row that one of their gates is open.

    The capacities imply that too, but not within a solver's tolerance if the minimum is tiny.
    """
    is_mass = np.zeros(model.width, dtype=bool)
    for columns in model.flow_terms:
        is_mass[columns.masses] = True
    sums = [[column] for column in np.flatnonzero(is_mass & (model.lower > 0)).tolist()]
    for asks_for_some in model.rows.lower > 0, model.rows.upper < 0:
        matrix = model.rows.matrix[asks_for_some]
        sums += [row.tolist() for row in np.split(matrix.indices, matrix.indptr[1:-1])]
    gates = [
        frozenset().union(*(gate_of[column] for column in columns))
        for columns in sums
        if columns and all(is_mass[column] and column in gate_of for column in columns)
    ]
    return LinearRows(_sums(gates, model.width), np.ones(len(gates)), np.full(len(gates), np.inf))


def _capacity_rows(model: Model, columns: FlowColumns, openings: Openings) -> LinearRows:
    """The rows mass ≤ capacity · opening, for the centers that have a gate."""
    room = sparse.diags_array(openings.capacities) @ openings.gates
    matrix = sparse.csr_array(_selection(columns.masses, model.width) - room)
    m = len(columns.masses)
    return LinearRows(matrix, np.full(m, -np.inf), np.zeros(m)).where(openings.has_gate)
