import numpy as np
import pytest
from discrete.problems import failed
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import expit, softmax
from solvers.sources import CUBE, ISLANDS, PROBLEMS, SQUARE, grid, posed

import laguerre as lg
from laguerre._solvers.entropic.smoothed import Smoothed


def solve(*arguments, **options):
    return lg.solve(*arguments, method="entropic", **options)


def smoothed(source, sites, weights, eta, cost="quadratic", tol=1e-6):
    cells = lg.tessellate(source, sites, weights, cost=cost)
    return Smoothed(cells, np.full(len(cells), source.mass / len(cells)), eta=eta, tol=tol)


def by_brute_force(sites, weights, eta, panels, density=None, periodic=False):
    """Masses and Hessian on the unit square or cube, by Gauss rules on a fixed grid."""
    dim = sites.shape[1]
    nodes, shares = np.polynomial.legendre.leggauss(5)
    line = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
    places = np.indices([len(line)] * dim).reshape(dim, -1).T
    points, masses = line[places], np.tile(shares / 2 / panels, panels)[places].prod(1)
    masses = masses * (density(points) if density else 1)
    away = points[:, None] - sites
    away -= np.round(away) * periodic
    parts = softmax((weights - (away**2).sum(2)) / eta, axis=1)
    overlaps = parts.T @ (masses[:, None] * parts)
    return masses @ parts, (overlaps - np.diag(overlaps.sum(1))) / eta


@pytest.mark.parametrize(("kind", "cost"), PROBLEMS)
def test_every_source_and_cost_is_solved(kind, cost):
    solution = solve(*posed(kind, cost, 8), cost=cost)
    assert solution.smoothed.masses == pytest.approx(solution.targets, rel=1e-6)
    assert failed(solution) == set()
    assert solution.iterations <= 10


@pytest.mark.parametrize("source", [SQUARE, CUBE], ids=["2D", "3D"])
@pytest.mark.parametrize("eta", [1e3, 1, 1e-2, 1e-5, 1e-9])
def test_two_sites_have_the_closed_form_at_any_eta(source, eta):
    sites = np.full((2, source.dim), 0.5)
    sites[:, 0] = 0.25, 0.75
    cells = smoothed(source, sites, [0.2, 0], eta)  # The first has the share σ((0.7 - x) / eta).
    mass = eta * (np.logaddexp(0, 0.7 / eta) - np.logaddexp(0, -0.3 / eta))
    assert cells.masses == pytest.approx([mass, 1 - mass], rel=1e-6)
    assert cells.hessian[0, 1] == pytest.approx(expit(0.7 / eta) - expit(-0.3 / eta), rel=1e-5)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([0.01, 0.05, 1]), st.sampled_from([0, 0.01, 0.1]))
def test_masses_and_hessian_agree_with_brute_force_hidden_sites_included(seed, eta, spread):
    random = np.random.default_rng(seed)
    sites, weights = random.random((15, 2)), spread * random.normal(size=15)
    masses, hessian = by_brute_force(sites, weights, eta, 40)
    cells = smoothed(SQUARE, sites, weights, eta)
    assert cells.masses == pytest.approx(masses, rel=1e-6, abs=1e-6 / 15)
    assert cells.hessian.toarray() == pytest.approx(hessian, abs=1e-5 * np.abs(hessian).max())


PIXELS = np.arange(1.0, 401).reshape(20, 20) % 7
HALVES = [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]
FCC = np.vstack([(np.eye(3) - 1) / -2, np.zeros(3), [0.5, 0.5, 1]])
AGAINST_BRUTE_FORCE = {
    "cube": (CUBE, CUBE.sample(9), 12, {}),
    "degenerate vertices": (CUBE, np.vstack([grid(2, 3), FCC + 0.25, [0.5] * 3])[2:], 12, {}),
    "image": (
        lg.Image(PIXELS, upper=[1, 1]),
        SQUARE.sample(9),
        20,
        {"density": lambda x: PIXELS[tuple((20 * x).astype(int).T)]},
    ),
    "mesh": (
        lg.Mesh(*HALVES, vertex_density=[1, 2, 5, 4]),
        SQUARE.sample(9),
        20,
        {"density": lambda x: 1 + x @ [1, 3]},
    ),
    "function": (
        lg.Box([0, 0], [1, 1], density=lambda x: np.exp(3 * x[:, 0] * x[:, 1])),
        SQUARE.sample(9),
        20,
        {"density": lambda x: np.exp(3 * x[:, 0] * x[:, 1])},
    ),
    # The sites are multiples of 1/20, so that the kinks of their shares lie between panels.
    "torus": (
        lg.Box([0, 0], [1, 1], periodic=True),
        np.array([[1, 2], [19, 7], [8, 8], [12, 17], [3, 15]]) / 20,
        20,
        {"periodic": True},
    ),
}


