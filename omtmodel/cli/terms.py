"""The advice of the Python interface, reworded with the command's verbs and options.

A function or a keyword that has a verb or an option of the same name needs no rule here.
"""

import re

VERBS: set[str] = set()
OPTIONS: set[str] = set()
"""The names of the verbs, and of their options as Python spells them. `command` enters them."""

REWORDINGS = {
    r"\buse solve_market\b": "use market",
    r"\buse assign_costs\b": "use assign",
    r"\bor (pass )?split=True": "or leave out --no-split",
    r"\bsplit=False": "--no-split",
    r"\bcapacities=(np\.)?": "--capacity ",
    r"\bminimums=": "--minimum ",
    r"\b([Pp]ass|give) capacities in place of masses\b": r"\1 --capacities in place of --masses",
    r"\b([Pp]ass) capacities\b": r"\1 --capacity or --capacities",
    r"\b(Raise|but) count\b": r"\1 --open",
    r"\bOmit improve\b": "Leave out --improve",
    r"\bcall compute\(\) on (all )?the Dask arrays if they fit\b": (
        "pass plain files and no --scheduler if the points fit"
    ),
}
"""What the command says in other words than Python does."""

# A word in quotes or in a path is the user's own, and one before a bracket is a status.
_KEYWORD = re.compile(r"""(?<![\w'"/\\.-])(\w++)(=True|='\w+'|=|(?![/\\'"-]|\.\w| \())""")


def in_command_line_terms(text: str) -> str:
    """A message or a summary, with its functions and keywords as verbs and options."""
    for pattern, replacement in REWORDINGS.items():
        text = re.sub(pattern, replacement, text)
    text = re.sub(rf"\buse ({'|'.join(VERBS)})\b", r"use omtmodel \1", text)
    return _KEYWORD.sub(_as_option, text)


def _as_option(found: re.Match[str]) -> str:
    """A keyword and any value as an option. Without a value or an underscore, it is English."""
    name, value = found.groups()
    if name not in OPTIONS or not (value or "_" in name):
        return found[0]
    flag = "--" + name.replace("_", "-")
    return flag if value in ("", "=True") else flag + " " + value.strip("='")
