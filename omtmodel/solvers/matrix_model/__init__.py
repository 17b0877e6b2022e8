"""A linear or quadratic model with transport terms, as matrices in no modeling language.

- `term`: a problem in the form that a model needs.
- `model`: the matrices, and which columns belong to each term.
- `scaling`: the same model in units that suit a solver, whatever the user's are.
- `lagrangian`: a lower bound from any multipliers, which trusts no solver.
- `checking`: a solver's answer, measured against the model and its real costs.
"""

__all__ = ["checking", "lagrangian", "model", "scaling", "term"]
