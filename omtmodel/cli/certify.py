"""The verb `omtmodel certify`: the paper's claims, checked against independent solvers."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.console import print_json, print_text
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.options import option
from omtmodel.errors import InputError
from omtmodel.io.write import check_outputs
from omtmodel.results.loading import read_certificate
from omtmodel.runtime.clock import running
from omtmodel.runtime.files import replacing
from omtmodel.verifier import archive


class Suite(StrEnum):
    """The choices of `--suite`."""

    quick = "quick"
    full = "full"


SUITE_SIZES = {Suite.quick: 200, Suite.full: 3000}
"""The number of generated instances in each suite."""


def certify(
    file: Annotated[
        Path | None, typer.Argument(help="A saved solution. Without one, a suite is run.")
    ] = None,
    suite: Annotated[
        Suite | None, option("Suite", "200 or 3,000 instances. Default: quick.", show_default=False)
    ] = None,
    seed: Annotated[
        int | None, option("Suite", "The seed of the first instance. Default: 0.", min=0)
    ] = None,
    count: Annotated[int | None, option("Suite", "Another number of instances.", min=1)] = None,
    as_json: options.Json = False,
    junit: Annotated[
        Path | None, option("Output", "Write the rows as JUnit XML.", metavar="FILE")
    ] = None,
    report: options.Report = None,
) -> None:
    """Check the paper's claims against Pyomo and networkx, on a solution or on a seeded suite."""
    if file is not None and (suite, seed, count) != (None, None, None):
        raise InputError("--suite, --seed and --count generate instances. Pass them or a file.")
    check_outputs(filter(None, [junit, report]), [file] if file else [])

    from omtmodel.certification import certify_arrays, certify_seeds
    from omtmodel.report.checks import certification_page

    if file is not None:
        arrays = read_certificate(file)
        if arrays["kind"] == "bracket":
            raise InputError(f"{file} is a bracket, which has no centers. Use omtmodel verify.")
        if arrays["status"] == archive.NO_PLAN:
            raise InputError(f"{file} says that there is no plan. Use omtmodel verify.")
        outcome = certify_arrays(file.name, arrays)
    else:
        first_seed = seed or 0
        seeds = range(first_seed, first_seed + (count or SUITE_SIZES[suite or Suite.quick]))
        with running(None, sys.stderr.isatty()) as clock:
            outcome = certify_seeds(seeds, clock)
    if junit is not None:
        with replacing(junit) as junit_file:
            junit_file.write(outcome.as_junit())
    Destinations(as_json, report=report).write_report(lambda: certification_page(outcome))
    if as_json:
        print_json(outcome.as_dict())
    else:
        print_text(outcome.summary())
    if not outcome.ok:
        raise typer.Exit(1)
