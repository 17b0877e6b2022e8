"""The best solution so far. Only a point whose flows have been solved for exactly can become it."""

import numpy as np

from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.integer.completion import Completer, Completion
from omtmodel.solvers.integer.relaxation import Relaxation
from omtmodel.solvers.matrix_model.lagrangian import SURE_CONFLICT


class Incumbent:
    """The best of the points that have been completed.

    A point that misses some small bound, within the rounding of a huge total, is only *doubtful*.
    It is kept aside, for want of a sound one.

    Attributes:
        x: The best point, or None while there is none.
        value: Its objective, or inf.
        is_sound: Whether it is not doubtful.
    """

    def __init__(self, master: Relaxation, completer: Completer) -> None:
        self._master, self._completer = master, completer
        is_given = master.model.is_integer | (master.model.lower == master.model.upper)
        rows = master.model.rows
        self._rows_of_integers = rows.where(abs(rows.matrix) @ (1.0 * ~is_given) == 0)
        self._bounds: dict[bytes, float] = {}
        self._doubtful: Floats | None = None
        self.x: Floats | None = None
        self.value, self.is_sound = np.inf, True

    def bound_at(self, integers: Floats) -> float | None:
        """A lower bound on the solutions with these whole integers, or None if they are new."""
        return self._bounds.get(_key(integers))

    def complete(self, integers: Floats, clock: Clock) -> None:
        """Solve for the best solution with these whole integers, and give the master its cuts."""
        master = self._master
        x = np.zeros(master.model.width).clip(master.model.lower, master.model.upper)
        x[master.integers] = integers
        if self._rows_of_integers.are_broken_by(x, SURE_CONFLICT):
            self._bounds[_key(integers)] = np.inf
            return
        completion = self._completer(x.copy(), clock)
        self._bounds[_key(integers)] = completion.bound
        if completion.x is not None:
            x[: len(completion.x)] = completion.x
            x[master.integers] = integers
            if completion.is_sound:
                self._keep_if_better(x, is_sound=True)
            elif self._doubtful is None or master.model.value(x) < master.model.value(
                self._doubtful
            ):
                self._doubtful = x
        self._add_cuts(x, completion)

    def settle_for_doubtful(self) -> None:
        """Take the best doubtful point, unless there is a sound one."""
        if self._doubtful is not None and (self.x is None or not self.is_sound):
            self._keep_if_better(self._doubtful, is_sound=False)

    def _keep_if_better(self, x: Floats, is_sound: bool) -> None:
        """Make x the best point, if it is cheaper, or the first that is sound."""
        if (value := self._master.model.value(x)) < self.value or is_sound > self.is_sound:
            self.x, self.value, self.is_sound = x, value, is_sound
            self._master.rescale_for(x, may_grow=False)

    def _add_cuts(self, x: Floats, completion: Completion) -> None:
        """Give the master the cuts that tell it what the completion has shown."""
        for k, cutter in enumerate(self._master.cutters):
            if (prices := completion.prices[k]) is not None:
                self._master.add(k, cutter.cuts_at(x, prices))
            if (direction := completion.directions[k]) is not None:
                self._master.add(k, cutter.cuts_against(x, direction))


def _key(integers: Floats) -> bytes:
    """Whole integers as something to look up. Adding zero turns −0.0 into 0.0."""
    return (integers + 0.0).tobytes()
