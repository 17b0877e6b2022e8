"""Which files of a folder hold live rows. A table format keeps its deleted files beside them."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from omtmodel.errors import InputError

_KNOWN_FEATURES = {"columnMapping", "deletionVectors", "timestampNtz", "vacuumProtocolCheck"}
"""Delta's features that leave plain Parquet files, or whose use is looked for and refused."""


def live_files(folder: Path) -> list[Path] | None:
    """The live files in a folder of a Delta Lake table, or None for an ordinary folder.

    Raises InputError unless the plain log names them, and they mean what they would by themselves.
    """
    refusal = InputError(
        f"{folder} is a Delta, Iceberg or Hudi table whose live rows and columns cannot be told "
        "from its deleted ones here. Export it as plain Parquet."
    )
    if (folder / ".hoodie").exists() or any(folder.glob("metadata/*.metadata.json")):
        raise refusal
    here = folder.resolve()  # It may be one partition of a table.
    if not (root := next((p for p in (here, *here.parents) if (p / "_delta_log").exists()), None)):
        return None
    commits = sorted(root.glob("_delta_log/" + "[0-9]" * 20 + ".json"))
    live: set[str] = set()
    if not commits or [int(commit.stem) for commit in commits] != list(range(len(commits))):
        raise refusal
    try:
        for commit in commits:
            actions = [json.loads(line) for line in commit.read_text("utf-8").splitlines() if line]
            if not all(map(_is_plain, actions)):
                raise refusal
            live -= {action["remove"]["path"] for action in actions if "remove" in action}
            live |= {action["add"]["path"] for action in actions if "add" in action}
    except OSError, ValueError, LookupError, TypeError, AttributeError:
        raise refusal from None
    files = [root / unquote(name) for name in live]
    if not all(file.is_relative_to(root) for file in files):
        raise refusal
    return [folder / file.relative_to(here) for file in files if file.is_relative_to(here)]


def _is_plain(action: dict[str, Any]) -> bool:
    """Whether an action of the log asks nothing more of a reader than to read whole files."""
    protocol, settings = action.get("protocol", {}), action.get("metaData", {}).get("configuration")
    return (
        protocol.get("minReaderVersion", 1) in (1, 2, 3)
        and set(protocol.get("readerFeatures") or ()) <= _KNOWN_FEATURES
        and (settings or {}).get("delta.columnMapping.mode", "none").lower() == "none"
        and not action.get("add", {}).get("deletionVector")
    )
