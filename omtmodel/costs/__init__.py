"""Costs between points: what users pass as `cost`, and the forms in which solvers use it.

A *cost* (`Power`, `GreatCircle` or any `Cost`) is the user's formula. Solvers see two other things:

- A *leg* is the n × m costs between the points of one side and the centers. It may hold a table or
  compute its entries on demand, and solvers read it a block at a time. See `legs`, and `sparse`
  for the leg that holds only its allowed pairs.
- A *geometry* is what a solver needs from a formula: it checks points, makes their legs, and finds
  the best centers for the cells. See `geometry`. A problem that is given as tables has only legs.

`power`, `sphere`, `cityblock` and `cosine` are the built-in costs, with their shared parts in
`radial`. `custom` adapts a user's cost, and `lookup` finds the cost and the geometry for an
argument. `staying_out` gives a leg one more choice.

Compiled code gets costs from `tile_kernels.fill_tile`, given a leg's `Operands`. The formulas are
in `power_kernels` and `sphere_kernels`, on the vectorised functions of `math_kernels`.
`search_kernels` finds the best centers where they are not centroids.

To add a built-in cost:

1. Write a module like `cityblock`, with a frozen `NamedCost`, a `Geometry` and a `Leg`. To be
   scanned at full speed it needs a branch in `tile_kernels`; any other leg is scanned through its
   `block`. The geometry's `slopes` give `transport_cost` its gradients.
2. Add it to `COSTS_BY_NAME` in `lookup`, under its class's name in lower case. It can now be solved
   for, bracketed, saved, and passed to `--cost`.
3. The checker shares no code with the solver, so teach it that name too: allow it in
   verification/archive.py, and write its formula and rounding bound in checker/distances.py.
4. If its coordinates have a meaning, follow `GreatCircle` in problems/arguments.py (the order of
   named columns), cli/point_files.py (reading them) and plots/projection.py (the axes).
5. List it in the docstrings of `cost` arguments, in the help of `--cost`, and in docs/costs.md
   and docs/file-format.md.
"""

from omtmodel.costs.custom import Cost
from omtmodel.costs.geometry import Geometry
from omtmodel.costs.lookup import Formula, as_cost, geometry_of
from omtmodel.costs.power import Power
from omtmodel.costs.sphere import GreatCircle

__all__ = [
    "Cost",
    "Formula",
    "Geometry",
    "GreatCircle",
    "Power",
    "as_cost",
    "cosine",
    "geometry",
    "geometry_of",
    "legs",
    "power",
    "radial",
    "sparse",
    "sphere",
    "staying_out",
    "tile_kernels",
]
