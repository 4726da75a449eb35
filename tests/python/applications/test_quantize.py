import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import laguerre as lg

SQUARE = lg.Box([0, 0], [1, 1])
U_SHAPE = lg.Polygon([[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]])
TETRAHEDRON = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
SOURCES = {
    "cube": lg.Box([0, 0, 0], [1, 1, 1]),
    "torus": lg.Box([0, 0], [2, 1], periodic=True),
    "far": lg.Box([7e5, 5e6], [7e5 + 100, 5e6 + 100]),
    "tiny": lg.Box([0, 0], [1e-8, 1e-8]),
    "u shape": U_SHAPE,
    "islands": lg.Image([[1, 0, 2], [0, 0, 0], [3, 0, 1]]),
    "function": lg.Box([0, 0], [1, 1], density=lambda x: 0.1 + x[:, 0]),
    "sphere": lg.Sphere(),
    "surface": lg.Mesh(TETRAHEDRON, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]),
}


def offsets(solution):
    cells = lg.tessellate(solution.cells.source, solution.cells.sites, solution.weights)
    return np.linalg.norm(cells.centroids - cells.sites, axis=1) / np.sqrt(
        cells.costs / cells.masses
    )


def lloyd_costs(sites, masses):
    """The cost after each tessellation. Solves are warm and rough, to count as few as can be."""
    weights = None
    while True:
        if masses == "free":
            cells = lg.tessellate(SQUARE, sites)
            yield cells.costs.sum()
        else:
            solution = lg.solve(SQUARE, sites, weights=weights, tol=0.01)
            cells = solution.cells
            weights = cells.weights if np.abs(cells.centroids - sites).max() < 0.01 else None
            yield from [np.inf] * (solution.tessellations - 1) + [cells.dual()]
        sites = cells.centroids


@pytest.mark.parametrize("masses", ["free", "equal"])
def test_a_thousand_sites_near_the_hexagonal_bound_sooner_than_by_lloyd(masses):
    goal, start = 1.015 * 5 / (18 * np.sqrt(3)) / 1000, SQUARE.sample(1000)
    with pytest.raises(lg.ConvergenceError, match="max_iter=60") as stop:
        lg.quantize(SQUARE, start, masses=masses, max_iter=60)
    ours = stop.value.solution
    assert goal / 1.015 < ours.cost_bounds[0]
    assert (ours.cost if masses == "free" else lg.solve(SQUARE, ours.cells.sites).cost) < goal
    lloyd = lloyd_costs(start, masses)
    assert all(next(lloyd) > goal for _ in range(ours.tessellations))


@pytest.mark.parametrize(
    "masses", ["free", "equal", np.arange(1, 21)], ids=["free", "equal", "given"]
)
@pytest.mark.parametrize("name", SOURCES)
def test_sites_end_at_the_centroids_of_cells_with_the_right_masses(name, masses):
    source = SOURCES[name]
    solution = lg.quantize(source, 20, masses=masses)
    assert offsets(solution).max() <= 1e-3
    assert solution.validate().ok
    assert (source.bounds[0] <= solution.cells.sites).all()
    assert (solution.cells.sites <= source.bounds[1]).all()
    if isinstance(masses, str) and masses == "free":
        assert not solution.weights.any()
    else:
        shares = np.full(20, 1 / 20) if isinstance(masses, str) else masses / 210
        assert solution.cells.masses / source.mass == pytest.approx(shares, rel=1e-6)


@pytest.mark.parametrize("masses", ["free", "equal"])
def test_one_site_and_four_have_the_closed_form(masses):
    assert lg.quantize(SQUARE, 1, masses=masses).cost == pytest.approx(1 / 6)
    assert lg.quantize(SQUARE, 4, masses=masses, tol=1e-5).cost == pytest.approx(1 / 24)


def test_free_sites_follow_the_square_root_of_the_density():
    # Zador's theorem in 2D: densities of 1 and 16 get sites as 1 to 4.
    sites = lg.quantize(lg.Image([[1], [16]]), 500, tol=0.05).cells.sites
    assert (sites[:, 0] < 1).mean() == pytest.approx(0.2, abs=0.02)


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(-3, 6), st.integers(-3, 6)), min_size=1, max_size=8),
    st.sampled_from(["free", "equal"]),
)
def test_repeated_and_outlying_sites_all_get_cells(start, masses):
    assert offsets(lg.quantize(U_SHAPE, start, masses=masses)).max() <= 1e-3


@pytest.mark.parametrize("masses", ["free", "equal"])
@pytest.mark.parametrize("dim", [2, 3])
def test_sites_on_a_line_leave_their_saddle(dim, masses):
    start = np.full((20, dim), 0.5)
    start[:, 0] = (np.arange(20) + 0.5) / 20
    cost = lg.quantize(lg.Box([0] * dim, [1] * dim), start, masses=masses).cost
    # Slabs cost over (dim - 1) / 12. Squares or cubes of a twentieth would cost this.
    assert cost < 1.1 * dim / 12 / 20 ** (2 / dim)


