"""What the checker answers."""

import math
from dataclasses import asdict, dataclass
from typing import Any

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Report:
    """`lower ≤ quantity ≤ upper` is proved, whether or not the certificate is `ok`.

    Attributes:
        ok: The bounds are within 1e-9 of the total absolute cost, and so is the stored value.
            For a bracket: its stored bounds and its status are right.
        condition: The name of the condition that fails, if one does.
        detail: Where it fails.
        mass_change: The share of the mass by which the stored masses were changed to make
            them balance exactly. The bounds are for the masses so changed.
        bound_change: The most, as a share of the mass, by which the bound of a limit or a site was
            moved to take in the rounding of the flows. The bounds are for the limits so moved.
        quantity: "c^Z", or "c" for a bracket.
    """

    ok: bool
    lower: float = -math.inf
    upper: float = math.inf
    condition: str | None = None
    detail: str | None = None
    mass_change: float = 0.0
    bound_change: float = 0.0
    quantity: str = "c^Z"

    def __bool__(self) -> bool:
        return self.ok

    def summary(self) -> str:
        proved = "proved optimal" if self.quantity == "c^Z" else "proved"
        lines = [proved if self.ok else f"REFUSED at '{self.condition}': {self.detail}"]
        if self.upper < math.inf:
            lines.append(f"{self.lower!r} <= {self.quantity} <= {self.upper!r}")
            change = f"changed by {self.mass_change:.1e} of their total so that they balance"
            lines.append(f"for the stored masses, {change if self.mass_change else 'exactly'}")
        if self.bound_change:
            lines.append(
                f"with limits and sites eased by at most {self.bound_change:.1e} of that total"
            )
        return "\n".join(lines)

    def as_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON: a bound that was not proved is None."""
        return {k: None if v in (-math.inf, math.inf) else v for k, v in asdict(self).items()}
