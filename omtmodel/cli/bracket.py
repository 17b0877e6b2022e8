"""The verb `omtmodel bracket`: bounds on the cost of transport without centers."""

import sys
from typing import Annotated

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.options import option
from omtmodel.cli.point_files import CloudFiles, load_points
from omtmodel.results.bracket import clouds_of, with_clouds


def bracket(
    sources: options.Sources,
    targets: options.Targets,
    *,
    gap: Annotated[
        float, option("Problem", "The relative gap to reach; 0 is exact.", min=0)
    ] = 1e-2,
    cost: options.CostName = "sqeuclidean",
    normalize: options.Normalize = False,
    files: CloudFiles,
    time_limit: options.TimeLimit = None,
    destinations: Destinations,
) -> None:
    """Bound the cost of moving SOURCES straight to TARGETS, and find a point-to-point plan."""
    chosen_cost = options.parse_cost(cost)
    destinations.check(sources, targets)
    inputs = load_points(files.open_both(sources, targets), chosen_cost)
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
