"""Kernels and numba's cache."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support.paths import ROOT

from omtmodel.runtime.jit import kernel, subroutine

FILES = {
    "flags": (ROOT / "omtmodel" / "runtime" / "jit.py").read_text("utf-8"),
    "settings": """
from collections import namedtuple
import numpy as np
FACTOR, TABLE, UNUSED = 2, np.zeros(2000), 5
Pair = namedtuple("Pair", "first second")
""",
    "whole": "OFFSET = 0",
    "bottom": """
import whole
from flags import subroutine
from settings import FACTOR, TABLE, Pair
@subroutine
def answer():
    return 10 * FACTOR + whole.OFFSET + TABLE[1000] + Pair(0, 7).first
""",
    "middle": """
from bottom import answer
from flags import subroutine
@subroutine
def passed_on():
    return answer()
""",
    "top": """
from flags import vector_kernel
from middle import passed_on
@vector_kernel
def result(x):
    return passed_on() + ((x + 1e20) - 1e20)
""",
}
SHOW_RESULT = "from top import result; print(result(1.0), len(result.stats.cache_hits))"


@pytest.fixture
def run(tmp_path):
    """A function that runs code in a new process, beside those files and with its own cache."""
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text, "utf-8")
    settings = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda code: subprocess.check_output(
        [sys.executable, "-B", "-c", code],
        cwd=tmp_path,
        env=os.environ | settings,
        stderr=subprocess.STDOUT,
        text=True,
    ).split()


def test_a_kernel_is_compiled_anew_just_when_something_in_it_has_changed(run, tmp_path):
    assert run(SHOW_RESULT) == ["20.0", "0"]
    for name, old, new, value, hits in [
        ("settings", "), 5", "), 6", "20.0", "1"),
        ("settings", "= 2,", "= 3,", "30.0", "0"),
        ("settings", "np.zeros(2000)", "1.0 * (np.arange(2000) == 1000)", "31.0", "0"),
        ("settings", "first second", "second first", "38.0", "0"),
        ("whole", "0", "2", "40.0", "0"),
        ("bottom", "10 *", "20 *", "70.0", "0"),
        ("flags", '"nsz"}', '"nsz", "reassoc"}', "71.0", "0"),
    ]:
        path = tmp_path / f"{name}.py"
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
        assert run(SHOW_RESULT) == [value, hits], (name, new)


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
@pytest.mark.parametrize("room", [0, 3000])
def test_a_kernel_runs_when_its_cache_is_full_and_no_older_one_takes_its_place(run, tmp_path, room):
    """With some room numba can write its index, but not the code that the index points to."""
    run(SHOW_RESULT)
    (tmp_path / "top.py").write_text(FILES["top"].replace("return", "return 1 +"))
    full = f"from resource import *; setrlimit(RLIMIT_FSIZE, ({room}, {room}));"
    assert run(full + SHOW_RESULT) == run(SHOW_RESULT) == ["21.0", "0"]


CTRL_C = """
import signal
from llvmlite.binding import ExecutionEngine
signal.signal(signal.SIGINT, signal.default_int_handler)
emitted, set_object_cache = [], ExecutionEngine.set_object_cache

def set_interrupted_cache(engine, notify, fetch):
    def interrupted(module, code):
        if module.name.startswith({!r}) and not emitted:
            emitted.append(module)
            signal.raise_signal(signal.SIGINT)
        notify(module, code)
    set_object_cache(engine, interrupted, fetch)

ExecutionEngine.set_object_cache = set_interrupted_cache
from top import result
try:
    result(1.0)
except KeyboardInterrupt:
    print("interrupted", result(1.0))
"""


@pytest.mark.parametrize("function", ["result", "answer"])
def test_ctrl_c_while_llvm_emits_code_is_a_keyboard_interrupt_and_does_no_harm(run, function):
    assert run(CTRL_C.format(function)) == ["interrupted", "20.0"]


ROUNDING = """
import sys, numba, numpy as np
if sys.argv[1] == "after":
    numba.njit(error_model="numpy")(lambda x: x**2)(1.5)
from omtmodel.costs.power_kernels import squared_pairs
from omtmodel.costs.legs import Operands
from omtmodel.costs.tile_kernels import fill_tile
cloud, tile = np.random.default_rng(0).random((12, 40)), np.empty((3, 40))
centers = cloud.T[:3].copy()
fill_tile(tile, Operands(cloud, 0, centers, 1.0), 0, 40, np.arange(3), np.ones(3))
print(tile.tolist(), squared_pairs(cloud, np.arange(40), centers, np.arange(40) % 3).tolist())
"""


def test_rounding_does_not_depend_on_which_kernel_was_compiled_first(tmp_path):
    """A lazy solution finds its flows again by comparing costs to the last bit."""
    first, after = (
        subprocess.check_output(
            [sys.executable, "-c", ROUNDING, order],
            cwd=ROOT,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / order)},
        )
        for order in ("first", "after")
    )
    assert first == after


@kernel
def size_of_new_array(size):
    return len(np.empty(size))


@subroutine
def part(size):
    return size_of_new_array(size)


@kernel
def whole(size):
    return part(size)


def test_a_kernel_may_make_arrays_when_a_subroutine_calls_it():
    assert whole(3) == 3
