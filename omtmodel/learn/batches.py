"""A call of `transport_cost` as a function of NumPy arrays with leading batch dimensions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from omtmodel.costs import Cost
from omtmodel.errors import InputError
from omtmodel.learn.gradients import POINTS, Differentiated, cost_and_gradients
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import Argument, as_numbers

Shape = tuple[int, ...]

MIN_IMBALANCE = 1e-5
"""Totals that differ by a smaller share always count as equal. That admits finite differences."""

MAX_IMBALANCE = 1e-3
"""No larger difference is put down to the rounding of a long sum."""


def item_rank(name: str) -> int:
    """How many axes an argument has in one problem: two for points, and one for masses."""
    return 2 if name in POINTS else 1


@dataclass(frozen=True, eq=False)
class Call:
    """What stays fixed in a call. The *variables* are the arrays of PyTorch or of JAX.

    Attributes:
        constants: The other arguments that were given, under their names.
        precision: The relative rounding of the masses' type.
    """

    constants: Mapping[str, Argument]
    cost: str | Cost
    gap: float
    precision: float = 0.0

    def batch_shape(self, variables: Mapping[str, Argument]) -> Shape:
        """The leading dimensions of all the arguments, broadcast against one another."""
        arguments = {**self.constants, **variables}
        leading = {name: np.shape(value)[: -item_rank(name)] for name, value in arguments.items()}
        try:
            return np.broadcast_shapes(*leading.values())
        except ValueError:
            found = ", ".join(f"{name} has {tuple(s)}" for name, s in leading.items() if s)
            raise InputError(
                f"the batch dimensions differ: {found}. Give each argument the same ones, or none."
            ) from None

    def evaluate(self, variables: Mapping[str, Floats], wanted: Collection[str]) -> Differentiated:
        """The cost of each problem of the batch, and its gradients in the wanted variables.

        Each gradient has the whole batch's dimensions, also where its variable has none.
        """
        arguments, shape = {**self.constants, **variables}, self.batch_shape(variables)
        batched = {
            name: np.broadcast_to(as_numbers(value, name), shape + _item_shape(name, value))
            for name, value in arguments.items()
            if np.ndim(value) > item_rank(name) and all(shape)
        }
        values = np.empty(shape)
        gradients = {name: np.empty(shape + _item_shape(name, arguments[name])) for name in wanted}
        for index in np.ndindex(shape):
            item = arguments | {name: array[index] for name, array in batched.items()}
            try:
                value, found = cost_and_gradients(self._balanced(item), self.cost, self.gap, wanted)
            except InputError as error:
                place = f"in item {', '.join(map(str, index))} of the batch, " if index else ""
                raise InputError(f"{place}{error}") from None
            values[index] = value
            for name, gradient in found.items():
                gradients[name][index] = gradient
        return values, gradients

    def _balanced(self, item: dict[str, Argument]) -> dict[str, Argument]:
        """The arguments, with b scaled to the total of a if they differ only by rounding."""
        if "a" not in item or "b" not in item:
            return item
        of_a, of_b = (float(as_numbers(item[name], name).sum()) for name in "ab")
        # A sum can be off by a rounding for each term, as that of a softmax in float32 is.
        of_sum = min(self.precision * max(np.size(item["a"]), np.size(item["b"])), MAX_IMBALANCE)
        if abs(of_a - of_b) < max(MIN_IMBALANCE, of_sum, 2 * self.precision) * of_b:
            return item | {"b": np.multiply(item["b"], np.float64(of_a / of_b))}
        if abs(of_a - of_b) > 0 and min(of_a, of_b) > 0:
            raise InputError(
                f"the masses do not balance: a totals {of_a:,.10g} and b totals {of_b:,.10g}. "
                "Divide each by its sum."
            )
        return item  # The solve says what is wrong with them.


def _item_shape(name: str, value: Argument) -> Shape:
    """The shape of an argument in one problem of the batch."""
    return tuple(np.shape(value)[-item_rank(name) :])
