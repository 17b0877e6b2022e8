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
from omtmodel.cli.point_files import CloudFiles, load_points
from omtmodel.errors import InputError


def compare(
    sources: Annotated[
        Path | None, typer.Argument(help="Points; or alone, a table of costs. Default: generated.")
    ] = None,
    targets: Annotated[Path | None, typer.Argument(help="One row for each target.")] = None,
    *,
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
    files: CloudFiles,
    pairs: options.Pairs = None,
    transpose: options.Transpose = False,
    as_json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Run the classical assignment algorithms and the paper's method on one instance."""
    from omtmodel import teaching
    from omtmodel.teaching.comparison_page import comparison_page

    if sources is not None and size is not None:
        raise InputError("--size generates an instance. Pass it or files, not both.")
    if not all(m.strip().isdecimal() for m in centers.split(",")):
        raise InputError(f"--centers is {centers!r}. Pass whole numbers, such as 4,16,64.")
    destinations = Destinations(as_json, report=report)
    destinations.check(sources, targets)
    chosen_cost = options.parse_cost(cost)
    center_counts = [int(m) for m in centers.split(",")]

    x = y = None
    if sources and not targets:
        reading = CostOptions(
            pairs=pairs, transpose=transpose, blank_forbids=blank_forbids, may_be_sparse=False
        )
        inputs, x, _ = reading.load(files, sources, None)
    elif pairs or transpose:
        raise InputError("--pairs and --transpose are for a table of costs. Pass that file alone.")
    elif sources and targets:
        inputs = load_points(files.open_both(sources, targets), chosen_cost)
        x, y = (loaded.points for loaded in inputs)
    else:
        inputs = []
    destinations.check_points(inputs)
    destinations.describe_inputs(inputs)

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
