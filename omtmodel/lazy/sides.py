"""The points of one side as Dask arrays: checking them, surveying them, and reading a part."""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from omtmodel import parts
from omtmodel.arrays import Bools, Floats, stacked, total
from omtmodel.costs import Geometry
from omtmodel.costs.legs import TableLeg
from omtmodel.errors import InputError
from omtmodel.inputs import as_numbers, as_points, as_table
from omtmodel.lazy.blocks import Blocks, fold
from omtmodel.problem import Problem
from omtmodel.screening.program import stratified
from omtmodel.weights import refuse_bad_masses

Item = TypeVar("Item")

SAMPLE_ROWS, SAMPLE_VALUES = 2**18, 2**22
"""The most points of one side, and the most of their coordinates or costs, in the sample."""


class Rows(NamedTuple):
    """Checked points, a row for each. Column k of `members` is for the side's k-th subset."""

    values: Floats
    weights: Floats
    members: Bools


@dataclass(frozen=True)
class Reader:
    """How the blocks of a side become `Rows`. Without a geometry they are a table of costs.

    The masses are `factor` times the first column if the side is `weighted`, or else `factor`.
    """

    side: int
    name: str
    geometry: Geometry | None
    market: bool = False
    weighted: bool = False
    factor: float = 1.0

    def rows(self, first: int, values: NDArray[Any], columns: list[NDArray[Any]]) -> Rows:
        try:
            checked, weights = self._checked(values), np.full(len(values), self.factor)
            if self.weighted:
                given = as_numbers(columns[0], "ab"[self.side])
                refuse_bad_masses(given, "ab"[self.side])
                weights *= given
        except InputError as error:  # The point's index is to count from the start of the array.
            index = r"\d+, " if self.side and not self.geometry else ""
            pattern = rf"^([ab]\[|{self.name}\[{index})(\d+)"
            raise InputError(
                re.sub(pattern, lambda at: f"{at[1]}{first + int(at[2])}", str(error))
            ) from None
        members = np.array(columns[self.weighted :], dtype=bool).reshape(-1, len(values))
        return Rows(checked, weights, members.T)

    def _checked(self, values: NDArray[Any]) -> Floats:
        if self.geometry:
            self.geometry.check_points(self.name, cloud := as_points(values, self.name))
            return cloud
        table, sign = values.T if self.side else values, -1 if self.market and not self.side else 1
        return as_table(table, self.name, points_axis=self.side, sign=sign, nothing=self.market).T


def filled(problem: Problem, side: int, rows: Rows) -> Problem:
    """The problem with these rows as the points of one side."""
    masks, field = iter(rows.members.T), ("sources", "targets")[side]
    limits = tuple(
        limit if getattr(limit, field) is None else replace(limit, **{field: next(masks)})
        for limit in problem.limits
    )
    problem = replace(problem, _weights=put(problem._weights, side, rows.weights), limits=limits)
    if problem._centers is None:
        leg = TableLeg(np.ascontiguousarray(rows.values.T))
        return replace(problem, _legs=put(problem._legs, side, leg))
    clouds = put(problem._clouds, side, rows.values)
    return replace(
        problem, _clouds=clouds, _legs=parts.legs(problem._geometry, clouds, problem._centers)
    )


def put(items: tuple[Item, ...], place: int, item: Item) -> tuple[Item, ...]:
    return (*items[:place], item, *items[place + 1 :])


class Survey(NamedTuple):
    """A side's mass, then that of each subset; points that span its coordinates; and a sample."""

    totals: Floats
    corners: Floats
    sample: Rows


class Side(NamedTuple):
    reader: Reader
    blocks: Blocks
    survey: Survey

    @property
    def size(self) -> int:
        return len(self.blocks.values)

    def scaled_to(self, mass: float) -> "Side":
        (totals, corners, sample), reader = self.survey, self.reader
        factor = mass / totals[0]
        survey = Survey(totals * factor, corners, sample._replace(weights=sample.weights * factor))
        return Side(replace(reader, factor=reader.factor * factor), self.blocks, survey)


def surveyed(sides: list[tuple[Reader, Blocks]]) -> tuple[Side, ...]:
    """The first pass, which meets any bad entry."""
    jobs = []
    for reader, blocks in sides:
        n, width = blocks.values.shape
        size = min(SAMPLE_ROWS, max(min(n // 8, SAMPLE_VALUES // width), 2048))
        jobs.append((blocks, partial(_survey, reader, size / n)))
    return tuple(Side(*side, found) for side, found in zip(sides, fold(jobs, _merged), strict=True))


def _survey(reader: Reader, share: float, first: int, *block: Any) -> Survey:
    values, weights, members = reader.rows(first, *block)
    rng = np.random.default_rng([reader.side, first])
    chosen, masses = stratified(weights, math.ceil(share * len(weights)), rng)
    chosen, masses = chosen[masses > 0], masses[masses > 0]
    totals = [total(weights), *(total(weights * own) for own in members.T)]
    corners = [values.min(axis=0), values.max(axis=0)] if reader.geometry else [[]]
    return Survey(
        np.array(totals), np.array(corners), Rows(values[chosen], masses, members[chosen])
    )


def _merged(surveys: list[Survey]) -> Survey:
    totals = [math.fsum(column) for column in zip(*(own.totals for own in surveys), strict=True)]
    corners = np.concatenate([own.corners for own in surveys])
    corners = np.array([corners.min(axis=0), corners.max(axis=0)])
    return Survey(np.array(totals), corners, Rows(*stacked(own.sample for own in surveys)))
