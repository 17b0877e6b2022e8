"""omtmodel disturbs nothing else in the user's process. Each test has a process to itself."""

import os
import subprocess
import sys
import zipfile

import pytest
from support.highs import USERS_MIP
from support.paths import ROOT

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork")


def python(*arguments, cwd=ROOT, **environment):
    """What Python prints when it is run with these arguments. It must succeed."""
    ended = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


EVERY_USE_OF_HIGHS = """
import cvxpy as cp, omtmodel as omt
from omtmodel.modeling.cvxpy import Transport

def use_omtmodel():
    x, y = np.random.default_rng(0).random((2, 60, 2))
    limits = [omt.Limit([0, 1], upper=0.3), omt.Limit([1, 2], upper=0.3)]
    problem = omt.Problem.from_points(x, y, centers=x[:4], limits=limits)
    for method in "screened", "cvxpy":
        assert omt.solve(problem, method=method).status == "optimal"
    assert omt.solve_market([[10], [7], [2]], [[1, 5, 9]]).price_ranges() == ([5], [7])
    transport = Transport(problem)
    model = cp.Problem(cp.Minimize(transport.cost), transport.constraints)
    model.solve(method="omtmodel")
    return model.status == "optimal"
"""


@pytest.mark.parametrize(
    "check",
    [
        "assert use_omtmodel() and users_mip_solves(1)",
        "assert use_omtmodel() and users_mip_solves(3)",
        # HiGHS refuses another number of threads for as long as the user's scheduler lives.
        "assert users_mip_solves(3) and use_omtmodel() and not users_mip_solves(1)",
        pytest.param(
            "assert use_omtmodel() and succeeds_in_forked_child(users_mip_solves)", marks=posix
        ),
        pytest.param(
            "assert users_mip_solves(3) and succeeds_in_forked_child(use_omtmodel)", marks=posix
        ),
    ],
)
def test_highs_is_left_as_it_was_found(check):
    python("-c", USERS_MIP + EVERY_USE_OF_HIGHS + check)


BESIDE_THE_USERS_MODULE = """
import pickle, omtmodel as omt, verification
from omtmodel import teaching
from omtmodel.cli import app

assert verification.OWNER == "the user"
omt.solve([0, 1, 10], [2, 3, 12], centers=2).save("answer.npz")
report = omt.certify(omt.load("answer.npz"))
assert pickle.loads(pickle.dumps(report)).ok
assert teaching.compare(size=6, centers=[2]).exact > 0
for words in ["verify", "answer.npz"], ["certify", "answer.npz", "--report", "checks.html"]:
    assert not app(words, standalone_mode=False)
import sys
assert sys.modules["verification"] is verification
print(omt.__file__)
"""


@pytest.mark.parametrize("file", ["verification.py", "verification/__init__.py"])
def test_it_works_beside_a_users_module_called_verification(file, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("OWNER = 'the user'")
    python("-c", BESIDE_THE_USERS_MODULE, cwd=tmp_path)


@pytest.fixture
def installed(tmp_path):
    """A folder into which the wheel has been unpacked, as pip would do."""
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    return tmp_path / "site"


def test_the_wheel_offers_verification_where_nothing_shadows_it(installed, tmp_path):
    code = """
import sys, verification
from verification.baselines import networkx
assert "omtmodel" not in sys.modules and networkx.matching([[3]]).value == 3
import omtmodel as omt
(bracket := omt.bracket([0], [2])).save("answer.npz")
assert isinstance(omt.certify(bracket), verification.Report)
print(verification.__file__)
"""
    assert python("-c", code, cwd=tmp_path, PYTHONPATH=installed).startswith(str(installed))
    printed = python("-m", "verification", "answer.npz", cwd=tmp_path, PYTHONPATH=installed)
    assert printed.startswith("proved")


def test_the_wheel_gives_way_to_another_distributions_verification(installed, tmp_path):
    (installed / "verification").mkdir()  # This fails if the wheel has files there.
    (installed / "verification" / "__init__.py").write_text("OWNER = 'the user'")
    printed = python("-c", BESIDE_THE_USERS_MODULE, cwd=tmp_path, PYTHONPATH=installed)
    assert printed.splitlines()[-1].startswith(str(installed))


def test_every_kernel_runs_without_the_compiler():
    code = """
import numpy as np, omtmodel as omt
rng = np.random.default_rng(0)
x, y, ties = rng.random((150, 3)), rng.random((90, 3)), rng.integers(2, size=(40, 70))
limits = [omt.Limit([0], upper=0.01, sources=range(70))]
for result in (
    omt.solve(x, y, centers=4, max_iter=2),
    omt.solve(x, y, centers=x[:4], cost="euclidean", limits=limits),
    omt.solve(*rng.random((2, 40, 11)), centers=3, cost=omt.Power(1.5), max_iter=1),
    omt.assign(50 * x[:, :2], 50 * y[:5, :2], capacities=31, cost="greatcircle"),
    omt.assign_costs(ties),
    omt.assign(x[:20], rng.random((100, 3))),
    omt.solve_market(x, y.T),
):
    assert result.status == "optimal" and omt.certify(result).ok
"""
    python("-W", "error::RuntimeWarning", "-c", code, NUMBA_DISABLE_JIT=1)
