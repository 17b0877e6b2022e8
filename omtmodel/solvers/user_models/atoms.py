"""The nodes that stand for our terms in a cvxpy expression tree.

They hold no flows. cvxpy writes those out only when it is asked to solve a model whole. The methods
are those that cvxpy's `Atom` requires.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom

# cvxpy has no public way to teach it an atom. This table is the only private part that we use.
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS
from scipy.sparse import csc_array

from omtmodel.model.program import NoPlanError
from omtmodel.model.term import Term
from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.columns.terms import flows_at, with_every_pair
from omtmodel.solvers.user_models.formulations import FlowFormulation, PriceFormulation

ONLY_OUR_METHOD = 'Keep the model linear, and solve it with method="omtmodel"'


class TermAtom(Atom):  # type: ignore[misc]
    """A piecewise linear scalar function of affine arguments, which a `Term` defines.

    The constructor takes the arguments and then the term, since that is how cvxpy copies an atom.
    """

    def __init__(self, *args: cp.Expression | Term) -> None:
        term = args[-1]
        assert isinstance(term, Term)
        self.term = term
        super().__init__(*args[:-1])

    def get_data(self) -> list[Term]:
        """What cvxpy passes to the constructor after the arguments, to make a copy."""
        return [self.term]

    def name(self) -> str:
        """The atom as it appears in a printed model."""
        return f"{type(self).__name__}({', '.join(arg.name() for arg in self.args)})"

    def shape_from_args(self) -> tuple[()]:
        """The shape of a scalar."""
        return ()

    def sign_from_args(self) -> tuple[bool, bool]:
        """Whether the value is known to be nonnegative, and to be nonpositive: neither."""
        return False, False

    def is_incr(self, idx: int) -> bool:
        """False: the value is not known to rise with any argument."""
        return False

    def is_decr(self, idx: int) -> bool:
        """False: the value is not known to fall with any argument."""
        return False

    def is_pwl(self) -> bool:
        """Whether the expression is piecewise linear, which lets cvxpy treat a model as an LP."""
        return all(arg.is_pwl() for arg in self.args)


class Xi(TermAtom):
    """Ξ(prices), the problem's dual function."""

    def is_atom_convex(self) -> bool:
        """False, since Ξ is concave."""
        return False

    def is_atom_concave(self) -> bool:
        """True, since Ξ is a sum of minima of affine functions."""
        return True

    def numeric(self, values: list[Floats]) -> float:
        """Ξ at the prices `values[0]`. It is infinite if the problem's limits conflict."""
        try:
            return flows_at(self.term, np.asarray(values[0], dtype=float)).dual_value
        except NoPlanError:
            return np.inf

    def _grad(self, values: list[Floats]) -> list[csc_array]:
        """A supergradient at the prices `values[0]`, as one column of shape (m, 1)."""
        prices = np.asarray(values[0], dtype=float)
        rows = self.term.program.rows
        m = len(prices)
        active_bounds = np.where(prices > 0, rows.upper[:m], rows.lower[:m])
        slope = flows_at(self.term, prices).usage[:m] - active_bounds
        return [csc_array(slope[:, None])]


class Plan(TermAtom):
    """The indicator function of the (masses, cost) that some feasible flows have.

    So the constraint `Plan(masses, cost, term) <= 0` ties both to the term's flows.
    """

    def is_atom_convex(self) -> bool:
        """True, since the set is a polytope."""
        return True

    def is_atom_concave(self) -> bool:
        """False, since the function is convex."""
        return False

    def numeric(self, values: list[Floats]) -> float:
        """0, the value on the set. Whether the arguments lie in the set is not checked."""
        return 0.0

    def _grad(self, values: list[Floats]) -> list[None]:
        """No gradient for either argument."""
        return [None, None]


class TransportVariable(cp.Variable):  # type: ignore[misc]
    """The cost or the masses of a `Transport`, which mean nothing without its constraints."""


def flow_variables(term: Term) -> tuple[TransportVariable, TransportVariable, list[cp.Constraint]]:
    """New variables for a term's masses and cost, and the constraints that tie them to its flows.

    The term must have rows for the centers' mass.
    """
    masses, cost = TransportVariable(term.m), TransportVariable()
    return masses, cost, [Plan(masses, cost, term) <= 0]


class StandIn(NamedTuple):
    """The plain variables that have taken the place of an atom: its arguments, or its value.

    Those of a `Plan` are the masses and the cost, and those of a Ξ its prices and its value.
    """

    atom: TermAtom
    vector: cp.Variable
    scalar: cp.Variable


_stand_ins: ContextVar[list[StandIn] | None] = ContextVar("stand_ins", default=None)


@contextmanager
def leaving_terms_out() -> Iterator[list[StandIn]]:
    """A context in which cvxpy compiles each atom to plain variables, which the list then holds."""
    stand_ins: list[StandIn] = []
    token = _stand_ins.set(stand_ins)
    try:
        yield stand_ins
    finally:
        _stand_ins.reset(token)


def _compile_xi(
    atom: Xi, args: list[cp.Expression], **context: object
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The expression and the constraints that replace a Ξ when cvxpy compiles a model."""
    term = atom.term
    if (stand_ins := _stand_ins.get()) is not None:
        prices, value = cp.Variable(term.m), cp.Variable()
        stand_ins.append(StandIn(atom, prices, value))
        return value, [prices == args[0], 0 * value == 0]
    # The link is scaled halfway between the user's units and the formulation's.
    link_unit = np.sqrt(term.cost_unit)
    dual = PriceFormulation(term, with_every_pair(term), np.inf, args[0], link_unit=link_unit)
    return dual.value, dual.constraints


def _compile_plan(
    atom: Plan, args: list[cp.Expression], **context: object
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The expression and the constraints that replace an indicator when cvxpy compiles a model."""
    masses, cost = args
    if (stand_ins := _stand_ins.get()) is not None:
        if all(other.vector is not masses for other in stand_ins):
            stand_ins.append(StandIn(atom, masses, cost))
        return 0 * (cp.sum(masses) + cost), []  # So that both keep their columns.
    atom.term.refuse_unless_plain_lp(ONLY_OUR_METHOD)
    flows = FlowFormulation(atom.term, with_every_pair(atom.term), np.inf, elastic=False)
    # Each link is scaled halfway between the user's units and the formulation's.
    links = [
        (flows.masses - masses) / np.sqrt(flows.mass_unit) == 0,
        (flows.value - cost) / np.sqrt(flows.value_unit) == 0,
    ]
    return cp.Constant(0.0), flows.constraints + links


CANON_METHODS.update({Xi: _compile_xi, Plan: _compile_plan})
