"""Independent checks of optimal transport through centers.

This package works on plain arrays and shares no code with the solver, so it cannot share its bugs.
`checker` proves an answer, `baselines` solve the same problems in other ways, and `certification`
holds answers against the paper's claims.
"""

from verification.archive import FormatError, read_archive
from verification.checker.proof import check
from verification.checker.report import Report

__all__ = ["FormatError", "Report", "check", "read_archive"]
