"""Printing to the terminal, and turning errors into a message and an exit code."""

import json
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import typer

from omtmodel.cli.terms import in_command_line_terms
from omtmodel.errors import InfeasibleError, InputError, OmtError
from omtmodel.runtime.names import printable


def print_text(text: str, *, to_stderr: bool = False) -> None:
    """Print text, escaping control characters and whatever the stream cannot encode.

    The text may hold names from the user's files, which must not be able to drive the terminal.
    """
    text = "\n".join(map(printable, text.split("\n")))
    stream = sys.stderr if to_stderr else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def print_json(fields: Mapping[str, object]) -> None:
    """Print one JSON object on one line of standard output."""
    print(json.dumps(fields, allow_nan=False))


def _show_warning(message: Warning | str, *where: object, **more: object) -> None:
    """Print a warning as one line, without the place in the code."""
    print_text(f"warning: {in_command_line_terms(str(message))}", to_stderr=True)


def _message_of(error: OmtError) -> str:
    """An error's message in the command's terms.

    Those of the command and of its readers already are, and may name a column such as time_limit.
    """
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    is_worded = frame.f_globals["__name__"].startswith(("omtmodel.cli", "omtmodel.io"))
    return str(error) if is_worded else in_command_line_terms(str(error))


def _save_proof(error: InfeasibleError, path: Path) -> None:
    """Write the proof that there is no plan, or say why it cannot be."""
    try:
        error.save(path)
        print_text(f"The proof is in {path}.", to_stderr=True)
    except InputError as reason:
        print_text(f"note: {path} is not written: {reason}", to_stderr=True)


@contextmanager
def reporting_errors(save: Path | None) -> Iterator[None]:
    """A context in which an `OmtError` ends the command with one message and no traceback.

    The exit code is 2 for bad input, and 1 for any other such error. If there is no plan, the proof
    of that is written to `save`.
    """
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
    except OmtError as error:
        print_text(f"error: {_message_of(error)}", to_stderr=True)
        if isinstance(error, InfeasibleError) and save:
            _save_proof(error, save)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
