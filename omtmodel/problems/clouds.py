"""The input of a bracket: two clouds of points, with no centers between them."""

from typing import NamedTuple

from omtmodel.costs import GreatCircle, Power, geometry_of
from omtmodel.errors import InputError
from omtmodel.problems.arguments import Centers, SideArgument, point_arguments
from omtmodel.problems.building import checked_clouds
from omtmodel.problems.masses import Total, as_masses, balancing_factors, scaled
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import Argument
from omtmodel.runtime.names import Names


class Clouds(NamedTuple):
    """Checked sources x and targets y, their masses a and b of equal total, and a built-in cost."""

    x: Floats
    y: Floats
    a: Floats
    b: Floats
    cost: Power | GreatCircle
    source_names: Names
    target_names: Names
    columns: Names = None

    @classmethod
    def of(
        cls, x: Argument, y: Argument, a: Argument, b: Argument, cost: Argument, normalize: bool
    ) -> "Clouds":
        """The clouds for the arguments of `bracket`, under the same rules as those of `solve`."""
        sides = [SideArgument("x", x, a), SideArgument("y", y, b)]
        arguments = point_arguments("transport", sides, Centers.UNPLACED, cost)
        sources, targets = arguments.sides
        cost = arguments.cost
        x, y = checked_clouds({"x": sources.values, "y": targets.values}, geometry_of(cost))
        if type(cost) not in (Power, GreatCircle):
            raise InputError(
                "bracket needs a built-in cost, whose shape lets it rule out most pairs. Pass "
                "Power(sigma) or GreatCircle(power), or use assign_costs on a table of your own."
            )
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
        """The exponent σ of the distance in the cost."""
        return self.cost.sigma if isinstance(self.cost, Power) else self.cost.power
