"""Transport as a term of your own cvxpy model.

Importing this module also registers `Problem.solve(method="omtmodel")`, which screens the terms.

From the bottom up:

- `formulations`: a restricted problem as cvxpy variables and constraints.
- `atoms`: the nodes that stand for the terms in an expression tree.
- `terms`: `Transport` and `xi`, which users call.
- `restricted_model`: the user's model, with a formulation in the place of each atom.
- `master`: what steers the screening loop from one restricted model to the next.
- `solve_method`: the outline of a solve. Start reading there.

The Pyomo adapter also uses `flow_variables` from `terms`, which is not public.
"""

import cvxpy as cp

from omtmodel.modeling.cvxpy.solve_method import solve
from omtmodel.modeling.cvxpy.terms import Transport, xi

cp.Problem.register_solve("omtmodel", solve)

__all__ = ["Transport", "xi"]
