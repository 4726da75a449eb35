import numpy as np
import pytest
from applications.differentiable import PROBLEMS

import laguerre as lg

# PyTorch's forward mode uses a deprecated part of PyTorch.
pytestmark = pytest.mark.filterwarnings("ignore:`torch.jit.script` is deprecated")

SQUARE = lg.Box([0, 0], [1, 1])
CHECKED = ["box", "image", "mesh", "periodic box", "partial image"]
# Cells [0, ¼] and [¼, 1] along x. The cost is 1/12 + ∫(x - ¼)² + ∫(x - ¾)², and w₀ - w₁ = -¼.
PAIR, SHARES = [[0.25, 0.5], [0.75, 0.5]], [1, 3]
COST, BY_SITES, BY_MASSES = 13 / 96, [[1 / 16, 0], [3 / 16, 0]], [-3 / 64, 1 / 64]
# The centroids are at s / 2 and (1 + s) / 2 along x, where s = p₀ / (p₀ + p₁).
CENTROIDS_BY_MASSES = [[3 / 32, -1 / 32]] * 2


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    yield jax
    jax.config.update("jax_enable_x64", False)


@pytest.mark.parametrize("name", CHECKED)
def test_torch_passes_its_gradient_check_in_both_modes(torch, name):
    from laguerre.torch import solve, transport_cost

    source, inputs, options = PROBLEMS[name]
    tensors = [torch.tensor(x, requires_grad=True) for x in inputs.values()]
    for function in (solve, transport_cost):
        assert torch.autograd.gradcheck(
            lambda *x, f=function: f(source, **dict(zip(inputs, x, strict=True)), **options),
            tensors,
            atol=1e-6,
            rtol=1e-6,
            check_forward_ad=True,
        )


def test_torch_keeps_types_and_takes_lists(torch):
    from laguerre.torch import transport_cost

    sites, masses = torch.tensor(PAIR, requires_grad=True), torch.tensor([1.0, 3.0]).double()
    value = transport_cost(SQUARE, sites, torch.tensor(SHARES))
    (2 * value).backward()
    assert (value.dtype, value.item()) == (torch.float32, pytest.approx(COST))
    assert sites.grad.numpy() == pytest.approx(2 * np.array(BY_SITES), abs=1e-6)
    by_masses = torch.func.grad(lambda p: transport_cost(SQUARE, PAIR, p))(masses)
    assert by_masses.tolist() == pytest.approx(BY_MASSES, abs=1e-6)
    with pytest.raises(lg.InputError, match="masses"):
        transport_cost(SQUARE, sites, -masses)


def test_a_solver_gives_warm_starts_under_other_values(torch):
    from laguerre.torch import solve

    image, inputs, _ = PROBLEMS["image"]
    solver, gradients = lg.Solver(image, inputs["masses"], tol=1e-12), []
    for options in [{"solver": solver}] * 2 + [{"masses": inputs["masses"], "tol": 1e-12}]:
        values = torch.tensor(inputs["values"], requires_grad=True)
        solve(image, inputs["sites"], values=values, **options).centroids[0, 0].backward()
        gradients.append(values.grad.numpy())
    assert gradients[1] == pytest.approx(gradients[2], abs=1e-9)
    assert solver.solve(inputs["sites"]).start == "previous"
    with pytest.raises(lg.InputError, match="another source"):
        solve(SQUARE, PAIR, solver=solver)
    with pytest.raises(lg.InputError, match="tol="):
        solve(image, PAIR, solver=solver, tol=0.1)


def test_torch_follows_tensors_in_lists(torch):
    from laguerre.torch import transport_cost

    first, x = (torch.tensor(value, requires_grad=True) for value in (PAIR[0], PAIR[1][0]))
    transport_cost(SQUARE, [first, [x, 0.5]], SHARES).backward()
    assert [*first.grad, x.grad] == pytest.approx(np.ravel(BY_SITES)[:3], abs=1e-6)


def test_torch_takes_integers_beside_floats(torch):
    from laguerre.torch import transport_cost

    strip, one = lg.Box([0, 0], [2, 2]), torch.tensor(1)
    for sites in [[one, 0.5]], [[one, torch.tensor(0.5)]]:
        assert transport_cost(strip, sites).item() == pytest.approx(8 / 3 + 1)
    value = transport_cost(strip, torch.tensor([[1, 1]]))
    assert (value.dtype, value.item()) == (torch.float64, pytest.approx(8 / 3))


