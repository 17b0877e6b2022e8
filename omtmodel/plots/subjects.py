"""What a picture needs to know of a result. `Solution` and `MarketSolution` satisfy these."""

from typing import TYPE_CHECKING, NamedTuple, Protocol

from omtmodel.problems.charges import PricedProblem
from omtmodel.problems.data import InMemoryData
from omtmodel.problems.problem import data_of
from omtmodel.runtime.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array


class Round(NamedTuple):
    """The centers of one round of improvement, and the prices that were optimal for them."""

    centers: Floats
    prices: Floats
    limit_prices: Floats


class Drawable(PricedProblem, Protocol):
    """A solution. Its members mean what they mean in `Solution`."""

    @property
    def center_mass(self) -> Floats: ...
    @property
    def history(self) -> Floats: ...
    @property
    def source_flow(self) -> "csr_array": ...
    @property
    def target_flow(self) -> "csc_array": ...
    @property
    def source_labels(self) -> Ints: ...
    @property
    def target_labels(self) -> Ints: ...
    @property
    def split_sources(self) -> Ints: ...
    @property
    def split_targets(self) -> Ints: ...


class DrawableMarket(Drawable, Protocol):
    """The solution of a market."""

    @property
    def wedge(self) -> Floats: ...
    @property
    def buyer_prices(self) -> Floats: ...
    @property
    def seller_prices(self) -> Floats: ...


def points_of(solution: Drawable) -> InMemoryData:
    """The data of a solution whose points are in memory."""
    return data_of(solution.problem).in_memory()
