"""The result of a solve on Dask arrays."""

import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LazySolution(Solution):
    """A `Solution` in which whatever has an entry for each point is a Dask array.

    Those are worked out from the data each time they are computed, so the data must stay as it is.
    """

    problem: "LazyProblem"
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
        import dask
        from scipy.sparse import csc_array, csr_array

        names = ("source_flow", "target_flow", "source_labels", "target_labels")
        held = {field.name: getattr(self, field.name) for field in fields(Solution)}
        sources, targets, *labels = dask.compute(*(held[name] for name in names))
        held |= zip(names, (csr_array(sources), csc_array(targets), *labels), strict=True)
        kind = MarketSolution if self.problem.kind == "market" else Solution
        held["problem"] = self.problem._gathered()
        return kind(**held)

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
        self._refuse("a single-file certificate", "Use to_parquet or to_zarr for the results")

    def _refuse(self, what: str, instead: str = "Leave it out") -> NoReturn:
        raise InputError(
            f"{what} is not distributed: it needs all {self.problem.n1 + self.problem.n2:,} points "
            f"in one process. {instead}, or call compute() on the solution if they fit in memory."
        )

    def _per_point(self, side: int, name: str) -> Any:
        """What a method of an ordinary solution gives for each point of a side."""
        function = partial(_call, self._of_part, name, side)
        return self.problem._mapped(side, function, np.concatenate, np.empty((0, 0)), 1)[:, 0]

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


def _call(of_part: Callable[..., Solution], name: str, side: int, *part: Any) -> Floats:
    return np.array(getattr(of_part(*part), name)(side))[:, None]


def _sums(of_part: Callable[..., Any], part: Problem, first: int) -> Floats:
    return np.asarray(of_part(part, first)._sums(int(part.n2 > 0)))
