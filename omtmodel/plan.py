"""The paper's product plan, kept as its two factors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.arrays import Floats, Ints
from omtmodel.errors import InputError
from omtmodel.inputs import as_count, as_numbers, refuse_dense

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array


@dataclass(frozen=True, eq=False, repr=False)
class ProductPlan:
    """π[i, k] = Σ_j source_flow[i, j] · target_flow[j, k] / center_mass[j].

    Inside each pair of cells it couples every source with every target. That is optimal under
    c^Z, as any coupling of the two cells would be. `plan @ v` costs O(n1 + n2).
    """

    _sources: "csr_array"
    _targets: "csr_array"
    _x: Floats | None = None
    _y: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self._sources.shape[0], self._targets.shape[0]

    @property
    def T(self) -> "ProductPlan":
        """The plan from the targets to the sources."""
        return ProductPlan(self._targets, self._sources, self._y, self._x)

    def __matmul__(self, values: ArrayLike) -> Floats:
        """π·values, for a vector or a matrix with one row per target."""
        array = _one_per_target(values, self.shape)
        return np.asarray(self._sources @ ((self._targets.T @ array).T / self._masses()).T)

    __array_ufunc__ = None  # So that NumPy leaves `values @ plan` to the plan.

    def __rmatmul__(self, values: ArrayLike) -> Floats:
        return (self.T @ as_numbers(values, "values").T).T

    def barycentric_map(self, values: ArrayLike | None = None) -> Floats:
        """Each source's mean target, or the mean of other `values` with one row per target.

        A source that sends nothing gets NaN.
        """
        return barycentric(self, self._sources.sum(axis=1), self._y if values is None else values)

    def sample(self, size: int, seed: int = 0) -> tuple[Ints, Ints]:
        """The indices of `size` independent pairs (source, target) drawn from the plan."""
        rng = np.random.default_rng(as_count(seed, "seed", 0))
        sources, targets = self._sources.tocsc(), self._targets.tocsc()
        mass = np.minimum(sources.sum(axis=0), targets.sum(axis=0))
        if not mass.any():
            raise InputError("the plan moves no mass, so there is nothing to sample.")
        centers = rng.choice(len(mass), as_count(size, "size", 0), p=mass / mass.sum())
        return _draw(sources, centers, rng), _draw(targets, centers, rng)

    def toarray(self) -> Floats:
        """The dense (n1, n2) plan, if it is small."""
        refuse_dense(*self.shape, "Use plan @ v, plan.barycentric_map() or plan.sample(size).")
        return np.asarray((self._sources @ self._targets.multiply(1 / self._masses()).T).toarray())

    def _masses(self) -> Floats:
        mass = self._targets.sum(axis=0)
        return np.where(mass > 0, mass, 1.0)

    def __repr__(self) -> str:
        return f"ProductPlan(shape={self.shape})"


def barycentric(plan: Any, sent: Floats, values: ArrayLike | None) -> Floats:
    if values is None:
        raise InputError("the targets have no coordinates. Pass values, one row per target.")
    sums = plan @ _one_per_target(values, plan.shape)
    return np.asarray((sums.T / np.where(sent > 0, sent, np.nan)).T)


def _one_per_target(values: ArrayLike, shape: tuple[int, int]) -> Floats:
    array = as_numbers(values, "values")
    if array.ndim not in (1, 2) or len(array) != shape[1]:
        raise InputError(
            f"values has shape {array.shape} and the plan has shape {shape}. "
            f"Pass {shape[1]:,} rows, or use plan.T for the other side."
        )
    return array


def _draw(flow: "csc_array", centers: Ints, rng: np.random.Generator) -> Ints:
    """For each of the centers, one of its points, in proportion to the flow."""
    running = np.concatenate([[0.0], np.cumsum(flow.data)])
    first, end = flow.indptr[centers], flow.indptr[centers + 1]
    marks = rng.uniform(running[first], running[end])
    entries = np.clip(np.searchsorted(running, marks, side="right") - 1, first, end - 1)
    return flow.indices[entries].astype(np.int64)
