"""The paper's product plan, kept as its two factors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.inputs import as_count, as_numbers
from omtmodel.runtime.sizes import refuse_large_table

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array


@dataclass(frozen=True, eq=False, repr=False)
class ProductPlan:
    """The plan π[i, k] = Σ_j source_flow[i, j] · target_flow[j, k] / center_mass[j].

    It is what `Solution.plan` gives. Inside each pair of cells it couples every source with every
    target. That is optimal under c^Z, as any coupling of the two cells would be. It is never
    stored: `plan @ v` and `u @ plan` take time in proportion to n1 + n2.

    Example:
        >>> import omtmodel as omt
        >>> plan = omt.solve([0, 10], [2, 12], centers=[1, 11]).plan
        >>> plan @ [2, 12]
        array([1., 6.])
    """

    _sources: "csr_array"  # (n1, m)
    _targets: "csr_array"  # (n2, m)
    _x: Floats | None = None
    _y: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """(n1, n2): the number of sources and the number of targets."""
        return self._sources.shape[0], self._targets.shape[0]

    @property
    def T(self) -> "ProductPlan":
        """The plan from the targets to the sources, shape (n2, n1)."""
        return ProductPlan(self._targets, self._sources, self._y, self._x)

    def __matmul__(self, values: ArrayLike) -> Floats:
        """π·values, for a vector or a matrix with one row per target."""
        array = _one_row_per_target(values, self.shape)
        return np.asarray(self._sources @ ((self._targets.T @ array).T / self._divisors()).T)

    __array_ufunc__ = None  # So that NumPy leaves `values @ plan` to the plan.

    def __rmatmul__(self, values: ArrayLike) -> Floats:
        """values·π, for a vector or a matrix with one column per source."""
        return (self.T @ as_numbers(values, "values").T).T

    def barycentric_map(self, values: ArrayLike | None = None) -> Floats:
        """Each source's mean target under the plan.

        Args:
            values: What to average in place of the targets' coordinates: shape (n2,) or (n2, k).

        Returns:
            Shape (n1, d), or that of `values` with n1 rows. A source that sends nothing gets NaN.

        Raises:
            InputError: If `values` has not one row for each target, or is omitted though the
                targets have no coordinates.

        Example:
            >>> import omtmodel as omt
            >>> omt.solve([0, 1], [2, 4], centers=[2]).plan.barycentric_map().ravel()
            array([3., 3.])
        """
        values = self._y if values is None else values
        if values is None:
            raise InputError("the targets have no coordinates. Pass values, one row per target.")
        return barycentric_means(self, self._sources.sum(axis=1), values)

    def sample(self, size: int, seed: int = 0) -> tuple[Ints, Ints]:
        """Independent pairs of a source and a target, drawn in proportion to the plan.

        Args:
            size: How many pairs to draw.
            seed: The same seed gives the same pairs.

        Returns:
            The indices of the sources and those of the targets, each of shape (size,).

        Raises:
            InputError: If the plan moves no mass, as in a market without trade.

        Example:
            >>> import omtmodel as omt
            >>> sources, targets = omt.solve([0, 10], [12, 2], centers=[1, 11]).plan.sample(3)
            >>> (sources + targets).tolist()
            [1, 1, 1]
        """
        rng = np.random.default_rng(as_count(seed, "seed", 0))
        sources, targets = self._sources.tocsc(), self._targets.tocsc()
        mass = np.minimum(sources.sum(axis=0), targets.sum(axis=0))
        if not mass.any():
            raise InputError("the plan moves no mass, so there is nothing to sample.")
        centers = rng.choice(len(mass), as_count(size, "size", 0), p=mass / mass.sum())
        return _draw_points(sources, centers, rng), _draw_points(targets, centers, rng)

    def toarray(self) -> Floats:
        """The plan as a dense array.

        Returns:
            Shape (n1, n2).

        Raises:
            InputError: If it would take more than 2 GiB.

        Example:
            >>> import omtmodel as omt
            >>> omt.solve([0, 1], [2, 4], centers=[2]).plan.toarray()
            array([[0.25, 0.25],
                   [0.25, 0.25]])
        """
        alternative = "Use plan @ v, plan.barycentric_map() or plan.sample(size)."
        refuse_large_table(*self.shape, alternative)
        shares = self._targets.multiply(1 / self._divisors())
        return np.asarray((self._sources @ shares.T).toarray())

    def _divisors(self) -> Floats:
        """(m,). Each center's mass, or 1 for a center that has none."""
        mass = self._targets.sum(axis=0)
        return np.where(mass > 0, mass, 1.0)

    def __repr__(self) -> str:
        return f"ProductPlan(shape={self.shape})"


def barycentric_means(plan: "ProductPlan | csr_array", sent: Floats, values: ArrayLike) -> Floats:
    """For each source, the mean of the targets' values under a plan whose row sums are `sent`."""
    sums = plan @ _one_row_per_target(values, plan.shape)
    return np.asarray((sums.T / np.where(sent > 0, sent, np.nan)).T)


def _one_row_per_target(values: ArrayLike, shape: tuple[int, int]) -> Floats:
    """The values, checked against the shape of a plan."""
    array = as_numbers(values, "values")
    if array.ndim not in (1, 2) or len(array) != shape[1]:
        raise InputError(
            f"values has shape {array.shape} and the plan has shape {shape}. "
            f"Pass {shape[1]:,} rows, or use plan.T for the other side."
        )
    return array


def _draw_points(flow: "csc_array", centers: Ints, rng: np.random.Generator) -> Ints:
    """For each of the centers, one of its points, drawn in proportion to the (n, m) flow."""
    running = np.concatenate([[0.0], np.cumsum(flow.data)])
    first, end = flow.indptr[centers], flow.indptr[centers + 1]
    draws = rng.uniform(running[first], running[end])
    entries = np.clip(np.searchsorted(running, draws, side="right") - 1, first, end - 1)
    return flow.indices[entries].astype(np.int64)
