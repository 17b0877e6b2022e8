"""A caller's arguments, put in one order by their pandas labels but not yet read."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from omtmodel.costs import Cost, GreatCircle, as_cost
from omtmodel.errors import InputError
from omtmodel.problems.data import SOURCES, Kind, ProblemNames
from omtmodel.problems.frames import WGS_84, as_labelled, shared_system
from omtmodel.problems.masses import matched
from omtmodel.runtime.inputs import Argument, computed, is_lazy
from omtmodel.runtime.names import Labels, as_names, casefolded, in_order_of, labels_of
from omtmodel.runtime.titles import GEOGRAPHIC, axes_among

MASS_NAMES = ("a", "b")
"""The argument that holds each side's masses."""


class Centers(Enum):
    """What can stand in for the positions of the centers."""

    UNPLACED = auto()
    """They are still to be placed. Until then the first source is the only center."""


class SideArgument(NamedTuple):
    """One side's points or table, under the argument's name, and its masses or None."""

    name: str
    values: Argument
    masses: Argument = None


class Arguments(NamedTuple):
    """The arguments that describe a problem's points. Without a `cost` they are tables."""

    kind: Kind
    sides: Sequence[SideArgument]
    names: ProblemNames
    cost: Cost | None = None
    centers: Argument = Centers.UNPLACED
    maximize: bool = False

    @property
    def are_lazy(self) -> bool:
        """Whether Dask holds any of the points, tables or masses."""
        return any(is_lazy(side.values) or is_lazy(side.masses) for side in self.sides)

    @property
    def centers_name(self) -> str:
        """The argument that holds the centers."""
        return "sites" if self.kind == "assignment" else "centers"

    def noun(self, side: int) -> str:
        """What messages call the points of a side."""
        nouns = ("consumers", "producers") if self.kind == "market" else ("sources", "targets")
        return nouns[side]


def point_arguments(
    kind: Kind, sides: Sequence[SideArgument], centers: Argument, cost: Argument
) -> Arguments:
    """Clouds of points and centers, all with their columns in the order of the sources'."""
    name = "sites" if kind == "assignment" else "centers"
    if np.isscalar(centers):
        hint = " To have them placed, take solve(x, y, centers=m).problem."
        if kind == "assignment":
            hint = " To have them placed, use place."
        raise InputError(f"{name} is {centers!r}. Pass their positions, shape (m, d).{hint}")
    cost = as_cost(cost, is_direct=kind == "assignment")
    named = {side.name: side.values for side in sides} | {name: computed(centers)}
    crs = None if isinstance(cost, GreatCircle) else shared_system(named)
    frames = {name: with_standard_axes(points, name, cost, crs) for name, points in named.items()}
    *clouds, centers = frames.values()
    names = ProblemNames.of(
        sources=labels_of(clouds[SOURCES], 0),
        targets=labels_of(clouds[-1], 0) if len(clouds) > 1 else None,
        centers=labels_of(centers, 0),
        columns=labels_of(clouds[SOURCES], 1),
        crs=crs,
    )
    *clouds, centers = (
        in_order_of_columns(names.labels("columns"), frame, name) for name, frame in frames.items()
    )
    return Arguments(kind, _with_values(sides, clouds, names), names, cost, centers)


def table_arguments(kind: Kind, sides: Sequence[SideArgument]) -> Arguments:
    """An (n1, m) table and perhaps an (m, n2) one, with the centers in the order of the first."""
    tables = [as_labelled(side.values, side.name) for side in sides]
    centers, targets = labels_of(tables[0], 1), None
    if len(tables) > 1:
        tables[1] = in_order_of(centers, tables[1], 0, sides[1].name)
        centers = as_names(centers) or labels_of(tables[1], 0) or centers
        targets = labels_of(tables[1], 1)
    names = ProblemNames.of(sources=labels_of(tables[0], 0), targets=targets, centers=centers)
    return Arguments(kind, _with_values(sides, tables, names), names)


def _with_values(
    sides: Sequence[SideArgument], values: Sequence[Argument], names: ProblemNames
) -> list[SideArgument]:
    """The sides with these values, and with their masses in the order of their points' labels."""
    labels = names.labels("sources"), names.labels("targets")
    return [
        SideArgument(side.name, values[k], matched(side.masses, MASS_NAMES[k], labels[k]))
        for k, side in enumerate(sides)
    ]


def check_same_centers(arguments: Arguments, shapes: Sequence[tuple[int, ...]]) -> None:
    """Raise InputError unless two tables, of these shapes, are for the same centers."""
    if len(shapes) == 1:
        return
    first, second = arguments.sides
    first_shape, second_shape = shapes
    (rows, centers), (second_rows, columns) = (
        [_label_set(table, axis) for axis in (0, 1)] for table in (first.values, second.values)
    )
    # Two tables may well number their rows alike, so only shared words show anything there.
    share_rows = rows == second_rows and any(isinstance(label, str) for label in rows)
    if centers and second_rows != centers == columns:
        turned: SideArgument | None = second
    elif centers and share_rows and centers.isdisjoint(rows):
        turned = first
    else:
        turned = second if second_shape[0] != first_shape[1] == second_shape[1] else None
    if turned or second_shape[0] != first_shape[1]:
        hint = f"Pass {turned.name}.T: it looks transposed. " if turned else ""
        raise InputError(
            f"{first.name} has shape {first_shape} and {second.name} has shape {second_shape}. "
            f"{hint}They must be (n1, m) and (m, n2), with the same m centers."
        )


def _label_set(table: Argument, axis: int) -> set[object]:
    """A table's labels along an axis, in any order and letter case. It is empty if it has none."""
    labels = as_names(labels_of(table, axis)) or ()
    return {casefolded(label) if isinstance(label, str) else label for label in labels}


def with_standard_axes(points: Argument, name: str, cost: Cost, crs: str | None) -> Argument:
    """The points in a reference system; on the sphere, with labelled columns as "lat" and "lon"."""
    if not isinstance(cost, GreatCircle):
        return as_labelled(points, name, crs)
    points = as_labelled(points, name, WGS_84)
    columns = labels_of(points, 1) or ()
    axes = axes_among(list(map(str, columns)))
    if len(columns) != 2 or axes.keys() != set(GEOGRAPHIC):
        return points
    return points.take([axes[axis] for axis in GEOGRAPHIC], axis=1).set_axis(GEOGRAPHIC, axis=1)


def in_order_of_columns(columns: Labels, points: Argument, name: str) -> Argument:
    """The points, with any labelled columns in the order of these: by axis, or else by label."""
    labels = labels_of(points, 1) or ()
    wanted, found = (axes_among(list(map(str, titles))) for titles in (columns or (), labels))
    if (
        wanted
        and wanted.keys() == found.keys()
        and len(wanted) == len(labels) == len(columns or ())
    ):
        return points.take([found[axis] for axis in wanted], axis=1)
    if range in (type(labels), type(columns)) and set(labels) != set(columns or ()):
        return points  # Such as columns 1 and 2 of a file without a header, beside 0 and 1.
    return in_order_of(columns, points, 1, name)
