"""`omtmodel bracket`."""

import sys
from dataclasses import replace
from typing import Annotated

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.delivery import Delivery
from omtmodel.cli.options import option
from omtmodel.costs import GreatCircle
from omtmodel.io.points import PointFile, read_points
from omtmodel.io.read import read_table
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
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
) -> None:
    """Bound the cost of moving SOURCES straight to TARGETS, and find a point-to-point plan."""
    chosen_cost, dialect = options.parse_cost(cost), Dialect(encoding, delimiter, decimal, header)
    wanted = [
        (sources, "source", source_columns or columns, source_weights or weights, source_names),
        (targets, "target", target_columns or columns, target_weights or weights, target_names),
    ]
    delivery = Delivery(as_json, out, save)
    delivery.check(sources, targets)
    files = [
        PointFile(read_table(path, dialect), role, *choices) for path, role, *choices in wanted
    ]
    x, y = clouds = read_points(files, isinstance(chosen_cost, GreatCircle))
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
    named = found._clouds._replace(source_names=x.names, target_names=y.names)
    delivery.deliver(replace(found, _clouds=named), list(zip(files, clouds, strict=True)), x.titles)
