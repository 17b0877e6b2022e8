"""The verb `omtmodel compare`: the classical methods and the paper's, side by side."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.console import print_json, print_text
from omtmodel.cli.cost_files import CostOptions
from omtmodel.cli.destinations import Destinations, skipped_json
from omtmodel.cli.options import option
from omtmodel.cli.point_files import PointFileSpec, load_points
from omtmodel.errors import InputError
from omtmodel.io.points import FilePoints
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
    source_sheet: options.SheetOfFile = None,
    target_sheet: options.SheetOfFile = None,
    grid: options.Grid = False,
    pairs: options.Pairs = None,
    transpose: options.Transpose = False,
    skip_incomplete: options.SkipIncomplete = False,
) -> None:
    """Run the classical assignment algorithms and the paper's method on one instance."""
    from omtmodel import teaching
    from omtmodel.teaching.comparison_page import comparison_page

    if sources is not None and size is not None:
        raise InputError("--size generates an instance. Pass it or files, not both.")
    if not all(m.strip().isdecimal() for m in centers.split(",")):
        raise InputError(f"--centers is {centers!r}. Pass whole numbers, such as 4,16,64.")
    dialect = Dialect(encoding, delimiter, decimal, header, sheet, skip_incomplete)
    destinations = Destinations(as_json, report=report)
    destinations.check(sources, targets)
    chosen_cost = options.parse_cost(cost)
    center_counts = [int(m) for m in centers.split(",")]

    specs = []
    if sources is not None:
        specs.append(
            PointFileSpec(
                sources,
                "source",
                columns=source_columns or columns,
                weights=source_weights or weights,
                names=source_names,
                sheet=source_sheet,
                grid=grid,
            )
        )
    if targets is not None:
        specs.append(
            PointFileSpec(
                targets,
                "target",
                columns=target_columns or columns,
                weights=target_weights or weights,
                names=target_names,
                sheet=target_sheet,
                grid=grid,
            )
        )
    table: FilePoints | None
    if len(specs) == 1:
        reading = CostOptions(pairs, transpose, blank_forbids, may_be_sparse=False)
        inputs, table, _ = reading.load(specs[0], PointFileSpec(specs[0].path, "site"), dialect)
    elif pairs or transpose:
        raise InputError("--pairs and --transpose are for a table of costs. Pass that file alone.")
    else:
        inputs, table = load_points(specs, dialect, chosen_cost) if specs else [], None
    destinations.check_points(inputs)
    destinations.describe_inputs(inputs)
    x = table or (inputs[0].points if sources else None)
    y = inputs[1].points if targets else None

    first = x.coordinates if x else None
    if x and not y:  # A frame carries the table's names to the page.
        import pandas as pd

        first = pd.DataFrame(x.coordinates, x.names, list(x.titles) or None)

    comparison = teaching.compare(
        x=first,
        y=y.coordinates if y else None,
        a=x.weights if x else None,
        b=y.weights if y else None,
        size=size or 200,
        centers=center_counts,
        cost=chosen_cost,
        normalize=normalize,
        seed=seed,
        time_limit=time_limit,
        progress=sys.stderr.isatty(),
    )
    timings = None
    if sweep:
        timings = teaching.sweep(
            sweep,
            centers=center_counts[len(center_counts) // 2],
            cost=chosen_cost,
            seed=seed,
            time_limit=time_limit / 10,
            progress=sys.stderr.isatty(),
        )
    destinations.write_report(lambda: comparison_page(comparison, timings), inputs)
    if as_json:
        sweep_fields = {"sweep": timings.rows, "exponents": timings.exponents} if timings else {}
        fields = {"exact": comparison.exact, "rows": comparison.rows}
        print_json(fields | sweep_fields | skipped_json(inputs))
    else:
        print_text(comparison.summary() + (f"\n\n{timings.summary()}" if timings else ""))
