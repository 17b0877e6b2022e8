"""Transport problems as terms of a user's cvxpy or Pyomo model.

Such a model can be solved in two ways. Any solver can solve it *whole*, with a variable for each
pair of a point and a center. Or omtmodel *screens* it: the model becomes the master of the
screening loop, and each round solves it with a small restricted problem in the place of each term.
`solvers.user_models` does both, and `solvers.integer` searches among any integer variables.

- `term`: a problem as a term, and its flows once the model has been solved.
- `cvxpy`: `Transport`, `xi`, and the solve method.
- `pyomo`: `TransportBlock`, and the solver plugin.

Neither language is imported until its folder is.
"""

__all__ = ["cvxpy", "pyomo"]
