"""Lower and upper bounds on the cost of transport between two clouds, without centers.

There are four routes to a `Bracket`, among which `dispatch` chooses. The files, from the top down:

    on_line.py          the route for points on a line: a sort
    by_assignment.py    the route for one small cloud, or any cost: an assignment to its points
    angles.py           the route for the cosine distance: another route, on unit vectors
    true_cost.py        the general route: from the user's clouds to the solver's, and back
    result.py           from any route's plan and potentials to the bounds and the status
    marginals.py        how exactly a plan must meet the masses
    multiscale.py       the algorithm: solve between ever finer levels until the gap is met
    arc_generation.py   column generation between two levels, with the network simplex method
    level_bounds.py     a plan and potentials between two levels, and the bounds that they prove
    coupling.py         quick feasible plans, which give upper bounds
    transform.py        c-transforms, which give feasible potentials and so lower bounds
    levels.py           a cloud at any resolution; defines *cell*, *level* and *scatter*
    records.py          a plan and potentials between numbered points or cells
    metric.py           the cost, in the form that compiled loops take

A file named `*_kernels.py` has the compiled loops of its namesake. Importing this package imports
numba.
"""

from omtmodel.solvers.bracketing.angles import bracket_of_angles
from omtmodel.solvers.bracketing.by_assignment import bracket_by_assignment
from omtmodel.solvers.bracketing.on_line import bracket_on_line
from omtmodel.solvers.bracketing.true_cost import bracket_of

__all__ = ["bracket_by_assignment", "bracket_of", "bracket_of_angles", "bracket_on_line"]
