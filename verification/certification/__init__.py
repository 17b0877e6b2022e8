"""Certification runs: a solver's answers, tested against the baselines and the paper's claims.

A *claim* is a statement of the paper, such as duality. A *check* tests a claim on one answer, by
comparing two numbers.

- `families` generates seeded instances for the solver to answer.
- `examine` runs every check on one answer. The checks are in `paper`, and work on a `case`.
- `outcome` holds the result of each check, and shows those of a whole run.
"""

__all__ = ["examine", "families", "outcome"]
