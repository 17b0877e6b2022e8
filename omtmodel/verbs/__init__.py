"""The verbs' front ends: each writes a `Model`, has it solved, and reads the `Answer` as a result.

- `fixed`: the flows through given centers. Start reading there.
- `reading`: an answer as a `Solution`. `no_plan` and `no_whole_plan`: the lack of one, as an error.
- `placing`: solves in turn, between which `placement` moves the centers.
- `locating`: the choice of centers. `export`: the whole LP as a file.
- `bracketing`: bounds on the cost without centers, which have a solver of their own.

`fixed`, `placing` and `bracketing` load no solver until they are called, for a quick start.
"""

__all__ = ["bracketing", "export", "fixed", "locating", "no_plan", "placing"]
