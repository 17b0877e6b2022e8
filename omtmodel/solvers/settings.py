"""How a model is to be solved: for how long, how closely, by what, and from where."""

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from omtmodel.runtime.arrays import Ints
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.inputs import as_flag, as_real

if TYPE_CHECKING:
    from omtmodel.solvers.screening.warm_start.estimate import Guess

Method = Literal["screened", "cvxpy"]

type SolverOptions = dict[str, Any]
"""The user's keyword arguments for cvxpy's `solve`, which are passed on."""

USUAL_GAP = 1e-4


class Goal(NamedTuple):
    """How near a search among open centers or whole points must bring its bounds.

    Attributes:
        gap: They may stay so far apart, as a share of the value.
        absolute_gap: Or so far, in the units of the value.
        persists: If not, a search for whole points also ends when more work has stopped paying.
        widest: They may never stay further apart than this.
    """

    gap: float
    absolute_gap: float = 0.0
    persists: bool = True
    widest: float = inf

    @classmethod
    def unless_split(cls, split: object, gap: object, clock: Clock) -> Goal | None:
        """The goal for whole points from a user's arguments, or None if points may be split."""
        persists = gap is not None or clock.deadline < inf
        goal = cls(USUAL_GAP if gap is None else as_real(gap, "gap", 0), persists=persists)
        return None if as_flag(split, "split") else goal

    def allowed(self, value: float) -> float:
        """The gap that is allowed at this value."""
        return min(max(self.gap * abs(value), self.absolute_gap), self.widest)


ANY_WILL_DO = Goal(0.0, absolute_gap=inf, persists=False)
"""The goal of a search that only has to measure an assignment which is known to be good."""


class Settings(NamedTuple):
    """All that a solve is given beside its model.

    Attributes:
        method: For a lone allocation, "cvxpy" asks for the whole LP.
        guess: Prices to start from.
        labels: Known slots for whole points, on which the answer must not be worse.
        is_rough: Whether to skip the steps that only a check in exact arithmetic can confirm.
        options: Those of a user's own model, or None for one that a verb has written.
    """

    clock: Clock
    goal: Goal = Goal(0.0)
    method: Method = "screened"
    guess: "Guess | None" = None
    labels: Sequence[Ints] = ()
    is_rough: bool = False
    options: SolverOptions | None = None
