"""Which files of a folder hold live rows. A table format keeps its deleted files beside them."""

import json
from pathlib import Path
from urllib.parse import unquote

from omtmodel.errors import InputError


def live_files(folder: Path) -> list[Path] | None:
    """The live files of a Delta Lake table, or None for an ordinary folder.

    Raises InputError if it would take more than the plain log to know them.
    """
    refusal = InputError(
        f"{folder} is a Delta, Iceberg or Hudi table whose live rows cannot be told from its "
        "deleted ones here. Export it as plain Parquet."
    )
    if (folder / ".hoodie").exists() or any(folder.glob("metadata/*.metadata.json")):
        raise refusal
    if not (folder / "_delta_log").exists():
        return None
    commits = sorted(folder.glob("_delta_log/" + "[0-9]" * 20 + ".json"))
    live: set[str] = set()
    if not commits or [int(commit.stem) for commit in commits] != list(range(len(commits))):
        raise refusal
    try:
        for commit in commits:
            actions = [json.loads(line) for line in commit.read_text("utf-8").splitlines() if line]
            added = [action["add"] for action in actions if "add" in action]
            if any(file.get("deletionVector") for file in added):
                raise refusal
            live -= {action["remove"]["path"] for action in actions if "remove" in action}
            live |= {file["path"] for file in added}
    except (OSError, ValueError, LookupError, TypeError):
        raise refusal from None
    return [folder / unquote(name) for name in live]
