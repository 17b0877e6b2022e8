"""Lower and upper bounds on the cost of transport between two clouds, without centers.

A `CloudPair` goes in, and `Bounds` come out. The files, from the top down:

    routes.py           the choice of a route, and the two short ones: a line, and the cosine
    by_assignment.py    the route for one small cloud, or any cost: an assignment to its points
    by_levels.py        the general route: from the user's clouds to sorted ones, and back
    bounds.py           the two records; from any route's plan and potentials to what they prove
    multiscale.py       the algorithm: solve between ever finer levels until the gap is met
    arc_generation.py   column generation between two levels, with the network simplex method
    coupling.py         quick feasible plans, which give upper bounds
    transform.py        c-transforms, which give feasible potentials and so lower bounds
    levels.py           a cloud at any resolution; defines *cell*, *level* and *scatter*
    metric.py           the cost, in the form that compiled loops take

A file named `*_kernels.py` has the compiled loops of its namesake. Importing `routes` imports
numba, and importing `bounds` does not.
"""

__all__ = ["bounds", "routes"]
