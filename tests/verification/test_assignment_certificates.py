"""Each condition on an assignment's options, with a certificate that breaks just that one."""

import numpy as np
import pytest

import omtmodel as omt
from omtmodel.results.saving import arrays_of
from verification import FormatError, check

INF = np.inf
TABLE = [[1, 4], [2, 6], [3, 9], [7, 8]]


def certificate(table=TABLE, a=None, **options):
    arrays = arrays_of(omt.assign_costs(table, a, **options))
    assert check(arrays).ok
    return arrays


def changed(arrays, **entries):
    return arrays | {name: np.array(value, arrays[name].dtype) for name, value in entries.items()}


def test_a_minimum_that_is_not_met():
    arrays = certificate(minimums=[0, 2])
    assert check(changed(arrays, minimums=[0, 2.001])).condition == "limits hold"


def test_a_price_that_only_a_higher_minimum_would_earn():
    arrays = certificate(minimums=[0, 2])
    assert check(changed(arrays, minimums=[0, 1])).condition == "the gap is closed"


@pytest.mark.parametrize("fees", [[5, 5, 5, 7.1], [0.9, 5, 5, 5]])
def test_a_point_that_should_not_have_stayed_out_or_should_have(fees):
    arrays = certificate(capacities=INF, unassigned_cost=5)
    assert check(changed(arrays, unassigned_cost=fees)).condition == "the gap is closed"


def test_a_value_without_the_unassigned_costs():
    arrays = certificate(capacities=INF, unassigned_cost=5)
    assert check(changed(arrays, value=6)).condition == "the stored value agrees"


def test_staying_out_without_leave():
    arrays = certificate(capacities=INF, unassigned_cost=5)
    del arrays["unassigned_cost"]
    assert check(arrays).condition == "mass is conserved"


def test_a_label_that_hides_staying_out():
    arrays = certificate(capacities=INF, unassigned_cost=5)
    assert check(changed(arrays, source_labels=[0, 0, 0, 0])).condition == "stored fields agree"


@pytest.mark.parametrize("split", [True, False])
def test_more_left_out_than_need_be(split):
    arrays = certificate(
        [[1, 1], [2, 2], [3, 3]], capacities=[1, 0], unassigned_cost=INF, split=split
    )
    # With room at the second site, the plan is still the cheapest of those that leave out 2.
    roomier = changed(arrays, site_masses=[1, 1], prices=[0, 0], last_resort_price=1.5)
    assert check(roomier).condition == "the least stays out"


def test_more_left_out_than_is_stated():
    arrays = certificate(capacities=1, unassigned_cost=INF)
    assert check(changed(arrays, most_left_out=1.9)).condition == "limits hold"


def test_shortage_prices_that_prove_too_little():
    arrays = certificate(capacities=1, unassigned_cost=INF)
    assert check(changed(arrays, shortage_prices=[0.999, 0.999])).condition == "the least stays out"


def test_a_minimum_passed_off_as_a_maximum():
    arrays = certificate(capacities=2, maximize=True)
    assert check(changed(arrays, c1=-arrays["c1"])).condition == "the gap is closed"
    assert check(changed(arrays, maximize=False)).condition == "the stored value agrees"


def test_a_split_point_passed_off_as_whole():
    arrays = certificate(a=[4, 4, 3, 2], capacities=[6, 9])
    claimed = arrays | {"split": np.array(False), "version": np.array(2)}
    assert check(claimed).condition == "points are whole"


@pytest.mark.parametrize(
    ("entries", "condition"),
    [
        ({"site_masses": [6.9, 7]}, "limits hold"),
        ({"value": 300}, "the stored value agrees"),
        ({"dual_value": 337}, "the stored value agrees"),
    ],
)
def test_wrong_figures_for_whole_points(entries, condition):
    arrays = arrays_of(omt.assign([0, 1, 2, 10], [0, 10], [4, 4, 3, 2], capacities=7, split=False))
    assert (check(arrays).lower, check(arrays).upper) == (276, 336)
    assert check(changed(arrays, **entries)).condition == condition


def test_equal_masses_that_are_called_optimal_and_are_not():
    arrays = certificate(capacities=2.5, split=False)
    assert check(arrays).is_optimal
    assert check(changed(arrays, site_masses=[3, 2.5])).condition == "the gap is closed"


@pytest.mark.parametrize("cost", ["cityblock", "cosine"])
def test_the_answer_for_another_cost(cost, clouds):
    for found in omt.solve(*clouds, centers=4, cost=cost), omt.bracket(*clouds, cost=cost):
        arrays = arrays_of(found)
        assert check(arrays).ok
        assert not check(arrays | {"cost": np.array("power")}).ok
        assert check(changed(arrays, power=2)).condition == "valid problem"


def test_a_vector_without_a_direction(clouds):
    arrays = arrays_of(omt.solve(*clouds, centers=2, cost="cosine"))
    assert check(changed(arrays, centers=[[0, 0], [1, 1]])).condition == "valid problem"


def test_a_cheaper_pair_in_the_table_of_a_bracket():
    class Own:
        def direct(self, x, y):
            return abs(x - y.T) - 5

    arrays = arrays_of(omt.bracket([0, 10], [1, 11], cost=Own()))
    assert check(arrays).ok
    assert check(changed(arrays, c=[[-4, -20], [4, -4]])).condition == "feasible potentials"
    assert check(changed(arrays, c=[[INF, 6], [4, -4]])).condition == "finite numbers"


def test_options_that_do_not_fit_the_format():
    arrays = certificate(capacities=1, unassigned_cost=INF)
    without_proof = {name: array for name, array in arrays.items() if name != "shortage_prices"}
    finite = changed(arrays, unassigned_cost=[1, 1, 1, 1])
    for wrong in (
        changed(arrays, version=1),
        changed(arrays, unassigned_cost=[1]),
        without_proof,
        finite,
    ):
        with pytest.raises(FormatError):
            check(wrong)
