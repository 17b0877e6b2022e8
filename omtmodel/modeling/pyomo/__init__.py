"""Transport as a block of your own Pyomo model.

Importing this module also registers `SolverFactory("omtmodel")`, which screens the blocks.

From the bottom up:

- `block`: `TransportBlock`, which users put in their models.
- `translation`: a Pyomo model, read into the matrices that both languages share.
- `results`: an answer, mapped back to Pyomo.
- `plugin`: the solver. Start reading there.
"""

from pyomo.environ import SolverFactory
from pyomo.opt.base.solvers import LegacySolverFactory

from omtmodel.modeling.pyomo.block import TransportBlock
from omtmodel.modeling.pyomo.plugin import PyomoSolver

# The second differs from the first only if the user has chosen another with `solver_factory`.
for _factory in LegacySolverFactory, SolverFactory:
    _factory.register("omtmodel", doc="Screens models that contain a TransportBlock")(PyomoSolver)

__all__ = ["TransportBlock"]
