"""The result of a solve on Dask arrays."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from importlib import import_module
from operator import methodcaller
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from omtmodel.arrays import Floats, Ints, read_only
from omtmodel.errors import InputError
from omtmodel.market import MarketSolution
from omtmodel.plots import View
from omtmodel.problem import Problem
from omtmodel.solution import Solution

if TYPE_CHECKING:
    from omtmodel.lazy.problem import LazyProblem


def _on_demand(method: str, side: int) -> Any:
    """A field whose Dask graph is built when it is first read."""
    return field(init=False, default=cached_property(lambda self: getattr(self, method)(side)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LazySolution(Solution):
    """A `Solution` in which whatever has an entry for each point is a Dask array.

    Those are worked out from the data each time they are computed, so the data must stay as it is.
    """

    problem: "LazyProblem"
    source_flow: Any = _on_demand("_dense_flow", 0)  # noqa: RUF009
    target_flow: Any = _on_demand("_dense_flow", 1)  # noqa: RUF009
    source_labels: Any = _on_demand("_labels", 0)  # noqa: RUF009
    target_labels: Any = _on_demand("_labels", 1)  # noqa: RUF009
    _in_slots: Floats
    _split: Ints
    _of_part: Callable[[Problem, int], Solution]

    @cached_property
    def center_mass(self) -> Floats:
        """(m,). The mass that passes through each center."""
        mass = self._in_slots[: self.problem.m]
        return read_only(np.maximum(mass, 0.0))

    @cached_property
    def split_sources(self) -> Ints:
        """The sources that are shared between centers."""
        return read_only(self._split[self._split < self.problem.n1])

    @cached_property
    def split_targets(self) -> Ints:
        """The targets that are shared between centers."""
        return read_only(self._split[self._split >= self.problem.n1] - self.problem.n1)

    def compute(self) -> Solution:
        """Bring the data and the flows into this process, as an ordinary solution."""
        held, problem = self._figures_held(), self.problem._gathered()
        found = self.problem._fold(partial(_listed, self._of_part), _stacked)
        none = _sparse().csr_array((0, problem.m)), np.empty(0, np.int32)
        (sources, held["source_labels"]), (targets, held["target_labels"]), *_ = *found, none
        kind = MarketSolution if problem.kind == "market" else Solution
        return kind(problem=problem, source_flow=sources, target_flow=targets.T, **held)

    def _figures_held(self) -> dict[str, Any]:
        """The fields of a `Solution` that do not grow with the points."""
        names = {own.name for own in fields(Solution)} & {
            own.name for own in fields(self) if own.init
        }
        return {name: getattr(self, name) for name in names - {"problem"}}

    def to_parquet(self, folder: str | os.PathLike[str]) -> None:
        """Write the labels and the flows of each side, as folders of Parquet files in `folder`."""
        from omtmodel.lazy.writing import write_parquet

        write_parquet(self, folder)

    def to_zarr(self, path: str | os.PathLike[str]) -> None:
        """Write a Zarr group of the labels, the flows of the split points, and the prices."""
        from omtmodel.lazy.writing import write_zarr

        write_zarr(self, path)

    def plot(self, ax: Any = None, view: View | None = None, *, commodity: Any = None) -> Any:
        """Draw the view "masses", which is the default, or "history"."""
        if view not in (None, "masses", "history"):
            self._refuse(f"the view {view!r}")
        return super().plot(ax, view or "masses")

    def cell(self, center: int) -> NoReturn:
        self._refuse("a list of a cell's points", "Compare source_labels with the center")

    @property
    def plan(self) -> NoReturn:
        self._refuse("the plan", "Use source_flow and target_flow")

    def _arrays(self) -> NoReturn:
        self._refuse("a certificate", "Check the gap, which is over all the data")

    def _refuse(self, what: str, instead: str = "Leave it out") -> NoReturn:
        raise InputError(
            f"{what} is not distributed: it needs all {self.problem.n1 + self.problem.n2:,} points "
            f"in one process. {instead}, or call compute() on the solution if they fit in memory."
        )

    def _labels(self, side: int) -> Any:
        if side and not self.problem.n2:
            return np.empty(0, np.int32)
        return self._per_point(side, "_labels", np.int32)

    def _dense_flow(self, side: int) -> Any:
        """Dask slices and sums sparse chunks wrongly, so they are cut small and filled in."""
        problem, sparse = self.problem, _sparse()
        if side and not problem.n2:
            return np.empty((problem.m, 0))
        flows, step = partial(_flow, self._of_part), max(2**22 // problem.m, 1)
        flow = problem._mapped(side, flows, sparse.vstack, sparse.csr_array((0, 0)), problem.m)
        sizes = tuple(min(step, size - k) for size in flow.chunks[0] for k in range(0, size, step))
        dense = flow.rechunk((sizes, -1)).map_blocks(methodcaller("toarray"), meta=np.empty((0, 0)))
        return dense.T if side else dense

    def _per_point(self, side: int, name: str, dtype: type = np.float64) -> Any:
        """What a method of an ordinary solution gives for each point of a side."""
        function = partial(_call, self._of_part, name, side)
        return self.problem._mapped(side, function, np.concatenate, np.empty((0, 0), dtype), 1)[
            :, 0
        ]

    def _potential(self, side: int) -> Any:
        return self._per_point(side, "_potential")

    def _condensed(self) -> Solution:
        from omtmodel.lazy.cells import condensed

        return condensed(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LazyMarketSolution(LazySolution, MarketSolution):
    def price_ranges(self) -> NoReturn:
        self._refuse("the range of the prices")

    def _out(self, side: int) -> Any:
        return self._per_point(side, "_out")

    def _surplus(self, side: int) -> Any:
        return self._per_point(side, "_surplus")

    def _sums(self, side: int) -> Floats:
        return self._both_sums[side]

    @cached_property
    def _both_sums(self) -> list[Floats]:
        return self.problem._fold(partial(_sums, self._of_part), partial(np.sum, axis=0))


def _sparse() -> Any:
    return import_module("scipy.sparse")


def _listed(of_part: Callable[..., Solution], part: Problem, first: int) -> tuple[Any, Ints]:
    solution, side = of_part(part, first), int(part.n2 > 0)
    return solution._flow(side), solution._labels(side)


def _stacked(results: list[tuple[Any, Ints]]) -> tuple[Any, Ints]:
    flows, labels = zip(*results, strict=True)
    return _sparse().vstack(flows, format="csr"), np.concatenate(labels)


def _flow(of_part: Callable[..., Solution], part: Problem, first: int) -> Any:
    return _listed(of_part, part, first)[0].copy()


def _call(of_part: Callable[..., Solution], name: str, side: int, *part: Any) -> Floats:
    return np.array(getattr(of_part(*part), name)(side))[:, None]


def _sums(of_part: Callable[..., Any], part: Problem, first: int) -> Floats:
    return np.asarray(of_part(part, first)._sums(int(part.n2 > 0)))
