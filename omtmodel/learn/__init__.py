"""Adapters for scikit-learn, PyTorch and JAX. Each library is imported only when it is used.

`kmeans` is the estimator, and `sizes` and `central_prices` serve it. `loss` is the function for
every library: `gradients` works out one cost with its gradients in NumPy, `batches` repeats that
over a batch, and `torch_loss` and `jax_loss` hand the gradients to their libraries.
"""

from typing import TYPE_CHECKING, Any

from omtmodel.learn.loss import transport_cost
from omtmodel.runtime.extras import import_optional

if TYPE_CHECKING:
    from omtmodel.learn.kmeans import ConstrainedKMeans

__all__ = ["ConstrainedKMeans", "transport_cost"]


def __getattr__(name: str) -> Any:
    """The estimator, whose base classes come from scikit-learn."""
    if name != "ConstrainedKMeans":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import_optional("sklearn", "sklearn", name)

    from omtmodel.learn.kmeans import ConstrainedKMeans

    return ConstrainedKMeans
