"""The verb `omtmodel demo`: the paper's experiments, as text, JSON or a page."""

import sys
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.console import print_json, print_text
from omtmodel.cli.destinations import Destinations
from omtmodel.errors import InputError
from omtmodel.report.page import Table
from omtmodel.runtime.clock import running


def demo(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            help="maps, shapes, rates, zador, mccann, action, market or hubs. Default: all."
        ),
    ] = None,
    as_json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Reproduce the paper's experiments."""
    from omtmodel.teaching.demos import DEMOS, page_of_demos

    if unknown := [name for name in names or () if name not in DEMOS]:
        raise InputError(f"there is no demo {unknown[0]!r}. Choose from {', '.join(DEMOS)}.")
    destinations = Destinations(as_json, report=report)
    destinations.check()
    sections = {}
    for name in names or DEMOS:
        with running(None, sys.stderr.isatty()) as clock:
            clock.report(name)
            sections[name] = DEMOS[name]()
        if not as_json:
            print_text(sections[name].as_text() + "\n")
    destinations.write_report(lambda: page_of_demos(list(sections.values())))
    if as_json:
        print_json(
            {
                name: next(block.records for block in section.blocks if isinstance(block, Table))
                for name, section in sections.items()
            }
        )
