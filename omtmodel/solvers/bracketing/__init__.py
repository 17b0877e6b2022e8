"""Lower and upper bounds on the cost of transport between two clouds, without centers.

The files, from the top down:

    true_cost.py        from the user's clouds to the solver's, and back to a `Bracket`
    multiscale.py       the algorithm: solve between ever finer levels until the gap is met
    arc_generation.py   column generation between two levels, with the network simplex method
    level_bounds.py     a plan and potentials between two levels, and the bounds that they prove
    coupling.py         quick feasible plans, which give upper bounds
    transform.py        c-transforms, which give feasible potentials and so lower bounds
    levels.py           a cloud at any resolution; defines *cell*, *level* and *scatter*
    metric.py           the cost, in the form that compiled loops take

A file named `*_kernels.py` has the compiled loops of its namesake. Importing this package imports
numba.
"""

from omtmodel.solvers.bracketing.true_cost import bracket_of

__all__ = ["bracket_of"]
