"""What a solve of a `Model` returns, whichever route it took.

A status is spelt as cvxpy spells it, but for WITHIN_GAP, which cvxpy calls optimal.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from omtmodel.model.audit import Audit
from omtmodel.runtime.arrays import Floats, Ints

OPTIMAL, WITHIN_GAP = "optimal", "within_gap"
TIME_LIMIT, INACCURATE = "user_limit", "optimal_inaccurate"
"""The statuses of an answer that has a solution, from the best to the worst."""

INFEASIBLE, NOT_FOUND = "infeasible", "infeasible_inaccurate"
"""With TIME_LIMIT, the usual ones of an answer that has none. A model may also be unbounded."""


def worse(status: str, other: str) -> str:
    """The worse of two statuses of solutions."""
    return max(status, other, key=[OPTIMAL, WITHIN_GAP, TIME_LIMIT, INACCURATE].index)


class FirstObjective(NamedTuple):
    """How the solve for a first objective has ended, and any prices that prove its bound."""

    status: str
    prices: Floats | None


class Answer(NamedTuple):
    """How the solve of a model has ended. The fields from `audit` on are for a lone allocation.

    Attributes:
        x: A feasible value for each column, or None if none is known.
        bound: The minimum is at least this.
        duals: How fast the minimum rises with each row's bound, or None if that is not known.
        steps: How many restricted models were solved, or how many nodes.
        whole_statistics: cvxpy's `SolverStats`, if the model was solved whole.
        labels: Each point's slot, by the number of each term in memory that keeps points whole.
        first: If the model has two objectives, what is known of the first.
        audit: The flows and their prices.
        to_check: Audits that are optimal, but only exact arithmetic can show it. The first that
            passes such a check is the answer, and `audit` is what stands if none does.
        temperature: About how far off the prices will be for a similar allocation, or NaN.
        direction: Prices along which Ξ rises for ever, if that shows that there is no plan.
    """

    status: str
    x: Floats | None = None
    bound: float = -np.inf
    duals: Floats | None = None
    steps: int = 0
    whole_statistics: object = None
    labels: Mapping[int, Ints] = {}
    first: FirstObjective | None = None
    audit: Audit | None = None
    to_check: Sequence[Audit] = ()
    temperature: float = np.nan
    direction: Floats | None = None

    @classmethod
    def of(cls, status: str, audit: Audit) -> Answer:
        """The answer of a lone allocation, whose one column is the cost of these flows."""
        return cls(status, np.array([audit.value]), audit.dual_value, audit=audit)

    def unchecked(self) -> Answer:
        """The answer with the first audit `to_check` taken on trust, as a step towards another."""
        if not self.to_check:
            return self
        return Answer.of(OPTIMAL, self.to_check[0])._replace(labels=self.labels, first=self.first)
