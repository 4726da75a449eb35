"""Transport on an interval and on a circle, against closed forms and POT."""

import pickle

import numpy as np
import ot
import pytest

import laguerre as lg

INTERVAL, CIRCLE = lg.Box([0], [1]), lg.Box([0], [1], periodic=True)
SOURCES = {
    "interval": INTERVAL,
    "circle": CIRCLE,
    "steps": lg.Image([1, 0, 0, 3, 2], upper=[1]),
    "arcs": lg.Image([0, 1, 0, 3, 0], upper=[1], periodic=True),
    "wave": lg.Box([0], [1], periodic=True, density=lambda x: 1 + np.sin(2 * np.pi * x[:, 0])),
    "jump": lg.Box([0], [1], density=lambda x: np.where(x[:, 0] < 0.37, 1, 10)),
}


def as_atoms(source, count=20_000):
    """Each point moves by at most half a step, and so does any Wasserstein distance."""
    x = (np.arange(count) + 0.5) / count
    if isinstance(source, lg.Image):
        masses = source.values.repeat(count // len(source.values))
    else:
        masses = source._density(x[:, None]) if source._density else np.ones(count)
    return x, masses / masses.sum()


@pytest.mark.parametrize("power", [1, 1.5, 2, 3])
@pytest.mark.parametrize("kind", SOURCES)
def test_the_cost_agrees_with_pot(kind, power):
    source, random = SOURCES[kind], np.random.default_rng(0)
    sites, targets = random.uniform(-0.5, 1.5, 9), random.dirichlet(np.ones(9))
    solution = lg.solve(source, sites, targets, cost=lg.Distance(power))
    x, masses = as_atoms(source)
    if source.periodic.any():
        wanted = ot.binary_search_circle(x, sites % 1, masses, targets, p=power, eps=1e-9)[0]
    else:
        wanted = ot.wasserstein_1d(x, sites, masses, targets, p=power)
    found = solution.cost / source.mass
    assert found ** (1 / power) == pytest.approx(wanted ** (1 / power), abs=0.5 / len(x))
    assert solution.validate()


def test_equal_cells_have_their_closed_form():
    solution = lg.solve(lg.Box([1], [3]), [2.75, 1.25, 2.25, 1.75])
    assert solution.cost == pytest.approx(4 * 0.5**3 / 12, rel=1e-14)
    assert solution.cells.centroids[:, 0] == pytest.approx([2.75, 1.25, 2.25, 1.75])
    assert solution.transport([1.1, 2.9]).tolist() == [[1.25], [2.75]]
    assert solution.cells.cell(2)[0].vertices[:, 0] == pytest.approx([2, 2.5])
    assert solution.cells.cell(2)[0].neighbours.tolist() == [3, 0]
    assert solution.cells.second_moments.ravel() == pytest.approx([0.5**3 / 12] * 4)


def test_the_uniform_circle_agrees_with_the_closed_form_of_pot():
    sites = np.random.default_rng(0).random(1000) ** 2
    wanted = ot.semidiscrete_wasserstein2_unif_circle(sites)[0]
    assert lg.solve(CIRCLE, sites).cost == pytest.approx(wanted, rel=1e-10)


def test_a_pole_of_the_density_is_integrated():
    source = lg.Box([0], [1], density=lambda x: x[:, 0] ** -0.5)
    cells = lg.solve(source, [0.2, 0.9]).cells
    assert source.mass == pytest.approx(2, rel=1e-9)
    assert cells.volumes == pytest.approx([0.25, 0.75], rel=1e-9)


def test_sites_too_close_for_their_weights_still_get_their_quantiles(tmp_path):
    count = 100_000
    sites = np.r_[0.5 + 1e-15 * np.arange(count - 1), -1e3]
    solution = lg.solve(INTERVAL, sites)
    solution.save(tmp_path / "run.npz")
    wanted = (np.roll(np.arange(count), -1) + 0.5) / count
    assert lg.tessellate(INTERVAL, sites, solution.weights).masses.min() < 1e-3 / count
    for copy in solution, lg.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(solution)):
        assert np.abs(copy.cells.centroids[:, 0] - wanted).max() < 1e-11
        assert (copy.cells.locate(wanted) == np.arange(count)).all()


