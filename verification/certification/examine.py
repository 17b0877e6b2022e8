"""Running the checks on one answer of the solver: a solution, or a finding that there is none."""

from functools import partial

from ..archive import Arrays
from ..baselines import InaccurateError, Limit, NoPlanError, NotANetworkError, networkx, pyomo
from ..checker import proof
from ..checker.location import open_part
from ..checker.reading import as_minimum
from ..checker.report import Refusal, Report
from .case import Case, Skip, SolveAgain
from .families import PointData, SeededInstance, TableData
from .outcome import CheckResult, Verdict
from .paper import CHECKS_BY_KIND, Check


def examine_solution(
    name: str, seed: int | None, arrays: Arrays, solve_again: SolveAgain
) -> list[CheckResult]:
    """The result of every check that applies to a certificate. `name` and `seed` label them.

    Those of a location are on the flows through its open centers. Scores count as costs.
    """
    reason = _beyond_baselines(arrays)
    if not reason:
        arrays = open_part(as_minimum(arrays)) if "opened" in arrays else as_minimum(arrays)
    case, (exact, *others) = Case(arrays, solve_again), CHECKS_BY_KIND[str(arrays["kind"])]
    return [_run_check(name, seed, exact, case)] + [
        CheckResult(name, seed, check.claim, check.name, Verdict.SKIPPED, note=reason)
        if reason
        else _run_check(name, seed, check, case)
        for check in others
    ]


def _beyond_baselines(arrays: Arrays) -> str:
    """Why only the exact checker can speak of a certificate, or "" if the other checks apply."""
    if "limit_factors" in arrays or not arrays.get("split", True):
        return "the claim is for points that may be split, under limits without factors"
    if "opened" in arrays and not (arrays["opened"].any() and proof.check(arrays).ok):
        return "the location has no proved flows to examine"
    return ""


def _run_check(instance: str, seed: int | None, check: Check, case: Case) -> CheckResult:
    """The result of one check. One that cannot be made is skipped or failed, and never passed."""
    result = partial(CheckResult, instance, seed, check.claim, check.name)
    try:
        left, relation, right, _, note = comparison = check.compare(case)
    except (Skip, NotANetworkError) as reason:
        return result(Verdict.SKIPPED, note=str(reason))
    except Refusal as refusal:
        return result(Verdict.SKIPPED, note=f"the certificate fails at '{refusal.condition}'")
    except InaccurateError as error:
        return result(Verdict.SKIPPED, note=f"the baseline is not accurate here: {error}")
    except NoPlanError as error:
        return result(Verdict.FAILED, note=str(error))
    verdict = Verdict.PASSED if comparison.holds else Verdict.FAILED
    return result(verdict, float(left), relation, float(right), note)


def examine_no_plan_report(instance: SeededInstance, report: Report) -> CheckResult:
    """The result of the exact check of the solver's proof that no plan exists."""
    verdict = Verdict.PASSED if report.shortfall > 0 else Verdict.FAILED
    check, note = "its proof holds, exactly", report.summary().replace("\n", "; ")
    return CheckResult(instance.family, instance.seed, "infeasibility", check, verdict, note=note)


def examine_infeasibility(instance: SeededInstance) -> CheckResult:
    """The result of asking a baseline whether the solver is right that no plan exists."""
    check = "the baseline finds no plan either"
    result = partial(CheckResult, instance.family, instance.seed, "infeasibility", check)
    if isinstance(instance.data, PointData):
        return result(Verdict.FAILED, note="no pair is forbidden")
    try:
        value = _least_cost(instance.data)
    except NoPlanError:
        return result(Verdict.PASSED)
    return result(Verdict.FAILED, note=f"the baseline finds a plan that costs {value}")


def _least_cost(data: TableData) -> float:
    """The optimum by networkx, or by Pyomo if the limits form no network. Raises NoPlanError."""
    limits = list(data.limits)
    if data.c2 is None:
        limits += [Limit([j], 0 if data.capped else mass, mass) for j, mass in enumerate(data.b)]
    problem = data.c1, data.c2, data.a, data.b
    try:
        return networkx.flow_through_centers(*problem, limits=limits, market=data.is_market)[0]
    except NotANetworkError:
        return pyomo.subpartition(*problem, limits=limits, market=data.is_market)[0]
