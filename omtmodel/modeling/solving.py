"""cvxpy's solve, in its three public steps, so that Ctrl-C need not wait for the solver."""

from typing import Any

from omtmodel.runtime.interrupts import interruptibly

_OTHER_ROUTES = ("qcp", "nlp", "requires_grad", "bibtex", "solver_verbose")


def solve_model(model: Any, solver: Any = None, **options: Any) -> Any:
    """The same as `model.solve`."""
    unset = any(parameter.value is None for parameter in model.parameters())
    if unset or options.keys() & _OTHER_ROUTES:
        return model.solve(solver=solver, **options)
    verbose, warm_start = options.pop("verbose", False), options.pop("warm_start", True)
    compiling = ("gp", "enforce_dpp", "ignore_dpp", "canon_backend")
    chosen = {name: options.pop(name) for name in compiling if name in options}
    data, chain, inverse = model.get_problem_data(
        solver, verbose=verbose, solver_opts=options, **chosen
    )
    raw = interruptibly(lambda: chain.solve_via_data(model, data, warm_start, verbose, options))
    model.unpack_results(raw, chain, inverse)
    return model.value
