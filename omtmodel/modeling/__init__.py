"""Transport problems as terms of a user's cvxpy or Pyomo model.

Such a model can be solved in two ways. Any solver can solve it *whole*, with a variable for each
pair of a point and a center. Or omtmodel *screens* it: the model becomes the master of the
screening loop, and each round solves it with a small restricted problem in the place of each term.

- `term`: a problem in the form that a model needs, whatever its language.
- `cvxpy`: `Transport`, `xi`, and the master.
- `pyomo`: `TransportBlock`, and a solver that translates the model to cvxpy.

Neither language is imported until its folder is.
"""

__all__ = ["cvxpy", "pyomo"]