def test_a_minimum_is_left_as_it_is():
    first = lg.quantize(SQUARE, 30)
    again = lg.quantize(SQUARE, first.cells.sites)
    assert again.iterations == 0
    assert (again.cells.sites == first.cells.sites).all()


@pytest.mark.parametrize("steps", [0, 3])
def test_a_number_of_steps_ends_without_an_error_and_with_the_masses_met(steps):
    solution = lg.quantize(SQUARE, SQUARE.sample(200), masses="equal", steps=steps)
    assert solution.iterations == steps
    assert offsets(solution).max() > 1e-3
    assert not solution.converged
    assert solution.cells.masses == pytest.approx(np.full(200, 1 / 200), rel=1e-6)
    assert solution.validate().ok


@pytest.mark.parametrize("masses", ["free", "equal"])
def test_four_sites_on_the_sphere_make_a_regular_tetrahedron(masses):
    solution = lg.quantize(lg.Sphere(), 4, masses=masses, on_surface=True, tol=1e-6)
    sites = solution.cells.sites
    assert sites @ sites.T == pytest.approx((4 * np.eye(4) - 1) / 3, abs=1e-4)
    assert solution.validate().ok


def test_sites_on_a_mesh_are_the_points_of_it_nearest_to_their_centroids():
    surface = SOURCES["surface"]
    cells = lg.quantize(surface, 12, masses="equal", on_surface=True, tol=1e-5).cells
    # Barycentric coordinates of the tetrahedron: the least is 0 exactly on its boundary.
    coordinates = np.column_stack([cells.sites, 1 - cells.sites.sum(1)])
    assert coordinates.min(1) == pytest.approx(np.zeros(12), abs=1e-15)
    # From inside a convex body, the boundary is as near as the nearest of its planes.
    depths = np.column_stack([cells.centroids, (1 - cells.centroids.sum(1)) / np.sqrt(3)]).min(1)
    assert np.linalg.norm(cells.sites - cells.centroids, axis=1) == pytest.approx(depths, abs=1e-5)


def test_a_site_with_no_mass_stays_where_it_is():
    solution = lg.quantize(SQUARE, [[0.1, 0.2], [5, 5]], masses=[1, 0])
    assert solution.cells.sites == pytest.approx(np.array([[0.5, 0.5], [5, 5]]))
    assert solution.validate().ok


def test_the_seed_decides_the_result_and_the_threads_do_not():
    a, b, c = (
        lg.quantize(SQUARE, 30, masses="equal", seed=seed, threads=threads).cells.sites
        for seed, threads in [(0, 1), (0, 2), (1, 1)]
    )
    assert (a == b).all()
    assert not np.allclose(a, c)


def test_the_result_can_be_saved_and_pickled(tmp_path):
    solution = lg.quantize(SQUARE, 10)
    solution.save(tmp_path / "run.npz")
    assert lg.load(tmp_path / "run.npz").cost == pytest.approx(solution.cost)
    assert pickle.loads(pickle.dumps(solution)).validate().checks["sites at centroids"].ok


def test_an_unreachable_tolerance_is_an_error_soon():
    with pytest.raises(lg.ConvergenceError, match="no longer falls") as stop:
        lg.quantize(SQUARE, 100, tol=1e-30)  # A few sites can reach their centroids exactly.
    assert not stop.value.solution.converged
    assert not stop.value.solution.validate().ok


@pytest.mark.parametrize("cause", [KeyboardInterrupt, MemoryError])
def test_an_interrupt_carries_the_last_result(cause):
    def interrupt(record):
        if record.iteration == 3:
            raise cause

    with pytest.raises(cause) as stop:
        lg.quantize(SQUARE, 30, callback=interrupt)
    assert stop.value.solution.iterations == 3


@pytest.mark.parametrize(
    "change",
    [
        *({"sites": bad} for bad in (0, 2.5, True, 10**12, [[0, 0, 0]], [[np.nan, 0]])),
        *({"masses": bad} for bad in ("same", None, [1, 2], [1, -1, 1])),
        *[{"steps": -1}, {"on_surface": True}, {"on_surface": "yes"}],
        *[{"tol": 0}, {"seed": -1}, {"max_iter": 1.5}, {"callback": 1}, {"source": "square"}],
    ],
    ids=str,
)
def test_bad_input_is_named(change):
    with pytest.raises(lg.InputError, match=next(iter(change))):
        lg.quantize(**{"source": SQUARE, "sites": 3} | change)
