"""The transport cost as a loss, for the arrays of NumPy, PyTorch or JAX."""

import sys
from typing import Any

import numpy as np

from omtmodel.costs import Cost, as_cost
from omtmodel.errors import InputError
from omtmodel.learn.batches import Call
from omtmodel.learn.gradients import POINTS
from omtmodel.runtime.inputs import Argument, as_numbers, as_real, refuse_lazy


def transport_cost(
    x: Argument,
    y: Argument,
    a: Argument = None,
    b: Argument = None,
    *,
    cost: str | Cost = "sqeuclidean",
    centers: Argument = None,
    gap: float = 0.0,
) -> Any:
    """The exact cost of transport from x to y, which PyTorch and JAX can differentiate once.

    It has gradients in the points, the masses and the centers, and stores nothing of size n1 × n2.
    Where several plans are optimal, the gradient in the points is that of one of them. The solve
    itself runs on the CPU, in float64.

    Any of the arrays may have leading batch dimensions, which are broadcast.

    Args:
        x: The sources, shape (n1, d), or (n1,) on a line.
        y: The targets, shape (n2, d), likewise.
        a: The sources' masses, shape (n1,). If omitted, equal, with the total of b or else 1.
        b: The targets' masses, shape (n2,), likewise.
        cost: As for `bracket`. One of your own has a gradient only in the masses.
        centers: Positions, shape (m, d), through which all the mass must pass, or how many to
            place. The result is then the value of `solve`.
        gap: Without centers, the result may exceed the least cost by this fraction. It is the
            upper bound of `bracket`.

    Returns:
        The cost, with the batch's shape. It is a tensor or a JAX array if an argument is one, with
        their dtype and device, and at least float32 under autocast. Otherwise it is a float, or a
        NumPy array for a batch.

    Raises:
        InputError: If an argument cannot be used, or the totals of a and b differ.

    Example:
        >>> transport_cost([0, 1, 10, 11], [13, 12, 3, 2])
        4.0
    """
    optional = {"a": a, "b": b, "centers": centers}
    given = {"x": x, "y": y} | {name: v for name, v in optional.items() if v is not None}
    if "torch._dynamo" in sys.modules:  # torch.compile may be at work, and would trace the solver.
        return sys.modules["torch"].compiler.disable(_cost)(given, cost, gap)
    return _cost(given, cost, gap)


def _cost(given: dict[str, Argument], cost: str | Cost, gap: float) -> Any:
    """`transport_cost` for the arrays that were given, under their names."""
    refuse_lazy(**given)
    as_cost(cost, is_direct="centers" not in given)
    tensors, jax_arrays = _instances(given, "torch", "Tensor"), _instances(given, "jax", "Array")
    if tensors and jax_arrays:
        raise InputError(
            f"{next(iter(tensors))} is a PyTorch tensor and {next(iter(jax_arrays))} is a JAX "
            "array. Use one library, and pass any other array through numpy.asarray."
        )
    arrays = {name: _as_array(name, value) for name, value in given.items()}
    for name, points in ("a", "x"), ("b", "y"):
        if name in arrays and np.shape(arrays[points])[-2:][:1] != (1,):
            arrays[name] = _without_last_axis_of_one(arrays[name])
    variables = {name: arrays.pop(name) for name in tensors | jax_arrays}
    for name, value in variables.items():
        if value.ndim == 0:
            raise InputError(
                f"{name} is a single number. Pass an array; or for a count of centers a Python "
                "int, which under jit must be static."
            )
        variables[name] = value[:, None] if name in POINTS and value.ndim == 1 else value
    call = Call(arrays, cost, as_real(gap, "gap", 0))
    if tensors:
        from omtmodel.learn.torch_loss import torch_cost

        return torch_cost(call, variables)
    if jax_arrays:
        from omtmodel.learn.jax_loss import jax_cost

        return jax_cost(call, variables)
    values, _ = call.evaluate({}, ())
    return values if values.ndim else float(values)


def _as_array(name: str, value: Argument) -> Argument:
    """The value with a shape. A DataFrame stays one, so that its columns are matched by name."""
    return value if hasattr(value, "shape") or np.isscalar(value) else as_numbers(value, name)


def _without_last_axis_of_one(masses: Argument) -> Argument:
    """The masses of several points, as a row if they are given as a column."""
    if np.ndim(masses) < 2 or np.shape(masses)[-1] != 1:
        return masses
    return masses[masses.columns[0]] if hasattr(masses, "columns") else masses[..., 0]


def _instances(arguments: dict[str, Argument], library: str, kind: str) -> dict[str, Argument]:
    """The arguments of a library's array class. There are none unless it has been imported."""
    array_class = getattr(sys.modules.get(library), kind, ())
    return {name: value for name, value in arguments.items() if isinstance(value, array_class)}
