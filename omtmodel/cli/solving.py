"""From what was read to a solution: the names, the limits, and the options of the solvers."""

import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.options import option
from omtmodel.cli.point_files import Files
from omtmodel.errors import InputError
from omtmodel.io.limit_table import read_limits
from omtmodel.io.points import FilePoints
from omtmodel.problems.data import ProblemData, ProblemNames
from omtmodel.problems.limits import IndexSet, Limit
from omtmodel.problems.masses import ROUNDING
from omtmodel.problems.problem import Problem, data_of, problem_of
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import running
from omtmodel.runtime.inputs import as_count
from omtmodel.runtime.names import Names, plain_number
from omtmodel.solvers.settings import Goal
from omtmodel.verbs.fixed import solve_fixed


def with_names(
    data: ProblemData, center_names: Names, sources: FilePoints, targets: FilePoints | None = None
) -> Problem:
    """The problem of this data, with the files' names, for its messages, tables and pictures.

    Coordinate titles that are all numbers are only the columns' positions, and are left out.
    """
    has_titles = sources.are_points and not all(map(str.isdecimal, sources.titles))
    columns = tuple(sources.titles) if has_titles else None
    names = ProblemNames(sources.names, targets.names if targets else None, center_names, columns)
    return problem_of(replace(data, names=names))


@dataclass(frozen=True)
class Limits(Files):
    """The options of the file of limits."""

    limits: Annotated[
        Path | None,
        option(
            "Problem", "A table: centers, lower, upper, sources, targets, name.", metavar="FILE"
        ),
    ] = None
    limits_sheet: options.SheetOfFile = None

    @property
    def path(self) -> Path | None:
        """The file, if there is one."""
        return self.limits

    def read(
        self,
        centers: IndexSet,
        sources: FilePoints,
        targets: FilePoints | None = None,
        of_centers: FilePoints | None = None,
    ) -> tuple[Limit, ...]:
        """The limits in the file, if there is one. The arguments are as for `read_limits`."""
        if self.path is None:
            return ()
        return read_limits(self.path, self.dialect("limits"), centers, sources, targets, of_centers)


class MethodName(StrEnum):
    """The choices of `--method`."""

    screened = "screened"
    cvxpy = "cvxpy"


@dataclass(frozen=True)
class Solver:
    """The options that say where a solve runs, and when it ends."""

    gap: Annotated[
        float | None,
        option("Solver", "The relative gap for whole points or open sites. Default: 1e-4.", min=0),
    ] = None
    time_limit: options.TimeLimit = None
    scheduler: options.Scheduler = None
    on_dask: bool = False


@dataclass(frozen=True)
class OpeningSolver(Solver):
    """Those options, for a verb that can choose which of its centers to open.

    Attributes:
        opening_costs: The column or the row that holds them.
    """

    method: Annotated[MethodName, option("Solver", "Both give the same value.")] = (
        MethodName.screened
    )
    opening_costs: str | None = None
    open: Annotated[
        int | None, option("Problem", "Open at most so many, the best.", metavar="N", min=1)
    ] = None

    def __post_init__(self) -> None:
        if self.opens and self.method is not MethodName.screened:
            flag = "--open" if self.opening_costs is None else "--opening-costs"
            raise InputError(f"{flag} has only one method. Leave out --method.")

    @property
    def opens(self) -> bool:
        """Whether centers are to be chosen. Otherwise all are open."""
        return self.opening_costs is not None or self.open is not None

    def solve(self, problem: Problem, figures: dict[str, Floats], split: bool = True) -> Solution:
        """The optimum for fixed centers, whose `figures` hold any opening costs that were read."""
        if self.opens:
            return api.locate(
                problem,
                opening_costs=figures.get("opening costs", 0),
                count=self.open,
                gap=1e-4 if self.gap is None else self.gap,
                time_limit=self.time_limit,
                progress=sys.stderr.isatty(),
                split=split,
            )
        with running(self.time_limit, sys.stderr.isatty()) as clock:
            goal = Goal.unless_split(split, self.gap, clock)
            return solve_fixed(data_of(problem), self.method.value, clock, goal)


@dataclass(frozen=True)
class Improvement:
    """The options that say how centers are placed and moved."""

    max_iter: Annotated[int, option("Solver", "The most rounds of improvement.", min=0)] = 100
    tol: Annotated[float, option("Solver", "The gain at which improvement stops.", min=0)] = 1e-4
    seed: Annotated[int, option("Solver", "Decides where centers are placed.", min=0)] = 0


def count_in(text: str, flag: str) -> int | None:
    """The number that an option of the form N|FILE gives, or None if it names a file."""
    return as_count(int(text), flag, 1) if re.fullmatch(r"[-+]?[0-9]+", text) else None


def check_scale(
    sides: Sequence[tuple[object, Floats | None]],
    opening_costs: str | None,
    limits: Path | None,
    normalize: bool,
) -> None:
    """Raise `InputError` for unequal totals beside figures that `--normalize` would not scale.

    Each of the two `sides` is a name, and any masses that must all be moved.
    """
    if normalize and opening_costs:
        warnings.warn(
            "--normalize scales the masses to a total of 1, but not the opening costs. Leave it "
            "out, unless those are for that total.",
            stacklevel=1,
        )
    totals = [float(masses.sum()) for _, masses in sides if masses is not None]
    if normalize or not (opening_costs or limits) or len(totals) < 2 or not min(totals):
        return
    if max(totals) - min(totals) > ROUNDING * max(totals):
        (first, _), (second, _) = sides
        raise InputError(
            f"the weights do not balance: those of {first} total {plain_number(totals[0])}, and "
            f"those of {second} {plain_number(totals[1])}. Make them agree in the units that the "
            f"{'opening costs' if opening_costs else 'limits'} are for: multiply those of {second} "
            f"by {totals[0] / totals[1]:.12g}, or those of {first} by {totals[1] / totals[0]:.12g}."
        )
