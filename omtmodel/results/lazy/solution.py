"""The result of a solve on Dask arrays."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np

from omtmodel.errors import InputError
from omtmodel.plots import Axes, View
from omtmodel.problems.data import SOURCES, TARGETS
from omtmodel.problems.problem import Problem, data_of, problem_of
from omtmodel.results.lazy.parts import SolvedParts
from omtmodel.results.market import MarketSolution, solution_class
from omtmodel.results.saving import arrays_of, report_on
from omtmodel.results.solution import Solution, with_sides
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import DaskArray, Floats, Ints, read_only
from omtmodel.runtime.inputs import Argument
from omtmodel.verifier import Report

if TYPE_CHECKING:
    from omtmodel.problems.lazy.data import DaskData, Part


def _source_flow(solution: "LazySolution") -> DaskArray:
    return parts_of(solution).dense_flow(SOURCES)


def _target_flow(solution: "LazySolution") -> DaskArray:
    problem = solution.problem
    return parts_of(solution).dense_flow(TARGETS).T if problem.n2 else np.empty((problem.m, 0))


def _source_labels(solution: "LazySolution") -> DaskArray:
    return parts_of(solution).labels(SOURCES)


def _target_labels(solution: "LazySolution") -> DaskArray:
    return parts_of(solution).labels(TARGETS) if solution.problem.n2 else np.empty(0, np.int32)


def _on_demand(build: Callable[["LazySolution"], DaskArray]) -> Any:
    """A field of the dataclass whose Dask graph is built when it is first read."""
    return field(init=False, default=cached_property(build))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LazySolution(Solution):
    """A `Solution` in which whatever has an entry for each point is a Dask array.

    The solves return one if a Dask array is among the points or masses. Those arrays are worked
    out from the data each time they are computed, so the data must stay as it is.

    Attributes:
        problem: What was solved. Its points, masses and tables are Dask arrays too.
        source_flow: A dense Dask array, shape (n1, m).
        target_flow: A dense Dask array, shape (m, n2).
        source_labels: A Dask array, shape (n1,).
        target_labels: A Dask array, shape (n2,).

    Example:
        >>> import dask.array as da, omtmodel as omt
        >>> solution = omt.assign(da.from_array([0, 1, 9, 10], chunks=2), [0, 10])
        >>> solution.value, solution.source_labels.compute().tolist()
        (2.0, [0, 0, 1, 1])
    """

    problem: Problem
    source_flow: DaskArray = _on_demand(_source_flow)  # noqa: RUF009
    target_flow: DaskArray = _on_demand(_target_flow)  # noqa: RUF009
    source_labels: DaskArray = _on_demand(_source_labels)  # noqa: RUF009
    target_labels: DaskArray = _on_demand(_target_labels)  # noqa: RUF009
    _solve_part: "Callable[[Part], SolvedSide]"
    _center_mass: Floats  # As the solver summed it, so rounding may leave an entry below 0.
    _split_points: Ints  # With the targets numbered after the sources.

    @cached_property
    def center_mass(self) -> Floats:
        """The mass that passes through each center, shape (m,), in memory."""
        return read_only(np.maximum(self._center_mass, 0.0))

    @cached_property
    def split_sources(self) -> Ints:
        """The indices of the sources that are shared between centers, in memory."""
        return read_only(self._split_points[self._split_points < self.problem.n1])

    @cached_property
    def split_targets(self) -> Ints:
        """The indices of the targets that are shared between centers, in memory."""
        n1 = self.problem.n1
        return read_only(self._split_points[self._split_points >= n1] - n1)

    def compute(self) -> Solution:
        """Bring the data and the flows into this process.

        Returns:
            An ordinary `Solution` or `MarketSolution`, which can be saved and drawn.

        Example:
            >>> import dask.array as da, omtmodel as omt
            >>> omt.assign(da.from_array([0, 1, 9, 10]), [0, 10]).compute().source_labels.tolist()
            [0, 0, 1, 1]
        """
        problem = problem_of(parts_of(self).data.computed())
        flows, labels = zip(*parts_of(self).computed(), strict=True)
        return with_sides(self, solution_class(problem.kind), problem, flows, labels)

    def to_parquet(self, folder: str | os.PathLike[str]) -> None:
        """Write the labels and the flows of each side, as folders of Parquet files.

        Args:
            folder: Where to put source_labels, source_flow and those of the targets. Every worker
                must be able to write there.

        Raises:
            InputError: If one of those folders holds anything but an earlier result.

        Example:
            >>> import os, tempfile, dask.array as da, omtmodel as omt
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     omt.assign(da.from_array([0, 1, 9, 10]), [0, 10]).to_parquet(folder)
            ...     sorted(os.listdir(folder))
            ['source_flow', 'source_labels']
        """
        from omtmodel.results.lazy.writing import write_parquet

        write_parquet(self, parts_of(self), folder)

    def to_zarr(self, path: str | os.PathLike[str]) -> None:
        """Write a Zarr group of the labels, the flows of the split points, and the prices.

        Args:
            path: The group's folder. Every worker must be able to write there.

        Raises:
            InputError: If the folder holds anything but an earlier result.

        Example:
            >>> import tempfile, dask.array as da, zarr, omtmodel as omt
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     omt.assign(da.from_array([0, 1, 9, 10]), [0, 10]).to_zarr(folder)
            ...     zarr.load(f"{folder}/source_labels").tolist()
            [0, 0, 1, 1]
        """
        from omtmodel.results.lazy.writing import write_zarr

        write_zarr(self, parts_of(self), path)

    def plot(
        self, ax: Axes = None, view: View | None = None, *, commodity: Argument = None
    ) -> Axes:
        """Draw a view that needs no points, with matplotlib.

        Args:
            ax: The axes to draw on. If omitted, those of a new figure.
            view: "masses", which is the default, or "history".
            commodity: Not used by these views.

        Returns:
            The axes.

        Raises:
            InputError: For any other view. Call `compute` first.

        Example:
            >>> import dask.array as da, omtmodel as omt
            >>> from matplotlib.figure import Figure
            >>> ax = omt.assign(da.from_array([0, 1, 9, 10]), [0, 10]).plot(Figure().subplots())
        """
        if view not in (None, "masses", "history"):
            _refuse(self, f"the view {view!r}")
        return super().plot(ax, view or "masses")

    def cell(self, center: int) -> NoReturn:
        """Not available, since a cell's points may not fit in memory.

        Args:
            center: The index of a center.

        Raises:
            InputError: Always. Compare `source_labels` with the center instead.

        Example:
            >>> import dask.array as da, omtmodel as omt
            >>> solution = omt.assign(da.from_array([0, 1, 9, 10]), [0, 10])
            >>> (solution.source_labels == 1).compute().tolist()
            [False, False, True, True]
        """
        _refuse(self, "a list of a cell's points", "Compare source_labels with the center")

    @property
    def plan(self) -> NoReturn:
        """Not available: it raises InputError. Use `source_flow` and `target_flow`."""
        _refuse(self, "the plan", "Use source_flow and target_flow")

    def _per_point(self, side: int, quantity: Callable[[SolvedSide], Floats]) -> DaskArray:
        return parts_of(self).per_point(side, quantity)

    def _per_side[Total](
        self, total: Callable[[SolvedSide], Total], merge: Callable[[list[Total]], Total]
    ) -> list[Total]:
        return parts_of(self).fold(total, merge)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LazyMarketSolution(LazySolution, MarketSolution):
    """A `MarketSolution` in which whatever has an entry for each agent is a Dask array."""

    def price_ranges(self) -> NoReturn:
        """Not available: it raises InputError. Call `compute` first."""
        _refuse(self, "the range of the prices")


def parts_of(solution: LazySolution) -> SolvedParts:
    """The rule that gives the solution's answer for any part of the points."""
    return SolvedParts(cast("DaskData", data_of(solution.problem)), solution._solve_part)


@report_on.register
def _report_a_part_at_a_time(solution: LazySolution) -> Report:
    from omtmodel.results.lazy.checking import report_on_solution

    return report_on_solution(solution, parts_of(solution))


@arrays_of.register
def _no_certificate(solution: LazySolution) -> NoReturn:
    """Raise InputError, since a certificate holds all the points."""
    _refuse(solution, "a certificate file", "Use certify, to_zarr or to_parquet")


def _refuse(solution: LazySolution, what: str, instead: str = "Leave it out") -> NoReturn:
    """Raise InputError for something that would need all the points in memory."""
    count = solution.problem.n1 + solution.problem.n2
    raise InputError(
        f"{what} is not distributed: it needs all {count:,} points "
        f"in one process. {instead}, or call compute() on the solution if they fit in memory."
    )
