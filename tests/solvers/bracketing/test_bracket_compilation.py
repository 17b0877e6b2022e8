"""The bracket's kernels in a fresh process: with numba switched off, and from numba's cache."""

import json
import os
import subprocess
import sys

import pytest
from support.paths import ROOT

# Between them these reach every kernel: both searches, the sphere, coarse levels, equal points,
# points without mass, the start from nearest neighbours, and the line.
SMALL_BRACKETS = """
import json
import numpy as np
import omtmodel as omt

rng = np.random.default_rng(0)
x, y = rng.random((2, 120, 2))
masses = rng.lognormal(0, 2, 40) * (rng.random(40) < 0.8)
places = rng.random((2, 40, 2)) * [180, 360] - [90, 180]
brackets = [
    omt.bracket(x, y + 0.5, gap=0),
    omt.bracket(x, x + 1e-4 * y, gap=0),
    omt.bracket((3 * x).round(), (4 * y).round(), cost=omt.Power(1), gap=0),
    omt.bracket(*rng.random((2, 40, 5)), masses, masses[::-1], cost=omt.Power(1.5), gap=0),
    omt.bracket(*places, masses, masses[::-1], cost=omt.GreatCircle(2), gap=0),
    omt.bracket(*rng.random((2, 40)), masses, masses[::-1], cost=omt.Power(1.5), gap=0),
]
"""

PRINT_BOUNDS = """
assert all(found.status == "optimal" and omt.certify(found).ok for found in brackets)
print(json.dumps([bound for found in brackets for bound in (found.lower, found.upper)]))
"""

PRINT_COMPILED_KERNELS = """
import sys
from numba.extending import is_jitted

kernels = {
    f"{module_name}.{name}": function
    for module_name, module in list(sys.modules.items())
    if any(part in module_name for part in (".bracketing.", ".line.", ".network_simplex."))
    for name, function in vars(module).items()
    if is_jitted(function)
}
assert any(kernel.stats.cache_hits or kernel.stats.cache_misses for kernel in kernels.values())
print(json.dumps([name for name, kernel in kernels.items() if kernel.stats.cache_misses]))
"""


def output_of(ending, *, jit):
    """The JSON that a new process prints after the small brackets, with warnings as errors."""
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SMALL_BRACKETS + ending]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "0" if jit else "1"}
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment, timeout=600))


def test_the_bounds_are_the_same_without_compilation():
    compiled = output_of(PRINT_BOUNDS, jit=True)
    assert output_of(PRINT_BOUNDS, jit=False) == pytest.approx(compiled, rel=1e-9, abs=0)


def test_a_second_process_compiles_nothing():
    output_of(PRINT_COMPILED_KERNELS, jit=True)
    assert output_of(PRINT_COMPILED_KERNELS, jit=True) == []
