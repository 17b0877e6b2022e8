"""When a search among integers ends, be they open centers or whole points."""

from math import inf
from typing import NamedTuple

from omtmodel.runtime.clock import Clock
from omtmodel.runtime.inputs import as_flag, as_real

USUAL_GAP = 1e-4


class Goal(NamedTuple):
    """How near a search must bring its bounds.

    Attributes:
        gap: They may stay so far apart, as a share of the value.
        absolute_gap: Or so far, in the units of the value.
        persists: If not, a search for whole points also ends when more work has stopped paying.
    """

    gap: float
    absolute_gap: float = 0.0
    persists: bool = True

    @classmethod
    def unless_split(cls, split: object, gap: object, clock: Clock) -> Goal | None:
        """The goal for whole points from a user's arguments, or None if points may be split."""
        persists = gap is not None or clock.deadline < inf
        goal = cls(USUAL_GAP if gap is None else as_real(gap, "gap", 0), persists=persists)
        return None if as_flag(split, "split") else goal

    def allowed(self, value: float) -> float:
        """The gap that is allowed at this value."""
        return max(self.gap * abs(value), self.absolute_gap)


ANY_WILL_DO = Goal(0.0, absolute_gap=inf, persists=False)
"""The goal of a search that only has to measure an assignment which is known to be good."""
