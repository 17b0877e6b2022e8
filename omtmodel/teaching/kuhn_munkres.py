"""The Hungarian method of Kuhn and Munkres, written to be read.

It keeps a dual u for each row and v for each column, with u + v ≤ cost everywhere. A pair is
*tight* where they are equal, and only tight pairs are matched. So once every row is matched, the
matching costs Σu + Σv, which no matching can beat.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.arrays import Bools, Floats, Ints
from omtmodel.errors import InfeasibleError, InputError
from omtmodel.inputs import as_table

FREE = -1

RECORDED = 50
"""Steps are recorded up to this many rows, unless that is asked for: there are up to n² of them."""

Kind = Literal["start", "reduce", "plant", "adjust", "grow", "augment"]


class Step(NamedTuple):
    """The state after one step. `rows` and `columns` mark the tree that is being grown."""

    kind: Kind
    text: str
    u: Floats
    v: Floats
    partners: Ints
    rows: Bools
    columns: Bools


class Matching(NamedTuple):
    """Row i gets column `partners[i]`. The duals u and v prove that `value` is the least cost."""

    value: float
    partners: Ints
    u: Floats
    v: Floats
    steps: list[Step]


def hungarian(cost: ArrayLike, *, record: bool | None = None) -> Matching:
    """The cheapest one-to-one assignment for a square matrix, in which `+inf` forbids a pair.

    >>> found = hungarian([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> found.value, found.partners.tolist(), float(found.u.sum() + found.v.sum())
    (5.0, [1, 0, 2], 5.0)
    """
    table = np.ascontiguousarray(as_table(cost, "cost", points_axis=1))
    if (n := len(table)) != table.shape[1]:
        raise InputError(
            f"cost has shape {table.shape}. Pass a square matrix, or use assign_costs."
        )
    state = _State(table, n <= RECORDED if record is None else record)
    state.note("start", "All the duals are 0, so the table shows the costs themselves.")
    state.reduce_rows()
    for row in range(n):
        state.match(row)
    value = float(table[np.arange(n), state.partners].sum())
    return Matching(value, state.partners, state.u, state.v, state.steps)


@dataclass
class _State:
    cost: Floats
    recording: bool
    steps: list[Step] = field(default_factory=list)

    def __post_init__(self) -> None:
        n = len(self.cost)
        self.u, self.v = np.zeros(n), np.zeros(n)
        self.partners, self.owners = np.full(n, FREE), np.full(n, FREE)
        self.rows, self.columns = np.zeros(n, dtype=bool), np.zeros(n, dtype=bool)

    def reduce_rows(self) -> None:
        self.u = np.nan_to_num(self.cost.min(axis=1), posinf=0.0)
        self.note("reduce", "Each row's dual rises to its least cost, which makes that pair tight.")

    def match(self, root: int) -> None:
        """Grow a tree of tight pairs from a free row, until it reaches a free column."""
        slack = np.full(len(self.cost), np.inf)  # How far each column is from the tree,
        parents = np.full(len(self.cost), FREE)  # and from which of its rows.
        self.rows[row := root] = True
        self.note("plant", f"Row {root} is free. Start a tree from it.")
        while True:
            reduced = self.cost[row] - self.u[row] - self.v
            closer = (reduced < slack) & ~self.columns
            slack[closer], parents[closer] = reduced[closer], row
            column = self.nearest(slack)
            if (step := slack[column]) > 0:
                self.adjust(step)
                slack -= step
            if self.owners[column] == FREE:
                return self.augment(column, parents)
            row, slack[column] = self.owners[column], np.inf
            self.columns[column] = self.rows[row] = True
            self.note(
                "grow", f"Column {column} is tight but taken by row {row}. Both join the tree."
            )

    def nearest(self, slack: Floats) -> int:
        """A column outside the tree with the least slack, a free one if there is a choice."""
        if slack.min() == np.inf:
            rows = np.flatnonzero(self.rows)
            raise InfeasibleError(
                f"no matching exists: {len(rows)} rows, of which {rows[0]} is the first, may use "
                f"only {len(rows) - 1} columns. Allow more pairs.",
                sources=rows,
                targets=np.flatnonzero(self.columns),
            )
        tied = np.flatnonzero(slack == slack.min())
        return int(tied[self.owners[tied].argmin()])

    def adjust(self, step: float) -> None:
        """Pairs inside the tree stay tight, and pairs that lead out of it come closer."""
        self.u[self.rows] += step
        self.v[self.columns] -= step
        self.note(
            "adjust",
            f"No tight pair leads out of the tree. Add {step:.6g} to its rows' duals and take it "
            "from its columns', so that one does.",
        )

    def augment(self, column: int, parents: Ints) -> None:
        """Each row on the path back to the root trades its column for the next one."""
        text = f"Column {column} is tight and free. Swap along the path to it: one more match."
        while column != FREE:
            row = self.owners[column] = parents[column]
            self.partners[row], column = column, self.partners[row]
        self.rows[:] = self.columns[:] = False
        self.note("augment", text)

    def note(self, kind: Kind, text: str) -> None:
        if self.recording:
            copies = (
                self.u.copy(),
                self.v.copy(),
                self.partners.copy(),
                self.rows.copy(),
                self.columns.copy(),
            )
            self.steps.append(Step(kind, text, *copies))
