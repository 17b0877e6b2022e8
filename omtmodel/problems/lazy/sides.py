"""The points of one side as Dask arrays: reading a run of them, and surveying them all."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.costs import Geometry
from omtmodel.errors import InputError
from omtmodel.problems.arguments import MASS_NAMES
from omtmodel.problems.data import TARGETS, Kind, as_leg_table
from omtmodel.problems.lazy.blocks import Blocks, Run, fold
from omtmodel.problems.masses import check_each_mass
from omtmodel.runtime.arrays import (
    AnyArray,
    Bools,
    Floats,
    accurate_sum,
    join_fields,
    stratified_sample,
)
from omtmodel.runtime.inputs import as_numbers, as_points

MAX_SAMPLE_POINTS = 2**18
MAX_SAMPLE_VALUES = 2**22
"""The most points of one side, and the most of their coordinates or costs, in the sample."""


class CheckedPoints(NamedTuple):
    """Some points of one side, in memory.

    Attributes:
        values: A row for each point: its coordinates, or its costs.
        masses: (n,).
        members: (n, k). A column for each of the k limits that count only some of the side.
    """

    values: Floats
    masses: Floats
    members: Bools


@dataclass(frozen=True)
class Reader:
    """How the runs of a side's blocks become `CheckedPoints`.

    Attributes:
        name: The argument that holds the values.
        geometry: That of the cost, or None if the values are a table of costs.
        weighted: Whether the first column holds masses. The other columns are limits' masks.
        factor: What those masses, or else masses of 1, are multiplied by.
        maximize: Whether the table holds the negatives of the costs.
    """

    side: int
    name: str
    geometry: Geometry | None
    kind: Kind
    weighted: bool = False
    factor: float = 1.0
    maximize: bool = False

    def read(self, run: Run) -> CheckedPoints:
        """The run's points. Raises InputError for a bad entry."""
        masses = np.full(len(run.values), self.factor)
        try:
            values = self._checked(run.values)
            if self.weighted:
                given = as_numbers(run.columns[0], MASS_NAMES[self.side])
                check_each_mass(given, MASS_NAMES[self.side])
                masses *= given
        except InputError as error:
            raise self._renumbered(error, run.first) from None
        members = np.array(run.columns[self.weighted :], dtype=bool).reshape(-1, len(masses))
        return CheckedPoints(values, masses, members.T)

    def _checked(self, values: AnyArray) -> Floats:
        """The coordinates or the costs, with a row for each point."""
        if self.geometry:
            points = as_points(values, self.name)
            self.geometry.check_points(self.name, points)
            return points
        as_given = values.T if self.side == TARGETS else values
        return as_leg_table(self.kind, self.side, as_given, self.name, self.maximize).T

    def _renumbered(self, error: InputError, first: int) -> InputError:
        """The error, with its point counted from the start of the array instead of the run."""
        center = r"\d+, " if self.side == TARGETS and not self.geometry else ""
        pattern = rf"^([ab]\[|{self.name}\[{center})(\d+)"
        return InputError(re.sub(pattern, lambda at: f"{at[1]}{first + int(at[2])}", str(error)))


class Survey(NamedTuple):
    """What the first pass finds out about a side.

    Attributes:
        totals: The side's mass, then that of the members of each limit.
        corners: (2, d). The lowest and the highest of each coordinate.
        sample: Points drawn by mass, which stand for all.
    """

    totals: Floats
    corners: Floats
    sample: CheckedPoints

    @property
    def mass(self) -> float:
        """The side's total mass."""
        return float(self.totals[0])


class DaskSide(NamedTuple):
    """One side's arrays, how to read them, and what is known about them."""

    reader: Reader
    blocks: Blocks
    survey: Survey

    def scaled(self, factor: float) -> DaskSide:
        """The side with its masses times the factor."""
        totals, corners, sample = self.survey
        survey = Survey(totals * factor, corners, sample._replace(masses=sample.masses * factor))
        return DaskSide(
            replace(self.reader, factor=self.reader.factor * factor), self.blocks, survey
        )


def surveyed(readers: Sequence[Reader], arrays: Sequence[Blocks]) -> tuple[DaskSide, ...]:
    """The sides after one pass over their arrays, which also meets any bad entry."""
    jobs = []
    for reader, blocks in zip(readers, arrays, strict=True):
        n, width = blocks.values.shape
        size = min(MAX_SAMPLE_POINTS, max(min(n // 8, MAX_SAMPLE_VALUES // width), 2048))
        jobs.append((blocks, partial(_survey, reader, size / n)))
    return tuple(map(DaskSide, readers, arrays, fold(jobs, _merged), strict=True))


def _survey(reader: Reader, share: float, run: Run) -> Survey:
    """The survey of one run, with a `share` of its points as the sample."""
    values, masses, members = reader.read(run)
    rng = np.random.default_rng([reader.side, run.first])
    drawn = stratified_sample(masses, math.ceil(share * len(masses)), rng)
    has_mass = drawn.weights > 0
    chosen = drawn.indices[has_mass]
    sample = CheckedPoints(values[chosen], drawn.weights[has_mass], members[chosen])
    totals = [accurate_sum(masses), *(accurate_sum(masses * mask) for mask in members.T)]
    corners = [values.min(axis=0), values.max(axis=0)] if reader.geometry else [np.empty(0)]
    return Survey(np.array(totals), np.array(corners), sample)


def _merged(surveys: list[Survey]) -> Survey:
    """The survey of several runs together."""
    totals = [math.fsum(column) for column in zip(*(s.totals for s in surveys), strict=True)]
    corners = np.concatenate([survey.corners for survey in surveys])
    sample = CheckedPoints(*join_fields(survey.sample for survey in surveys))
    return Survey(np.array(totals), np.array([corners.min(axis=0), corners.max(axis=0)]), sample)
