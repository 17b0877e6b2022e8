"""The verb `omtmodel bracket`: bounds on the cost of transport without centers."""

import sys
from typing import Annotated

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.options import option
from omtmodel.cli.point_files import PointFileSpec, load_points
from omtmodel.io.table import Dialect
from omtmodel.results.bracket import clouds_of, with_clouds


def bracket(
    sources: options.Sources,
    targets: options.Targets,
    gap: Annotated[
        float, option("Problem", "The relative gap to reach; 0 is exact.", min=0)
    ] = 1e-2,
    cost: options.CostName = "sqeuclidean",
    normalize: options.Normalize = False,
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    target_columns: options.TargetColumns = None,
    weights: options.Weights = None,
    source_weights: options.SourceWeights = None,
    target_weights: options.TargetWeights = None,
    source_names: options.SourceNames = None,
    target_names: options.TargetNames = None,
    time_limit: options.TimeLimit = None,
    as_json: options.Json = False,
    out: options.Out = None,
    keep_columns: options.KeepColumns = False,
    save: options.Save = None,
    report: options.Report = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
    sheet: options.Sheet = None,
    source_sheet: options.SheetOfFile = None,
    target_sheet: options.SheetOfFile = None,
    grid: options.Grid = False,
    skip_incomplete: options.SkipIncomplete = False,
) -> None:
    """Bound the cost of moving SOURCES straight to TARGETS, and find a point-to-point plan."""
    chosen_cost = options.parse_cost(cost)
    dialect = Dialect(encoding, delimiter, decimal, header, sheet, skip_incomplete)
    specs = [
        PointFileSpec(
            sources,
            "source",
            columns=source_columns or columns,
            weights=source_weights or weights,
            names=source_names,
            sheet=source_sheet,
            grid=grid,
        ),
        PointFileSpec(
            targets,
            "target",
            columns=target_columns or columns,
            weights=target_weights or weights,
            names=target_names,
            sheet=target_sheet,
            grid=grid,
        ),
    ]
    destinations = Destinations(as_json, out, save, report, keep_columns=keep_columns)
    destinations.check(sources, targets)

    inputs = load_points(specs, dialect, chosen_cost)
    destinations.check_points(inputs)
    x, y = (loaded.points for loaded in inputs)
    result = api.bracket(
        x.coordinates,
        y.coordinates,
        x.weights,
        y.weights,
        cost=chosen_cost,
        gap=gap,
        normalize=normalize,
        time_limit=time_limit,
        progress=sys.stderr.isatty(),
    )
    named_clouds = clouds_of(result)._replace(
        source_names=x.names, target_names=y.names, columns=tuple(x.titles)
    )
    destinations.deliver(with_clouds(result, named_clouds), inputs)
