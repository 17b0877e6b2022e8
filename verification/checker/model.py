"""The checker's own model of a problem, with the flows and prices that are claimed to solve it.

    minimise    Σ cost(i, j) · flow(i, j)           over the points i and options j of each block
    such that   Σ_j flow(i, j) = mass(i)            for each point, with no flow below 0
                lower(r) ≤ total(r) ≤ upper(r)      for each row

A row's total is the sum of some flows, each times a factor. The blocks' `uses` say which.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from .costs import PairCosts
from .exact import Bools, Exact, Floats, Ints, to_exact

FEASIBILITY_TOLERANCE = 1e-13
"""How far flows may be from feasible: at a point as a share of its mass, elsewhere of the total."""

NO_ROW = -1
"""In `Use.rows`, an option that adds to no row. As an index, it is a spare place after the rows."""


class Row(NamedTuple):
    """The constraint lower ≤ total ≤ upper, with its stored price. A bound may be infinite.

    Attributes:
        size: That of its largest factor, by which its total's rounding exceeds that of a mass.
    """

    name: str
    lower: float | Fraction
    upper: float | Fraction
    price: float
    size: float = 1.0


class Use(NamedTuple):
    """What a block's flows add to some rows: a unit in option j adds `factors[j]` to `rows[j]`.

    Attributes:
        factors: One for each option, or one for all.
        members: A mask of the points whose flows are counted. None counts all of them.
    """

    rows: Ints
    factors: Floats | float = 1.0
    members: Bools | None = None

    @property
    def has_unit_factors(self) -> bool:
        """Whether each factor is 0, 1 or −1, so that its product with a price is exact."""
        return bool(np.isin(self.factors, (-1, 0, 1)).all())

    @property
    def exact_factors(self) -> Exact:
        """The factor of each option."""
        factors = np.broadcast_to(self.factors, len(self.rows))
        if self.has_unit_factors:  # Then the integers can stay short.
            return Exact(factors.astype(np.int64).astype(object), 0)
        return to_exact(factors)

    def counts(self, points: Ints, options: Ints) -> Bools:
        """For each of these pairs, whether its flow adds to a row."""
        has_row: Bools = self.rows[options] != NO_ROW
        return has_row if self.members is None else has_row & self.members[points]


@dataclass(frozen=True)
class Block:
    """Points that spread their mass over the same options, with their stored flows.

    Arc k carries `flows[k]` from `points[k]` to `options[k]`. Arcs are sorted by point.

    Attributes:
        name: What a point is called: "source" or "target".
        option_count: The options are the centers and then, if points may stay out, one for that.
        uses: What the flows add to the rows. At least one use counts all the points.
        labels: The stored label of each point.
        first: The number of the first point in the whole problem, if these are only some.
    """

    name: str
    masses: Floats
    option_count: int
    costs: PairCosts
    uses: list[Use]
    points: Ints
    options: Ints
    flows: Floats
    labels: Ints
    first: int = 0

    def describe_arc(self, arc: int) -> str:
        """The two ends of an arc, for a message."""
        return f"{self.name} {self.first + int(self.points[arc])} and center {self.options[arc]}"


class FirstObjective(NamedTuple):
    """A row whose total is to be least before the cost is, and the row prices that prove it so."""

    row: int
    prices: Floats


@dataclass(frozen=True)
class Model:
    """A problem of any kind, and its claimed solution.

    Attributes:
        center_count: How many options are centers. Each has a row, and those come first.
        has_balance: Whether those rows say that two blocks pass the same mass through each center.
        is_whole: Whether each point must take a single option.
        fold_parts: What `fold` calls if the points are not in `blocks`, but in parts elsewhere.
    """

    blocks: list[Block]
    rows: list[Row]
    center_count: int
    has_balance: bool
    is_whole: bool
    first_objective: FirstObjective | None
    fold_parts: Callable[..., object] | None = None

    @property
    def prices(self) -> Floats:
        """The stored price of each row."""
        return np.array([row.price for row in self.rows])

    def fold[Result](
        self, function: Callable[[Model], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """The function of this model or, merged, of the models of the parts with all its points."""
        return cast(Result, self.fold_parts(function, merge)) if self.fold_parts else function(self)