def test_torch_returns_to_another_device_and_puts_no_float64_on_it(torch):
    # PyTorch's lazy device needs no hardware. Apple's GPUs are a device that has no float64.
    pytest.importorskip("torch._lazy.ts_backend").init()
    from laguerre.torch import solve

    class NoFloat64(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            result = function(*args, **kwargs or {})
            if isinstance(result, torch.Tensor) and result.device.type == "lazy":
                assert result.dtype != torch.float64, function
            return result

    sites = torch.tensor(PAIR, device="lazy", requires_grad=True)
    with NoFloat64():
        result = solve(SQUARE, sites, torch.tensor(SHARES, device="lazy"))
        result.cost.backward()
    assert {x.device.type for x in (*result, sites.grad)} == {"lazy"}
    assert sites.grad.cpu().numpy() == pytest.approx(np.array(BY_SITES), abs=1e-6)


def test_torch_maps_solves_and_their_gradients(torch):
    from laguerre.torch import solve, transport_cost

    both = torch.func.grad_and_value(lambda y: transport_cost(SQUARE, y, SHARES))
    gradients, values = torch.func.vmap(both)(torch.tensor(np.array([PAIR, np.fliplr(PAIR)])))
    assert values.tolist() == pytest.approx([COST, COST])
    assert gradients.numpy() == pytest.approx(np.array([BY_SITES, np.fliplr(BY_SITES)]), abs=1e-6)
    for jacobian in (torch.func.jacrev, torch.func.jacfwd):
        found = jacobian(lambda p: solve(SQUARE, PAIR, p).centroids[:, 0])(torch.tensor([1.0, 3]))
        assert found.numpy() == pytest.approx(np.array(CENTROIDS_BY_MASSES), abs=1e-6)


@pytest.mark.filterwarnings("ignore:The .grad attribute of a Tensor that is not a leaf")
def test_torch_compiles_around_a_solve(torch):
    from laguerre.torch import transport_cost

    loss = torch.compile(lambda y: 3 * transport_cost(SQUARE, y / 2, SHARES), backend="aot_eager")
    sites = (2 * torch.tensor(PAIR)).requires_grad_()
    (value := loss(sites)).backward()
    assert value.item() == pytest.approx(3 * COST)
    assert sites.grad.numpy() == pytest.approx(1.5 * np.array(BY_SITES), abs=1e-6)


def test_torch_refuses_a_second_derivative(torch):
    from laguerre.torch import transport_cost

    sites = torch.tensor(PAIR, requires_grad=True)
    (gradient,) = torch.autograd.grad(transport_cost(SQUARE, sites), sites, create_graph=True)
    with pytest.raises(NotImplementedError, match="first derivatives"):
        (gradient.sum() + sites.sum()).backward()


@pytest.mark.parametrize("name", CHECKED)
def test_jax_passes_its_gradient_check_in_both_modes(jax, name):
    from jax.test_util import check_grads

    from laguerre.jax import solve, transport_cost

    source, inputs, options = PROBLEMS[name]
    for function in (solve, transport_cost):
        check_grads(
            lambda x, f=function: f(source, **x, **options),
            (inputs,),
            order=1,
            eps=1e-6,
            atol=1e-6,
            rtol=1e-6,
        )


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_jax_compiles_and_maps(jax, kind):
    from laguerre.jax import transport_cost

    both = jax.value_and_grad(lambda y: transport_cost(SQUARE, y, SHARES))
    values, gradients = jax.jit(jax.vmap(both))(np.array([PAIR, np.fliplr(PAIR)], kind))
    assert values.dtype == gradients.dtype == kind
    assert values.tolist() == pytest.approx([COST, COST])
    assert np.array(gradients) == pytest.approx(np.array([BY_SITES, np.fliplr(BY_SITES)]), abs=1e-6)


def test_jax_refuses_bad_input_and_a_second_derivative(jax):
    from laguerre.jax import transport_cost

    with pytest.raises(lg.InputError, match="masses"):
        jax.grad(transport_cost, argnums=2)(SQUARE, PAIR, np.array([1.0, -1]))
    with pytest.raises(lg.InputError, match="sites"):
        jax.jit(lambda y: transport_cost(SQUARE, y))(np.ones((2, 3)))
    with pytest.raises(ValueError, match="JVP"):
        jax.hessian(lambda y: transport_cost(SQUARE, y))(np.array(PAIR))


def test_jax_has_jacobians_of_mapped_solves(jax):
    from laguerre.jax import solve

    mapped = jax.vmap(lambda p: solve(SQUARE, PAIR, p).centroids[:, 0])
    for jacobian in (jax.jacrev, jax.jacfwd):
        found = jax.jit(jacobian(lambda p: mapped(p[None] * np.ones((2, 1)))[1]))(
            np.array([1.0, 3])
        )
        assert np.array(found) == pytest.approx(np.array(CENTROIDS_BY_MASSES), abs=1e-6)


def test_jax_in_32_bits_keeps_the_digits_of_numpy_sites():
    jax = pytest.importorskip("jax")
    from laguerre.jax import transport_cost

    corner = np.array([5e5, 5e6 + 0.1])
    loss = jax.value_and_grad(
        lambda p: transport_cost(lg.Box(corner, corner + 1), corner + PAIR, p)
    )
    value, gradient = jax.jit(loss)(np.array([1.0, 3]))
    assert (value.dtype, value.item()) == (np.float32, pytest.approx(COST))
    assert gradient.tolist() == pytest.approx(BY_MASSES, abs=1e-6)


def test_jax_keeps_64_bits_in_a_program_that_runs_on_other_threads():
    jax = pytest.importorskip("jax")
    from laguerre.jax import transport_cost

    def loss(y, large):
        return transport_cost(SQUARE, y + (large @ large).sum(), SHARES, tol=1e-13)

    with jax.enable_x64(True):
        value, gradient = jax.jit(jax.value_and_grad(loss))(np.array(PAIR), np.zeros((300, 300)))
        assert value.item() == pytest.approx(COST, abs=1e-13)
        assert np.array(gradient) == pytest.approx(np.array(BY_SITES), abs=1e-12)
