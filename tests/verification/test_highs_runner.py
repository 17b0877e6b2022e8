"""The Pyomo baselines leave HiGHS as they found it, and Ctrl-C stops them.

Each test has a process to itself, because HiGHS's scheduler outlives a solve.
"""

import os
import subprocess
import sys

import pytest
from support.highs import USERS_MIP
from support.paths import ROOT

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork or signals")

PRELUDE = """
import contextlib, threading, time
from verification.baselines import Limit, NoPlanError, pyomo

def run_baselines():
    assert pyomo.kantorovich([[0, 2], [1, 5]]).value == 1.5
    assert pyomo.subpartition([[1, 2]], [[1], [2]])[0] == 2
    with contextlib.suppress(NoPlanError):
        pyomo.subpartition([[1]], [[1]], limits=[Limit([0], upper=0.5)])
        raise AssertionError("the limit leaves no plan")
"""


def run(code):
    program = USERS_MIP + PRELUDE + code
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True, timeout=180)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_user_can_choose_the_number_of_threads_afterwards(threads):
    run(f"run_baselines()\nassert users_mip_solves({threads})")


def test_a_scheduler_that_the_user_had_started_is_untouched():
    """HiGHS refuses another number of threads for as long as the first scheduler lives."""
    run("""
assert users_mip_solves(3)
run_baselines()
assert not users_mip_solves(1)
assert users_mip_solves(3)
""")


@posix
def test_the_users_mip_solves_in_a_forked_child_afterwards():
    run("run_baselines()\nassert succeeds_in_forked_child(users_mip_solves)")


@posix
def test_a_baseline_solves_in_a_child_forked_after_the_users_mip():
    run("""
assert users_mip_solves(3)
assert succeeds_in_forked_child(lambda: pyomo.kantorovich([[0, 2], [1, 5]]).value == 1.5)
""")


@posix
def test_ctrl_c_stops_highs_itself_and_leaves_nothing_behind():
    run("""
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without it.
plain_run = highspy.Highs.run
statuses = []

def interrupted_run(highs):
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(1)  # Time for the main thread to ask HiGHS to stop.
    plain_run(highs)
    statuses.append(highs.getModelStatus())

highspy.Highs.run = interrupted_run
with contextlib.suppress(KeyboardInterrupt):
    pyomo.kantorovich(np.random.default_rng(0).random((40, 40)))
    raise AssertionError("the interrupt was lost")
highspy.Highs.run = plain_run
assert statuses == [highspy.HighsModelStatus.kInterrupt]
assert threading.active_count() == 1
assert users_mip_solves(3)
run_baselines()
""")
