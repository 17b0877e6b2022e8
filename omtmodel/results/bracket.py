"""The result of `bracket`: bounds on the transport cost without centers."""

import math
import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.plots import Axes, plot_bracket
from omtmodel.problems.clouds import Clouds
from omtmodel.results.facts import Fact, as_html, as_text, facts_of
from omtmodel.results.plan import barycentric_means
from omtmodel.results.saving import Arrays, arrays_of, clouds_arrays, write_arrays
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats, Ints, freeze, read_only
from omtmodel.runtime.names import plain_number
from omtmodel.solvers.bracketing.bounds import relative_gap

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from omtmodel.results.tables import Tables


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bracket:
    """Bounds lower ≤ c ≤ upper on the cost c of transport without centers, from `bracket`.

    Attributes:
        status: `optimal` or `within_gap` if the gap that was asked for is met.
        lower: Σ a·φ + Σ b·ψ.
        upper: The cost of the plan.
        plan: Sparse, shape (n1, n2), with the masses a and b as its marginals. It has fewer than
            n1 + n2 entries.
        potentials: φ of shape (n1,) and ψ of shape (n2,), with φ + ψ ≤ c for every pair.

    Example:
        >>> import omtmodel as omt
        >>> found = omt.bracket([0, 1, 10, 11], [13, 12, 3, 2], gap=0)
        >>> found.upper, found.permutation.tolist()
        (4.0, [3, 2, 1, 0])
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
        """(upper − lower) / |lower|."""
        return relative_gap(self.lower, self.upper)

    @property
    def distance(self) -> tuple[float, float]:
        """Bounds on the Wasserstein distance: the σ-th roots of `lower` and `upper`.

        For "cosine" or a cost of your own, they are `lower` and `upper` themselves.
        """
        root = 1 / self._clouds.power
        return math.pow(self.lower, root), math.pow(self.upper, root)

    @property
    def permutation(self) -> Ints | None:
        """Each source's target, shape (n1,), or None unless the plan is one to one.

        It is one to one for clouds of the same size with equal masses.
        """
        n1, n2 = self.plan.shape
        targets = self.plan.indices
        one_target_each = n1 == n2 and (np.diff(self.plan.indptr) == 1).all()
        return targets if one_target_each and np.bincount(targets).max() == 1 else None

    def barycentric_map(self, values: ArrayLike | None = None) -> Floats:
        """Each source's mean target under the plan.

        Args:
            values: What to average in place of the targets' coordinates: shape (n2,) or (n2, k).

        Returns:
            Shape (n1, d), or that of `values` with n1 rows. A source without mass gets NaN.

        Raises:
            InputError: If `values` has not one row for each target.

        Example:
            >>> import omtmodel as omt
            >>> omt.bracket([0], [2, 4]).barycentric_map()
            array([[3.]])
        """
        values = self._clouds.y if values is None else values
        return barycentric_means(self.plan, self.plan.sum(axis=1), values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the points and this bracket to one .npz file, which is also its certificate.

        Args:
            path: Where to write. An earlier file is replaced only once the new one is complete.

        Raises:
            InputError: If the path cannot be written to.

        Example:
            >>> import tempfile, omtmodel as omt
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     omt.bracket([0], [2]).save(f"{folder}/bracket.npz")
            ...     omt.load(f"{folder}/bracket.npz").upper
            4.0
        """
        write_arrays(arrays_of(self), path)

    def tables(self) -> "Tables":
        """The plan and the potentials as pandas tables, as `--out` writes them.

        Returns:
            The tables "plan", "source_potentials" and "target_potentials", by those names.

        Example:
            >>> import omtmodel as omt
            >>> omt.bracket([0, 5], [6, 2]).tables()["plan"]["distance"].tolist()
            [2.0, 1.0]
        """
        from omtmodel.results.tables import bracket_tables

        return bracket_tables(self._clouds, self.plan, self.potentials)

    def plot(self, ax: Axes = None) -> Axes:
        """Draw both clouds and some of the plan's pairs with matplotlib.

        Args:
            ax: The axes to draw on. If omitted, those of a new figure.

        Returns:
            The axes.

        Raises:
            InputError: If matplotlib is not installed.

        Example:
            >>> import omtmodel as omt
            >>> from matplotlib.figure import Figure
            >>> ax = omt.bracket([0, 1], [2, 3]).plot(Figure().subplots())
        """
        return plot_bracket(self._clouds, self.plan, ax)

    def summary(self) -> str:
        """A few lines for people: the status, the bounds and the size of the plan.

        Example:
            >>> import omtmodel as omt
            >>> print(omt.bracket([0], [2]).summary().splitlines()[-1])
            plan       1 sources, 1 targets, 1 pairs, one to one
        """
        return as_text(facts_of(self))

    def _repr_html_(self) -> str:
        return as_html(facts_of(self))

    def __repr__(self) -> str:
        bounds = f"lower={self.lower:.12g}, upper={self.upper:.12g}"
        return f"Bracket(status={self.status.value!r}, {bounds}, shape={self.plan.shape})"


def clouds_of(bracket: Bracket) -> Clouds:
    """The points, masses and cost that a bracket is for."""
    return bracket._clouds


def with_clouds(bracket: Bracket, clouds: Clouds) -> Bracket:
    """The same bracket, for the same clouds under other names."""
    return replace(bracket, _clouds=clouds)


@arrays_of.register
def _bracket_arrays(bracket: Bracket) -> Arrays:
    """The certificate of a bracket."""
    arcs = bracket.plan.tocoo()
    source_potential, target_potential = bracket.potentials
    return clouds_arrays(
        bracket._clouds,
        status=str(bracket.status),
        lower=bracket.lower,
        upper=bracket.upper,
        asked_gap=bracket._asked_gap,
        plan_source=arcs.row,
        plan_target=arcs.col,
        plan=arcs.data,
        source_potential=source_potential,
        target_potential=target_potential,
    )


@facts_of.register
def _bracket_facts(bracket: Bracket) -> list[Fact]:
    """The facts of a bracket."""
    power, mass = bracket._clouds.power, float(bracket._clouds.a.sum())
    low, high = bracket.distance
    gap = (
        "" if bracket.status is Status.OPTIMAL else f" (gap {plain_number(100 * bracket.gap, 2)}%)"
    )
    facts = [
        Fact("status", f"{bracket.status}{gap}"),
        Fact("cost", f"{plain_number(bracket.lower)} <= c <= {plain_number(bracket.upper)}"),
    ]
    is_distance = bracket._clouds.family not in (None, "cosine")
    if is_distance:
        facts.append(Fact("distance", f"{plain_number(low)} <= W{power:g} <= {plain_number(high)}"))
    if is_distance and abs(mass - 1) > 1e-9:
        scale = math.pow(mass, 1 / power)
        scaled = f"{plain_number(low / scale)} to {plain_number(high / scale)}"
        facts.append(Fact("", f"{scaled} with the masses scaled to total 1"))
    n1, n2 = bracket.plan.shape
    plan = f"{n1:,} sources, {n2:,} targets, {bracket.plan.nnz:,} pairs"
    if bracket.permutation is not None:
        plan += ", one to one"
    return [*facts, Fact("plan", plan)]
