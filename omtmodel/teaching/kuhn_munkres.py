"""The Hungarian method of Kuhn and Munkres, written to be read.

It keeps a dual u for each row and v for each column, with u + v ≤ cost everywhere. A pair is
*tight* where they are equal, and only tight pairs are matched. So once every row is matched, the
matching costs Σu + Σv, which no matching can beat.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.errors import InfeasibleError, InputError, with_proof
from omtmodel.problems.problem import Problem, data_of
from omtmodel.results.no_plan import NoPlan
from omtmodel.runtime.arrays import Bools, Floats, Ints
from omtmodel.runtime.inputs import as_table

FREE = -1
"""The partner of a row or a column that is not matched yet."""

MAX_RECORDED_ROWS = 50
"""The most rows for which the steps are recorded by default. There can be n² steps."""

StepKind = Literal["start", "reduce", "plant", "adjust", "grow", "augment"]


class Step(NamedTuple):
    """The state of the Hungarian method after one of its steps. Every array has shape (n,).

    Attributes:
        kind: What the step did. "start" is the initial state, and "reduce" raises each row's dual
            to its least cost. "plant" starts a tree at a free row, "adjust" changes the duals so
            that a tight pair leads out of the tree, and "grow" adds a matched pair to it. "augment"
            matches one more row, along a path in the tree.
        text: The step in words.
        u: The duals of the rows.
        v: The duals of the columns.
        partners: The column of each row, or −1 for a row that is still free.
        rows: Which rows are in the tree.
        columns: Which columns are in the tree.
    """

    kind: StepKind
    text: str
    u: Floats
    v: Floats
    partners: Ints
    rows: Bools
    columns: Bools


class Matching(NamedTuple):
    """The result of `hungarian`: a cheapest matching, and duals that prove it cheapest.

    The duals satisfy u[i] + v[j] ≤ cost[i, j] for every pair, and they add up to `value`.

    Attributes:
        value: The total cost of the matching.
        partners: The column of each row, of shape (n,).
        u: The duals of the rows, of shape (n,).
        v: The duals of the columns, of shape (n,).
        steps: The state after each step, or an empty list if the steps were not recorded. Each has
            its `kind` and a `text` that explains it, the `u`, `v` and `partners` so far, and the
            masks `rows` and `columns` of the search tree.

    Example:
        >>> matching = hungarian([[1, 2], [1, 5]])
        >>> matching.partners.tolist()
        [1, 0]
        >>> [step.kind for step in matching.steps]
        ['start', 'reduce', 'plant', 'augment', 'plant', 'grow', 'adjust', 'augment']
    """

    value: float
    partners: Ints
    u: Floats
    v: Floats
    steps: list[Step]


def hungarian(cost: ArrayLike, *, record: bool | None = None) -> Matching:
    """The cheapest one-to-one matching of the rows of a square matrix to its columns.

    It takes a time of the order n³.

    Args:
        cost: The cost of each pair, of shape (n, n). An entry of `+inf` forbids that pair.
        record: Whether to keep the state after every step. By default it is kept for n ≤ 50.

    Returns:
        The matching, its cost, the duals that prove it cheapest, and any recorded steps.

    Raises:
        InputError: If `cost` is not a square matrix of numbers, or holds NaN or `-inf`.
        InfeasibleError: If the forbidden pairs leave no complete matching. Its `sources` are some
            rows, and its `targets` are the fewer columns that those rows may use.

    Example:
        >>> matching = hungarian([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
        >>> matching.value, matching.partners.tolist()
        (5.0, [1, 0, 2])
        >>> float(matching.u.sum() + matching.v.sum())
        5.0
    """
    table = np.ascontiguousarray(as_table(cost, "cost", points_axis=1))
    n = len(table)
    if n != table.shape[1]:
        raise InputError(
            f"cost has shape {table.shape}. Pass a square matrix, or use assign_costs."
        )
    state = _HungarianState(table, n <= MAX_RECORDED_ROWS if record is None else record)
    state.record("start", "All the duals are 0, so the table shows the costs themselves.")
    state.reduce_rows()
    for row in range(n):
        state.match(row)
    value = float(table[np.arange(n), state.column_of_row].sum())
    return Matching(value, state.column_of_row, state.u, state.v, state.steps)


class _HungarianState:
    """The duals, the partial matching and the search tree, while the method runs."""

    def __init__(self, cost: Floats, recording: bool) -> None:
        n = len(cost)
        self.cost = cost
        self.recording = recording
        self.steps: list[Step] = []
        self.u = np.zeros(n)
        self.v = np.zeros(n)
        self.column_of_row = np.full(n, FREE)
        self.row_of_column = np.full(n, FREE)
        self.tree_rows = np.zeros(n, dtype=bool)
        self.tree_columns = np.zeros(n, dtype=bool)

    def reduce_rows(self) -> None:
        """Set each row's dual to its least cost, which makes the duals feasible."""
        self.u = np.nan_to_num(self.cost.min(axis=1), posinf=0.0)
        self.record(
            "reduce", "Each row's dual rises to its least cost, which makes that pair tight."
        )

    def match(self, root: int) -> None:
        """Match a free row, by growing a tree of tight pairs from it to a free column."""
        # For each column outside the tree: its least reduced cost from a row in the tree,
        # and which row that is.
        slack = np.full(len(self.cost), np.inf)
        parents = np.full(len(self.cost), FREE)
        row = root
        self.tree_rows[root] = True
        self.record("plant", f"Row {root} is free. Start a tree from it.")
        while True:
            reduced_costs = self.cost[row] - self.u[row] - self.v
            closer = (reduced_costs < slack) & ~self.tree_columns
            slack[closer] = reduced_costs[closer]
            parents[closer] = row
            column = self.nearest_column(slack)
            if (shift := slack[column]) > 0:
                self.adjust_duals(shift)
                slack -= shift
            if self.row_of_column[column] == FREE:
                return self.augment(column, parents)
            row = self.row_of_column[column]
            slack[column] = np.inf
            self.tree_columns[column] = True
            self.tree_rows[row] = True
            self.record(
                "grow", f"Column {column} is tight but taken by row {row}. Both join the tree."
            )

    def nearest_column(self, slack: Floats) -> int:
        """A column outside the tree with the least slack, and a free one if there is a choice."""
        if slack.min() == np.inf:
            rows = np.flatnonzero(self.tree_rows)
            error = InfeasibleError(
                f"no matching exists: {len(rows)} rows, of which {rows[0]} is the first, may use "
                f"only {len(rows) - 1} columns. Allow more pairs.",
                sources=rows,
                targets=np.flatnonzero(self.tree_columns),
            )
            problem = Problem.assignment_costs(self.cost, capacities=1)
            raise with_proof(error, NoPlan(data_of(problem), 1.0 * self.tree_columns))
        tied = np.flatnonzero(slack == slack.min())
        return int(tied[self.row_of_column[tied].argmin()])  # FREE is less than any row.

    def adjust_duals(self, shift: float) -> None:
        """Raise the duals of the tree's rows by `shift`, and lower those of its columns.

        Pairs inside the tree stay tight, and pairs that lead out of it come closer to being tight.
        """
        self.u[self.tree_rows] += shift
        self.v[self.tree_columns] -= shift
        self.record(
            "adjust",
            f"No tight pair leads out of the tree. Add {shift:.6g} to its rows' duals and take it "
            "from its columns', so that one does.",
        )

    def augment(self, column: int, parents: Ints) -> None:
        """Match a free column, by swapping partners along its path back to the root."""
        text = f"Column {column} is tight and free. Swap along the path to it: one more match."
        while column != FREE:
            row = parents[column]
            released_column = self.column_of_row[row]
            self.column_of_row[row] = column
            self.row_of_column[column] = row
            column = released_column
        self.tree_rows[:] = False
        self.tree_columns[:] = False
        self.record("augment", text)

    def record(self, kind: StepKind, text: str) -> None:
        """Append a copy of the present state to `steps`, if they are being recorded."""
        if self.recording:
            step = Step(
                kind,
                text,
                u=self.u.copy(),
                v=self.v.copy(),
                partners=self.column_of_row.copy(),
                rows=self.tree_rows.copy(),
                columns=self.tree_columns.copy(),
            )
            self.steps.append(step)
