"""The tools that every layer needs, none of which knows about transport.

Arrays and their checks, pandas labels, size limits and optional imports; and how work is compiled,
spread over threads, kept on time, interrupted and written to disk.
"""

__all__ = [
    "arrays",
    "clock",
    "extras",
    "files",
    "inputs",
    "interrupts",
    "jit",
    "names",
    "sizes",
    "solver_calls",
    "threads",
    "titles",
]
