"""The record of a problem whose points Dask holds, and passes over it a part at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import dask.array as da
import numpy as np

from omtmodel.costs.legs import TableLeg
from omtmodel.errors import InputError
from omtmodel.problems.data import SOURCES, InMemoryData, ProblemData, Side
from omtmodel.problems.lazy.blocks import Blocks, Job, Merge, Run, fold
from omtmodel.problems.lazy.conversion import as_dask_mask
from omtmodel.problems.lazy.sides import CheckedPoints, DaskSide, Reader, surveyed
from omtmodel.problems.limits import Limit, counted_side, members_of
from omtmodel.problems.masses import Total, scaled
from omtmodel.runtime.arrays import DaskArray, Floats
from omtmodel.runtime.inputs import not_distributed


class Part(NamedTuple):
    """A run of one side's points, in memory on a worker.

    Attributes:
        data: The problem with only these points, so that its other side is empty.
        first: The number of the first of them, with the targets numbered after the sources.
    """

    data: InMemoryData
    side: int
    first: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DaskData(ProblemData):
    """A problem whose points are Dask arrays. So are the masks of its limits over points."""

    sides: tuple[DaskSide, ...]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(len(side.blocks.values) for side in self.sides)

    def total_mass(self, side: int) -> float:
        return self.sides[side].survey.mass

    def masses_of(self, side: int) -> DaskArray:
        reader, blocks, _ = self.sides[side]
        if reader.weighted:
            return blocks.columns[0].astype(np.float64) * reader.factor
        return da.ones(self.sizes[side], chunks=(blocks.sizes,)) * reader.factor

    def points_of(self, side: int) -> DaskArray | None:
        return None if self.centers is None else self.sides[side].blocks.values

    def table_of(self, side: int) -> DaskArray:
        return self.mapped(side, _costs, np.concatenate, np.empty((0, 0)), self.m).T

    def in_memory(self) -> InMemoryData:
        raise not_distributed("the problem", "call compute() on the solution and take its .problem")

    def in_memory_sample(self) -> InMemoryData:
        return self._sample

    def scaled(self, factors: Sequence[float]) -> Self:
        return replace(self, sides=tuple(map(DaskSide.scaled, self.sides, factors, strict=True)))

    def with_centers(self, centers: Floats) -> Self:
        return replace(self, centers=centers, m=len(centers))

    def with_limits(self, limits: Iterable[Limit]) -> Self:
        added = self.checked_limits(limits, as_dask_mask)
        if all(members_of(limit) is None for limit in added):
            return replace(self, limits=self.limits + added)
        arrays = []
        for reader, blocks, _ in self.sides:
            masks = [members_of(limit) for limit in added if counted_side(limit) == reader.side]
            columns = blocks.columns + [mask for mask in masks if mask is not None]
            arrays.append(Blocks(blocks.name, blocks.values, columns))
        sides = surveyed([side.reader for side in self.sides], arrays)
        return replace(self, limits=self.limits + added, sides=sides)

    def with_unassigned_cost(self, costs: Floats) -> Self:
        if costs.ndim:
            raise InputError(
                "on Dask, unassigned_cost is one number for all the points. Pass one, or call "
                "compute() on the Dask arrays if they fit in memory."
            )
        return replace(self, unassigned_cost=costs)

    def fold[Result](
        self, function: Callable[[Part], Result], merge: Merge[Result]
    ) -> list[Result]:
        """For each side, the function of all its parts, merged in order. It is one pass."""
        jobs = [(side.blocks, self.job(k, function)) for k, side in enumerate(self.sides)]
        return fold(jobs, merge)

    def mapped[Result](
        self,
        side: int,
        function: Callable[[Part], Result],
        join: Merge[Result],
        like: Result,
        width: int,
    ) -> DaskArray:
        """A lazy array whose rows the function gives for each part of a side.

        The other arguments are those of `Blocks.mapped`.
        """
        return self.sides[side].blocks.mapped(self.job(side, function), join, like, width)

    def job[Result](self, side: int, function: Callable[[Part], Result]) -> Job[Result]:
        """The function of a part, as a job on the runs of a side's blocks."""
        offset = 0 if side == SOURCES else self.n1
        return partial(_on_part, function, self.template, self.sides[side].reader, offset)

    def computed(self) -> InMemoryData:
        """The same problem, with all its points brought into this process."""
        data = replace(self.template, names=self.names)
        for reader, blocks, _ in self.sides:
            values, *columns = da.compute(blocks.values, *blocks.columns)
            data = with_points(data, reader.side, reader.read(Run(0, values, columns)))
        return data

    @property
    def without_points(self) -> InMemoryData:
        return self.template

    @cached_property
    def template(self) -> InMemoryData:
        """The problem without its points and their names, which is all that a task is sent."""
        shared = {field.name: getattr(self, field.name) for field in fields(ProblemData)}
        shared["names"] = self.names._replace(sources=None, targets=None)
        nobody = Side(TableLeg(np.empty((self.width, 0))), np.empty(0))
        data = InMemoryData(**shared, sides=(nobody,) * len(self.sides))
        for k, side in enumerate(self.sides):
            data = with_points(data, k, CheckedPoints._make(v[:0] for v in side.survey.sample))
        return data

    @cached_property
    def _sample(self) -> InMemoryData:
        """The surveys' samples, each with its side's whole mass."""
        data = self.template
        for k, (_, _, survey) in enumerate(self.sides):
            factor = Total.of(survey.sample.masses, is_given=True).factor_to(survey.mass)
            masses = scaled(survey.sample.masses, factor)
            data = with_points(data, k, survey.sample._replace(masses=masses))
        return data


def with_points(data: InMemoryData, side: int, points: CheckedPoints) -> InMemoryData:
    """The problem with these as the points of one side, and as the members of its limits."""
    values, masses, members = points
    sides = list(data.sides)
    if data.centers is None:
        sides[side] = Side(data.with_last_choice(TableLeg(np.ascontiguousarray(values.T))), masses)
    else:
        sides[side] = Side(data.leg_of(side, values, data.centers), masses, values)
    masks, subset = iter(members.T), ("sources", "targets")[side]
    limits = tuple(
        limit if getattr(limit, subset) is None else replace(limit, **{subset: next(masks)})
        for limit in data.limits
    )
    return replace(data, sides=tuple(sides), limits=limits)


def _on_part[Result](
    function: Callable[[Part], Result],
    template: InMemoryData,
    reader: Reader,
    offset: int,
    run: Run,
) -> Result:
    """The function of the part that a run holds. The side's points are numbered from `offset`."""
    data = with_points(template, reader.side, reader.read(run))
    return function(Part(data, reader.side, offset + run.first))


def _costs(part: Part) -> Floats:
    """(n, m). The costs of a part's points."""
    leg = part.data.sides[part.side].leg
    return leg.block(0, leg.n)[: part.data.m].T
