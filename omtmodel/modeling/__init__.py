"""Transport problems as terms of a user's cvxpy or Pyomo model.

Such a model can be solved in two ways. Any solver can solve it *whole*, with a variable for each
pair of a point and a center. Or omtmodel *screens* it: the model becomes the master of the
screening loop, and each round solves it with a small restricted problem in the place of each term.
With integer variables, `solvers.integer` searches among such solves.

- `term`: the flows of a term, once its model has been solved.
- `last_resort`: the two models for terms that leave out least.
- `cvxpy`: `Transport`, `xi`, and the master.
- `pyomo`: `TransportBlock`, and a solver that hands the model's matrices to that master.

Neither language is imported until its folder is.
"""

__all__ = ["cvxpy", "pyomo"]
