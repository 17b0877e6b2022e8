"""`omtmodel demo`."""

import sys
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.delivery import Delivery
from omtmodel.cli.output import say, say_json
from omtmodel.errors import InputError
from omtmodel.report.page import Page, Table
from omtmodel.runtime.clock import running


def demo(
    names: Annotated[
        list[str] | None,
        typer.Argument(help="maps, shapes, rates, zador, mccann, action or market. Default: all."),
    ] = None,
    as_json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Reproduce the paper's experiments."""
    from omtmodel.teaching.demos import DEMOS

    if unknown := [name for name in names or () if name not in DEMOS]:
        raise InputError(f"there is no demo {unknown[0]!r}. Choose from {', '.join(DEMOS)}.")
    delivery, sections = Delivery(as_json, report=report), {}
    delivery.check()
    for name in names or DEMOS:
        with running(None, sys.stderr.isatty()) as clock:
            clock.report(name)
            sections[name] = DEMOS[name]()
        if not as_json:
            say(sections[name].as_text() + "\n")
    delivery.write_page(lambda: Page("The paper's experiments", list(sections.values())))
    if as_json:
        say_json(
            {
                name: next(block.rows for block in section.blocks if isinstance(block, Table))
                for name, section in sections.items()
            }
        )
