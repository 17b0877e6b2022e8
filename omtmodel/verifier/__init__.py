"""What omtmodel uses of the `verification` package, under a name that users cannot shadow.

This package has no files of its own. Its search path is that package's folder: a subfolder of this
one in a wheel, and the one at the top of a checkout. Each name is imported when it is asked for.
"""

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

_in_wheel = Path(__file__).parent / "verification"
__path__ = [str(_in_wheel if _in_wheel.is_dir() else Path(__file__).parents[2] / "verification")]

_HOMES = {
    "CheckResult": "certification.outcome:CheckResult",
    "Outcome": "certification.outcome:Outcome",
    "Report": "checker.report:Report",
    "Verdict": "certification.outcome:Verdict",
    "archive": "archive:",
    "check": "checker.proof:check",
    "check_parts": "checker.proof:check_parts",
    "describe": "archive:describe",
    "examine": "certification.examine:",
    "families": "certification.families:",
    "networkx": "baselines.networkx:",
    "parts": "checker.parts:",
    "pyomo": "baselines.pyomo:",
}
"""Where each name is in that package: "module:name", or "module:" for the module itself."""

__all__ = [
    "CheckResult",
    "Outcome",
    "Report",
    "Verdict",
    "archive",
    "check",
    "check_parts",
    "describe",
    "examine",
    "families",
    "networkx",
    "parts",
    "pyomo",
]

if TYPE_CHECKING:
    from verification import Report, archive, check
    from verification.archive import describe
    from verification.baselines import networkx, pyomo
    from verification.certification import examine, families
    from verification.certification.outcome import CheckResult, Outcome, Verdict
    from verification.checker import parts
    from verification.checker.proof import check_parts
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return resolve_name(f"{__name__}.{_HOMES[name]}")
