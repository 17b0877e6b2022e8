"""`omtmodel compare`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from omtmodel.cli import options
from omtmodel.cli.clouds import both_sides, read_clouds, read_costs
from omtmodel.cli.delivery import Delivery
from omtmodel.cli.options import option
from omtmodel.cli.output import say, say_json
from omtmodel.errors import InputError
from omtmodel.io.table import Dialect


def compare(
    sources: Annotated[
        Path | None, typer.Argument(help="Points; or alone, a table of costs. Default: generated.")
    ] = None,
    targets: Annotated[Path | None, typer.Argument(help="One row for each target.")] = None,
    size: Annotated[
        int | None, option("Problem", "Points a side to generate. Default: 200.", min=2)
    ] = None,
    seed: Annotated[int, option("Problem", "Decides the generated points.", min=0)] = 0,
    centers: Annotated[str, option("Problem", "The numbers to try.", metavar="M,M")] = "4,16,64",
    cost: options.CostName = "sqeuclidean",
    normalize: options.Normalize = False,
    blank_forbids: options.BlankForbids = False,
    sweep: Annotated[
        int | None,
        option("Problem", "Also time generated instances up to this size.", metavar="N", min=2),
    ] = None,
    time_limit: Annotated[
        float, option("Solver", "Skip what would take longer.", metavar="SECONDS", min=0)
    ] = 30,
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    target_columns: options.TargetColumns = None,
    weights: options.Weights = None,
    source_weights: options.SourceWeights = None,
    target_weights: options.TargetWeights = None,
    source_names: options.SourceNames = None,
    target_names: options.TargetNames = None,
    as_json: options.Json = False,
    report: options.Report = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
    sheet: options.Sheet = None,
    grid: options.Grid = False,
) -> None:
    """Run the classical assignment algorithms and the paper's method on one instance."""
    from omtmodel import teaching
    from omtmodel.teaching.pages import page_of

    if sources is not None and size is not None:
        raise InputError("--size generates an instance. Pass it or files, not both.")
    if not all(m.strip().isdecimal() for m in centers.split(",")):
        raise InputError(f"--centers is {centers!r}. Pass whole numbers, such as 4,16,64.")
    delivery, dialect = (
        Delivery(as_json, report=report),
        Dialect(encoding, delimiter, decimal, header, sheet),
    )
    delivery.check(sources, targets)
    chosen_cost, counts = options.parse_cost(cost), [int(m) for m in centers.split(",")]
    wanted = both_sides(
        (sources, targets),
        (columns, source_columns, target_columns),
        (weights, source_weights, target_weights),
        (source_names, target_names),
        grid,
    )
    if len(wanted) == 1:
        read = [read_costs(wanted[0].opened(dialect), blank_forbids, grid)]
    else:
        read = read_clouds(wanted, dialect, chosen_cost)
    delivery.describe(read)
    data: dict[str, Any] = {}
    for names, (_, points) in zip(("xa", "yb"), read, strict=False):
        data |= zip(names, (points.coordinates, points.weights), strict=True)
    shared: dict[str, Any] = {"cost": chosen_cost, "seed": seed, "progress": sys.stderr.isatty()}
    found = teaching.compare(
        **data,
        size=size or 200,
        centers=counts,
        normalize=normalize,
        time_limit=time_limit,
        **shared,
    )
    timed = None
    if sweep:
        timed = teaching.sweep(
            sweep, centers=counts[len(counts) // 2], time_limit=time_limit / 10, **shared
        )
    delivery.write_page(lambda: page_of(found, timed))
    if as_json:
        more = {"sweep": timed.rows, "exponents": timed.exponents} if timed else {}
        say_json({"exact": found.exact, "rows": found.rows} | more)
    else:
        say(found.summary() + (f"\n\n{timed.summary()}" if timed else ""))
