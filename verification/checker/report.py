"""The checker's answer: the bounds that it proved, and whether it accepts the certificate."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..twins import shared_with_twins
from .exact import Bools

TOLERANCE = 1e-9
"""How far apart the bounds of an optimal answer may be, as a share of its total absolute cost."""

OF_NO_PLAN = "shortfall"
"""The quantity that the report on an `InfeasibleError` bounds."""


class Refusal(Exception):
    """A condition of the proof fails. `condition` is its name, and `detail` says where."""

    def __init__(self, condition: str, detail: str) -> None:
        self.condition = condition
        self.detail = detail


def refuse_first(wrong: Bools, array: NDArray[Any], name: str, condition: str) -> None:
    """Raise a Refusal that names the first entry of `array` that is `wrong`, if there is one."""
    if wrong.any():
        index = np.unravel_index(wrong.argmax(), wrong.shape)
        subscript = f"[{', '.join(map(str, index))}]" if index else ""
        raise Refusal(condition, f"{name}{subscript} is {array[index]}")


@shared_with_twins
@dataclass(frozen=True)
class Report:
    """The result of checking a certificate. A report is true if it is `ok`.

    `lower ≤ quantity ≤ upper` is proved, whether or not the certificate is `ok`.

    Attributes:
        ok: The bounds are within 1e-9 of the total absolute cost, and so is the stored value.
            For a bracket: its stored bounds and its status are right. For whole points: the plan
            is feasible and splits none, and the stored value is its cost. For an
            `InfeasibleError`: no plan exists.
        lower: The proved lower bound, or −inf if the check stopped before it had one.
        upper: The proved upper bound, or +inf if the check stopped before it had one.
        condition: The name of the condition that fails, if one does.
        detail: Where it fails.
        mass_change: The share of the mass by which the stored masses were changed to make
            them balance exactly. The bounds are for the masses so changed.
        bound_change: The most, as a share of the mass, by which the bound of a limit or a site was
            moved to take in the rounding of the flows. The bounds are for the limits so moved.
        quantity: What is bounded: "c^Z", the least cost through the centers; for a bracket
            "c", the least cost of direct transport; for a location "cost with these centers open",
            which includes their opening costs; for `split=False` "cost with every point whole".
            With `maximize` it is a score. If there is no plan it is the "shortfall".
        is_optimal: Whether it is `ok`, and a solution whose bounds meet. Those of whole points may
            not: the lower bound also holds for plans that split points.

    Example:
        >>> import omtmodel as omt
        >>> report = omt.certify(omt.solve([0, 1], [2, 3], centers=[1.5]))
        >>> report.ok, report.lower, report.upper
        (True, 5.0, 5.0)
    """

    ok: bool
    lower: float = -math.inf
    upper: float = math.inf
    condition: str | None = None
    detail: str | None = None
    mass_change: float = 0.0
    bound_change: float = 0.0
    quantity: str = "c^Z"
    is_optimal: bool = False

    def __bool__(self) -> bool:
        return self.ok

    @property
    def shortfall(self) -> float:
        """Where no plan exists, a mass by which the bounds must be eased in all. Otherwise 0.

        For whole points, those are the bounds narrowed to multiples of the masses.
        """
        return self.lower if self.ok and self.quantity == OF_NO_PLAN else 0.0

    def summary(self) -> str:
        """The verdict, the bounds and the problem that they hold for, as a few lines of text.

        Example:
            >>> print(Report(ok=True, lower=5.0, upper=5.0).summary())
            proved optimal
            5.0 <= c^Z <= 5.0
            for the stored masses, exactly
        """
        if self.shortfall:
            return f"proved: no plan exists\nthe shortfall is at least {self.shortfall!r}"
        is_location = self.ok and "these centers open" in self.quantity
        proved = "proved optimal" if self.is_optimal or self.quantity == "c^Z" else "proved"
        proved = "flows proved optimal for the open centers" if is_location else proved
        is_open = self.ok and self.quantity.endswith("whole") and not self.is_optimal
        proved = "proved feasible, with every point whole" if is_open else proved
        lines = [proved if self.ok else f"REFUSED at '{self.condition}': {self.detail}"]
        if self.upper < math.inf:
            lines.append(f"{self.lower!r} <= {self.quantity} <= {self.upper!r}")
            change = f"changed by {self.mass_change:.1e} of their total so that they balance"
            lines.append(f"for the stored masses, {change if self.mass_change else 'exactly'}")
        if self.bound_change:
            lines.append(
                f"with limits and sites eased by at most {self.bound_change:.1e} of that total"
            )
        if is_location:
            lines.append(
                "the choice of centers is not proved: its bound rests on HiGHS's multipliers"
            )
        if is_open:
            lines.append("any closer bound rests on HiGHS")
        return "\n".join(lines)

    def as_dict(self) -> dict[str, bool | float | str | None]:
        """The fields by name, ready for JSON. A bound that was not proved is None.

        Example:
            >>> fields = Report(ok=False, lower=4.0).as_dict()
            >>> fields["lower"], fields["upper"]
            (4.0, None)
        """
        return {
            name: None if value in (-math.inf, math.inf) else value
            for name, value in asdict(self).items()
        }
