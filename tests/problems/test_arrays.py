"""Arrays as people have them give the clean answer at every entry point, or a clear error."""

import copy

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from support.oracle import assert_optimal, flow_lp, kantorovich, through_centers

import omtmodel as omt


def data(seed=0, n1=150, n2=110, m=6):
    """Small whole numbers, which every type holds exactly. Both sides weigh the same."""
    rng = np.random.default_rng(seed)
    x, y, z = (rng.integers(12, size=(n, 2)) * 1.0 for n in (n1, n2, m))
    a, b = rng.integers(1, 4, n1) * 1.0, np.ones(n2)
    b += rng.multinomial(a.sum() - n2, b / n2)
    return {
        "x": x,
        "y": y,
        "z": z,
        "a": a,
        "b": b,
        "c1": cdist(x, z, "cityblock"),
        "c2": cdist(z, y, "cityblock"),
    }


ENTRIES = {
    "solve": lambda x, y, z, a, b, **_: omt.solve(x, y, a, b, centers=z),
    "cvxpy": lambda x, y, z, a, b, **_: omt.solve(x, y, a, b, centers=z, method="cvxpy"),
    "assign": lambda x, z, a, **_: omt.assign(x, z, a),
    "bracket": lambda x, y, a, b, **_: omt.bracket(x, y, a, b, gap=0),
    "solve_costs": lambda c1, c2, a, b, **_: omt.solve_costs(c1, c2, a, b),
    "solve_market": lambda c1, c2, a, b, **_: omt.solve_market(c1, c2, a, b),
    "assign_costs": lambda c1, a, **_: omt.assign_costs(c1, a),
}
POINTS, TABLES = list(ENTRIES)[:4], list(ENTRIES)[4:]


def value(entry, arrays):
    result = ENTRIES[entry](**arrays)
    assert result.status == "optimal"
    assert omt.certify(result).ok
    return result.upper if entry == "bracket" else result.value


