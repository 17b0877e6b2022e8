"""The `omtmodel` command: it reads files, calls the Python interface, and prints the result.

Each verb is the function of that name in the file of that name. Its parameters are its options,
and its docstring is its help text. `command` makes a command of it, and explains the groups in
which options are declared once for several verbs. Each group is beside the code that uses it:

- `point_files`, `cost_files` and `sites` read the inputs.
- `solving` gives a problem their names and its limits, and solves it.
- `destinations` writes the result, and its tables by `out` and `carrying`.

`options` declares the single options that verbs share, `cluster` connects to Dask, `terms` rewords
advice, and `console` prints.
"""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from omtmodel.cli import (
    assign,
    bracket,
    certify,
    compare,
    demo,
    market,
    match,
    place,
    solve,
    verify,
)
from omtmodel.cli.command import as_command
from omtmodel.version import __version__

__all__ = ["app", "main"]


class _Verb(TyperCommand):
    """A command whose help shows no type beside a switch, since that takes no value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for verb in (
    solve.solve,
    market.market,
    assign.assign,
    match.match,
    place.place,
    bracket.bracket,
    verify.verify,
    certify.certify,
    compare.compare,
    demo.demo,
):
    app.command(cls=_Verb)(as_command(verb))


def _show_version(requested: bool) -> None:
    """Print the version and exit, if `--version` was passed."""
    if requested:
        typer.echo(f"omtmodel {__version__}")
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
    """Run the command on the arguments of this process."""
    app(prog_name="omtmodel")
