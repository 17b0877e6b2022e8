"""The best solution so far. Only a point whose flows have been solved for exactly can become it."""

import numpy as np

from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.integer.completion import Completer, Completion
from omtmodel.solvers.integer.relaxation import Relaxation


class Incumbent:
    """The best of the points that have been completed.

    Attributes:
        x: That point, or None while there is none.
        value: Its objective, or inf.
    """

    def __init__(self, master: Relaxation, completer: Completer) -> None:
        self._master, self._completer = master, completer
        self._bounds: dict[bytes, float] = {}
        self.x: Floats | None = None
        self.value = np.inf

    def bound_at(self, x: Floats) -> float | None:
        """A lower bound on the solutions with the integers of x, or None if those are new."""
        return self._bounds.get(self._key(x))

    def complete(self, x: Floats) -> None:
        """Solve for the best solution with the integers of x, and give the master its cuts."""
        master = self._master
        whole = x[master.integers].round()
        self._bounds[self._key(x)] = np.inf
        # The continuous columns of x may rely on integers that are whole only within a tolerance.
        if (start := master.solve(whole, whole, -np.inf).x) is None:
            return
        start[master.integers] = whole
        completion = self._completer(start.copy())
        if completion.x is not None:
            start[: len(completion.x)] = completion.x
            start[master.integers] = whole
            self._bounds[self._key(x)] = value = master.model.value(start)
            if value < self.value:
                self.x, self.value = start, value
                master.rescale_for(start)
        if not completion.is_proved:
            self._bounds[self._key(x)] = -np.inf
        self._add_cuts(start, completion)

    def _add_cuts(self, x: Floats, completion: Completion) -> None:
        """Give the master the cuts that tell it what the completion has shown."""
        for k, cutter in enumerate(self._master.cutters):
            if (prices := completion.prices[k]) is not None:
                self._master.add(k, [cutter.cut_at(x, prices)])
            if (direction := completion.directions[k]) is not None:
                self._master.add(k, cutter.cuts_against(x, direction))

    def _key(self, x: Floats) -> bytes:
        """The integers of a point, as something to look up. Adding zero turns −0.0 into 0.0."""
        return (x[self._master.integers].round() + 0.0).tobytes()
