"""Transport as a block of your own Pyomo model.

Importing this module also registers `SolverFactory("omtmodel")`, which screens the blocks.

From the bottom up:

- `block`: `TransportBlock`, which users put in their models.
- `matrices`: a Pyomo model read into matrices.
- `translation`: those matrices as a cvxpy model.
- `plugin`: the solver, which solves that model and maps the answer back. Start reading there.
"""

from pyomo.environ import SolverFactory

from omtmodel.modeling.pyomo.block import TransportBlock
from omtmodel.modeling.pyomo.plugin import PyomoSolver

SolverFactory.register("omtmodel", doc="Screens models that contain a TransportBlock")(PyomoSolver)

__all__ = ["TransportBlock"]
