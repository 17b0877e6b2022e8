"""What every bracket must satisfy, whichever route found it."""

import numpy as np
import pytest


def assert_brackets(found, a, b, table, exact, gap, mass_tolerance=1e-13, slack=1e-12):
    """The bounds hold `exact` and meet the gap, and the plan and the potentials prove them."""
    phi, psi = found.potentials
    plan = found.plan.toarray()
    slack *= table.max()
    assert found.lower - 100 * slack <= exact <= found.upper + 100 * slack
    assert found.upper <= (1 + max(gap, 1e-9)) * found.lower
    assert plan.min() >= 0
    np.testing.assert_allclose(
        [*plan.sum(axis=1), *plan.sum(axis=0)], [*a, *b], mass_tolerance, 1e-18
    )
    assert found.plan.nnz < len(a) + len(b)
    assert (phi[:, None] + psi <= table + slack).all()
    assert [found.lower, found.upper] == pytest.approx(
        [a @ phi + b @ psi, (plan * table).sum()], abs=slack
    )
