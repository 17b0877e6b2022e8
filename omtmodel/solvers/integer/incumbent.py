"""The best solution so far. Only a point whose flows have been solved for exactly can become it."""

from collections.abc import Callable, Mapping

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.columns.lagrangian import SURE_CONFLICT
from omtmodel.solvers.integer.completion import Completer, Completion
from omtmodel.solvers.integer.relaxation import Relaxation

type KeepWhole = Callable[[Completion], Completion]
"""A function that turns a completion into one that splits no point which must stay whole."""


class Incumbent:
    """The best of the points that have been completed.

    A point that misses some small bound, within the rounding of a huge total, is only *doubtful*.
    It is kept aside, for want of a sound one.

    Attributes:
        x: The best point, or None while there is none.
        value: Its objective, or inf.
        is_sound: Whether it is not doubtful.
        labels: Those of its completion.
    """

    def __init__(self, master: Relaxation, completer: Completer) -> None:
        self._master, self._completer = master, completer
        is_given = master.model.is_integer | (master.model.lower == master.model.upper)
        rows = master.model.rows
        self._rows_of_integers = rows.where(abs(rows.matrix) @ (1.0 * ~is_given) == 0)
        self._bounds: dict[bytes, float] = {}
        self._doubtful: Completion | None = None
        self.x: Floats | None = None
        self.labels: Mapping[int, Ints] = {}
        self.value, self.is_sound = np.inf, True

    def bound_at(self, integers: Floats) -> float | None:
        """A lower bound on the solutions with these whole integers, or None if they are new."""
        return self._bounds.get(_key(integers))

    def complete(self, integers: Floats, clock: Clock, keep_whole: KeepWhole | None) -> None:
        """Solve for the best solution with these whole integers, and give the master its cuts."""
        master = self._master
        x = np.zeros(master.model.width).clip(master.model.lower, master.model.upper)
        x[master.integers] = integers
        if self._rows_of_integers.are_broken_by(x, SURE_CONFLICT):
            self._bounds[_key(integers)] = np.inf
            return
        completion = self._completer(x.copy(), clock)
        if completion.x is not None:
            x[: len(completion.x)] = completion.x
            x[master.integers] = integers
            completion = completion._replace(x=x)
        if keep_whole:
            completion = keep_whole(completion)
        self._bounds[_key(integers)] = completion.bound
        if completion.is_sound:
            self._keep_if_better(completion)
        elif self._value_of(completion) < self._value_of(self._doubtful):
            self._doubtful = completion
        self._add_cuts(x, completion)

    def settle_for_doubtful(self) -> None:
        """Take the best doubtful point, unless there is a sound one."""
        if self._doubtful is not None and (self.x is None or not self.is_sound):
            self._keep_if_better(self._doubtful)

    def _value_of(self, found: Completion | None) -> float:
        """The objective at a completion's point, or inf if it has none."""
        return np.inf if found is None or found.x is None else self._master.model.value(found.x)

    def _keep_if_better(self, found: Completion) -> None:
        """Make a completion's point the best, if it is cheaper, or the first that is sound."""
        value = self._value_of(found)
        if found.x is not None and (value < self.value or found.is_sound > self.is_sound):
            self.x, self.value, self.is_sound = found.x, value, found.is_sound
            self.labels = found.labels
            self._master.rescale_for(found.x, may_grow=False)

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
