"""The options `--opening-costs` and `--open`, with which a verb chooses its centers."""

import sys
from dataclasses import dataclass
from typing import Annotated

from numpy.typing import ArrayLike

from omtmodel import api
from omtmodel.cli.cluster import not_distributed_error
from omtmodel.cli.options import MethodName, option
from omtmodel.errors import InputError
from omtmodel.problems.problem import Problem
from omtmodel.results.location import Location

OpenCount = Annotated[
    int | None, option("Problem", "Open at most so many, the best.", "--open", metavar="N", min=1)
]


@dataclass(frozen=True)
class Opening:
    """What the user asked about opening.

    Attributes:
        costs_key: The column or the row that holds the opening costs.
        count: The most centers that may open.
    """

    costs_key: str | None
    count: int | None

    @property
    def is_asked(self) -> bool:
        """Whether centers are to be chosen. Otherwise all are open."""
        return self.costs_key is not None or self.count is not None

    def check(self, method: MethodName, on_dask: bool) -> None:
        """Raise InputError if centers are to be chosen, and these options rule that out."""
        flag = "--open" if self.costs_key is None else "--opening-costs"
        if self.is_asked and on_dask:
            raise not_distributed_error(flag)
        if self.is_asked and method is not MethodName.screened:
            raise InputError(f"{flag} has only one method. Leave out --method.")

    def locate(
        self,
        problem: Problem,
        costs: ArrayLike | None,
        gap: float | None,
        time_limit: float | None,
        split: bool = True,
    ) -> Location:
        """The best centers to open, given the opening costs that were read, if any."""
        return api.locate(
            problem,
            opening_costs=0 if costs is None else costs,
            count=self.count,
            gap=1e-4 if gap is None else gap,
            time_limit=time_limit,
            progress=sys.stderr.isatty(),
            split=split,
        )
