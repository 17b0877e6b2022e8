"""Threads, process pools, Ctrl-C, a memory cap and a read-only install."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from support.paths import ROOT

import omtmodel as omt

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork or resource limits")


def job(seed):
    """Large enough to use the pool of threads."""
    x, y = np.random.default_rng(seed).random((2, 20_000, 2))
    return omt.solve(x, y + 0.3, centers=x[:40]), omt.bracket(x, y + 0.3 * y * y)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["threads", pytest.param("fork", marks=posix), "spawn"])
def test_pools_give_the_same_results_and_those_survive_pickling(start):
    wanted = [job(seed) for seed in range(4)]
    context = None if start == "threads" else multiprocessing.get_context(start)
    with ProcessPoolExecutor(2, context) if context else ThreadPoolExecutor(4) as pool:
        found = list(pool.map(job, range(4), timeout=300))
    for (solution, bracket), (first, second) in zip(found, wanted, strict=True):
        assert (solution.value, bracket.lower, bracket.upper) == (
            first.value,
            second.lower,
            second.upper,
        )
        np.testing.assert_array_equal(solution.source_labels, first.source_labels)
    assert omt.certify(found[0][0]).ok


def python(code, **options):
    head = "import numpy as np, omtmodel as omt\nrng = np.random.default_rng(0)\n"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", head + code], **streams, **options)


LISTENING = """
import signal
from verification.baselines import pyomo
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without it.
"""
LONG = {
    "rounds": "omt.solve(*rng.random((2, 200 * n, 2)), centers=n // 4, tol=0, max_iter=n)",
    "restricted LP": "omt.assign_costs(rng.random((n, 2)) @ rng.random((2, n)), "
    "capacities=1.5, limits=[omt.Limit(range(n // 2), upper=0.3 * n)])",
    "network": "omt.assign(rng.random((60 * n + 999, 9)), rng.random((10 * n, 9)) ** 2)",
    "whole LP": "omt.solve(*rng.random((2, 3 * n, 2)), centers=40, max_iter=0, method='cvxpy')",
    "bracket": "omt.bracket(*rng.random((2, 50 * n, 8)), gap=0)",
    "baseline": "pyomo.kantorovich(rng.random((n // 4,) * 2))",
}


@posix
@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_ends_a_long_solve_as_a_keyboard_interrupt(name):
    """Each solve would take far longer than the test waits."""
    child = python(f"{LISTENING}for n in (12, 2000):\n    print(n, flush=True)\n    {LONG[name]}")
    try:
        assert [child.stdout.readline() for _ in range(2)] == ["12\n", "2000\n"]
        time.sleep(2)
        child.send_signal(signal.SIGINT)
        errors = child.communicate(timeout=15)[1]
    finally:
        child.kill()
    assert errors.strip().endswith("KeyboardInterrupt")
    assert child.returncode == -signal.SIGINT


@posix
def test_an_interrupt_that_pyomo_swallows_is_raised_again():
    code = "import contextlib\nfrom verification.baselines.highs_runner import reraising_ctrl_c\n"
    code += "with reraising_ctrl_c(), contextlib.suppress(KeyboardInterrupt):\n"
    child = python(f"{LISTENING}{code}    signal.raise_signal(signal.SIGINT)")
    assert child.communicate(timeout=60)[1].strip().endswith("KeyboardInterrupt")


def test_an_interrupt_that_numba_has_wrapped_is_unwrapped():
    class Interrupted:
        def c1(self, x, z):
            raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

        c2 = c1

    with pytest.raises(KeyboardInterrupt):
        omt.solve([0], [1], centers=[0.5], cost=Interrupted())


def test_ctrl_c_while_writing_leaves_earlier_files_whole(command, tmp_path, monkeypatch):
    files = [ROOT / "examples" / name for name in ("farms.csv", "shops.csv")]
    outputs = {"--out": tmp_path, "--save": tmp_path / "s.npz", "--report": tmp_path / "s.html"}
    for option, path in outputs.items():
        command(
            "solve", *files, "--weights", "tonnes", "--centers", 2, "--max-iter", 0, option, path
        )
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def interrupt(*paths):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupt)
    for option, path in outputs.items():
        ended = command(
            "solve", *files, "--weights", "tonnes", "--centers", 3, "--max-iter", 0, option, path
        )
        assert ended.exit_code == 130
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_stopping_early_never_looks_finished(clouds):
    for options in ({"max_iter": 1}, {"time_limit": 0}):
        solution = omt.solve(*clouds, centers=12, **options)
        assert (solution.saturated, "not yet saturated" in solution.summary()) == (False, True)
        assert omt.certify(solution).ok == (solution.status == "optimal")


CAPPED = """
import resource
from verification.baselines import networkx, pyomo
x = rng.random((100_000, 2))
solution, table = omt.solve(x, x + 1, centers=x[:64]), np.zeros((1500, 1500))
many = omt.Problem.from_points(x, x, centers=x[:5000])
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
for call in (
    solution.plan.toarray,
    lambda: many.c1,
    lambda: omt.Power(2).direct(x, x),
    lambda: omt.solve(solution.problem, method="cvxpy"),
    lambda: omt.export(solution.problem, "never.lp"),
    lambda: omt.solve(x, x, centers=90_000),
    lambda: networkx.bipartite_flow(table),
    lambda: pyomo.kantorovich(table),
):
    try:
        call()
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_what_needs_quadratic_memory_is_refused_under_a_cap(tmp_path):
    printed, errors = python(CAPPED, cwd=tmp_path).communicate(timeout=300)
    assert ["limit is" in line for line in printed.splitlines()] == [True] * 8, errors


@posix
def test_it_runs_where_nothing_can_be_written(tmp_path):
    """A file in the place of each folder stops even root from writing there."""
    for package in ("omtmodel", "verification"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
    code = "print(omt.__file__, omt.solve([0, 1], [2, 3], centers=[1.5]).value)"
    child = python(code, cwd=tmp_path, env=kept | {"HOME": os.devnull})
    assert child.communicate(timeout=300) == (f"{tmp_path / 'omtmodel' / '__init__.py'} 5.0\n", "")
