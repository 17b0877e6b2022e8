"""The checker's rule holds for any model of blocks and rows, not only for those that it reads."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import LinearConstraint, milp

from verification.checker.costs import TableCosts
from verification.checker.duality import eased, least_cost, shortfall
from verification.checker.feasible import feasible_plan
from verification.checker.model import Block, Model, Row, Use
from verification.checker.report import Refusal
from verification.checker.tally import tallies_of

ROW_COUNT = 4


def random_block(rng):
    """Some points, each in a random option, which add to random rows with any factors."""
    n, m = rng.integers(2, 7, 2)
    masses, options = rng.integers(1, 5, n).astype(float), rng.integers(m, size=n)
    uses = [
        Use(rng.integers(-1, ROW_COUNT, m), rng.choice([-1, 1, 0.375, -0.625], m), members)
        for members in (None, rng.random(n) < 0.5, rng.random(n) < 0.5)
    ]
    costs = TableCosts(rng.normal(size=(n, m)))
    return Block("point", masses, m, costs, uses, np.arange(n), options, masses, options)


def coefficients(block):
    """What a unit adds to each row, as an array of shape (rows, points, options)."""
    matrix = np.zeros((ROW_COUNT, *block.costs.table.shape))
    for use in block.uses:
        members = slice(None) if use.members is None else use.members
        for option in np.flatnonzero(use.rows >= 0):
            matrix[use.rows[option], members, option] += use.factors[option]
    return matrix


def random_model(seed):
    """Three blocks, and rows at random prices that their flows meet; and those rows' totals."""
    rng = np.random.default_rng(seed)
    blocks = [random_block(rng) for _ in range(3)]
    totals = sum(coefficients(b)[:, b.points, b.options] @ b.flows for b in blocks)
    rows = [
        Row(f"row {r}", total - rng.integers(3), total + rng.integers(3), rng.normal())
        for r, total in enumerate(totals)
    ]
    return Model(blocks, rows, 0, False, False, None), totals


def optimum(model):
    """The least cost by SciPy's LP, or inf if there is no plan."""
    tables = [block.costs.table for block in model.blocks]
    masses = np.concatenate([block.masses for block in model.blocks])
    of_points = block_diag(*(np.ones(len(row)) for table in tables for row in table))
    of_rows = np.hstack([coefficients(block).reshape(ROW_COUNT, -1) for block in model.blocks])
    _, lower, upper, *_ = zip(*model.rows, strict=True)
    rows = [LinearConstraint(of_points, masses, masses), LinearConstraint(of_rows, lower, upper)]
    found = milp(np.concatenate([table.ravel() for table in tables]), constraints=rows)
    return found.fun if found.success else np.inf


@pytest.mark.parametrize("seed", range(20))
def test_the_bounds_are_the_plans_cost_and_the_dual_objective(seed):
    model, totals = random_model(seed)
    plan = feasible_plan(model, tallies_of(model))
    assert plan.totals == totals.tolist()
    assert eased(model, plan) == (model, 0)
    dual = -sum(row.price * (row.upper if row.price > 0 else row.lower) for row in model.rows)
    for block in model.blocks:
        priced = block.costs.table + np.tensordot(model.prices, coefficients(block), 1)
        dual += block.masses @ priced.min(axis=1)
    assert least_cost(model, plan) == pytest.approx(dual)
    assert dual - 1e-9 <= optimum(model) <= plan.upper + 1e-9


def test_a_row_that_the_plan_breaks_is_named():
    model, totals = random_model(0)
    model.rows[2] = Row("the budget", totals[2] + 1, np.inf, 0.0)
    with pytest.raises(Refusal) as caught:
        eased(model, feasible_plan(model, tallies_of(model)))
    assert caught.value.condition == "limits hold"
    assert caught.value.detail.startswith("the budget counts")


def test_a_shortfall_is_proved_only_where_there_is_no_plan():
    proved = 0
    for seed in range(60):
        model, _ = random_model(seed)
        shifts = -(seed % 12) * np.sign(model.prices)
        rows = [
            row._replace(lower=row.lower + shift, upper=row.upper + shift)
            for row, shift in zip(model.rows, shifts, strict=True)
        ]
        try:
            shortfall(model := replace(model, rows=rows))
        except Refusal:
            continue
        proved += 1
        assert optimum(model) == np.inf
    assert 10 < proved < 55
