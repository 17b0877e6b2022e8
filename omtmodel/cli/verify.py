"""`omtmodel verify`."""

from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.output import say, say_json
from omtmodel.errors import InputError
from omtmodel.loading import read_certificate
from verification import FormatError, check


def verify(
    file: Annotated[Path, typer.Argument(help="An .npz from --save or Solution.save.")],
    as_json: options.Json = False,
) -> None:
    """Prove a saved solution or bracket in exact arithmetic, without any solver."""
    try:
        report = check(read_certificate(file))
    except FormatError as error:
        raise InputError(f"cannot check {file}: {error}.") from None
    if as_json:
        say_json(report.as_dict())
    else:
        say(report.summary())
    if not report.ok:
        raise typer.Exit(1)
