"""Running the checks on one answer of the solver: a solution, or a finding that there is none."""

from functools import partial

from ..archive import Arrays
from ..baselines import Limit, NoPlanError, NotANetworkError, networkx, pyomo
from ..checker import proof
from ..checker.location import open_part
from ..checker.report import Report
from .case import Case, SolveAgain
from .families import AssignmentData, PointData, SeededInstance, SiteData, TableData
from .paper import CHECKS_BY_KIND
from .verdicts import CheckResult, Verdict, run_check


def examine_solution(
    name: str, seed: int | None, arrays: Arrays, solve_again: SolveAgain
) -> list[CheckResult]:
    """The result of every check that applies to a certificate. `name` and `seed` label them.

    Those of a location are on the flows through its open centers.
    """
    if "opened" in arrays and proof.check(arrays).ok:
        arrays = open_part(arrays)
    case = Case(arrays, solve_again)
    return [
        run_check(name, seed, check.claim, check.name, partial(check.compare, case))
        for check in CHECKS_BY_KIND[case.kind]
    ]


def examine_no_plan_report(instance: SeededInstance, report: Report) -> CheckResult:
    """The result of the exact check of the solver's proof that no plan exists."""
    verdict = Verdict.PASSED if report.shortfall > 0 else Verdict.FAILED
    check, note = "its proof holds, exactly", report.summary().replace("\n", "; ")
    return CheckResult(instance.family, instance.seed, "infeasibility", check, verdict, note=note)


def examine_infeasibility(instance: SeededInstance) -> CheckResult:
    """The result of asking a baseline whether the solver is right that no plan exists."""
    check = "the baseline finds no plan either"
    result = partial(CheckResult, instance.family, instance.seed, "infeasibility", check)
    if isinstance(instance.data, PointData | SiteData):
        return result(Verdict.FAILED, note="no pair is forbidden")
    try:
        value = _least_cost(instance.data)
    except NoPlanError:
        return result(Verdict.PASSED)
    return result(Verdict.FAILED, note=f"the baseline finds a plan that costs {value}")


def _least_cost(data: TableData | AssignmentData) -> float:
    """The optimum by networkx, or by Pyomo if the limits form no network. Raises NoPlanError."""
    limits = list(data.limits)
    c2 = b = None
    market = False
    if isinstance(data, TableData):
        c2 = data.c2
        b = data.b
        market = data.is_market
    else:
        for j, mass in enumerate(data.site_masses):
            limits.append(Limit([j], 0 if data.capped else mass, mass))
    try:
        value, _, _ = networkx.flow_through_centers(
            data.c1, c2, data.a, b, limits=limits, market=market
        )
    except NotANetworkError:
        value, _, _ = pyomo.subpartition(data.c1, c2, data.a, b, limits=limits, market=market)
    return value
