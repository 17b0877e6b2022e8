"""The command `python -m verification FILE`, which proves a saved solution."""

import argparse
import json
import sys

from .archive import FormatError, describe, read_archive
from .checker.proof import check


def main() -> int:
    """Print the report on the file. Return 0 if it is proved, 1 if refused and 2 if unreadable."""
    parser = argparse.ArgumentParser(
        "python -m verification", description="Prove a saved solution."
    )
    parser.add_argument("file", help="an .npz written by Solution.save")
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")
    arguments = parser.parse_args()
    try:
        report = check(arrays := read_archive(arguments.file))
    except FormatError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(json.dumps(report.as_dict()) if arguments.json else report.summary())
    if report.ok and not arguments.json:
        print(describe(arrays))
    return 0 if report.ok else 1


if __name__ == "__main__":
    sys.exit(main())
