"""The rules for weights and names, and the messages for bad arguments."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import omtmodel as omt

X, Y, Z = [[0, 0], [1, 0]], [[0, 1], [1, 1], [2, 2]], [[0.5, 0.5]]


@pytest.mark.parametrize(
    ("weights", "a", "b"),
    [
        ({}, [1 / 2] * 2, [1 / 3] * 3),
        ({"a": [2, 4]}, [2, 4], [2, 2, 2]),
        ({"b": [1, 0, 3]}, [2, 2], [1, 0, 3]),
        ({"a": [1, 3], "b": [5, 5, 10], "normalize": True}, [0.25, 0.75], [0.25, 0.25, 0.5]),
        ({"a": [1, 3], "b": np.array([1, 1, 2]) * (1 + 5e-7)}, [1, 3], [1, 1, 2]),
    ],
)
def test_the_masses_that_are_solved_for(weights, a, b):
    problem = omt.solve(X, Y, centers=Z, **weights).problem
    np.testing.assert_allclose(np.concatenate([problem.a, problem.b]), a + b, rtol=1e-15)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a": [1, 1], "b": [1, 1, 1]}, r"total 2 and targets total 3\. Pass normalize=True"),
        ({"a": [1, -1]}, r"a\[1\] is -1"),
        ({"b": [1, np.nan, 1]}, r"b\[1\] is nan"),
        ({"a": [0, 0]}, "a is all zero"),
        ({"a": [1, 1, 1]}, "there are 2 sources"),
        ({"x": [[0, 0], [1, np.inf]]}, r"x\[1, 1\] is inf"),
        ({"x": []}, "x is empty"),
        ({"x": [[0, 0], [1]]}, "x is not an array of real numbers"),
        ({"x": [[1j, 0]]}, "x is not an array of real numbers"),
        ({"y": [[1, 2, 3]]}, r"y has shape \(1, 3\)"),
        ({"y": None}, "y is missing"),
        ({"y": [[1e200, 0]]}, "Rescale"),
        ({"y": [[91, 0]], "cost": "greatcircle"}, r"y\[0, 0\] is 91\. Pass latitude"),
        ({"centers": 0}, "centers is 0"),
        ({"centers": 2.5}, r"centers is 2\.5"),
        ({"cost": "manhattan"}, "'sqeuclidean'"),
        ({"method": "simplex"}, "'screened' or 'cvxpy'"),
        ({"max_iter": -1}, "max_iter is -1"),
        ({"time_limit": -1}, "time_limit is -1"),
    ],
)
def test_bad_points_and_options(changes, message):
    with pytest.raises(omt.InputError, match=message):
        omt.solve(**{"x": X, "y": Y, "centers": Z} | changes)


@pytest.mark.parametrize(
    ("c1", "c2", "message"),
    [
        (np.ones((4, 2)), np.ones((3, 2)), r"Pass c2\.T"),
        ([[0, np.nan]], [[0], [0]], r"c1\[0, 1\] is nan"),
        ([[0, 0]], [[0], [-np.inf]], r"c2\[1, 0\] is -inf"),
        ([0, 0], [[0], [0]], r"c1 has shape \(2,\)"),
    ],
)
def test_bad_tables(c1, c2, message):
    with pytest.raises(omt.InputError, match=message):
        omt.solve_costs(c1, c2)


def test_a_power_below_one_is_refused():
    with pytest.raises(ValueError, match=r"sigma is 0\.5"):
        omt.Power(0.5)


def test_data_frames_keep_their_names_and_are_matched_by_them():
    x = pd.DataFrame(X, index=["p", "q"], columns=["east", "north"])
    y = pd.DataFrame([[5, 1], [7, 0]], columns=["north", "east"])
    solution = omt.solve(x, y, pd.Series({"q": 3, "p": 1}), centers=Z)
    assert solution.value == omt.solve(X, [[1, 5], [0, 7]], [1, 3], centers=Z).value
    assert solution.problem.a.tolist() == [1, 3]
    assert (solution.problem.source_names, solution.problem.target_names) == (("p", "q"), None)


def test_labels_match_in_any_case_but_not_in_part():
    x = pd.DataFrame({"x": [0], "y": [5]})
    assert omt.solve(x, pd.DataFrame({"Y ": [5], "X": [0]}), centers=1).value == 0
    with pytest.raises(omt.InputError, match="only in part: 'x' is missing"):
        omt.solve(x, pd.DataFrame({"y": [5], "z": [0]}), centers=1)


def test_longitude_may_come_first_where_the_columns_say_so():
    x, y = pd.DataFrame({"lon": [-74], "lat": [40]}), pd.DataFrame({"Latitude": [42], "lng": [-71]})
    expected = omt.GreatCircle().direct([[40, -74]], [[42, -71]]).item()
    assert omt.solve(x, y, centers=1, cost="greatcircle").value == pytest.approx(expected)


@pytest.mark.parametrize("method", ["screened", "cvxpy"])
def test_the_largest_float_may_stand_for_forbidden(method):
    assert omt.assign_costs([[1e308, 1], [1, 1e308]], method=method).value == 2


def test_dataclasses_replace_changes_a_problems_names_and_limits():
    costs = [[1, 2], [1, 5]]
    problem = omt.Problem.assignment_costs(costs, capacities=2, limits=[omt.Limit(0, upper=1)])
    assert [omt.solve(p).value for p in (problem, replace(problem, limits=()))] == [3, 2]
    named = replace(problem, center_names=("near", "far"))
    assert omt.solve(named, limits=[omt.Limit("near", upper=0)]).value == 7
