"""Writing a folder of tables, so that a failure leaves earlier files whole."""

import csv
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from omtmodel.errors import InputError
from omtmodel.io.numbers import is_number
from omtmodel.runtime.files import unwritable

Columns = Sequence[tuple[str, Iterable[Any]]]
"""A table, as the title and the cells of each column."""


def check_outputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Fail before the work, and creating nothing, if these files could not be written."""
    sources = [path for path in inputs if path.exists()]
    for target in targets:
        for source in sources:
            if target.resolve().is_relative_to(source.resolve()) and source.is_dir():
                raise InputError(
                    f"cannot write into {source}: it is an input. Choose another place."
                )
        existing = next(path for path in target.absolute().parents if os.path.lexists(path))
        try:
            tempfile.TemporaryFile(dir=existing).close()
            taken = target.exists() and (not target.is_file() or any(map(target.samefile, sources)))
        except OSError as error:
            raise unwritable(target, error) from None
        if taken:
            kind = "one of the inputs" if target.is_file() else "not a plain file"
            raise InputError(f"cannot write to {target}: it is {kind}. Choose another place.")


def write_tables(folder: Path, tables: Mapping[str, Columns]) -> None:
    """All the files are complete before the first takes its place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
            for name, columns in tables.items():
                with open(Path(scratch, name), "w", encoding="utf-8", newline="") as file:
                    writer = csv.writer(file)
                    writer.writerow(inert(title) for title, _ in columns)
                    writer.writerows(zip(*(cells for _, cells in columns), strict=True))
            for name in tables:
                os.replace(Path(scratch, name), folder / name)
    except OSError as error:
        raise unwritable(folder, error) from None


def inert(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula."""
    return "'" + text if text.lstrip().startswith(tuple("=+-@")) and not is_number(text) else text
