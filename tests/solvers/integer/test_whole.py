"""`split=False`, against SciPy's integer solver."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from support.assignments import Assignment, assert_solves, random_assignment

import omtmodel as omt
from omtmodel.solvers.integer.whole import search

TOWNS = [0, 1, 2, 10], [0, 10], [4, 4, 3, 2]


def weighted(n, m, seed=0, room=1.05):
    rng = np.random.default_rng(seed)
    a = rng.lognormal(0, 1, n)
    return rng.random((n, 2)), rng.random((m, 2)), a, room * a.sum() / m


def loads(solution):
    labels, a = np.asarray(solution.source_labels), np.asarray(solution.problem.a)
    return np.bincount(labels[labels >= 0], a[labels >= 0], solution.problem.m)


def test_labels_that_overfill_a_site_are_warned_of_and_can_be_mended():
    shared = omt.assign(*TOWNS, capacities=7)
    assert loads(shared).tolist() == [8, 5]
    assert "site 0 would take 8, above its capacity of 7" in shared.summary()
    whole = omt.assign(*TOWNS, capacities=7, split=False)
    assert loads(whole).tolist() == [7, 6]
    assert (whole.status, whole.value, whole.dual_value) == ("optimal", 336, 336)
    assert "Warning" not in whole.summary() + omt.assign(*TOWNS, capacities=8).summary()
    report = omt.certify(whole)
    assert (report.ok, report.is_optimal, report.lower) == (True, False, shared.value)
    assert "rests on HiGHS" in report.summary()


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"minimums": [0, 6]}, "site 1 would take 5, below its minimum of 6"),
        (
            {"capacities": 13, "limits": [omt.Limit(0, upper=7, name="dock")]},
            "limit dock would count 8",
        ),
        (
            {"capacities": 13, "limits": [omt.Limit(0, upper=3, sources=[1])]},
            "limit 0 would count 4",
        ),
    ],
)
def test_any_bound_that_the_labels_break_is_warned_of(options, phrase):
    assert phrase in omt.assign(*TOWNS, **options).summary()


@pytest.mark.parametrize("seed", range(150))
def test_the_optimum_is_that_of_scipy(seed):
    assert_solves(random_assignment(seed), False, maximize=seed % 5 == 0, sparse=seed % 7 < 2)


@pytest.mark.parametrize("seed", range(40))
def test_narrow_offers_are_widened_until_the_optimum_is_proved(seed, monkeypatch):
    monkeypatch.setattr(search, "FEW_ARCS", 0)
    monkeypatch.setattr(search, "MOVES_PER_ROW", 0)
    monkeypatch.setattr(search, "FIRST_MOVES", 2)
    assert_solves(random_assignment(seed, most=25), False, gap=0)


@pytest.mark.parametrize(("money", "mass"), [(1e-9, 1), (1e9, 1e-9), (1, 1e9)])
def test_no_answer_depends_on_the_units(money, mass):
    rng = np.random.default_rng(0)
    costs, a = rng.random((20, 4)), rng.lognormal(0, 0.5, 20)
    expected, _ = Assignment(costs, a, {"capacities": a.sum() / 3.8}).optimum(split=False)
    found = omt.assign_costs(money * costs, mass * a, capacities=mass * a.sum() / 3.8, split=False)
    assert found.value == pytest.approx(expected * money * mass, rel=1e-8, abs=0)


@pytest.mark.parametrize("on_dask", [False, True])
def test_many_points_come_close_to_the_split_bound(on_dask):
    x, sites, a, most = weighted(20_000, 10)
    options = {"capacities": most, "minimums": 0.8 * most}
    bound = omt.assign(x, sites, a, **options).value
    found = omt.assign(da.from_array(x, 6000) if on_dask else x, sites, a, split=False, **options)
    assert found.status == "within_gap"
    assert bound * (1 - 1e-9) <= found.dual_value <= found.value <= bound * 1.0001
    assert 0.8 * most <= loads(found).min() <= loads(found).max() <= most
    assert omt.certify(found.compute() if on_dask else found).ok


def test_equal_masses_need_no_search(monkeypatch):
    monkeypatch.delattr(search, "MoveFinder")
    x, sites, _, _ = weighted(3001, 7)
    found = omt.assign(x, sites, np.full(3001, 0.1), capacities=45.05, minimums=40.01, split=False)
    assert found.value == pytest.approx(
        omt.assign(x, sites, capacities=450, minimums=401).value / 10
    )
    assert omt.certify(found).is_optimal
    assert omt.assign([0, 1, 2], [0], [0.1] * 3, capacities=0.3, split=False).is_strong


def test_a_bound_is_kept_even_where_it_is_missed_by_a_hair():
    a = [0.5 + 1e-8, 0.5, 0.25]
    assert loads(omt.assign([0, 0, 9], [0, 9], a, capacities=1, split=False)).max() <= 1


def test_a_hard_instance_ends_with_true_bounds():
    x, sites, a, most = weighted(400, 20)
    for options, status in ({}, "within_gap"), ({"time_limit": 0.3}, "time_limit"):
        found = omt.assign(x, sites, a, capacities=most, split=False, **options)
        assert (found.status, found.is_strong) == (status, True)
        assert loads(found).max() <= most
        assert omt.certify(found).lower * (1 - 1e-9) <= found.dual_value < found.value


def test_none_in_time_is_not_none_at_all():
    a = np.random.default_rng(0).uniform(1, 2, 60)
    with pytest.raises(omt.OmtError, match="found in time") as error:
        omt.assign(np.arange(60), np.arange(20), a, split=False, time_limit=0.2)
    assert not isinstance(error.value, omt.InfeasibleError)
    with pytest.raises(omt.InfeasibleError, match="no whole assignment exists: the masses fit"):
        omt.assign([0, 1, 2], [0, 1], [2, 2, 2.5], capacities=3.5, split=False)


def test_the_culprit_is_named():
    towns = pd.Series([0, 1, 2], ["Ayr", "Ely", "Rye"])
    with pytest.raises(omt.InfeasibleError, match="point 'Ely' has a mass of 9, and no") as error:
        omt.assign(towns, [0, 1], [1, 9, 1], capacities=8, split=False)
    assert error.value.sources == (1,)
    with pytest.raises(
        omt.InfeasibleError, match=r"site 0 must take 1\.5, .* minimums=1 and capacities=2"
    ):
        omt.assign(towns, [0, 1], split=False)


def test_an_optimum_found_past_the_time_limit_has_the_prices_that_prove_it():
    found = omt.assign_costs([[0, 1], [0, 3]], capacities=1, split=False, time_limit=0)
    assert (found.status, found.value) == ("optimal", 1)
    assert omt.certify(found).ok


def test_equal_shares_of_unequal_masses_are_given_up_with_advice():
    x, sites, a, _ = weighted(300, 4)
    with pytest.raises(omt.OmtError, match=r"though one may exist\. Give the sites more room"):
        omt.assign(x, sites, a, split=False)


def test_leaving_nothing_out_needs_no_prices():
    table, fees = [[np.inf], [np.inf], [9], [44], [33]], [20, 0, 20, np.inf, 0]
    found = omt.assign_costs(table, [0.1] * 5, minimums=0.1 * 3, unassigned_cost=fees, split=False)
    assert omt.certify(found).ok