@pytest.mark.parametrize("name", AGAINST_BRUTE_FORCE)
def test_other_sources_agree_with_brute_force(name):
    source, sites, panels, options = AGAINST_BRUTE_FORCE[name]
    sites = np.unique(sites, axis=0)
    masses, hessian = by_brute_force(sites, 0, 0.05, panels, **options)
    cells = smoothed(source, sites, None, 0.05)
    assert cells.masses == pytest.approx(masses, rel=1e-6)
    assert cells.hessian.toarray() == pytest.approx(hessian, abs=1e-5 * np.abs(hessian).max())


@pytest.mark.parametrize("eta", [0.3, 1e-3])
@pytest.mark.parametrize("cost", ["bilinear", "reflector"])
def test_the_poles_of_a_sphere_agree_with_an_integral_along_its_axis(cost, eta):
    def share(z):
        lead = 2 * z if cost == "bilinear" else np.log((1 - z) / (1 + z))
        return expit((lead + 0.4) / eta)

    step = -0.2 if cost == "bilinear" else np.tanh(0.2)
    breaks = np.clip(step + eta * np.array([-20, 0, 20]), -0.9, 0.9)
    mass = 2 * np.pi * quad(share, -1, 1, points=breaks)[0]
    cells = smoothed(lg.Sphere(), [[0, 0, 1], [0, 0, -1]], [0.4, 0], eta, cost)
    assert cells.masses == pytest.approx([mass, 4 * np.pi - mass], rel=1e-6)


@pytest.mark.parametrize("source", [SQUARE, CUBE], ids=["2D", "3D"])
def test_masses_and_hessians_tend_to_the_exact_ones(source):
    sites, weights = source.sample(7), np.linspace(0, 0.05, 7)
    exact = lg.tessellate(source, sites, weights)
    errors = []
    for eta in (1e-3, 1e-4):
        cells = smoothed(source, sites, weights, eta, tol=1e-9 if source is SQUARE else 1e-8)
        errors.append(
            [np.abs(cells.masses - exact.masses).max(), abs(cells.hessian - exact.hessian).max()]
        )
    # Across a facet the smoothing is symmetric, so only corners change a mass: by about eta².
    mass_gain, hessian_gain = np.divide(*errors)
    assert mass_gain == pytest.approx(100, rel=0.05)
    assert hessian_gain > 50
    assert errors[1][1] < 1e-3 * abs(exact.hessian).max()


def test_smoothed_masses_are_differentiable_where_the_exact_ones_are_not():
    sites = [[0.25, 0.5], [0.5, 0.5], [0.75, 0.5]]

    def slopes(masses):
        values = [masses([0, -1 / 16 + h, 0])[1] for h in (-1e-5, 0, 1e-5)]
        return np.diff(values) / 1e-5

    assert slopes(lambda w: lg.tessellate(SQUARE, sites, w).masses) == pytest.approx([0, 4])
    entry = -smoothed(SQUARE, sites, [0, -1 / 16, 0], 0.01).hessian[1, 1]
    found = slopes(lambda w: smoothed(SQUARE, sites, w, 0.01, tol=1e-11).masses)
    assert found == pytest.approx([entry, entry], rel=1e-3)


def test_the_hessian_is_sparse_and_symmetric_and_only_constants_are_in_its_kernel():
    hessian = solve(SQUARE, SQUARE.sample(200)).smoothed.hessian
    assert hessian.format == "csr"
    assert hessian.nnz < 40 * 200
    assert (hessian != hessian.T).nnz == 0
    assert np.abs(hessian.sum(1)).max() < 1e-13
    assert np.linalg.eigvalsh(hessian.toarray())[-2] < -1e-3


