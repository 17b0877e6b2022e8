"""Certification runs pass on right answers, and each of their checks can fail."""

import dataclasses
import json
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
from support.routes import STEPS, record_steps

import omtmodel as omt
from omtmodel import api, certification
from omtmodel.results.saving import arrays_of
from verification.certification import paper
from verification.certification.case import Case
from verification.certification.examine import examine_solution


def test_the_quick_suite_passes_and_runs_every_check_and_route(command, tmp_path, monkeypatch):
    taken = record_steps(monkeypatch)
    result = command("certify", "--suite", "quick", "--json", "--junit", tmp_path / "junit.xml")
    outcome = json.loads(result.stdout)
    assert (result.exit_code, outcome["failed"], outcome["instances"]) == (0, 0, 200)
    assert taken == set(STEPS)
    passed = {row["check"] for row in outcome["rows"] if row["verdict"] == "passed"}
    assert passed == {row["check"] for row in outcome["rows"]}
    assert all(row["note"] for row in outcome["rows"] if row["verdict"] == "skipped")
    tree = ElementTree.parse(tmp_path / "junit.xml")
    assert len(tree.findall(".//testcase")) == len(outcome["rows"])
    assert len(tree.findall(".//skipped")) == outcome["skipped"]


def test_a_wrong_solver_fails_with_the_seed_that_shows_it(command, monkeypatch, tmp_path):
    def wrong(*args, solve=api.solve, **kwargs):
        solution = solve(*args, **kwargs)
        return dataclasses.replace(solution, dual_value=solution.dual_value * 1.001)

    monkeypatch.setattr(api, "solve", wrong)
    result = command("certify", "--seed", 43, "--count", 1, "--junit", tmp_path / "junit.xml")
    assert result.exit_code == 1
    assert "--seed 43 --count 1" in result.stdout
    assert "--seed 43" in ElementTree.parse(tmp_path / "junit.xml").find(".//failure").get(
        "message"
    )


def test_every_check_fails_on_some_wrong_answer(clouds):
    x, y = (cloud[:12] for cloud in clouds)
    good = arrays_of(omt.solve(x, y, centers=3))
    solver = partial(certification.solve_again, good)
    centers = good["source_flow_center"]
    split = {
        "source_flow_point": np.repeat(np.arange(6), 2),
        "source_flow_center": np.tile([0, 1], 6),
    }
    wrong = [
        ({"dual_value": np.array(9.0), "value": np.array(0.0), "history": np.arange(2.0)}, solver),
        ({"source_flow_center": centers * 0, "prices": np.arange(3.0)}, solver),
        (split, solver),
        ({}, lambda centers, rounds: [9.0]),
    ]
    results = [
        result
        for changes, solve_again in wrong
        for result in examine_solution("", None, good | changes, solve_again)
    ]
    # No answer can break c^Z ≥ c for a pair; only a wrong formula for the costs could.
    expected = {check.name for check in paper.CHECKS_BY_KIND["transport"]}
    expected -= {"for each pair", "a slack limit has price zero"}
    assert {result.check for result in results if result.verdict == "failed"} == expected


def test_a_wrong_cost_formula_breaks_the_bound_for_pairs(clouds):
    case = Case(arrays_of(omt.solve(*clouds, centers=3)), None)
    assert paper.bound_for_pairs(case).holds
    case.through_centers /= 2
    assert not paper.bound_for_pairs(case).holds


def test_a_large_solution_skips_the_baselines_with_the_reason(command, clouds, tmp_path):
    omt.solve(*clouds, centers=3).save(tmp_path / "saved.npz")
    result = command("certify", tmp_path / "saved.npz")
    assert result.exit_code == 0
    line = next(line for line in result.stdout.splitlines() if "Kantorovich" in line)
    assert "skipped  too large: 60,000 pairs" in line


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("unassigned_cost", [None, 3, np.inf])
def test_scores_and_points_that_stay_out_agree_with_the_baselines(maximize, unassigned_cost):
    capacities = 1.5 if unassigned_cost else 2.5
    options = {"capacities": capacities, "maximize": maximize, "unassigned_cost": unassigned_cost}
    arrays = arrays_of(omt.assign_costs([[1, 4], [2, 6], [3, 9], [7, 8]], **options))
    verdicts = {row.check: row.verdict for row in examine_solution("", None, arrays, None)}
    assert "failed" not in verdicts.values()
    assert verdicts["max Xi = Pyomo's flow via centers"] == "passed"


@pytest.mark.parametrize("words", [["absent.npz"], [__file__], [__file__, "--suite", "full"]])
def test_bad_input_is_exit_code_2(command, words):
    assert command("certify", *words).exit_code == 2


def test_every_check_of_a_market_fails_on_a_wrong_answer():
    market = [[10], [7], [2]], [[1, 5, 9]]
    free = arrays_of(omt.solve_market(*market))
    slack = arrays_of(omt.solve_market(*market, limits=[omt.Limit(0, upper=5)]))
    wrong = [
        free | {"dual_value": np.array(0.0), "prices": np.array([20.0])},
        free | {"source_flow": np.full(2, 0.5)},
        slack | {"limit_prices": np.ones(1)},
    ]
    failed = {
        result.check
        for arrays in wrong
        for result in examine_solution("", None, arrays, None)
        if result.verdict == "failed"
    }
    assert failed == {check.name for check in paper.CHECKS_BY_KIND["market"]}


def test_a_file_beyond_the_baselines_is_not_failed_by_them(command, tmp_path):
    whole = omt.assign([0, 1, 2], [0, 2], [4, 4, 3], capacities=[6, 7], split=False)
    problem = omt.Problem.assignment([0, 1], [0], capacities=2, unassigned_cost=1)
    for result in whole, omt.locate(problem, opening_costs=50):
        result.save(tmp_path / "saved.npz")
        assert command("certify", tmp_path / "saved.npz").exit_code == 0
