"""Declaring an option, and the single options that several verbs or groups share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from omtmodel.costs import Cost, GreatCircle, Power, as_cost
from omtmodel.errors import InputError

COLUMNS = "Columns, by name or by position from 1"
FORMAT = "File format, where it cannot be told"
PANELS = "Problem", COLUMNS, "Solver", "Suite", "Output", FORMAT
"""The panels of `--help`, in their order."""


def option(panel: str, help_text: str, *flags: str, **settings: Any) -> object:
    """An option that `--help` lists in this panel. `settings` go to `typer.Option`."""
    return typer.Option(*flags, help=help_text, rich_help_panel=panel, **settings)


def columns_option(help_text: str) -> object:
    """An option that names several columns, separated by commas."""
    return option(COLUMNS, help_text, metavar="COL,COL", show_default=False)


def column_option(help_text: str, *flags: str) -> object:
    """An option that names one column."""
    return option(COLUMNS, help_text, *flags, metavar="COL", show_default=False)


Sources = Annotated[Path, typer.Argument(help="A table with one row for each source.")]
Targets = Annotated[Path, typer.Argument(help="A table with one row for each target.")]
PointsOrCosts = Annotated[
    Path, typer.Argument(help="Points; or, alone, costs with a column for each site.")
]

Columns = Annotated[
    str | None,
    columns_option(
        "Coordinates in every file. Default: those named like axes, or else all numbers."
    ),
]
SourceColumns = Annotated[str | None, columns_option("Coordinates of the sources.")]
TargetColumns = Annotated[str | None, columns_option("Coordinates of the targets.")]
Weights = Annotated[str | None, column_option("Masses on both sides. Default: equal.")]
SourceWeights = Annotated[str | None, column_option("Masses of the sources.")]
TargetWeights = Annotated[str | None, column_option("Masses of the targets.")]
SheetOfFile = Annotated[
    str | None, option(FORMAT, "The same, for that file alone.", metavar="NAME")
]
Grid = Annotated[bool, option(FORMAT, "Each file is an image whose cells are masses.", "--grid")]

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
BlankForbids = Annotated[
    bool, option("Problem", "An empty cell, or NA or null, forbids that pair.", "--blank-forbids")
]
Pairs = Annotated[
    list[str] | None,
    option(
        COLUMNS,
        "The table that has these columns has a row for each pair: its point, its site or "
        "commodity, and its cost. Other pairs are forbidden.",
        metavar="FROM,TO,COST",
    ),
]
Transpose = Annotated[
    bool, option("Problem", "The table of costs has a row for each site.", "--transpose")
]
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
