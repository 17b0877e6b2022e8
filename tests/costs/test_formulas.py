"""The compiled formulas of the built-in costs, against arithmetic with 60 digits."""

import os
import pickle
import re
import subprocess
import sys

import mpmath
import numba
import numpy as np
import pytest
from support.paths import ROOT

import omtmodel as omt
from omtmodel.costs import geometry_of, power_kernels, sphere_kernels
from omtmodel.costs.tile_kernels import fill_tile

EPSILON = 2.0**-52

SIGMAS = [1, 1.0001, 1.3, 1.5, 2, 2.5, 3, 4, np.pi, 7, 10.5, 15, 16, 33.3, 64]


def exact_cost(cost, x, z):
    with mpmath.workdps(60):
        x, z = ([mpmath.mpf(float(c)) for c in point] for point in (x, z))
        if isinstance(cost, omt.Power):
            return float(mpmath.norm([p - q for p, q in zip(x, z, strict=True)]) ** cost.sigma)
        north, east = (mpmath.sinpi((p - q) / 360) ** 2 for p, q in zip(x, z, strict=True))
        near = min(north + mpmath.cospi(x[0] / 180) * mpmath.cospi(z[0] / 180) * east, 1)
        return float((2 * mpmath.mpf(6371.0088) * mpmath.asin(mpmath.sqrt(near))) ** cost.power)


def assert_exact(cost, x, z, ulps):
    """The tile and the pairs are both within some units in the last place. Zero is exact."""
    expected = np.array([[exact_cost(cost, point, center) for point in x] for center in z])
    leg = geometry_of(cost).direct_leg(x, z)
    centers, points = np.indices(expected.shape).reshape(2, -1)
    for found in leg.block(0, len(x)), leg.pairs(points, centers).reshape(expected.shape):
        np.testing.assert_allclose(found, expected, rtol=ulps * EPSILON, atol=0)


def places(kind, rng):
    """Points and centers, as latitudes and longitudes."""
    z = rng.uniform(-1, 1, (5, 2)) * (89, 179)
    nudges = rng.normal(size=(45, 2)) * 10 ** rng.uniform(-14, -1, (45, 1))
    match kind:
        case "anywhere":
            return rng.uniform(-1, 1, (70, 2)) * (90, 360), z
        case "one region":
            return rng.uniform(20, 55, (70, 2)), rng.uniform(20, 55, (5, 2))
        case "close":
            return np.vstack([z, np.tile(z, (9, 1)) + nudges]), z
        case "antipodes":
            opposite = z * (-1, 1) + (0, 180)
            return np.vstack([opposite, np.tile(opposite, (9, 1)) + nudges]), z
        case "poles":
            x = np.column_stack([90 - abs(nudges[:, 0]), rng.uniform(-360, 360, 45)])
            return np.vstack([x, -x, [[90, 3]]]), np.vstack([x[:3], [[90, -77], [-90, 0]]])
    turns = np.column_stack([np.zeros(45), rng.choice([-360, -180, 0, 180, 360], 45)])
    x = (turns + nudges).clip(-360, 360)
    return np.vstack([x, turns]), np.vstack([x[:6], [[0, 180], [0, -360]]])


@pytest.mark.parametrize("sigma", SIGMAS)
@pytest.mark.parametrize("size", [-1, 0, 1])
def test_powers_are_exact_to_rounding_at_the_smallest_and_largest_scales(sigma, size):
    """Rounding the squared distance alone costs σ/2 times its error."""
    rng = np.random.default_rng(0)
    scale = 10 ** (size * 130 / max(sigma, 2))
    for d in 1, 2, 11:
        x = rng.normal(size=(37, d)) * scale
        assert_exact(omt.Power(sigma), x, x[:3], ulps=2 + sigma)


@pytest.mark.parametrize("power", [1, 1.5, 2, 2.7, 20])
@pytest.mark.parametrize(
    "kind", ["anywhere", "one region", "close", "antipodes", "poles", "date line and whole turns"]
)
def test_great_circles_are_exact_to_rounding(kind, power):
    assert_exact(omt.GreatCircle(power), *places(kind, np.random.default_rng(1)), ulps=4 * power)


