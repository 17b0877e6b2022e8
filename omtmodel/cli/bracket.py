"""`omtmodel bracket`."""

import sys
from dataclasses import replace
from typing import Annotated

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.clouds import both_sides, read_clouds
from omtmodel.cli.delivery import Delivery
from omtmodel.cli.options import option
from omtmodel.io.table import Dialect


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
    save: options.Save = None,
    report: options.Report = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
    sheet: options.Sheet = None,
    grid: options.Grid = False,
) -> None:
    """Bound the cost of moving SOURCES straight to TARGETS, and find a point-to-point plan."""
    chosen_cost, dialect = (
        options.parse_cost(cost),
        Dialect(encoding, delimiter, decimal, header, sheet),
    )
    wanted = both_sides(
        (sources, targets),
        (columns, source_columns, target_columns),
        (weights, source_weights, target_weights),
        (source_names, target_names),
        grid,
    )
    delivery = Delivery(as_json, out, save, report)
    delivery.check(sources, targets)
    (_, x), (_, y) = read = read_clouds(wanted, dialect, chosen_cost)
    found = api.bracket(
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
    named = found._clouds._replace(
        source_names=x.names, target_names=y.names, columns=tuple(x.titles)
    )
    delivery.deliver(replace(found, _clouds=named), read, x.titles)
