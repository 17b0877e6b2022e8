from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from omtmodel.cli import app


@pytest.fixture
def public_data():
    """Third-party cases with known answers, which are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data is not beside the checkout")
    return folder


@pytest.fixture
def command():
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def clouds():
    rng = np.random.default_rng(0)
    return rng.random((300, 2)), rng.normal(0.8, 0.25, (200, 2))
