"""Transport as a term of your own cvxpy model.

Importing this module also registers `Problem.solve(method="omtmodel")`, which screens the terms.

From the bottom up:

- `formulations`: a restricted problem as cvxpy variables and constraints.
- `atoms`: the nodes that stand for the terms in an expression tree.
- `terms`: `Transport` and `xi`, which users call.
- `restricted_model`: the user's model, with a formulation in the place of each atom.
- `master`: what steers the screening loop from one restricted model to the next.
- `compiling`, `scaled_model`: a linear or quadratic model as matrices, and those as a cvxpy model
  again, in units that suit a solver.
- `screening`: running the loop on a continuous model, and checking its answer.
- `integers`, `whole`: solving such matrices by branch and cut, and with all the flows written out.
- `matrix_solve`: the choice among those three ways. Each returns an `answer`.
- `solve_method`: the outline of a solve. Start reading there.

The Pyomo adapter also uses `matrix_solve` and `answer`, which are not public.
"""

import cvxpy as cp

from omtmodel.modeling.cvxpy.solve_method import solve
from omtmodel.modeling.cvxpy.terms import Transport, xi

cp.Problem.register_solve("omtmodel", solve)

__all__ = ["Transport", "xi"]