@pytest.mark.parametrize("eta", [10, 0.1, 1e-3, 1e-8])
def test_targets_a_million_times_apart_are_met_at_any_eta(eta):
    sites, targets = SQUARE.sample(10), np.logspace(0, -6, 10)
    solution = solve(SQUARE, sites, targets, eta=eta)
    assert failed(solution) == set()
    if eta >= 0.1:
        masses, _ = by_brute_force(sites, solution.weights, eta, 20)
        assert masses == pytest.approx(solution.targets, rel=2e-6)


@pytest.mark.parametrize(("crowd", "error"), [(3, 3e-7), (20, 3e-7), (100, 1e-6)])
def test_a_crowd_of_sites_in_one_spot_acts_as_one_heavier_site(crowd, error):
    sites = SQUARE.sample(8)
    spot = sites[7] + 1e-13 * np.random.default_rng(0).normal(size=(crowd, 2))
    many = smoothed(SQUARE, np.vstack([sites[:7], spot]), None, 0.003).masses
    one = smoothed(SQUARE, sites, 0.003 * np.log(crowd) * np.eye(8)[7], 0.003, tol=1e-10).masses
    assert np.append(many[:7], many[7:].sum()) == pytest.approx(one, rel=error)


@pytest.mark.parametrize("masses", [[1, 1], [3, 1]])
def test_islands_are_solved_also_where_they_hardly_share(masses):
    solution = solve(ISLANDS, [[-1, 0.5], [1, 0.5]], masses, eta=1e-3)
    assert solution.smoothed.masses == pytest.approx(np.divide(masses, sum(masses)), rel=1e-6)


def test_smoothing_solves_masses_that_would_jump():
    flat = lg.Mesh([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], HALVES[1])
    solution = solve(flat, [[0.5, 0.5, 1], [0.5, 0.5, 2]], [1, 3], eta=0.1)
    assert np.diff(solution.weights)[0] == pytest.approx(3 + 0.1 * np.log(3))


def test_shares_are_a_softmax_that_repeated_sites_divide_and_zero_targets_miss():
    sites = np.array([[0.2, 0.2], [0.8, 0.5], [0.5, 0.5], [0.2, 0.2]])
    solution = solve(SQUARE, sites, [1, 4, 0, 3], eta=0.05)
    points = 3 * SQUARE.sample(50) - 1
    costs = ((points[:, None] - sites[:2]) ** 2).sum(2)
    pair = softmax((solution.weights[:2] - costs) / 0.05, axis=1)
    expected = pair[:, [0, 1, 0, 0]] * [0.25, 1, 0, 0.75]
    assert solution.smoothed.shares(points) == pytest.approx(expected)
    assert solution.smoothed.shares(points[0]) == pytest.approx(expected[0])
    assert solution.smoothed.hessian[[2, 3]].nnz == 0


def test_a_solution_is_kept_as_a_warm_start():
    sites = SQUARE.sample(30)
    assert solve(SQUARE, sites, weights=solve(SQUARE, sites).weights).iterations == 0


def test_each_check_fails_on_its_own_fault(monkeypatch):
    sites = SQUARE.sample(10)
    solution = solve(SQUARE, sites)
    solution.smoothed.masses = solution.smoothed.masses * np.linspace(1, 1.0001, 10)
    assert failed(solution) == {"reported smoothed masses"}

    solution = solve(SQUARE, sites)
    solution.smoothed.eta *= 1.01
    assert failed(solution) == {"smoothed masses"}

    solution = solve(SQUARE, sites)
    monkeypatch.setattr("laguerre._solvers.entropic.smoothed.accuracy_for", lambda _: 1e-3)
    assert "smoothed quadrature" in failed(solution)


@pytest.mark.parametrize("eta", [0, -1, np.nan, np.inf, "small", 1e-320, 1e-300, 1e300])
def test_an_unusable_eta_is_refused(eta):
    with pytest.raises(lg.InputError, match="eta must be"):
        solve(SQUARE, grid(2), eta=eta)
    solution = solve(SQUARE, grid(2))
    solution.smoothed.eta = eta
    with pytest.raises(lg.InputError, match="eta must be"):
        solution.validate()


def test_an_eta_that_would_fill_a_huge_hessian_is_refused():
    with pytest.raises(lg.InputError, match="eta is too large"):
        solve(SQUARE, grid(70), eta=1)
