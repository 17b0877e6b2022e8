"""Moving sites beyond their centroids, where they would otherwise creep there round by round."""

import numpy as np

from omtmodel.problems.data import ProblemData
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats

MAX_SHARE = 0.9
"""How much further than its centroid a site may go. Below 1, its cell still costs less."""


class Overshoot:
    """The memory of the last round's steps. It acts on sites whose bounds bind.

    Only a centroidal cost is known to be as low beyond the best place as it is before it.

    Attributes:
        has_acted: Whether some site went beyond its centroid in the last round.
    """

    def __init__(self, data: ProblemData) -> None:
        self._applies = data.geometry.centroidal and not data.has_targets
        self._last_steps: Floats | None = None
        self.has_acted = False

    def beyond(self, best: Floats, solution: Solution, is_last: bool) -> Floats:
        """The best places for a solution's cells, or further where a site repeats its last step."""
        assert solution.centers is not None
        if not self._applies:
            return best
        last = self._last_steps
        steps = (best - solution.centers) * (solution.center_mass > 0)[:, None]
        self._last_steps, self.has_acted = steps, False
        if last is None or is_last or not solution.prices.any():
            return best
        # A site gets the full share once it repeats half of its last step, and none if it turns.
        squares = (last * last).sum(axis=1)
        repeated = (steps * last).sum(axis=1).clip(0, squares) / np.where(squares > 0, squares, 1.0)
        shares = MAX_SHARE * np.minimum(2 * repeated, 1)
        self.has_acted = bool(shares.any())
        return np.asarray(best + shares[:, None] * steps)

    def forget(self) -> None:
        """Make the next round a plain one."""
        self._last_steps = None
