"""`omtmodel solve`."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.clouds import Wanted, both_sides, read_clouds
from omtmodel.cli.cluster import held, on_its_scheduler, uses_dask
from omtmodel.cli.delivery import Delivery, named
from omtmodel.cli.options import option
from omtmodel.io.limits import read_limits
from omtmodel.io.table import Dialect


@on_its_scheduler
def solve(
    sources: options.Sources,
    targets: options.Targets,
    centers: Annotated[
        str, option("Problem", "How many to place, or a file of them.", metavar="N|FILE")
    ] = "64",
    cost: options.CostName = "sqeuclidean",
    normalize: options.Normalize = False,
    limits: options.Limits = None,
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    target_columns: options.TargetColumns = None,
    center_columns: options.CenterColumns = None,
    weights: options.Weights = None,
    source_weights: options.SourceWeights = None,
    target_weights: options.TargetWeights = None,
    source_names: options.SourceNames = None,
    target_names: options.TargetNames = None,
    center_names: options.CenterNames = None,
    improve: Annotated[
        bool | None,
        option("Solver", "Move the centers. Default: unless from a file.", show_default=False),
    ] = None,
    max_iter: Annotated[int, option("Solver", "The most rounds of improvement.", min=0)] = 100,
    tol: Annotated[float, option("Solver", "The gain at which improvement stops.", min=0)] = 1e-4,
    seed: Annotated[int, option("Solver", "Decides where centers are placed.", min=0)] = 0,
    method: options.Method = options.MethodName.screened,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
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
    """Move the mass of SOURCES to TARGETS through centers, as cheaply as possible."""
    chosen_cost, dialect = (
        options.parse_cost(cost),
        Dialect(encoding, delimiter, decimal, header, sheet),
    )
    by_dask = uses_dask(scheduler, sources, targets)
    wanted = both_sides(
        (sources, targets),
        (columns, source_columns, target_columns),
        (weights, source_weights, target_weights),
        (source_names, target_names),
        grid,
        by_dask,
    )
    if not re.fullmatch(r"[-+]?[0-9]+", centers):
        wanted.append(Wanted(Path(centers), "center", center_columns, None, center_names))
    delivery = Delivery(as_json, out, save, report, by_dask)
    delivery.check(limits, *(path for path, *_ in wanted))

    read = read_clouds(wanted, dialect, chosen_cost)
    x, y, *given = (points for _, points in read)
    m = len(given[0].coordinates) if given else int(centers)
    groups = (m, given[0].names if given else None), x.group, y.group
    solution = api.solve(
        held(x.coordinates, by_dask),
        y.coordinates,
        x.weights,
        y.weights,
        centers=given[0].coordinates if given else int(centers),
        cost=chosen_cost,
        improve=improve,
        max_iter=max_iter,
        tol=tol,
        limits=read_limits(limits, dialect, groups[0], x, y) if m > 0 else (),
        method=method.value,
        normalize=normalize,
        seed=seed,
        time_limit=time_limit,
        progress=sys.stderr.isatty(),
    )
    solution = replace(solution, problem=named(solution.problem, *groups, x.titles))
    delivery.deliver(solution, read, x.titles)
