"""The advice of the Python interface, reworded with the command's verbs and options."""

import re

_REWORDINGS = [
    (r"\buse solve_market\b", "use omtmodel market"),
    (r"\buse assign_costs\b", "use omtmodel assign"),
    (r"\buse (match|place|bracket|solve)\b", r"use omtmodel \1"),
    (r"\b(normalize|improve|maximize)=True", r"--\1"),
    (r"\bmethod='(\w+)'", r"--method \1"),
    (r"\bor (pass )?split=True", "or leave out --no-split"),
    (r"\bsplit=False", "--no-split"),
    (r"\bunassigned_cost=", "--unassigned-cost "),
    (r"\bunassigned_cost\b", "--unassigned-cost"),
    (r"\bcapacities=(np\.)?", "--capacity "),
    (r"\bminimums=", "--minimum "),
    (r"\b([Pp]ass|give) capacities in place of masses\b", r"\1 --capacities in place of --masses"),
    (r"\b([Pp]ass) capacities\b", r"\1 --capacity or --capacities"),
    (r"\btime_limit\b(?! \()", "--time-limit"),
    (r"\b(Raise|but) count\b", r"\1 --open"),
    (r"\bOmit improve\b", "Leave out --improve"),
    (
        r"\bcall compute\(\) on the Dask arrays if they fit\b",
        "pass plain files and no --scheduler if the points fit",
    ),
]


def in_command_line_terms(text: str) -> str:
    """A message or a summary, with its functions and keywords as verbs and options."""
    for pattern, replacement in _REWORDINGS:
        text = re.sub(pattern, replacement, text)
    return text
