"""Running the screening loop on a continuous cvxpy model."""

import cvxpy as cp
import numpy as np

from omtmodel.modeling.cvxpy.master import INTERIOR_POINT, SIMPLEX, ModelMaster
from omtmodel.modeling.cvxpy.restricted_model import RestrictedModel, SolverOptions
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.screening.loop import run_loop


def screen(problem: cp.Problem, options: SolverOptions, clock: Clock) -> ModelMaster:
    """The master after the loop has ended, with the status and any optimum.

    The problem's duals are set too, but not its variables. Raises Unscreenable if it must be solved
    whole.
    """
    model = RestrictedModel(problem, options)
    accuracy = SIMPLEX if model.uses_highs and problem.is_lp() else INTERIOR_POINT
    # Overflow is harmless here: the largest float is a common way to write "forbidden".
    with np.errstate(over="ignore"):
        master = ModelMaster(model, accuracy, clock)
        bundles, prices = zip(*(atom.term.start() for atom in model.atoms), strict=True)
        run_loop(master, list(bundles), list(prices))
    if master.status not in cp.settings.SOLUTION_PRESENT:
        master.optimum = None
    for dual in master.optimum.duals if master.optimum else ():
        dual.variable.save_value(dual.value)
    return master
