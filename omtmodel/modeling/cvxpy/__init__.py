"""Transport as a term of your own cvxpy model.

Importing this module also registers `Problem.solve(method="omtmodel")`, which screens the terms.
"""

import cvxpy as cp

from omtmodel.modeling.cvxpy.method import solve
from omtmodel.modeling.cvxpy.terms import Transport, xi

cp.Problem.register_solve("omtmodel", solve)

__all__ = ["Transport", "xi"]
