"""The result of `bracket`: bounds on the transport cost without centers."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from omtmodel import parts, weights
from omtmodel.arrays import Floats, Ints, freeze, read_only
from omtmodel.costs import GreatCircle, Power
from omtmodel.errors import InputError
from omtmodel.inputs import Names, in_order_of
from omtmodel.plan import barycentric
from omtmodel.plots import plot_bracket
from omtmodel.plots.notebook import as_html
from omtmodel.saving import Arrays, bracket_arrays, write
from omtmodel.solution import Status

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Clouds(NamedTuple):
    """Two validated clouds of equal mass, and the cost between them."""

    x: Floats
    y: Floats
    a: Floats
    b: Floats
    cost: Power | GreatCircle
    source_names: Names
    target_names: Names
    columns: Names = None

    @classmethod
    def of(cls, x: Any, y: Any, a: Any, b: Any, cost: Any, normalize: bool) -> "Clouds":
        fields = parts.clouds({"x": x, "y": y}, cost)
        if type(fields["cost"]) not in (Power, GreatCircle):
            raise InputError(
                "bracket needs a built-in cost, whose shape lets it rule out most pairs. Pass "
                "Power(sigma) or GreatCircle(power), or use assign_costs on a table of your own."
            )
        (x, y), names = fields["_clouds"], (fields["source_names"], fields["target_names"])
        a, b = in_order_of(names[0], a, 0), in_order_of(names[1], b, 0)
        masses = weights.balanced(a, b, len(x), len(y), normalize)
        return cls(x, y, *masses, fields["cost"], *names, fields["_columns"])

    @property
    def power(self) -> float:
        return self.cost.sigma if isinstance(self.cost, Power) else self.cost.power


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bracket:
    """lower ≤ c ≤ upper, where c is the cost of transport without centers.

    Attributes:
        status: `optimal` or `within_gap` if the gap that was asked for is met.
        lower: Σ a·φ + Σ b·ψ.
        upper: The cost of the plan.
        plan: Sparse (n1, n2), with the masses a and b as its marginals.
        potentials: φ and ψ, with φ(x) + ψ(y) ≤ c(x, y) for every pair.
    """

    status: Status
    lower: float
    upper: float
    plan: "csr_array"
    potentials: tuple[Floats, Floats]
    _clouds: Clouds
    _asked_gap: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "potentials", tuple(map(read_only, self.potentials)))
        freeze(self.plan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def gap(self) -> float:
        """(upper − lower) / lower."""
        return relative_gap(self.lower, self.upper)

    @property
    def distance(self) -> tuple[float, float]:
        """Bounds on the Wasserstein distance: the σ-th roots of `lower` and `upper`."""
        root = 1 / self._clouds.power
        return math.pow(self.lower, root), math.pow(self.upper, root)

    @property
    def permutation(self) -> Ints | None:
        """Each source's target, if the plan is one to one, as it is for equal weights and sizes."""
        n1, n2 = self.plan.shape
        targets = self.plan.indices
        single = n1 == n2 and (np.diff(self.plan.indptr) == 1).all()
        return targets if single and np.bincount(targets).max() == 1 else None

    def barycentric_map(self, values: ArrayLike | None = None) -> Floats:
        """Each source's mean target, or the mean of other `values` with one row per target.

        A source without mass gets NaN.
        """
        values = self._clouds.y if values is None else values
        return barycentric(self.plan, self.plan.sum(axis=1), values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the points and this bracket to one .npz file, which is also its certificate."""
        write(self._arrays(), path)

    def _arrays(self) -> Arrays:
        return bracket_arrays(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw both clouds and some of the plan's pairs on matplotlib axes, and return those."""
        return plot_bracket(self, ax)

    def _repr_html_(self) -> str:
        return as_html(self.summary())

    def summary(self) -> str:
        """A few lines for people."""
        (n1, n2), (near, far) = self.plan.shape, self.distance
        shape = ", one to one" * (self.permutation is not None)
        lines = [
            f"status     {self.status} (gap {self.gap:.1e})",
            f"cost       {self.lower:.10g} <= c <= {self.upper:.10g}",
            f"distance   {near:.10g} <= W{self._clouds.power:g} <= {far:.10g}",
            f"plan       {n1:,} sources, {n2:,} targets, {self.plan.nnz:,} pairs{shape}",
        ]
        if abs((mass := float(self._clouds.a.sum())) - 1) > 1e-9:
            near, far = (end / math.pow(mass, 1 / self._clouds.power) for end in (near, far))
            lines.insert(3, f"{'':11}{near:.10g} to {far:.10g} with the masses scaled to total 1")
        return "\n".join(lines)

    def __repr__(self) -> str:
        bounds = f"lower={self.lower:.12g}, upper={self.upper:.12g}"
        return f"Bracket(status={self.status.value!r}, {bounds}, shape={self.plan.shape})"


def relative_gap(lower: float, upper: float) -> float:
    return (upper - lower) / lower if lower > 0 else math.inf if upper > 0 else 0.0
