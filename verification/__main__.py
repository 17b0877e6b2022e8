"""python -m verification FILE: exit code 0 if it is proved, 1 if refused, 2 if unreadable."""

import argparse
import json
import sys

from verification import FormatError, check, read_archive


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m verification", description="Prove a saved solution."
    )
    parser.add_argument("file", help="an .npz written by Solution.save")
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")
    arguments = parser.parse_args()
    try:
        report = check(read_archive(arguments.file))
    except FormatError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(json.dumps(report.as_dict()) if arguments.json else report.summary())
    return 0 if report.ok else 1


if __name__ == "__main__":
    sys.exit(main())
