"""`omtmodel market`."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.clouds import both_sides
from omtmodel.cli.cluster import held, not_distributed, on_its_scheduler, uses_dask
from omtmodel.cli.delivery import Delivery, named
from omtmodel.cli.options import column, option
from omtmodel.driver import kind_for
from omtmodel.io.limits import read_limits
from omtmodel.io.matrix import producers_by_commodity, read_matrix
from omtmodel.io.table import Dialect
from omtmodel.market import MarketSolution


class Rows(StrEnum):
    producers = "producers"
    commodities = "commodities"


@on_its_scheduler
def market(
    utility: Annotated[
        Path, typer.Argument(help="A row for each consumer, a column for each commodity.")
    ],
    production: Annotated[Path, typer.Argument(help="Each producer's cost of each commodity.")],
    limits: options.Limits = None,
    blank_forbids: options.BlankForbids = False,
    production_rows: Annotated[
        Rows | None,
        option("Problem", "What PRODUCTION's rows are, if names and shape do not show."),
    ] = None,
    columns: Annotated[
        str | None, options.columns("The commodities. Default: the numeric ones.")
    ] = None,
    consumer_columns: Annotated[str | None, options.columns("The commodities in UTILITY.")] = None,
    producer_columns: Annotated[
        str | None, options.columns("The commodities in PRODUCTION.")
    ] = None,
    weights: Annotated[str | None, column("Masses on both sides. Default: 1 each.")] = None,
    consumer_weights: Annotated[str | None, column("Masses of the consumers.")] = None,
    producer_weights: Annotated[str | None, column("Masses of the producers.")] = None,
    consumer_names: Annotated[str | None, column("Names of the consumers.")] = None,
    producer_names: Annotated[str | None, column("Names of the producers.")] = None,
    method: options.Method = options.MethodName.screened,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
    price_ranges: Annotated[
        bool, option("Output", "Add the lowest and highest equilibrium prices.", "--price-ranges")
    ] = False,
    as_json: options.Json = False,
    out: options.Out = None,
    save: options.Save = None,
    report: options.Report = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
    sheet: options.Sheet = None,
) -> None:
    """Find the prices and trades of a market in which anyone may stay out."""
    if (by_dask := uses_dask(scheduler, utility, production)) and price_ranges:
        raise not_distributed("--price-ranges")
    dialect, delivery = (
        Dialect(encoding, delimiter, decimal, header, sheet),
        Delivery(as_json, out, save, report, by_dask),
    )
    delivery.check(utility, production, limits)
    wanted = both_sides(
        (utility, production),
        (columns, consumer_columns, producer_columns),
        (weights, consumer_weights, producer_weights),
        (consumer_names, producer_names),
        by_dask=by_dask,
        roles=("consumer", "producer"),
    )
    buyers, sellers = (own.opened(dialect) for own in wanted)
    wants = read_matrix(buyers, -math.inf, blank_forbids)
    makes = producers_by_commodity(
        wants, read_matrix(sellers, math.inf, blank_forbids), production_rows
    )

    table = held(wants.coordinates, by_dask)
    problem = kind_for(table).market(table, makes.coordinates.T, wants.weights, makes.weights)
    groups = (problem.m, tuple(wants.titles) or None), wants.group, makes.group
    solution = api.solve(
        named(problem, *groups),
        limits=read_limits(limits, dialect, groups[0], wants, makes),
        method=method.value,
        time_limit=time_limit,
        progress=sys.stderr.isatty(),
    )
    assert isinstance(solution, MarketSolution)
    ranges = solution.price_ranges() if price_ranges and solution.status == "optimal" else None
    delivery.deliver(solution, [(buyers, wants), (sellers, makes)], ranges=ranges)
