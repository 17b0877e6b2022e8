"""Kernels and numba's cache."""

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
