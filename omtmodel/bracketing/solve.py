"""The former place of the entry point."""

from omtmodel.solvers.bracketing.true_cost import bracket_of as bracket_of
