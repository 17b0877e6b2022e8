"""The transport cost as an operation that PyTorch can differentiate."""

from dataclasses import replace
from functools import reduce
from typing import Any

import torch
from torch import Tensor

from omtmodel.errors import InputError, OmtError
from omtmodel.learn.batches import Call, item_rank
from omtmodel.learn.gradients import POINTS, has_slopes


def torch_cost(call: Call, tensors: dict[str, Tensor]) -> Tensor:
    """The cost, on the device of the first tensor and in the dtype that they all promote to."""
    for name, tensor in tensors.items():
        if tensor.is_complex() or tensor.layout != torch.strided:
            raise InputError(f"{name} is complex or sparse. Pass a dense tensor of real numbers.")
    masses = [t for name, t in tensors.items() if name not in POINTS and t.is_floating_point()]
    call = replace(call, precision=max((torch.finfo(t.dtype).eps for t in masses), default=0.0))
    return _TransportCost.apply(call, tuple(tensors), _wanted(call, tensors), *tensors.values())[0]


def _wanted(call: Call, tensors: dict[str, Tensor]) -> tuple[str, ...]:
    """The names of the tensors whose gradients are to be worked out.

    A tensor does not show what an outer transform of torch.func needs. So the gradients in the
    points, which cost little, are always worked out.
    """
    always = POINTS if has_slopes(call.cost) else ()
    needed = (name for name, tensor in tensors.items() if tensor.requires_grad or name in always)
    return tuple(needed) if torch.is_grad_enabled() else ()


class _TransportCost(torch.autograd.Function):  # type: ignore[misc]
    """The operation from the named tensors to the cost, followed by the wanted gradients.

    Those are outputs so that an attempt to differentiate them reaches `backward`, which refuses.
    """

    @staticmethod
    def forward(
        call: Call, names: tuple[str, ...], wanted: tuple[str, ...], *tensors: Tensor
    ) -> tuple[Tensor, ...]:
        named = dict(zip(names, tensors, strict=True))
        arrays = {name: t.detach().cpu().double().numpy(force=True) for name, t in named.items()}
        value, gradients = call.evaluate(arrays, wanted)
        dtype = reduce(torch.promote_types, (tensor.dtype for tensor in tensors))
        dtype = dtype if dtype.is_floating_point else torch.get_default_dtype()
        # In half precision most gradients would round to 0 before a loss scale could save them.
        wide, device = torch.promote_types(dtype, torch.float32), tensors[0].device
        if torch.amp.is_autocast_available(device.type) and torch.is_autocast_enabled(device.type):
            dtype = wide
        slopes = (torch.from_numpy(array).to(wide).to(device) for array in gradients.values())
        return torch.from_numpy(value).to(dtype).to(device), *slopes

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:
        _, ctx.names, ctx.wanted, *tensors = inputs
        ctx.layouts = {n: (t.shape, t.device) for n, t in zip(ctx.names, tensors, strict=True)}
        ctx.save_for_backward(*output[1:])
        ctx.set_materialize_grads(False)

    @staticmethod
    def backward(ctx: Any, of_cost: Tensor | None, *of_gradients: Tensor | None) -> tuple[Any, ...]:
        if any(incoming is not None for incoming in of_gradients):
            raise OmtError("transport_cost has no second derivative. Detach its gradient first.")
        results = dict.fromkeys(ctx.names)
        gradients = dict(zip(ctx.wanted, ctx.saved_tensors, strict=True))
        for name, is_needed in zip(ctx.names, ctx.needs_input_grad[3:], strict=True):
            if is_needed and name not in gradients:
                raise OmtError(
                    f"transport_cost could not see that an outer transform needs its gradient in "
                    f"{name}. Differentiate in {name} in the innermost transform too."
                )
            if is_needed and of_cost is not None:
                shape, device = ctx.layouts[name]
                weighted = of_cost[(..., *[None] * item_rank(name))] * gradients[name]
                results[name] = weighted.sum_to_size(shape).to(device)
        return None, None, None, *results.values()

    @staticmethod
    def vmap(
        info: Any,
        axes: tuple[Any, ...],
        call: Call,
        names: tuple[str, ...],
        wanted: tuple[str, ...],
        *tensors: Tensor,
    ) -> tuple[tuple[Tensor, ...], tuple[int, ...]]:
        """The operation for each item in turn."""
        # Inside vmap a tensor does not show that it needs a gradient. Here it does.
        needed = {*wanted, *_wanted(call, dict(zip(names, tensors, strict=True)))}
        computed, items = tuple(name for name in names if name in needed), []
        for k in range(info.batch_size):
            pairs = zip(tensors, axes[3:], strict=True)
            item = [tensor if axis is None else tensor.select(axis, k) for tensor, axis in pairs]
            value, *gradients = _TransportCost.apply(call, names, computed, *item)
            items.append([value, *(gradients[computed.index(name)] for name in wanted)])
        return tuple(map(torch.stack, zip(*items, strict=True))), (0,) * (1 + len(wanted))
