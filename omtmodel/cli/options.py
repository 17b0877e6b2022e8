"""The options that several verbs share, as annotations for their parameters."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from omtmodel.costs import Cost, GreatCircle, Power, as_cost
from omtmodel.errors import InputError


class MethodName(StrEnum):
    """The choices of `--method`."""

    screened = "screened"
    cvxpy = "cvxpy"


def option(panel: str, help_text: str, *flags: str, **settings: Any) -> object:
    """An option that `--help` lists in this panel. `settings` go to `typer.Option`."""
    return typer.Option(*flags, help=help_text, rich_help_panel=panel, **settings)


_COLUMNS_PANEL = "Columns, by name or by position from 1"


def columns_option(help_text: str) -> object:
    """An option that names several columns, separated by commas."""
    return option(_COLUMNS_PANEL, help_text, metavar="COL,COL", show_default=False)


def column_option(help_text: str, *flags: str) -> object:
    """An option that names one column."""
    return option(_COLUMNS_PANEL, help_text, *flags, metavar="COL", show_default=False)


Sources = Annotated[Path, typer.Argument(help="A table with one row for each source.")]
Targets = Annotated[Path, typer.Argument(help="A table with one row for each target.")]

Columns = Annotated[
    str | None,
    columns_option(
        "Coordinates in every file. Default: those named like axes, or else all numbers."
    ),
]
SourceColumns = Annotated[str | None, columns_option("Coordinates of the sources.")]
TargetColumns = Annotated[str | None, columns_option("Coordinates of the targets.")]
CenterColumns = Annotated[str | None, columns_option("Coordinates of the centers.")]
Weights = Annotated[str | None, column_option("Masses on both sides. Default: equal.")]
SourceWeights = Annotated[str | None, column_option("Masses of the sources.")]
TargetWeights = Annotated[str | None, column_option("Masses of the targets.")]
SourceNames = Annotated[
    str | None, column_option("Names of the sources. Default: ids or first text.")
]
TargetNames = Annotated[str | None, column_option("Names of the targets.")]
CenterNames = Annotated[str | None, column_option("Names of the centers.")]

_FORMAT_PANEL = "File format, where it cannot be told"
Encoding = Annotated[str | None, option(_FORMAT_PANEL, "Such as cp1251.", metavar="NAME")]
Delimiter = Annotated[
    str | None, option(_FORMAT_PANEL, "A character, tab or space.", metavar="CHAR")
]
Decimal = Annotated[str | None, option(_FORMAT_PANEL, "The decimal mark: . or ,", metavar="CHAR")]
Sheet = Annotated[
    str | None, option(_FORMAT_PANEL, "Of a workbook, or a layer of a GIS file.", metavar="NAME")
]
SheetOfFile = Annotated[
    str | None, option(_FORMAT_PANEL, "The same, for that file alone.", metavar="NAME")
]
Grid = Annotated[
    bool, option(_FORMAT_PANEL, "Each file is an image whose cells are masses.", "--grid")
]
Header = Annotated[
    bool | None, option(_FORMAT_PANEL, "Whether a row names the columns.", show_default=False)
]

CostName = Annotated[
    str,
    option(
        "Problem",
        "sqeuclidean, euclidean, cityblock, cosine, greatcircle, power:SIGMA or greatcircle:POWER.",
        "--cost",
        metavar="COST",
    ),
]
Normalize = Annotated[
    bool,
    option(
        "Problem",
        "Scale the masses to a total of 1. Capacities, minimums and limits are not scaled.",
        "--normalize",
    ),
]
Limits = Annotated[
    Path | None,
    option("Problem", "A table: centers, lower, upper, sources, targets, name.", metavar="FILE"),
]
BlankForbids = Annotated[
    bool, option("Problem", "An empty cell, or NA or null, forbids that pair.", "--blank-forbids")
]
Costs = Annotated[
    Path | None,
    option("Problem", "A table of costs, joined by id to the other files.", metavar="FILE"),
]
Pairs = Annotated[
    list[str] | None,
    option(
        _COLUMNS_PANEL,
        "The table that has these columns has a row for each pair: its point, its site or "
        "commodity, and its cost. Other pairs are forbidden.",
        metavar="FROM,TO,COST",
    ),
]
Transpose = Annotated[
    bool, option("Problem", "The table of costs has a row for each site.", "--transpose")
]
SkipIncomplete = Annotated[
    bool,
    option("Problem", "Leave out rows that lack a figure, and say which.", "--skip-incomplete"),
]
Method = Annotated[MethodName, option("Solver", "Both give the same value.")]
MaxIter = Annotated[int, option("Solver", "The most rounds of improvement.", min=0)]
Tol = Annotated[float, option("Solver", "The gain at which improvement stops.", min=0)]
Seed = Annotated[int, option("Solver", "Decides where centers are placed.", min=0)]
TimeLimit = Annotated[
    float | None, option("Solver", "Then return the best plan so far.", metavar="SECONDS", min=0)
]
Scheduler = Annotated[
    str | None,
    option(
        "Solver",
        "Run on that Dask cluster. A table may also be a folder of Parquet files or a Zarr store, "
        "which runs on Dask even without this; --out then writes Parquet, or NAME.zarr.",
        metavar="ADDRESS",
    ),
]
Json = Annotated[bool, option("Output", "Print the result as one JSON object.", "--json")]
Out = Annotated[
    Path | None,
    option(
        "Output", "Write the tables: to a folder, NAME.xlsx, .geojson or .gpkg.", metavar="PATH"
    ),
]
KeepColumns = Annotated[
    bool, option("Output", "Add the input files' own columns to those tables.", "--keep-columns")
]
Save = Annotated[
    Path | None, option("Output", "Write the .npz proof, also of no plan.", metavar="FILE")
]
Report = Annotated[
    Path | None,
    option(
        "Output",
        "Write a page to explore offline, or for NAME.png, .svg or .pdf a picture.",
        metavar="FILE",
    ),
]


_COSTS_WITH_POWER: dict[str, Callable[[float], Cost]] = {"power": Power, "greatcircle": GreatCircle}


def parse_cost(text: str) -> Cost:
    """The cost that `--cost` names, such as "euclidean" or "power:1.5"."""
    name, _, power = text.lower().partition(":")
    try:
        if not power:
            return as_cost(name)
        make_cost = _COSTS_WITH_POWER[name]
        exponent = float(power)
    except KeyError, ValueError:
        raise InputError(
            f"--cost is {text!r}. Pass sqeuclidean, euclidean, cityblock, cosine, greatcircle, "
            "or a power such as power:1.5 or greatcircle:2."
        ) from None
    return make_cost(exponent)
