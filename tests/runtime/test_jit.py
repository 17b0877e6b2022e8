"""Kernels and numba's cache."""

import os
import subprocess
import sys

from support.paths import ROOT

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
from omtmodel.costs.kernels import squared_block
from omtmodel.costs.legs import Operands
from omtmodel.costs.tile_kernels import fill_tile
cloud, tile = np.random.default_rng(0).random((12, 40)), np.empty((3, 40))
centers = cloud.T[:3].copy()
fill_tile(tile, Operands(cloud, 0, centers, 1.0), 0, 40, np.arange(3), np.ones(3))
print(tile.tolist(), squared_block(cloud, 0, 40, centers).tolist())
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
