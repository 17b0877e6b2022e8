"""Writing a folder of CSV tables, so that a failure leaves any earlier files whole."""

import csv
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from omtmodel.errors import InputError
from omtmodel.io.numbers import is_number
from omtmodel.runtime.files import unwritable


class OutputColumn(NamedTuple):
    """One column of a table to be written. Two columns of a table may have the same title."""

    title: str
    cells: Iterable[object]


OutputTable = Sequence[OutputColumn]


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise `InputError` if an output could not be written, or would overwrite an input.

    It creates nothing, so it can be called before the work starts.
    """
    existing_inputs = [path for path in inputs if path.exists()]
    for output in outputs:
        for path in existing_inputs:
            if output.resolve().is_relative_to(path.resolve()) and path.is_dir():
                raise InputError(f"cannot write into {path}: it is an input. Choose another place.")
        nearest_parent = next(path for path in output.absolute().parents if os.path.lexists(path))
        try:
            tempfile.TemporaryFile(dir=nearest_parent).close()
            is_taken = output.exists() and (
                not output.is_file() or any(map(output.samefile, existing_inputs))
            )
        except OSError as error:
            raise unwritable(output, error) from None
        if is_taken:
            kind = "one of the inputs" if output.is_file() else "not a plain file"
            raise InputError(f"cannot write to {output}: it is {kind}. Choose another place.")


def write_tables(folder: Path, tables: Mapping[str, OutputTable]) -> None:
    """Write each table to the CSV file of its name in the folder.

    All the files are written in full before the first one replaces an earlier file.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
            for name, columns in tables.items():
                with open(Path(scratch, name), "w", encoding="utf-8", newline="") as file:
                    writer = csv.writer(file)
                    writer.writerow(escape_formula(column.title) for column in columns)
                    writer.writerows(zip(*(column.cells for column in columns), strict=True))
            for name in tables:
                os.replace(Path(scratch, name), folder / name)
    except OSError as error:
        raise unwritable(folder, error) from None


def escape_formula(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return "'" + text if text.lstrip().startswith(tuple("=+-@")) and not is_number(text) else text
