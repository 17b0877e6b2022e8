"""What every verb prints, and how it ends."""

import functools
import json
import re
import sys
from collections.abc import Callable
from typing import Any

import typer

from omtmodel.errors import InputError, OmtError
from omtmodel.inputs import printable


def say(text: str, *, aside: bool = False) -> None:
    """Print to standard output, or to standard error. Control characters in names stay text."""
    text = "\n".join(map(printable, text.split("\n")))
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def say_json(fields: dict[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


def reporting_errors(verb: Callable[..., None]) -> Callable[..., None]:
    """The verb, ending in one message and an exit code rather than a traceback."""

    @functools.wraps(verb)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            verb(*args, **kwargs)
        except OmtError as error:
            say(f"error: {_in_flags(str(error))}", aside=True)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None

    return run


def _in_flags(message: str) -> str:
    """The library's advice, with its keyword arguments spelt as options."""
    message = message.replace("use solve_market", "use omtmodel market")
    message = re.sub(r"\b(normalize|improve)=True", r"--\1", message)
    return re.sub(r"\bmethod='(\w+)'", r"--method \1", message)
