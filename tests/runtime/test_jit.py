"""Kernels and numba's cache."""

import os
import subprocess
import sys

import numpy as np
from support.paths import ROOT

from omtmodel.runtime.jit import kernel, subroutine

CALLEE = "from omtmodel.runtime.jit import kernel\n@kernel\ndef answer():\n    return {}\n"
CALLER = """
from callee import answer
from omtmodel.runtime.jit import kernel
@kernel
def doubled():
    return 2 * answer()
"""


def test_a_cached_kernel_notices_a_change_in_a_file_that_it_calls(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    code = f"import sys; sys.path += [{str(tmp_path)!r}]; import caller; print(caller.doubled())"
    for answer in 1, 21:
        (tmp_path / "callee.py").write_text(CALLEE.format(answer))
        assert int(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT)) == 2 * answer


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


def test_a_cached_kernel_notices_a_change_two_files_away(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "top.py").write_text(
        "from caller import doubled, kernel\n@kernel\ndef negated():\n    return -doubled()\n"
    )
    code = f"import sys; sys.path += [{str(tmp_path)!r}]; import top; print(top.negated())"
    for answer in 1, 21:
        (tmp_path / "callee.py").write_text(CALLEE.format(answer))
        assert int(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT)) == -2 * answer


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
