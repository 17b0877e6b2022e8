"""Writing a file or a folder so that it is either complete or as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from omtmodel.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` if the block ends well."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".writing-{secrets.token_hex(8)}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write to {path}: it is not a plain file. Give a file's name.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(scratch, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


@contextmanager
def replacing_folders(parent: Path, names: Sequence[str]) -> Iterator[Path]:
    """A place with new, empty folders, which replace those of `parent` if the block ends well."""
    scratch = parent.absolute() / f".writing-{secrets.token_hex(8)}"
    try:
        for name in names:
            (scratch / name).mkdir(parents=True)
        yield scratch
        for name in names:
            if (parent / name).exists():
                os.replace(parent / name, scratch / f"{name}.old")
            os.replace(scratch / name, parent / name)
    except OSError as error:
        raise unwritable(parent, error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def unwritable(path: str | os.PathLike[str], error: OSError) -> InputError:
    """The error for a path that the operating system refused to write to."""
    return InputError(f"cannot write to {path}: {error.strerror}. Choose another place.")
