"""What an installed omtmodel offers as `import verification` and `python -m verification`.

The wheel keeps the package itself inside omtmodel's folder, and puts only this file at the top. So
it overwrites nothing of another distribution's `verification` package, and Python prefers that
package where both are installed. Loading the package from here runs none of omtmodel's code.
"""

import runpy
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

_folder = Path(__file__).parent / "omtmodel" / "verifier" / "verification"
_spec = spec_from_file_location("verification", _folder / "__init__.py")
assert _spec is not None
assert _spec.loader is not None
sys.modules["verification"] = _package = module_from_spec(_spec)
_spec.loader.exec_module(_package)

if __name__ == "__main__":
    runpy.run_module("verification", run_name="__main__", alter_sys=True)
