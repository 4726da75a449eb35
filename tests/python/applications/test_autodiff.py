import numpy as np
import pytest

import laguerre as lg
from laguerre._applications.cost import cost_and_gradients

SQUARE = lg.Box([0, 0], [1, 1])
PROBLEMS = {
    "square": (SQUARE, "quadratic"),
    "bilinear": (lg.Box([-1, -1], [2, 1]), "bilinear"),
    "torus": (lg.Box([0, 0, 0], [1, 2, 1], periodic=True), "quadratic"),
    "image": (lg.Image([[1, 2], [3, 1], [2, 5]]), "quadratic"),
}
MASSES = np.array([1.0, 2, 3, 2, 1.5])
# Cells [0, ¼] and [¼, 1] along x. The cost is 1/12 + ∫(x - ¼)² + ∫(x - ¾)², and w₀ - w₁ = -¼.
PAIR, SHARES = [[0.25, 0.5], [0.75, 0.5]], [1, 3]
COST, BY_SITES, BY_MASSES = 13 / 96, [[1 / 16, 0], [3 / 16, 0]], [-3 / 64, 1 / 64]


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    yield jax
    jax.config.update("jax_enable_x64", False)


def test_two_sites_have_the_closed_form():
    found = cost_and_gradients(SQUARE, PAIR, SHARES, tol=1e-12)
    for value, expected in zip(found, [COST, BY_SITES, BY_MASSES], strict=True):
        assert value == pytest.approx(np.array(expected), abs=1e-11)


@pytest.mark.parametrize(
    ("site", "weight"), [([0.5, 0.5], 0), ([2, 0.5], 0.75), ([0.6, 0.5], -0.09)]
)
def test_a_zero_mass_has_its_one_sided_derivative(site, weight):
    # The first mass to go to the new site is that at x = 1, for which it saves 2 δ (½) - δ².
    by_masses = cost_and_gradients(SQUARE, [[0.5, 0.5], site], [2, 0])[2]
    assert by_masses == pytest.approx([0, weight / 2])


@pytest.mark.parametrize("name", PROBLEMS)
def test_torch_passes_its_gradient_check(torch, name):
    from laguerre.torch import transport_cost

    source, cost = PROBLEMS[name]
    inputs = [torch.tensor(x, requires_grad=True) for x in (source.sample(5), MASSES)]
    assert torch.autograd.gradcheck(
        lambda y, p: transport_cost(source, y, p, cost=cost, tol=1e-10), inputs, atol=1e-7, rtol=0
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


def test_torch_refuses_a_second_derivative(torch):
    from laguerre.torch import transport_cost

    sites = torch.tensor(PAIR, requires_grad=True)
    (gradient,) = torch.autograd.grad(transport_cost(SQUARE, sites), sites, create_graph=True)
    with pytest.raises(NotImplementedError, match="first derivatives"):
        (gradient.sum() + sites.sum()).backward()


@pytest.mark.parametrize("name", PROBLEMS)
def test_jax_passes_its_gradient_check(jax, name):
    from jax.test_util import check_grads

    from laguerre.jax import transport_cost

    source, cost = PROBLEMS[name]
    check_grads(
        lambda y, p: transport_cost(source, y, p, cost=cost, tol=1e-10),
        (source.sample(5), MASSES),
        order=1,
        eps=1e-5,
        atol=1e-7,
        rtol=1e-7,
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