@pytest.mark.parametrize("cost", ["quadratic", "bilinear", "distance", lg.Distance(3)])
@pytest.mark.parametrize("source", [INTERVAL, CIRCLE])
def test_the_cells_of_given_weights_agree_with_a_count_of_points(source, cost):
    if cost == "bilinear" and source is CIRCLE:
        with pytest.raises(lg.InputError, match="periodic"):
            lg.tessellate(source, [0.5], cost=cost)
        return
    random, x = np.random.default_rng(1), as_atoms(source)[0]
    sites, weights = random.uniform(-0.3, 1.3, 30), 0.01 * random.normal(size=30)
    away = np.abs((x[:, None] - sites + 0.5) % 1 - 0.5 if source is CIRCLE else x[:, None] - sites)
    formulas = {"quadratic": away**2, "bilinear": -x[:, None] * sites, "distance": away}
    owners = (formulas.get(cost, away**3) - weights).argmin(1)
    cells = lg.tessellate(source, sites, weights, cost=cost)
    assert (cells.locate(x) == owners).all()
    assert cells.masses == pytest.approx(np.bincount(owners, minlength=30) / len(x), abs=1 / len(x))


@pytest.mark.parametrize("kind", ["interval", "wave"])
def test_derivatives_agree_with_finite_differences(kind):
    source, sites = SOURCES[kind], np.array([0.9, 1.3, 0.1, 0.55])
    solution, step = lg.solve(source, sites), 1e-6 * np.array([1, -2, 0.5, 3])
    cells, weights = solution.cells, solution.weights

    def change(value):
        return pytest.approx((value(step) - value(-step)) / 2, rel=1e-6, abs=1e-14)

    assert -cells.hessian @ step == change(
        lambda d: lg.tessellate(source, sites, weights + d).masses
    )
    moved = change(lambda d: lg.tessellate(source, sites + d, weights).masses)
    assert cells.mass_jacobian @ step == moved
    assert solution.gradient()[:, 0] @ step == change(lambda d: lg.solve(source, sites + d).cost)


@pytest.mark.parametrize("source", [INTERVAL, CIRCLE, SOURCES["arcs"]])
def test_repeats_share_a_cell_and_a_zero_target_has_none(source):
    solution = lg.solve(source, [0.2, 0.7, 0.2, 0.0, 0.95], [1, 2, 1, 0, 0])
    assert solution.masses / source.mass == pytest.approx([0.25, 0.5, 0.25, 0, 0])
    assert solution.validate()


def test_quantization_spaces_sites_evenly():
    sites = np.sort(lg.quantize(INTERVAL, 3, tol=1e-6).cells.sites[:, 0])
    assert sites == pytest.approx([1 / 6, 1 / 2, 5 / 6], abs=1e-6)


def test_samples_follow_the_density():
    points = SOURCES["jump"].sample(10_000)
    assert (points < 0.37).mean() == pytest.approx(0.37 / 6.67, abs=4 * 0.0023)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: lg.solve(INTERVAL, [0.2, 0.7], method="auction"),
        lambda: lg.solve(INTERVAL, [0.2, 0.7], cost=lg.Cost(lambda x, y: (x * y)[:, 0])),
        lambda: lg.solve(INTERVAL, [0.2, 0.7], [0.1, 0.1], partial=True),
        lambda: lg.tessellate(INTERVAL, [0.2, 0.7], exact=True),
        lambda: lg.tessellate(INTERVAL, [0.2, 0.7]).mesh(),
        lambda: lg.tessellate(INTERVAL, [0.2, 0.7]).save("cells.vtu"),
        lambda: lg.tessellate(INTERVAL, [0.2, 0.7]).plot(),
    ],
)
def test_what_is_not_offered_is_refused(ask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lg.InputError, match="dimension 1"):
        ask()
