"""The verb `omtmodel verify`: the exact check of a saved result."""

from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.console import print_json, print_text
from omtmodel.errors import InputError
from omtmodel.results.loading import read_certificate
from omtmodel.verifier import archive, check


def verify(
    file: Annotated[Path, typer.Argument(help="An .npz from --save or Solution.save.")],
    as_json: options.Json = False,
) -> None:
    """Prove a saved solution or bracket in exact arithmetic, without any solver."""
    try:
        report = check(read_certificate(file))
    except archive.FormatError as error:
        raise InputError(f"cannot check {file}: {error}.") from None
    if as_json:
        print_json(report.as_dict())
    else:
        print_text(report.summary())
    if not report.ok:
        raise typer.Exit(1)
