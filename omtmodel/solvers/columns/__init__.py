"""What the solvers of a model with other columns share, in no modeling language.

- `terms`: a term's flows at given prices or with given masses, and its bundles.
- `scaling`: the same model in units that suit a solver, whatever the user's are.
- `lagrangian`: a lower bound from any multipliers, which trusts no solver.
- `checking`: a solver's answer, measured against the model and its real costs.
"""

__all__ = ["checking", "lagrangian", "scaling", "terms"]
