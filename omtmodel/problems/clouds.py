"""The input of a bracket: two clouds of points, with no centers between them."""

from typing import NamedTuple

import numpy as np

from omtmodel.costs import Cost, Formula, Geometry, geometry_of
from omtmodel.errors import InputError
from omtmodel.problems.arguments import Centers, SideArgument, point_arguments
from omtmodel.problems.building import checked_clouds
from omtmodel.problems.masses import Total, as_masses, balancing_factors, scaled
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.inputs import Argument
from omtmodel.runtime.names import Names
from omtmodel.runtime.sizes import refuse_large_table


class Clouds(NamedTuple):
    """Checked sources x and targets y, their masses a and b of equal total, and a cost.

    Attributes:
        stored_table: (n1, n2). In place of a user's cost, in clouds that were loaded from a file.
    """

    x: Floats
    y: Floats
    a: Floats
    b: Floats
    cost: Cost | None
    source_names: Names
    target_names: Names
    columns: Names = None
    stored_table: Floats | None = None

    @classmethod
    def of(
        cls, x: Argument, y: Argument, a: Argument, b: Argument, cost: Argument, normalize: bool
    ) -> Clouds:
        """The clouds for the arguments of `bracket`, under the same rules as those of `solve`."""
        sides = [SideArgument("x", x, a), SideArgument("y", y, b)]
        arguments = point_arguments("assignment", sides, Centers.UNPLACED, cost)
        sources, targets = arguments.sides
        cost = arguments.cost
        if not hasattr(cost, "direct"):
            raise InputError(
                "bracket goes through no center, so it cannot use the cost's c1 and c2. Give the "
                "cost a method direct(x, y) that returns the table of costs from x to y."
            )
        x, y = checked_clouds({"x": sources.values, "y": targets.values}, geometry_of(cost))
        a = as_masses(sources.masses, "a", len(x), "sources")
        b = as_masses(targets.masses, "b", len(y), "targets")
        totals = Total.of(a, sources.masses is not None), Total.of(b, targets.masses is not None)
        for_a, for_b = balancing_factors(*totals, normalize)
        names = arguments.names
        return cls(
            x,
            y,
            scaled(a, for_a),
            scaled(b, for_b),
            cost,
            names.sources,
            names.targets,
            names.columns,
        )

    @property
    def power(self) -> float:
        """The exponent σ of the distance in the cost; 1 if it is no such power."""
        formula = Formula.of(self.cost)
        return formula.power if formula else 1.0

    @property
    def family(self) -> str | None:
        """The family of a built-in cost, such as "power"; or None for a user's."""
        formula = Formula.of(self.cost)
        return formula.family if formula else None

    @property
    def geometry(self) -> Geometry:
        """That of the cost. Clouds that are being solved for always have one."""
        assert self.cost is not None
        return geometry_of(self.cost)

    def costs_of(self, sources: Ints, targets: Ints) -> Floats:
        """The cost from each of the sources to the target that is listed beside it."""
        if self.stored_table is not None:
            return self.stored_table[sources, targets]
        return self.geometry.direct_leg(self.x, self.y).pairs(sources, targets)

    def table(self) -> Floats:
        """(n1, n2). All the costs. Raises InputError if they would take too much memory."""
        if self.stored_table is not None:
            return self.stored_table
        fix = "A cost of your own is saved and checked as its table, so use fewer points."
        refuse_large_table(len(self.x), len(self.y), fix)
        leg = self.geometry.direct_leg(self.x, self.y)
        return np.vstack([leg.block(start, stop).T for start, stop in leg.runs()])