def test_a_power_beyond_the_range_of_floats_is_zero_or_infinite():
    leg = geometry_of(omt.Power(40.1)).direct_leg(np.array([[1e-30], [1e30]]), np.zeros((1, 1)))
    assert leg.block(0, 2).tolist() == [[0, np.inf]]


@pytest.mark.parametrize(
    "cost", [omt.Power(2), omt.Power(1.5), omt.GreatCircle(), omt.GreatCircle(2.2)]
)
def test_a_tile_has_the_priced_costs_of_the_chosen_centers_and_nothing_else(cost):
    rng = np.random.default_rng(2)
    x, z = rng.uniform(-80, 80, (60, 2)), rng.uniform(-80, 80, (7, 2))
    chosen, prices = np.array([5, 0, 5], np.int32), np.array([10.0, -3.0, 0.0])
    tile, expected = np.full((2, 5, 30), -1.0)
    operands = geometry_of(cost).source_leg(x, z).operands(10, 60)
    fill_tile(tile, operands, 4, 21, chosen, prices)
    factor = 2 ** (getattr(cost, "sigma", None) or cost.power) / 2
    for j, t in np.ndindex(3, 21):
        expected[j, t] = prices[j] + factor * exact_cost(cost, x[14 + t], z[chosen[j]])
    np.testing.assert_allclose(tile, expected, rtol=1e-13)


@pytest.mark.parametrize("cost", [*map(omt.Power, (1.3, 1.5, 3)), *map(omt.GreatCircle, (1, 2.2))])
def test_a_priced_cost_has_the_same_bits_wherever_it_is_in_a_tile(cost):
    """A lazy solution finds its flows again by comparing costs to the last bit."""
    rng = np.random.default_rng(4)
    x, z = rng.uniform(-60, 60, (203, 2)), rng.uniform(-60, 60, (5, 2))
    operands = geometry_of(cost).source_leg(x, z).operands(0, 203)
    chosen, prices = np.arange(5, dtype=np.int32), rng.normal(0, 100, 5)
    together, alone = np.empty((5, 203)), np.empty((203, 5, 1))
    fill_tile(together, operands, 0, 203, chosen, prices)
    for i, tile in enumerate(alone):
        fill_tile(tile, operands, i, 1, chosen, prices)
    assert (together == alone[:, :, 0].T).all()


def test_the_formulas_give_the_same_as_plain_python():
    x = np.vstack(places("antipodes", np.random.default_rng(3)))[::3]
    costs = [*map(omt.Power, (1, 1.3, 1.5, 2, 6)), *map(omt.GreatCircle, (1, 2.7))]
    code = (
        "import pickle, sys; x, costs = pickle.load(sys.stdin.buffer); "
        "pickle.dump([cost.c1(x, x) for cost in costs], sys.stdout.buffer)"
    )
    output = subprocess.check_output(
        [sys.executable, "-W", "error", "-c", code],
        input=pickle.dumps((x, costs)),
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=ROOT,
    )
    np.testing.assert_allclose(pickle.loads(output), [c.c1(x, x) for c in costs], rtol=1e-14)


TABLE, ROW, INDICES = np.zeros((8, 8)), np.zeros(8), np.arange(8)


@pytest.mark.parametrize(
    ("cached", "arguments", "operations"),
    [
        (power_kernels.raise_tile, (TABLE, 8, 8, 1.5, 1.0, ROW), ["call", "fdiv"]),
        (
            sphere_kernels.fill_distances,
            (TABLE, TABLE, 0, 8, TABLE, INDICES, 1.0, ROW),
            ["call", "fcmp"],
        ),
    ],
)
def test_the_formulas_are_vectorised_and_call_no_library(cached, arguments, operations):
    """Cached kernels hide their code, so they are compiled afresh with the same options."""
    fresh = numba.jit(**cached.targetoptions)(cached.py_func)
    fresh(*arguments)
    code = fresh.inspect_llvm(fresh.signatures[0])
    for operation in operations:
        assert re.search(rf"{operation} [a-z ]*<(vscale x )?\d+ x double>", code)
    assert not re.search(r"call .*@(llvm\.)?(pow|exp2?|log2?|a?sin|cos|atan2?)\b", code)
