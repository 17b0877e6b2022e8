"""transport_cost on JAX's arrays."""

import numpy as np
import pandas as pd
import pytest
from support.losses import check_against_differences, instance

import omtmodel as omt
from omtmodel.learn import transport_cost

jax = pytest.importorskip("jax")
jnp = jax.numpy


@pytest.fixture
def float64():
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", False)


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(("cost", "m"), [("sqeuclidean", 0), ("greatcircle", 3)])
def test_the_gradients_are_finite_differences(cost, m, compiled):
    arrays = instance(cost, m=m)
    function = jax.value_and_grad(lambda named: transport_cost(**named, cost=cost))
    value, gradients = (jax.jit(function) if compiled else function)(arrays)
    check_against_differences(cost, arrays, float(value), gradients)


def test_a_batch_and_vmap_agree_in_every_order_of_transforms():
    x, y = jnp.array([instance(seed=k)["x"] for k in range(3)]), jnp.array(instance()["y"])
    each = [jax.grad(transport_cost, (0, 1))(cloud, y) for cloud in x]
    of_x, of_y = map(np.array, zip(*each, strict=True))
    mapped = jax.vmap(transport_cost, (0, None))
    for function in transport_cost, mapped, jax.jit(mapped):
        found = jax.grad(lambda x, y, f=function: f(x, y).sum(), (0, 1))(x, y)
        assert found[0] == pytest.approx(of_x, abs=1e-6)
        assert found[1] == pytest.approx(of_y.sum(axis=0), abs=1e-6)
    assert jax.jit(jax.vmap(jax.grad(transport_cost), (0, None)))(x, y) == pytest.approx(of_x)
    assert jax.jacfwd(transport_cost)(x[0], y) == pytest.approx(of_x[0])


@pytest.mark.parametrize("dtype", ["bfloat16", "float16", "float32"])
def test_the_dtype_is_kept_and_masses_may_differ_by_its_rounding(dtype):
    arrays = {name: jnp.array(array, dtype) for name, array in instance().items()}
    value, gradients = jax.jit(jax.value_and_grad(lambda named: transport_cost(**named)))(arrays)
    assert {str(array.dtype) for array in [value, *gradients.values()]} == {dtype}
    rounding = 4 * float(jnp.finfo(dtype).eps)
    assert float(value) == pytest.approx(transport_cost(**instance()), rounding)


def test_a_loss_scale_saves_gradients_that_half_precision_cannot_hold():
    x, a = jnp.array([0, 1], "float16"), jnp.full(2, 2.0**-18, "float16")
    gradient = jax.grad(lambda x: 2.0**14 * transport_cost(x, [2.0**-10, 1], a))
    assert gradient(x).tolist() == jax.jit(gradient)(x).tolist() == [-(2.0**-13), 0]


def test_compiled_code_keeps_the_constants_that_it_was_traced_with():
    x, y, b = jnp.zeros(1), np.array([1.0, 3.0]), pd.Series([0.5, 0.5])
    loss = jax.jit(lambda x: transport_cost(x, y, b=b))
    assert loss(x) == 5
    y[:], b[:] = 100, 7
    assert (loss(x), jax.grad(loss)(x).tolist()) == (5, [-4])


def test_float64_is_exact_when_it_is_enabled_only_on_this_thread():
    """The product is large so that XLA hands the work, and the callback, to a thread of its own."""

    def loss(x, y):
        return transport_cost(
            x + 0 * (jnp.outer(x.repeat(300), x.repeat(300)) @ x.repeat(300))[0], y
        )

    with (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64():
        x, y = jnp.array([[1 + 2.0**-40], [1.5]]), jnp.array([2**40 + 1])
        value = jax.jit(jax.vmap(loss, (0, None)))(x + 2**40 * jnp.arange(2)[:, None], y)
        assert (value.dtype, value[1].item()) == ("float64", 0.25)
        gradient = jax.jit(jax.grad(loss))(x[0], jnp.ones(1))
        assert (gradient.dtype, gradient.item()) == ("float64", 2.0**-39)


def test_a_flow_in_a_compiled_loop_reaches_its_targets():
    y = np.array([5, 2, 9])

    def step(_, x):
        return x - 0.75 * jax.grad(transport_cost)(x, y)

    assert jax.lax.fori_loop(0, 30, step, jnp.arange(3.0)) == pytest.approx(np.sort(y))


def test_a_solve_inside_compiled_code_leaves_the_threads_able_to_see_tiny_numbers():
    """XLA rounds them to zero on its own threads, and a new thread inherits that."""
    from omtmodel.runtime import threads

    threads._pool.cache_clear()
    x = jax.random.uniform(jax.random.key(0), (200_000, 2))
    jax.jit(lambda x: transport_cost(x, x + 1, centers=x[:8]))(x).block_until_ready()
    assert threads.thread_map(lambda tiny: repr(tiny / 2), [1e-310] * 8) == ["5e-311"] * 8


def test_errors_name_their_cause():
    x = jnp.array([0.0, 1.0])
    with pytest.raises(omt.InputError, match=r"y\[0, 0\] is nan"):
        jax.grad(transport_cost)(x, x * np.nan)
    with pytest.raises(Exception, match=r"y\[0, 0\] is nan"):
        jax.jit(transport_cost)(x, x * np.nan).block_until_ready()
    with pytest.raises(omt.OmtError, match="no second derivative"):
        jax.hessian(transport_cost)(x, x + 1)
    with pytest.raises(omt.InputError, match="Use one library"):
        transport_cost(x, pytest.importorskip("torch").ones(2))
