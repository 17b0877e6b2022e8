"""A time limit ends every kind of search. The clock counts its readings, so nothing is timed."""

from itertools import count

import cvxpy as cp
import numpy as np
import pytest

import omtmodel as omt
from omtmodel.modeling.cvxpy import Transport
from omtmodel.runtime import clock


@pytest.fixture
def readings(monkeypatch):
    """Each reading of the clock takes a hundredth of a second. This gives the time so far."""
    ticks = count()
    monkeypatch.setattr(clock, "now", lambda: next(ticks) / 100)
    monkeypatch.setattr("omtmodel.verbs.locating.now", clock.now)
    return clock.now


@pytest.fixture
def hard_cover():
    """Points that each need a site nearby. Only a long search shows how few sites will do."""
    rng = np.random.default_rng(0)
    costs = np.where(rng.random((150, 60)) < 0.15, rng.random((150, 60)), np.inf)
    return omt.Problem.assignment_costs(costs, capacities=np.inf)


def test_a_location_without_a_plan_ends_and_claims_nothing(hard_cover, readings):
    with pytest.raises(omt.OmtError, match=r"no plan was found in time.*Raise count") as error:
        omt.locate(hard_cover, count=11, time_limit=2)
    assert not isinstance(error.value, omt.InfeasibleError)
    assert readings() < 3.1
    assert omt.certify(omt.locate(hard_cover, count=30, time_limit=10)).ok


def test_so_does_a_model(hard_cover, readings):
    term, opened = Transport(hard_cover), cp.Variable(60, boolean=True)
    rows = [*term.constraints, term.masses <= 150 * opened, cp.sum(opened) <= 11]
    model = cp.Problem(cp.Minimize(term.cost), rows)
    with pytest.warns(UserWarning, match="inaccurate"):
        model.solve(method="omtmodel", time_limit=2)
    assert (model.status, opened.value) == (cp.USER_LIMIT, None)
    assert readings() < 3.1


def test_a_conflict_is_narrowed_only_while_there_is_time(readings):
    rng = np.random.default_rng(0)
    x, sites = rng.random((600, 2)), rng.random((20, 2))
    limits = [omt.Limit(rng.random(20) < 0.5, upper=240) for _ in range(40)]
    with pytest.raises(omt.InfeasibleError, match=r"Time ran out.*raise time_limit") as rushed:
        omt.assign(x, sites, capacities=600, limits=limits, time_limit=0.2)
    assert readings() < 1.3
    assert omt.certify(rushed.value).ok
    with pytest.raises(omt.InfeasibleError, match="Loosen one of them") as patient:
        omt.assign(x, sites, capacities=600, limits=limits, time_limit=1000)
    assert len(patient.value.limits) < len(rushed.value.limits)
    others = [limit for k, limit in enumerate(limits) if k in rushed.value.limits]
    with pytest.raises(omt.InfeasibleError):
        omt.assign(x, sites, capacities=600, limits=others)


def test_a_table_whose_first_plan_is_hard_to_find_is_given_up(readings, monkeypatch):
    costs = np.where(np.tri(300, dtype=bool), np.random.default_rng(0).random((300, 300)), np.inf)
    monkeypatch.setattr(clock, "now", lambda: 100 * readings())
    with pytest.raises(omt.OmtError, match=r"no plan was found in time.*Raise time_limit"):
        omt.match(costs, time_limit=0)
    assert omt.match(costs, time_limit=1e9).source_labels.tolist() == list(range(300))


def test_the_time_that_compiling_takes_does_not_count(monkeypatch):
    seconds = [0.0]
    monkeypatch.setattr(clock.time, "monotonic", lambda: seconds[0])
    monkeypatch.setattr(clock, "now", (watch := type(clock.paused.__self__)()).now)
    with clock.running(5, False) as running:
        with watch.paused():
            seconds[0] += 20
            with watch.paused():
                seconds[0] += 20
            assert running.remaining == 5
        seconds[0] += 1
        assert running.remaining == 4
