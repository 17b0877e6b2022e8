"""The model: columns under linear rows, some of which are tied to the flows of terms."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from omtmodel.model.allocation import Allocation
from omtmodel.model.term import Term
from omtmodel.runtime.arrays import Bools, Floats, Ints


class FlowColumns(NamedTuple):
    """The columns that hold the centers' masses, and the cost, of some flows of a term."""

    term: Term
    masses: Ints
    cost: int


class PriceColumns(NamedTuple):
    """The columns that hold a term's prices, and a value that is at most Ξ of those."""

    term: Term
    prices: Ints
    value: int


class LinearRows(NamedTuple):
    """The constraints lower ≤ matrix·x ≤ upper."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def stacked(cls, *parts: LinearRows) -> LinearRows:
        """All the rows of the parts, in order."""
        matrices, lower, upper = zip(*parts, strict=True)
        matrix = sparse.csr_array(sparse.vstack(matrices, format="csr"))
        return cls(matrix, np.concatenate(lower), np.concatenate(upper))

    def where(self, chosen: Ints | Bools) -> LinearRows:
        """Some of the rows."""
        return LinearRows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    def are_broken_by(self, x: Floats, share: float, noise: Floats | float = 0.0) -> bool:
        """Whether x misses some row by more than this share of its parts, plus that row's noise."""
        totals, parts = self.matrix @ x, abs(self.matrix) @ np.abs(x)
        excess = np.abs(totals - totals.clip(self.lower, self.upper))
        return bool((excess > share * parts + noise).any())

    @property
    def entry_rows(self) -> Ints:
        """The row of each stored entry of the matrix."""
        return np.repeat(np.arange(len(self.lower)), np.diff(self.matrix.indptr))


_NO_ROWS = LinearRows(sparse.csr_array((0, 1)), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Model:
    """Minimise x·quadratic·x + objective·x + constant, for x within its bounds, rows and terms.

    If any term `leaves_out_least`, the total that they leave out is minimised before that.

    Attributes:
        rows: Their matrix stores no zeros.
        quadratic: Symmetric and positive semidefinite, or None if the model is linear.
        sense: −1 if the user maximises, so that their objective is minus this one, and else 1.
    """

    objective: Floats
    constant: float
    rows: LinearRows
    lower: Floats
    upper: Floats
    is_integer: Bools
    flow_terms: tuple[FlowColumns, ...] = ()
    price_terms: tuple[PriceColumns, ...] = ()
    quadratic: sparse.csr_array | None = None
    sense: int = 1

    @classmethod
    def of(cls, allocation: Allocation) -> Model:
        """The model of a lone allocation. Its one column is the cost of the flows."""
        term = FlowColumns(Term(allocation), masses=np.zeros(0, np.int64), cost=0)
        free = np.full(1, np.inf)
        return cls(np.ones(1), 0.0, _NO_ROWS, -free, free, np.zeros(1, dtype=bool), (term,))

    @property
    def lone_allocation(self) -> Allocation | None:
        """The allocation, if the model is nothing more."""
        return self.flow_terms[0].term.allocation if self.rows is _NO_ROWS else None

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.objective)

    @property
    def has_integers(self) -> bool:
        """Whether some column is an integer, or some term keeps its points whole."""
        return bool(self.is_integer.any()) or any(flows.term.is_whole for flows in self.flow_terms)

    def is_constrained(self, column: int) -> bool:
        """Whether a column is in some row that has a bound, or has a bound of its own."""
        rows = self.rows.where(np.isfinite(self.rows.lower) | np.isfinite(self.rows.upper))
        is_bounded = np.isfinite([self.lower[column], self.upper[column]]).any()
        return bool(is_bounded or column in rows.matrix.indices)

    def value(self, x: Floats) -> float:
        """The objective at a point."""
        squares = 0.0 if self.quadratic is None else x @ (self.quadratic @ x)
        return float(squares + self.objective @ x + self.constant)

    def magnitude(self, x: Floats) -> float:
        """The size of the linear objective at a point, were none of its parts to cancel."""
        return float(np.abs(self.objective) @ np.abs(x))

    def with_rows(self, *parts: LinearRows) -> Self:
        """The same model with these rows after its own."""
        return replace(self, rows=LinearRows.stacked(self.rows, *parts))

    def with_short_rows_as_bounds(self) -> Self:
        """The same model with each row of one entry as bounds, which are whole for an integer."""
        is_short = np.diff(self.rows.matrix.indptr) == 1
        short = self.rows.where(is_short)
        ends = np.array([short.lower, short.upper]) / short.matrix.data
        ends = np.where(short.matrix.data > 0, ends, ends[::-1])
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, short.matrix.indices, ends[0])
        np.minimum.at(upper, short.matrix.indices, ends[1])
        return replace(
            self,
            rows=self.rows.where(~is_short),
            lower=np.where(self.is_integer, np.ceil(lower - 1e-9), lower),
            upper=np.where(self.is_integer, np.floor(upper + 1e-9), upper),
        )

    def with_integers_fixed(self, x: Floats) -> Self:
        """The continuous model that is left when the integer columns take their values in x."""
        is_constant = self.is_integer.copy()  # These move to the rows' bounds, with any "big M".
        for _, masses, cost in self.flow_terms:
            is_constant[masses] = is_constant[cost] = False
        fixed, pinned = np.where(is_constant, x, 0.0), np.where(is_constant, 0.0, x)
        matrix, lower, upper = self.rows
        taken = matrix @ fixed
        remaining = sparse.csr_array(matrix @ sparse.diags_array(1.0 * ~is_constant))
        remaining.eliminate_zeros()
        rows = LinearRows(remaining, lower - taken, upper - taken)
        return replace(
            self,
            objective=np.where(is_constant, 0.0, self.objective),
            constant=self.constant + float(self.objective @ fixed),
            rows=rows.where(np.diff(remaining.indptr) > 0),
            lower=np.where(self.is_integer, pinned, self.lower),
            upper=np.where(self.is_integer, pinned, self.upper),
            is_integer=np.zeros(self.width, dtype=bool),
        )
