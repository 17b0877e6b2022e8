"""The `omtmodel` command: one file for each verb."""

from typing import Annotated

import typer

import omtmodel
from omtmodel.cli import assign, bracket, certify, compare, demo, market, solve, verify
from omtmodel.cli.output import reporting_errors

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for verb in (
    solve.solve,
    market.market,
    assign.assign,
    bracket.bracket,
    verify.verify,
    certify.certify,
    compare.compare,
    demo.demo,
):
    app.command()(reporting_errors(verb))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"omtmodel {omtmodel.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Exact optimal transport through m centers.

    Exit codes: 0 done, 1 a check failed or there is no optimum, 2 bad input.
    """


def main() -> None:
    app(prog_name="omtmodel")
