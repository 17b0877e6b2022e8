"""Costs between points: what users pass as `cost`, and the forms in which solvers use it.

A *cost* (`Power`, `GreatCircle` or any `Cost`) is the user's formula. Solvers see two other things:

- A *leg* is the n × m costs between the points of one side and the centers. It may hold a table or
  compute its entries on demand, and solvers read it a block at a time. See `legs`, and `sparse`
  for the leg that holds only its allowed pairs.
- A *geometry* is what a solver needs from a formula: it checks points, makes their legs, and finds
  the best centers for the cells. See `geometry`. A problem that is given as tables has only legs.

`power` and `sphere` are the built-in costs, with their shared parts in `radial`. `custom` adapts a
user's cost, and `lookup` finds the cost and the geometry for an argument.

Compiled code gets costs from `tile_kernels.fill_tile`, given a leg's `Operands`. The formulas are
in `power_kernels` and `sphere_kernels`, on the vectorised functions of `math_kernels`.
`search_kernels` finds the best centers where they are not centroids.

To add a built-in cost:

1. Write a module like `power`, with a frozen cost class, a `Geometry` and a `Leg`. For a power of a
   distance, derive the last two from `RadialGeometry` and `RadialLeg`, and give the distance a
   branch in `tile_kernels` and in `search_kernels`. Any other leg is scanned through its `block`.
2. In `lookup`, add it to `geometry_of`, to `COSTS_BY_NAME` and to the message of `as_cost`. Export
   it here and from `omtmodel`, and record it in tests/surface.txt. It can now be solved for.
3. For the command line, add it to `parse_cost` and the help of `--cost` in cli/options.py.
4. For it to be saved as points and not as tables, give it a name in `_cost_entries` of
   results/saving.py, and read that name in `_cost` of results/loading.py. Give any parameter
   other than a power an entry of its own.
5. The checker shares no code with the solver, so teach it that name too. In verification/, list
   its entries and allow the name in archive.py, write its formula and rounding bound in
   checker/costs.py, and choose that class in checker/claim.py and checker/bracket_proof.py. Add
   instances to certification/families.py, which `_as_problem` in omtmodel/certification.py maps
   to the cost, and see whether certification/paper.py's claims apply to it.
6. `bracket` refuses it until `Clouds` in problems/clouds.py accepts it. Its bounds rest on `Metric`
   in solvers/bracketing/metric.py, which true_cost.py makes, and which knows only flat space and
   the sphere. teaching/instance.py describes the same two.
7. If its coordinates have a meaning, follow `GreatCircle` in problems/arguments.py (the order of
   named columns), cli/point_files.py (reading them) and plots/projection.py (the axes).
8. List it in the docstrings of `cost` arguments, and in docs/solving.md, docs/command-line.md and
   docs/certificates.md.

Take care in steps 4 to 6: `_cost`, `Clouds.power`, `bracket_of`, checker/claim.py and
checker/bracket_proof.py each choose between `Power` and `GreatCircle`, with no third branch.
"""

from omtmodel.costs.custom import Cost
from omtmodel.costs.geometry import Geometry
from omtmodel.costs.lookup import as_cost, geometry_of
from omtmodel.costs.power import Power
from omtmodel.costs.sphere import GreatCircle

__all__ = [
    "Cost",
    "Geometry",
    "GreatCircle",
    "Power",
    "as_cost",
    "geometry",
    "geometry_of",
    "legs",
    "sparse",
    "sphere",
    "tile_kernels",
]
