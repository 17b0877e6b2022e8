"""The nodes that stand for our terms in a cvxpy expression tree.

They hold no flows. cvxpy writes those out only when it is asked to solve a model whole.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom

# cvxpy has no public way to teach it an atom. This table is the only private part that we use.
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS
from scipy.sparse import csc_array

from omtmodel.modeling.cvxpy.blocks import FlowBlock, PriceBlock
from omtmodel.modeling.term import Term
from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.screening.lp.program import UnboundedError


class TermAtom(Atom):  # type: ignore[misc]
    """A piecewise linear scalar function of affine arguments, followed by its `Term`."""

    def __init__(self, *args: Any) -> None:
        self.term: Term = args[-1]
        super().__init__(*args[:-1])

    def get_data(self) -> list[Term]:
        return [self.term]

    def name(self) -> str:
        return f"{type(self).__name__}({', '.join(arg.name() for arg in self.args)})"

    def shape_from_args(self) -> tuple[()]:
        return ()

    def sign_from_args(self) -> tuple[bool, bool]:
        return False, False

    def is_incr(self, idx: int) -> bool:
        return False

    def is_decr(self, idx: int) -> bool:
        return False

    def is_pwl(self) -> bool:
        return all(arg.is_pwl() for arg in self.args)


class Xi(TermAtom):
    """Ξ(prices)."""

    def is_atom_convex(self) -> bool:
        return False

    def is_atom_concave(self) -> bool:
        return True

    def numeric(self, values: list[Floats]) -> float:
        try:
            return self.term.at(np.asarray(values[0], dtype=float)).dual_value
        except UnboundedError:  # The limits conflict.
            return np.inf

    def _grad(self, values: list[Floats]) -> list[csc_array]:
        prices, rows = np.asarray(values[0], dtype=float), self.term.program.rows
        m = len(prices)
        slope = self.term.at(prices).usage[:m] - np.where(
            prices > 0, rows.upper[:m], rows.lower[:m]
        )
        return [csc_array(slope[:, None])]


class Plan(TermAtom):
    """Plan(masses, cost) ≤ 0 says that some flows have these masses and this cost."""

    def is_atom_convex(self) -> bool:
        return True

    def is_atom_concave(self) -> bool:
        return False

    def numeric(self, values: list[Floats]) -> float:
        return 0.0  # An indicator function, on the set where it is finite.

    def _grad(self, values: list[Floats]) -> list[None]:
        return [None, None]


def _whole_xi(atom: Xi, args: list[Any], **context: Any) -> tuple[Any, list[Any]]:
    block = PriceBlock(atom.term, atom.term.whole(), np.inf, args[0])
    return block.value, block.constraints


def _whole_plan(atom: Plan, args: list[Any], **context: Any) -> tuple[Any, list[Any]]:
    block = FlowBlock(atom.term, atom.term.whole(), np.inf, elastic=False)
    by_mass, by_cost = np.sqrt([block.mass_unit, block.unit])
    links = [(block.masses - args[0]) / by_mass == 0, (block.value - args[1]) / by_cost == 0]
    return cp.Constant(0.0), block.constraints + links


CANON_METHODS.update({Xi: _whole_xi, Plan: _whole_plan})
