"""transport_cost on PyTorch's tensors."""

import numpy as np
import pytest
from support.losses import COSTS, check_against_differences, instance

import omtmodel as omt
from omtmodel.learn import transport_cost

torch = pytest.importorskip("torch")


def leaves(arrays, dtype=torch.float64):
    return {name: torch.tensor(v, dtype=dtype, requires_grad=True) for name, v in arrays.items()}


def table(cost, x, y):
    """The costs, by a formula that PyTorch differentiates itself."""
    if cost == "greatcircle" or isinstance(cost, omt.GreatCircle):
        (p, s), (q, t) = torch.deg2rad(x).T[..., None], torch.deg2rad(y).T
        angles = torch.arccos(p.sin() * q.sin() + p.cos() * q.cos() * (s - t).cos())
        return (6371.0088 * angles) ** getattr(cost, "power", 1)
    if cost == "cosine":
        return 1 - torch.cosine_similarity(x[:, None], y[None], dim=2)
    sigma = 2 if cost == "sqeuclidean" else getattr(cost, "sigma", 1)
    return torch.cdist(x, y, p=1 if cost == "cityblock" else 2) ** sigma


@pytest.mark.parametrize("cost", COSTS, ids=str)
def test_the_gradients_are_those_of_pot(cost):
    ot = pytest.importorskip("ot")
    ours, theirs = leaves(instance(cost)), leaves(instance(cost))
    transport_cost(**ours, cost=cost).backward()
    ot.emd2(theirs["a"], theirs["b"], table(cost, theirs["x"], theirs["y"])).backward()
    for name, tensor in ours.items():
        found = tensor.grad - tensor.grad.mean() if name in "ab" else tensor.grad  # As POT does.
        assert found.numpy() == pytest.approx(theirs[name].grad.numpy(), rel=1e-7), name


@pytest.mark.parametrize("m", [0, 3])
def test_the_gradients_are_finite_differences(m):
    arrays = instance(m=m)
    tensors = leaves(arrays)
    (value := transport_cost(**tensors)).backward()
    gradients = {name: tensor.grad for name, tensor in tensors.items()}
    check_against_differences("sqeuclidean", arrays, value.item(), gradients)


def test_a_batch_with_shared_arguments_passes_gradcheck():
    arrays = instance()
    arrays["x"] = np.stack([arrays["x"], instance(seed=1)["x"]])
    assert torch.autograd.gradcheck(transport_cost, list(leaves(arrays).values()), fast_mode=True)


@pytest.mark.parametrize("name", ["float16", "bfloat16", "float32", "float64"])
def test_the_dtype_is_kept_and_masses_may_differ_by_its_rounding(name):
    tensors = leaves(instance(), dtype := getattr(torch, name))
    (value := transport_cost(**tensors)).backward()
    assert (value.dtype, value.shape, value.device) == (dtype, (), tensors["x"].device)
    assert {tensor.grad.dtype for tensor in tensors.values()} == {dtype}
    assert value.item() == pytest.approx(transport_cost(**instance()), 4 * torch.finfo(dtype).eps)


def test_points_on_a_line_may_meet_lists_and_integers():
    x = torch.tensor([0.0, 4.0], requires_grad=True)
    transport_cost(x, [5, 2], torch.tensor([1, 1])).backward()
    assert x.grad.tolist() == [-4, -2]
    assert transport_cost(torch.tensor([0, 1]), [0, 2]).item() == 0.5


def test_it_works_under_grad_and_vmap_in_either_order_and_when_compiled():
    x, y = torch.rand(3, 6, 2, generator=torch.Generator().manual_seed(0)), torch.eye(2)
    leaf, func = x.clone().requires_grad_(), torch.func
    transport_cost(leaf, y).sum().backward()
    assert leaf.grad.abs().min() > 0
    assert torch.equal(func.vmap(func.grad(transport_cost), (0, None))(x, y), leaf.grad)
    mapped = func.vmap(transport_cost, (0, None))
    assert torch.equal(func.grad(lambda x: mapped(x, y).sum())(x), leaf.grad)
    compiled = torch.compile(lambda x: transport_cost(x, y).sum(), backend="eager")
    assert torch.equal(torch.autograd.grad(compiled(leaf), leaf)[0], leaf.grad)


@pytest.mark.parametrize("backend", ["eager", "aot_eager"])
def test_a_compiled_loss_takes_tensor_masses_and_never_traces_the_solver(backend):
    def loss(x, logits):
        return 2 * transport_cost(x + 1, np.array([2.0]), logits.softmax(0), torch.ones(1))

    x, logits = leaves({"x": [0.0, 4.0], "logits": [0.0, 0.0]}, torch.float32).values()
    (value := torch.compile(loss, backend=backend)(x, logits)).backward()
    assert (value.item(), x.grad.tolist(), logits.grad.tolist()) == (10, [-2, 6], [-4, 4])


@pytest.mark.parametrize("autocast", [False, True])
def test_a_loss_scale_saves_gradients_that_half_precision_cannot_hold(autocast):
    x = torch.zeros(2**16, dtype=torch.float16, requires_grad=True)
    with torch.autocast("cpu", torch.float16, enabled=autocast):
        value = transport_cost(x, [2.0**-12])
    (2**14 * value).backward()
    assert x.grad.unique().tolist() == [-(2.0**-13)]


def test_under_autocast_a_cost_is_not_limited_to_half_precision():
    with torch.autocast("cpu", torch.float16):
        assert transport_cost(torch.zeros(1, dtype=torch.float16), [1000]).item() == 1e6


def test_a_second_derivative_is_refused_and_not_taken_for_zero():
    tensors = leaves(instance())
    (gradient,) = torch.autograd.grad(transport_cost(**tensors), tensors["x"], create_graph=True)
    with pytest.raises(omt.OmtError, match="no second derivative"):
        (gradient.square().sum() + tensors["x"].sum()).backward()


def test_a_cost_of_ones_own_has_a_gradient_only_in_the_masses():
    class Own:
        direct = omt.Power(2).direct

    arrays = instance()
    own, built_in = (leaves({"a": arrays["a"]}) for _ in range(2))
    transport_cost(**arrays | own, cost=Own()).backward()
    transport_cost(**arrays | built_in).backward()
    assert torch.allclose(own["a"].grad, built_in["a"].grad)
    with pytest.raises(omt.InputError, match="none in the points"):
        transport_cost(**leaves(arrays), cost=Own())


def test_an_outer_transform_gets_its_gradient_or_an_error():
    func, y = torch.func, torch.tensor([[3.0, 4.0]])

    def outer(loss):
        return func.grad(lambda v: func.grad_and_value(lambda y: loss(1 * v, y))(y)[1])

    assert outer(transport_cost)(torch.zeros(1, 2)).tolist() == [[-6, -8]]
    with pytest.raises(omt.OmtError, match="outer transform needs its gradient in a"):
        outer(lambda a, y: transport_cost([[0, 0]], y, a))(torch.ones(1))


def test_the_rounding_of_a_long_softmax_is_no_imbalance():
    a, b = torch.full([30_000], 1.0001 / 30_000), torch.full([2], 0.5)
    assert transport_cost(torch.zeros(30_000), [1, 1], a, b).item() == pytest.approx(1.0001)
    with pytest.raises(omt.InputError, match="do not balance"):
        transport_cost(torch.zeros(30_000), [1, 1], 1.01 * a, b)
