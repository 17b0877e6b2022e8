"""The transport cost as a function that JAX can differentiate, compile and map."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.lax import bitcast_convert_type

from omtmodel.errors import InputError, OmtError
from omtmodel.learn.batches import Call, item_rank
from omtmodel.learn.gradients import POINTS
from omtmodel.runtime.arrays import AnyArray

Arrays = dict[str, Array]


def jax_cost(call: Call, arrays: Arrays) -> Array:
    """The cost, on the device of the arrays and in the dtype that they all promote to."""
    for name, array in arrays.items():
        if jnp.iscomplexobj(array):
            raise InputError(f"{name} is complex. Pass an array of real numbers.")
    masses = [jnp.result_type(array, float) for name, array in arrays.items() if name not in POINTS]
    precision = max((float(jnp.finfo(dtype).eps) for dtype in masses), default=0.0)
    # Compiled code keeps the constants, and must not see what the caller does to them later.
    return _cost(replace(call, constants=deepcopy(call.constants), precision=precision), arrays)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _cost(call: Call, arrays: Arrays) -> Array:
    """The cost alone."""
    return _solved(call, (), arrays)[0]


@partial(_cost.defjvp, symbolic_zeros=True)
def _cost_and_change(
    call: Call, primals: tuple[Arrays], tangents: tuple[Arrays]
) -> tuple[Array, Array]:
    """The cost, and its change along the tangents. JAX transposes this to get the gradients."""
    moving = {name: t for name, t in tangents[0].items() if not isinstance(t, SymbolicZero)}
    value, gradients = _solved(call, tuple(moving), primals[0])
    changes = [
        (gradients[name] * tangent).sum(axis=tuple(range(-item_rank(name), 0)))
        for name, tangent in moving.items()
    ]
    return value, sum(changes, jnp.zeros_like(value)).astype(value.dtype)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _solved(call: Call, wanted: Collection[str], arrays: Arrays) -> tuple[Array, Arrays]:
    """The cost and the wanted gradients, from the solver on the host."""
    dtype, batch = jnp.result_type(*arrays.values(), float), call.batch_shape(arrays)
    # In half precision most gradients would round to 0 before a loss scale could save them.
    wide = jnp.promote_types(dtype, jnp.float32)

    def on_host(arrays: Arrays) -> Any:
        given = {name: np.asarray(array, np.float64) for name, array in arrays.items()}
        value, gradients = call.evaluate(given, wanted)
        return value.astype(dtype), {name: g.astype(wide) for name, g in gradients.items()}

    if not any(isinstance(array, jax.core.Tracer) for array in arrays.values()):
        # A direct call lets an error reach the user as it is. A callback would wrap it.
        placed = (a.devices() for a in arrays.values() if getattr(a, "committed", False))
        device = min(next(placed, [None]), key=str)
        return jax.device_put(on_host(arrays), device)  # type: ignore[no-any-return]

    gradients = {
        name: jax.ShapeDtypeStruct(batch + arrays[name].shape[-item_rank(name) :], wide)
        for name in wanted
    }
    return _called_back(on_host, (jax.ShapeDtypeStruct(batch, dtype), gradients), arrays)  # type: ignore[no-any-return]


def _called_back(function: Callable[[Arrays], Any], results: Any, arrays: Arrays) -> Any:
    """The results, of these shapes and dtypes, of a function that traced code calls on the host.

    Numbers of 64 bits travel as pairs of words. `enable_x64()` holds only on the caller's thread,
    and on that of a callback JAX would cut them to 32 bits.
    """
    thread = _solver_thread()

    def in_words(array: Array) -> Array:
        return bitcast_convert_type(array, jnp.uint32) if array.dtype.itemsize == 8 else array

    def from_words(words: Array, like: Array) -> Array:
        return words if words.dtype == like.dtype else bitcast_convert_type(words, like.dtype)

    def viewed(array: Array, like: Array) -> AnyArray:
        return np.frombuffer(np.asarray(array).tobytes(), like.dtype).reshape(like.shape)

    def callback(words: Arrays) -> Any:
        found = thread.submit(function, jax.tree.map(viewed, words, arguments)).result()
        return jax.tree.map(viewed, found, packed)

    arguments = jax.eval_shape(lambda: arrays)
    packed = jax.tree.map(partial(jax.eval_shape, in_words), results)
    words = jax.tree.map(in_words, arrays)
    found = jax.pure_callback(callback, packed, words, vmap_method="sequential")
    return jax.tree.map(from_words, found, results)


@cache
def _solver_thread() -> ThreadPoolExecutor:
    """The thread on which callbacks solve. It is started here, while Python traces.

    XLA's own threads round the tiniest numbers to zero. A thread that they start inherits that, and
    would pass it on to every later solve and proof.
    """
    thread = ThreadPoolExecutor(1, "omtmodel-jax")
    thread.submit(int).result()
    return thread


@_solved.defjvp  # type: ignore[untyped-decorator]
def _refuse_second_derivative(*_: object) -> None:
    """Raise OmtError, since this would be the derivative of a gradient."""
    raise OmtError(
        "transport_cost has no second derivative, so one derivative of it cannot be taken inside "
        "another. Pass the arguments of the inner one through jax.lax.stop_gradient."
    )
