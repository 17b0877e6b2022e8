"""Transport as a term of your own cvxpy model.

Importing this module also registers `Problem.solve(method="omtmodel")`, which screens the terms.

- `terms`: `Transport` and `xi`, which users call.
- `compiling`: a linear or quadratic model as our `Model`, and the way back.
- `solve_method`: the outline of a solve. Start reading there.
"""

import cvxpy as cp

from omtmodel.modeling.cvxpy.solve_method import solve
from omtmodel.modeling.cvxpy.terms import Transport, xi

cp.Problem.register_solve("omtmodel", solve)

__all__ = ["Transport", "xi"]
