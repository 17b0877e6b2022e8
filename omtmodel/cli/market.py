"""The verb `omtmodel market`: the equilibrium for tables of utilities and production costs."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.options import column_option, columns_option, option
from omtmodel.cli.point_files import Files
from omtmodel.cli.sites import site_figures
from omtmodel.cli.solving import Limits, OpeningSolver, with_names
from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile
from omtmodel.io.long_form import refuse_long_form
from omtmodel.io.matrix import align_production, read_matrix, separate_rows
from omtmodel.io.pairs import pair_columns, read_pairs
from omtmodel.io.points import LoadedFile
from omtmodel.io.result_json import PriceRanges
from omtmodel.problems import building
from omtmodel.problems.limits import IndexSet
from omtmodel.results.market import MarketSolution


class ProductionRows(StrEnum):
    """The choices of `--production-rows`: what the rows of the production table stand for."""

    producers = "producers"
    commodities = "commodities"


@dataclass(frozen=True)
class _MarketFiles(Files):
    """The options of the table of utilities and of that of production costs."""

    columns: Annotated[
        str | None, columns_option("The commodities. Default: the numeric ones.")
    ] = None
    consumer_columns: Annotated[str | None, columns_option("The commodities in UTILITY.")] = None
    producer_columns: Annotated[str | None, columns_option("The commodities in PRODUCTION.")] = None
    weights: Annotated[str | None, column_option("Masses on both sides. Default: 1 each.")] = None
    consumer_weights: Annotated[str | None, column_option("Masses of the consumers.")] = None
    producer_weights: Annotated[str | None, column_option("Masses of the producers.")] = None
    consumer_names: Annotated[str | None, column_option("Names of the consumers.")] = None
    producer_names: Annotated[str | None, column_option("Names of the producers.")] = None
    consumer_sheet: options.SheetOfFile = None
    producer_sheet: options.SheetOfFile = None


def market(
    utility: Annotated[
        Path, typer.Argument(help="A row for each consumer, a column for each commodity.")
    ],
    production: Annotated[Path, typer.Argument(help="Each producer's cost of each commodity.")],
    *,
    files: _MarketFiles,
    limits: Limits,
    blank_forbids: options.BlankForbids = False,
    production_rows: Annotated[
        ProductionRows | None,
        option("Problem", "What PRODUCTION's rows are, if names and shape do not show."),
    ] = None,
    price_ranges: Annotated[
        bool, option("Output", "Add the lowest and highest equilibrium prices.", "--price-ranges")
    ] = False,
    pairs: options.Pairs = None,
    opening_costs: Annotated[
        str | None,
        option(
            "Problem",
            "Open the best commodities, at the costs in this row of UTILITY.",
            metavar="NAME",
        ),
    ] = None,
    solver: OpeningSolver,
    destinations: Destinations,
) -> None:
    """Find the prices and trades of a market in which anyone may stay out."""
    if solver.opens and price_ranges:
        raise InputError("a closed commodity has no range of price. Leave out --price-ranges.")
    destinations.check(utility, production, limits.path)
    consumer_file = files.open(utility, "consumer")
    producer_file = files.open(production, "producer")
    for keys in pairs or ():
        if not any(_has_columns(file, keys) for file in (consumer_file, producer_file)):
            raise InputError(f"neither file has all the columns {keys}. Check --pairs.")
    if opening_costs and any(_has_columns(consumer_file, keys) for keys in pairs or ()):
        raise InputError(
            "--opening-costs names a row of UTILITY, which a long table cannot have. "
            "Give the utilities a column for each commodity."
        )
    consumer_file, figures = separate_rows(consumer_file, site_figures(None, opening_costs))
    consumer_file, consumers = _read(consumer_file, pairs or [], -math.inf, blank_forbids)
    producer_file, producers = _read(producer_file, pairs or [], math.inf, blank_forbids)
    producers = align_production(consumers, producers, production_rows)
    inputs = [LoadedFile(consumer_file, consumers), LoadedFile(producer_file, producers)]
    destinations.check_points(inputs)

    utilities = as_solver_input(consumers.coordinates, solver.on_dask)
    data = building.market(utilities, producers.coordinates.T, consumers.weights, producers.weights)
    commodities = tuple(consumers.titles) or None
    problem = with_names(data, commodities, consumers, producers)
    bounds = limits.read(IndexSet(problem.m, commodities), consumers, producers)
    solution = solver.solve(replace(problem, limits=bounds), figures)
    assert isinstance(solution, MarketSolution)
    ranges = None
    if price_ranges and solution.status == "optimal":
        ranges = PriceRanges(*solution.price_ranges())
    destinations.deliver(solution, inputs, ranges=ranges)


def _has_columns(file: PointFile, keys: str) -> bool:
    """Whether a file has all the columns that one `--pairs` names."""
    return all(map(file.table.has_column, keys.split(",")))


def _read(file: PointFile, pairs: list[str], forbidden: float, blank_forbids: bool) -> LoadedFile:
    """One side of a market. Its table is long if it has all the columns of some `--pairs`."""
    for keys in (keys for keys in pairs if _has_columns(file, keys)):
        commodities = PointFile(file.table, "commodity")
        columns = pair_columns(file.table, keys)
        table = read_pairs(file, commodities, columns, forbidden, blank_forbids)
        points = table.as_points()
        return LoadedFile(
            table.sides[0].file, replace(points, notes=file.table.notes + points.notes)
        )
    refuse_long_form(file)
    return LoadedFile(file, read_matrix(file, forbidden, blank_forbids))
