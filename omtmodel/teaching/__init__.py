"""Material for a class: the classical assignment algorithms beside the paper's method.

`hungarian` and `gradient_ascent` are written to be read. `compare` runs them and other solvers on
one instance, and `sweep` on instances of growing size.

The names in `__all__` are public. The command line also uses two submodules that are not:
`comparison_page`, the report of `omtmodel compare`, and `demos`, the paper's experiments.
"""

from omtmodel.teaching.ascent import gradient_ascent
from omtmodel.teaching.comparison import Comparison, Sweep, compare, sweep
from omtmodel.teaching.kuhn_munkres import Matching, hungarian

__all__ = ["Comparison", "Matching", "Sweep", "compare", "gradient_ascent", "hungarian", "sweep"]
