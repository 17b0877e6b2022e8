"""Independent checks of optimal transport through centers.

This package works on plain arrays and shares no code with the solver, so it cannot share its bugs.

- `archive` reads a certificate: the `.npz` file of a saved solution or bracket.
- `checker` proves or refuses a certificate, in exact arithmetic and without a solver.
- `baselines` solves the same problems with Pyomo and networkx.
- `certification` tests an answer against the baselines and the claims of the paper.

Nothing in this folder may depend on its being called `verification`, so every import within it is
relative. A user may have a module of that name, and so omtmodel loads this same folder under a
private name, `omtmodel.verifier`. This file is not run in that case, so it may only re-export.
One process can hold both copies; `twins` makes them share one `Report` and one `FormatError`.
"""

from .archive import FormatError, read_archive
from .checker.proof import check
from .checker.report import Report

__all__ = ["FormatError", "Report", "check", "read_archive"]
