"""A problem whose points stay where Dask keeps them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar, TypeVar

import dask.array as da
import numpy as np

from omtmodel.arrays import Ints
from omtmodel.errors import InputError
from omtmodel.inputs import is_lazy
from omtmodel.lazy import parts
from omtmodel.lazy.blocks import Blocks, Job, fold, sized
from omtmodel.lazy.sides import Reader, Rows, Side, filled, surveyed
from omtmodel.limits import Group, Limit, as_positions, resolved
from omtmodel.problem import Problem
from omtmodel.weights import scaled_to

Result = TypeVar("Result")

OfPart = Callable[[Problem, int], Result]
"""A function of a problem with some points of one side, and of the number of the first of them.

The targets are numbered after the sources.
"""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LazyProblem(Problem):
    """The inherited fields hold no points. What has an entry for each point is a Dask array."""

    _sides: tuple[Side, ...]
    _parts: ClassVar[Any] = parts
    _is_lazy: ClassVar[bool] = True

    @property
    def n1(self) -> int:
        return self._sides[0].size

    @property
    def n2(self) -> int:
        return sum(side.size for side in self._sides[1:])

    @property
    def a(self) -> Any:
        return _masses(self._sides[0])

    @property
    def b(self) -> Any:
        return _masses(self._sides[1]) if self.n2 else np.empty(0)

    @property
    def x(self) -> Any:
        return self._sides[0].blocks.values if self._clouds else None

    @property
    def y(self) -> Any:
        return self._sides[1].blocks.values if self._clouds[1:] else None

    def _table(self, side: int) -> Any:
        return self._mapped(side, partial(_costs, side), np.concatenate, np.empty((0, 0)), self.m).T

    def _limited(self, limits: Iterable[Limit]) -> "LazyProblem":
        added = resolved(limits, *self._groups, mask_of_points=_as_mask)
        if all(limit._members is None for limit in added):
            return replace(self, limits=self.limits + added)
        sides = []
        for reader, blocks, _ in self._sides:
            masks = [own._members for own in added if own._side == reader.side]
            columns = blocks.columns + [mask for mask in masks if mask is not None]
            sides.append((reader, Blocks(blocks.name, blocks.values, columns)))
        return replace(self, limits=self.limits + added, _sides=surveyed(sides))

    @cached_property
    def _empty(self) -> Problem:
        """The problem without its points and their names, which is all that a task is sent."""
        problem = Problem(**{field.name: getattr(self, field.name) for field in fields(Problem)})
        problem = replace(problem, source_names=None, target_names=None)
        for reader, _, (_, _, (values, weights, members)) in self._sides:
            problem = filled(problem, reader.side, Rows(values[:0], weights[:0], members[:0]))
        return problem

    @cached_property
    def _at_hand(self) -> Problem:
        """The bounds of a limit on some points follow their share of the sample."""
        problem, shares = self._empty, []
        for reader, _, (totals, _, sample) in self._sides:
            masses = scaled_to(sample.weights, len(sample.weights), totals[0])
            problem = filled(problem, reader.side, sample._replace(weights=masses))
            dust = 1e-16 * totals[0]
            shares.append(iter((masses @ sample.members + dust) / (totals[1:] + dust)))
        limits = []
        for limit in problem.limits:
            share = 1.0 if limit._members is None else next(shares[limit._side])
            limits.append(replace(limit, lower=limit.lower * share, upper=limit.upper * share))
        return replace(problem, limits=tuple(limits))

    def _fold(
        self, function: OfPart[Result], merge: Callable[[list[Result]], Result]
    ) -> list[Result]:
        """One pass: for each side, the function of all its parts, merged in order."""
        return fold(
            [(side.blocks, self._job(side.reader, function)) for side in self._sides], merge
        )

    def _mapped(self, side: int, function: OfPart[Any], *shape: Any) -> Any:
        """A lazy array with the function's rows for each part of a side. See `Blocks.mapped`."""
        reader, blocks, _ = self._sides[side]
        return blocks.mapped(self._job(reader, function), *shape)

    def _job(self, reader: Reader, function: OfPart[Result]) -> Job[Result]:
        return partial(_on_part, function, self._empty, reader, reader.side * self.n1)

    def _gathered(self) -> Problem:
        problem = replace(
            self._empty, source_names=self.source_names, target_names=self.target_names
        )
        for reader, blocks, _ in self._sides:
            values, *columns = da.compute(blocks.values, *blocks.columns)
            problem = filled(problem, reader.side, reader.rows(0, values, columns))
        return problem


def _on_part(
    function: OfPart[Result], empty: Problem, reader: Reader, offset: int, first: int, *block: Any
) -> Result:
    return function(filled(empty, reader.side, reader.rows(first, *block)), offset + first)


def _masses(side: Side) -> Any:
    reader, blocks, _ = side
    given = blocks.columns[0] if reader.weighted else da.ones(side.size, chunks=(blocks.sizes,))
    return given.astype(np.float64) * reader.factor


def _costs(side: int, part: Problem, first: int) -> Any:
    leg = part._legs[side]
    return leg.block(0, leg.n)[: part.m].T


def _as_mask(subset: Any, group: Group, what: str) -> Any:
    """A lazy mask. Indices, a slice or a range are never spread over all the points at once."""
    count, names = group
    if is_lazy(subset):
        if subset.dtype != bool or (subset := sized(parts.as_lazy(subset, what))).shape != (count,):
            raise InputError(
                f"{what} is a Dask array of {subset.dtype} with shape {subset.shape}. Pass a mask "
                f"of {count:,} booleans, or indices that are in memory."
            )
        return subset
    if isinstance(subset, np.ndarray) and subset.dtype == bool and subset.shape == (count,):
        return da.from_array(subset, name=False)
    rows = da.arange(count, chunks=2**22)
    run = range(count)[subset] if isinstance(subset, slice) else None if names else subset
    if isinstance(run, range) and run and 0 <= min(run[0], run[-1]) <= max(run[0], run[-1]) < count:
        low, high = sorted([run[0], run[-1]])
        return (rows >= low) & (rows <= high) & ((rows - low) % run.step == 0)
    listed: Ints = np.asarray(as_positions(subset, group, what), dtype=np.int64)
    return rows.map_blocks(np.isin, test_elements=listed, dtype=bool)
