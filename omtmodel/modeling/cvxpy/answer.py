"""What a solve of a `MatrixModel` returns, whichever way it was solved."""

from collections.abc import Mapping
from typing import NamedTuple

from omtmodel.runtime.arrays import Floats, Ints


class Answer(NamedTuple):
    """How the solve of a matrix model has ended.

    Attributes:
        status: cvxpy's word for it.
        x: A feasible value for each column, or None if none is known.
        bound: The minimum is at least this.
        duals: How fast the minimum rises with each row's bound, or None if that is not known.
        steps: How many restricted models were solved, or how many nodes.
        whole_statistics: cvxpy's `SolverStats`, if the model was solved whole.
        labels: Each point's center or −1, by the number of each term that keeps points whole.
    """

    status: str
    x: Floats | None
    bound: float
    duals: Floats | None = None
    steps: int = 0
    whole_statistics: object = None
    labels: Mapping[int, Ints] = {}
