"""The former place of `omtmodel.solvers.bracketing`."""
