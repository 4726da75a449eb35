"""`Solver`: whatever came before, each result is that of `solve`."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from solvers.sources import CUBE, SQUARE

import laguerre as lg
from laguerre._engines.sites import SortedSites

SOURCES = {
    "cube": CUBE,
    "torus": lg.Box([0, 0], [2, 1], periodic=True),
    "lattice": lg.Lattice([[1, 0], [0.6, 1]]),
    "islands": lg.Image([[1, 0, 2], [0, 0, 0], [3, 0, 1]]),
    "function": lg.Box([0, 0], [1, 1], density=lambda x: 0.1 + x[:, 0]),
    "sphere": lg.Sphere(),
}


@pytest.mark.parametrize("name", SOURCES)
def test_sites_may_drift_jump_merge_appear_and_vanish(name):
    source, rng = SOURCES[name], np.random.default_rng(0)
    sites = source.sample(60)
    drifted = sites + 1e-3 * rng.normal(size=sites.shape)
    merged = np.vstack([drifted[:59], drifted[0]])
    solver, starts = lg.Solver(source), []
    for points in sites, drifted, merged, drifted, drifted[::-1], source.sample(70, 1), sites[:5]:
        solution = solver.solve(points)
        starts.append(solution.start)
        cells = lg.tessellate(source, points, solution.weights)
        wanted = np.bincount(solution.owner, minlength=len(points)) * source.mass / len(points)
        assert_allclose(cells.masses, wanted, rtol=1.1e-6)
    assert starts[1] == "previous"
    assert "previous" not in (starts[0], *starts[4:])


@pytest.mark.parametrize("cost", ["quadratic", "bilinear"])
def test_far_sites_take_fewer_diagrams_than_from_the_old_weights(cost):
    sites = 1000 * SQUARE.sample(300)
    moved = sites + 3 * np.sin(sites[:, ::-1] / 200)
    box = lg.Box([50, 50], [51, 51])
    solver = lg.Solver(box, cost=cost)
    old = solver.solve(sites).weights
    solution = solver.solve(moved)
    assert (solution.start, solution.validate().ok) == ("previous", True)
    assert solution.tessellations < lg.solve(box, moved, cost=cost, weights=old).tessellations


def test_random_sites_in_a_smooth_flow_take_no_more_diagrams_than_from_the_old_weights():
    sites, solver = SQUARE.sample(3000), lg.Solver(SQUARE)
    old = solver.solve(sites).weights
    moved = sites + 0.004 * np.sin(np.pi * sites) * np.cos(np.pi * sites[:, ::-1]) * [1, -1]
    assert solver.solve(moved).tessellations <= lg.solve(SQUARE, moved, weights=old).tessellations


def test_earlier_results_and_the_callers_arrays_are_left_alone():
    sites, masses = SQUARE.sample(40), np.arange(1.0, 41)
    solver = lg.Solver(SQUARE, masses)
    first = solver.solve(sites)
    weights, before = first.weights.copy(), sites.copy()
    masses[:], sites[:] = 1, sites * 1.001
    assert_allclose(solver.solve(sites).masses, np.arange(1, 41) / 820, rtol=1e-6)
    assert_array_equal(first.weights, weights)
    assert_array_equal(first.cells.sites, before)
    assert first.validate().ok


def test_masses_replace_the_last_ones():
    solver, sites = lg.Solver(SQUARE), [[0.25, 0.5], [0.75, 0.5]]
    solver.solve(sites, [3, 1])
    assert_allclose(solver.solve(sites).masses, [0.75, 0.25], rtol=1e-6)
    with pytest.raises(lg.InputError, match="3 sites, but the solver has masses for 2"):
        solver.solve(SQUARE.sample(3))
    assert_allclose(solver.solve(sites, [0, 1]).masses, [0, 1])
    assert_allclose(solver.solve(sites, [1, 1]).masses, [0.5, 0.5], rtol=1e-6)


def test_an_error_or_an_interrupt_leaves_the_solver_usable(monkeypatch):
    sites, solver = SQUARE.sample(50), lg.Solver(SQUARE)
    solver.solve(sites)
    for bad in np.full((50, 2), np.nan), np.zeros((50, 3)), 1.0:
        with pytest.raises(lg.InputError, match="sites"):
            solver.solve(bad)
    with pytest.raises(lg.InputError, match="masses"):
        solver.solve(sites, -np.ones(50))

    def interrupted(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("laguerre._solvers.monitor.Monitor.note", interrupted)
        with pytest.raises(KeyboardInterrupt):
            solver.solve(sites[::-1])
    again = pickle.loads(pickle.dumps(solver)).solve(sites)
    assert (again.start, again.tessellations) == ("previous", 1)


def test_a_droplet_keeps_its_weight_as_it_moves():
    solver = lg.Solver(SQUARE, [0.01], partial=True)
    solver.solve([[0.3, 0.3]])
    moved = solver.solve([[0.6, 0.5]])
    assert moved.weights[0] == pytest.approx(0.01 / np.pi, rel=1e-6)
    assert (moved.start, moved.tessellations) == ("previous", 1)


@pytest.mark.parametrize("bad", [{"source": 1}, {"cost": "cubic"}, {"tol": 0}, {"masses": [-1]}])
def test_bad_arguments_are_refused_at_once(bad):
    with pytest.raises(lg.InputError, match=next(iter(bad))):
        lg.Solver(**{"source": SQUARE} | bad)


FLOWS = {
    "square": SQUARE,
    "cube": CUBE,
    "torus": lg.Box([0, 0], [1, 1], periodic=True),
    "slab": lg.Box([0, 0, 0], [1, 1, 1], periodic=[True, True, False]),
    "lattice": lg.Lattice([[1, 0], [0.6, 1]]),
}


def swirled(sites, cells):
    """Across the walls too, by about so many cells."""
    velocities = 0.5 + np.sin(2 * np.pi * np.roll(sites, 1, axis=1))
    return sites + cells * len(sites) ** (-1 / sites.shape[1]) * velocities


@pytest.mark.parametrize("name", FLOWS)
def test_a_smooth_flow_keeps_its_triangulation(name, monkeypatch):
    source, built = FLOWS[name], []
    sites, solver = source.sample(2000), lg.Solver(source)
    solver.solve(sites)
    triangulate = SortedSites.native_diagram
    for _ in range(6):
        sites = swirled(sites, 0.05)
        with monkeypatch.context() as patch:
            patch.setattr(
                SortedSites, "native_diagram", lambda *a: built.append(1) or triangulate(*a)
            )
            solution = solver.solve(sites)
        fresh = lg.tessellate(source, sites, solution.weights)
        assert_allclose(fresh.masses, source.mass / 2000, rtol=1.001e-6)
        assert_allclose(solution.cells.centroids, fresh.centroids, rtol=0, atol=1e-11)
        assert_array_equal(solution.cells.facets.pairs, fresh.facets.pairs)
        assert_array_equal(solution.cells.facets.shifts, fresh.facets.shifts)
    assert len(built) <= 1  # A move that hides a site is met with a new one.


@pytest.mark.parametrize("name", FLOWS)
def test_sites_may_pass_through_each_other(name):
    source, rng = FLOWS[name], np.random.default_rng(1)
    sites, solver = source.sample(300), lg.Solver(source)
    for step in range(8):
        movers = rng.random((300, 1)) < 0.05
        sites = sites + movers * 0.02 * step * rng.normal(size=sites.shape)
        fresh = lg.tessellate(source, sites, solver.solve(sites).weights)
        assert_allclose(fresh.masses, source.mass / 300, rtol=1.001e-6)


def test_a_steady_flow_takes_one_newton_step_a_solve():
    sites, solver, diagrams = SQUARE.sample(2000), lg.Solver(SQUARE, tol=1e-5), []
    for _ in range(7):
        diagrams.append(solver.solve(sites).tessellations)
        sites = swirled(sites, 0.02)
    assert max(diagrams[3:]) <= 2


def test_a_flow_does_not_depend_on_the_number_of_threads():
    results = []
    for threads in 1, 2:
        sites, solver = CUBE.sample(17_000), lg.Solver(CUBE, tol=1e-2, threads=threads)
        solver.solve(sites)
        results.append(solver.solve(swirled(sites, 0.2)).cells.centroids)
    assert_array_equal(*results)