def locked(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "list": np.ndarray.tolist,
    "pandas": lambda v: pd.DataFrame(v) if v.ndim == 2 else pd.Series(v),
    "nullable": lambda v: (pd.DataFrame(v) if v.ndim == 2 else pd.Series(v)).astype("Int64"),
    **{
        kind: lambda v, kind=kind: v.astype(kind) for kind in ("u1", "i4", "f2", "f4", ">f8", ">i2")
    },
    "fortran": np.asfortranarray,
    "strided": lambda v: np.repeat(v[::-1], 2, axis=0)[::-2],
    "read-only": locked,
    "plain": np.copy,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("entry", ENTRIES)
def test_every_form_gives_the_clean_answer_and_is_left_untouched(entry, form):
    given = {name: FORMS[form](array) for name, array in data().items()}
    before = copy.deepcopy(given)
    assert value(entry, given) == value(entry, data())
    for name, array in given.items():
        np.testing.assert_array_equal(np.asarray(array), np.asarray(before[name]))
        assert (
            not hasattr(array, "dtype")
            or form == "read-only"
            or getattr(array.flags, "writeable", True)
        )


def test_the_clean_answers_are_those_of_an_independent_lp():
    x, y, z, a, b, c1, c2 = (clean := data(n1=30, n2=25)).values()
    legs, share = (
        (2 * cdist(x, z, "sqeuclidean"), 2 * cdist(z, y, "sqeuclidean")),
        np.full(6, a.sum() / 6),
    )
    wanted = [kantorovich(through_centers(*legs), a, b)] * 2
    wanted += [kantorovich(legs[0] / 2, a, share), kantorovich(cdist(x, y, "sqeuclidean"), a, b)]
    wanted += [
        flow_lp(c1, c2, a, b),
        flow_lp(-c1, c2, a, b, optional=True),
        kantorovich(c1, a, share),
    ]
    assert [value(entry, clean) for entry in ENTRIES] == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize("entry", POINTS)
def test_points_on_a_line_need_no_second_axis(entry):
    flat, column = (data() | {k: data()[k][:, index] for k in "xyz"} for index in (0, [0]))
    assert value(entry, flat) == value(entry, column)


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("sides", ["a", "ab"])
def test_float32_weights_may_be_slightly_off(entry, sides):
    exact = data() | {k: data()[k] / data()[k].sum() for k in "ab"}
    rough = exact | {k: exact[k].astype(np.float32) for k in sides}
    assert rough["a"].sum(dtype=float) != rough["b"].sum(dtype=float)
    assert value(entry, rough) == pytest.approx(value(entry, exact), rel=1e-6)


@pytest.mark.parametrize("entry", ENTRIES)
def test_points_without_mass_change_nothing(entry):
    arrays = data()
    more = {k: np.concatenate([arrays[k], 3 * arrays[k][:9]]) for k in ("x", "y", "c1")}
    more |= {k: np.append(arrays[k], np.zeros(9)) for k in "ab"}
    more = arrays | more | {"c2": np.hstack([arrays["c2"], 3 * arrays["c2"][:, :9]])}
    assert value(entry, more) == pytest.approx(value(entry, arrays), rel=1e-12)
    if entry in ("solve", "cvxpy", "solve_costs"):
        solution = ENTRIES[entry](**more)
        assert_optimal(solution)
        priced = solution.problem.c1[-9:] + solution.prices
        assert priced[range(9), solution.source_labels[-9:]] == pytest.approx(priced.min(axis=1))


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("seed", range(3))
def test_weights_over_twelve_orders_of_magnitude_are_proved(entry, seed):
    arrays, rng = data(seed), np.random.default_rng(seed)
    spread = (10 ** rng.uniform(-12, 0, len(arrays[k])) for k in "ab")
    assert np.isfinite(
        value(entry, arrays | {k: w / w.sum() for k, w in zip("ab", spread, strict=True)})
    )


def test_five_points_against_fifty_thousand():
    rng = np.random.default_rng(0)
    few, many = rng.random((5, 2)), rng.random((50_000, 2))
    exact = omt.assign(many, few, normalize=True).value
    for x, y in ((few, many), (many, few)):
        assert omt.bracket(x, y, gap=0).upper == pytest.approx(exact, rel=1e-10)
        assert_optimal(omt.solve(x, y, centers=7))


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("factor", [1e-12, 0.3, 1e12])
def test_scaling_the_costs_or_the_masses_scales_the_value(entry, factor):
    arrays, power = data(1), 2 if entry in POINTS else 1
    plain = value(entry, arrays)
    longer = arrays | {k: factor * arrays[k] for k in ("x", "y", "z", "c1", "c2")}
    assert value(entry, longer) == pytest.approx(factor**power * plain, rel=1e-10, abs=0)
    heavier = arrays | {k: factor * arrays[k] for k in "ab"}
    assert value(entry, heavier) == pytest.approx(factor * plain, rel=1e-10, abs=0)


@pytest.mark.parametrize("entry", POINTS)
def test_an_offset_of_the_coordinates_changes_nothing(entry):
    arrays = data(2)
    assert value(entry, arrays | {k: arrays[k] + 1e8 for k in "xyz"}) == pytest.approx(
        value(entry, arrays), rel=1e-12
    )


@pytest.mark.parametrize("entry", TABLES)
@pytest.mark.parametrize("shift", [2**30, -(2**30), -100])
def test_a_shift_of_int32_costs_adds_a_constant(entry, shift):
    arrays, legs = data(3), {"solve_costs": 2, "solve_market": 0, "assign_costs": 1}[entry]
    shifted = arrays | {k: (arrays[k] + shift).astype(np.int32) for k in ("c1", "c2")}
    wanted = value(entry, arrays) + legs * shift * arrays["a"].sum()
    assert ENTRIES[entry](**shifted).value == pytest.approx(wanted, abs=1e-3, rel=0)


@pytest.mark.parametrize("entry", TABLES)
@pytest.mark.parametrize("share", [0.02, 0.7])
@pytest.mark.parametrize("seed", range(3))
def test_a_huge_cost_may_stand_for_forbidden(entry, share, seed):
    arrays, rng = data(seed), np.random.default_rng(seed)
    barred = [rng.random((n, 6)) < share for n in (150, 110)]
    for mask in barred:
        mask[range(len(mask)), np.arange(len(mask)) % 6] = False
    sign = -1 if entry == "solve_market" else 1
    huge, infinite = (
        arrays
        | {
            "c1": np.where(barred[0], sign * cost, arrays["c1"]),
            "c2": np.where(barred[1].T, cost, arrays["c2"]),
        }
        for cost in (1e32, np.inf)
    )
    assert value(entry, huge) == pytest.approx(value(entry, infinite), rel=1e-12)


@pytest.mark.parametrize("entry", ENTRIES)
def test_equal_points_and_tied_costs(entry):
    same = data() | {k: np.full_like(data()[k], 5) for k in ("x", "y", "z", "c1", "c2")}
    per_mass = {"solve_costs": 10, "assign_costs": 5}.get(entry, 0)
    assert value(entry, same) == pytest.approx(per_mass * same["a"].sum())
    assert omt.solve(same["x"], same["y"], centers=4).value == 0


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("seed", range(4))
def test_order_duplicates_and_splitting_change_nothing(entry, seed):
    arrays, rng = data(seed), np.random.default_rng(seed)
    plain = value(entry, arrays)

    def taken(i, k, j):
        picks = {"x": i, "a": i, "y": k, "b": k, "z": j, "c1": np.ix_(i, j), "c2": np.ix_(j, k)}
        return {name: arrays[name][pick] for name, pick in picks.items()}

    shuffled = taken(*map(rng.permutation, (150, 110, 6)))
    in_order = taken(np.lexsort(arrays["x"].T), np.lexsort(arrays["y"].T), np.arange(6))
    doubled = taken(np.arange(150), np.arange(110), np.arange(12) % 6)
    split = taken(
        np.append(np.arange(150), point := rng.integers(150)), np.arange(110), np.arange(6)
    )
    split["a"][[point, -1]] *= (0.3, 0.7)
    for changed in (shuffled, in_order, doubled, split):
        assert value(entry, changed) == pytest.approx(plain, rel=1e-12)
    if not entry.startswith("assign"):
        x, y, z, a, b, c1, c2 = arrays.values()
        sign = -1 if entry == "solve_market" else 1
        swapped = dict(zip(arrays, (y, x, z, b, a, sign * c2.T, sign * c1.T), strict=True))
        assert value(entry, swapped) == pytest.approx(plain, rel=1e-12)


@pytest.mark.parametrize(
    ("x", "middle", "y", "degrees"),
    [
        ((0, 179), (0, -180), (0, -179), 2),
        ((90, 12), (0, 77), (-90, -50), 180),
        ((89, 0), (90, 33), (89, 180), 2),
        ((30, 20), (0, 110), (-30, -160), 180),
    ],
)
def test_the_date_line_the_poles_and_antipodes(x, middle, y, degrees):
    options = {"cost": "greatcircle"}
    found = [omt.solve([x], [y], centers=z, **options).value for z in ([middle], 1)]
    found += [omt.assign([x], [y], **options).value, omt.bracket([x], [y], **options).lower]
    assert found == pytest.approx([np.radians(degrees) * 6371.0088] * 4, rel=1e-9)


def spoilt(name, index, entry):
    array = data()[name]
    array[index] = entry
    return {name: array}


@pytest.mark.parametrize(
    ("entries", "change", "message"),
    [
        (POINTS, spoilt("x", (7, 1), np.nan), r"x\[7, 1\] is nan.*drop or fill"),
        (TABLES, spoilt("c1", (7, 1), np.nan), r"(c1|utility|matrix)\[7, 1\] is nan.*forbid"),
        (ENTRIES, spoilt("a", [3, 9], np.nan), r"a\[3\] is nan.*set it to 0"),
        (ENTRIES, spoilt("a", [3, 9], -1), r"a\[3\] is -1.*set it to 0"),
        (ENTRIES, spoilt("a", slice(None), 0), "a is all zero. Give some mass"),
        (
            ENTRIES,
            {"x": np.empty((0, 2)), "c1": []},
            "(x|c1|utility|matrix) is empty.*at least one",
        ),
        (
            ENTRIES,
            {"a": np.ones(149)},
            r"a has shape \(149,\), but there are 150.*one number for each",
        ),
        (POINTS, {"x": np.ones((150, 3))}, r"x has shape \(150, 3\).*same columns"),
        (TABLES[:2], {"c2": data()["c2"].T}, r"Pass (c2|production)\.T"),
    ],
)
def test_bad_arrays_are_named_with_their_index_and_the_fix(entries, change, message):
    for entry in entries:
        with pytest.raises(omt.InputError, match=message):
            ENTRIES[entry](**data() | change)


def test_a_latitude_beyond_the_pole_and_a_power_below_one_are_refused():
    for call in (omt.solve, omt.assign, omt.bracket):
        with pytest.raises(omt.InputError, match=r"x\[1, 0\] is 91.*latitude \(within ±90\)"):
            call([[0, 0], [91, 0]], [[0, 0]], cost="greatcircle")
    with pytest.raises(omt.InputError, match=r"sigma is 0\.5\. Pass a power from 1"):
        omt.Power(0.5)
