"""Transport as a block of your own Pyomo model.

Importing this module also registers `SolverFactory("omtmodel")`, which screens the blocks.
"""

from pyomo.environ import SolverFactory

from omtmodel.modeling.pyomo.block import TransportBlock
from omtmodel.modeling.pyomo.solver import Solver

SolverFactory.register("omtmodel", doc="Screens models that contain a TransportBlock")(Solver)

__all__ = ["TransportBlock"]
