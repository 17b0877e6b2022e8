"""The verb `omtmodel match`: one to one, from a table of costs or from two files of points."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.cost_files import CostOptions
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.naming import with_names
from omtmodel.cli.point_files import PointFileSpec
from omtmodel.cli.sites import Maximize, SiteColumns, SiteNames
from omtmodel.io.table import Dialect
from omtmodel.problems import building
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import running
from omtmodel.verbs.fixed import solve_matching


def match(
    sources: Annotated[
        Path, typer.Argument(help="Points; or, alone, costs with a column for each site.")
    ],
    sites: Annotated[Path | None, typer.Argument(help="The points to pair them with.")] = None,
    maximize: Maximize = False,
    cost: options.CostName = "sqeuclidean",
    blank_forbids: options.BlankForbids = False,
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    site_columns: SiteColumns = None,
    source_names: options.SourceNames = None,
    site_names: SiteNames = None,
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
    site_sheet: options.SheetOfFile = None,
    costs: options.Costs = None,
    pairs: options.Pairs = None,
    transpose: options.Transpose = False,
    skip_incomplete: options.SkipIncomplete = False,
) -> None:
    """Pair rows with columns, or points with sites, one to one. Their numbers may differ."""
    dialect = Dialect(encoding, delimiter, decimal, header, sheet, skip_incomplete)
    destinations = Destinations(as_json, out, save, report, keep_columns=keep_columns)
    destinations.check(sources, sites, costs)
    spec = PointFileSpec(
        sources,
        "source",
        source_columns or columns,
        names=source_names,
        weights_option="",
        sheet=source_sheet,
    )
    site_spec = PointFileSpec(
        sites or sources,
        "site",
        site_columns or columns,
        names=site_names,
        weights_option="",
        sheet=site_sheet,
    )
    reading = CostOptions(pairs, transpose, blank_forbids, maximize, costs)
    inputs, points, of_sites = reading.load(spec, site_spec, dialect, cost, sites is not None)
    destinations.check_points(inputs)

    if points.are_points:
        chosen_cost = options.parse_cost(cost)
        data = building.matching_of_points(points.coordinates, of_sites.coordinates, chosen_cost)
    else:
        data = building.matching(points.coordinates, maximize)
    problem = with_names(
        data,
        center_names=of_sites.names,
        source_names=points.names,
        coordinate_titles=points.titles if points.are_points else (),
    )
    with running(time_limit, sys.stderr.isatty()) as clock:
        solution = solve_matching(data_of(problem), clock)
    destinations.deliver(solution, inputs)
