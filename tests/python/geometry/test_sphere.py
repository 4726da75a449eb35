"""The sphere and its caps, against closed forms, SciPy and finite differences."""

import pickle
from itertools import product
from math import cos, log, pi, sin

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.spatial import SphericalVoronoi
from scipy.spatial.transform import Rotation
from scipy.stats import kstest

import laguerre as lg

SPHERE = lg.Sphere()
COSTS = ["quadratic", "bilinear", "reflector"]
TURN = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
UP = TURN[:, 2]
AXES = np.vstack([np.eye(3), -np.eye(3)])


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def near(expected, rel=1e-12, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs)


def costs_between(points, sites, cost):
    products = points @ sites.T
    if cost == "reflector":
        return -np.log(1 - products)
    return -products if cost == "bilinear" else 1 + (sites**2).sum(1) - 2 * products


def scattered(cost, count=12, seed=1):
    """Sites and weights that give small circles, and for most costs sites off the sphere."""
    random = np.random.default_rng(seed)
    radii = 1 if cost == "reflector" else random.uniform(0.7, 1.3, (count, 1))
    return SPHERE.sample(count, seed) * radii, random.normal(0, 0.15, count)


def ramp(points):
    return 2 + points @ [0.5, -1, 0.7]


# Closed forms


@pytest.mark.parametrize("angle", [1e-6, 1e-3, 0.5, pi / 2, 2.5, pi - 1e-3, pi])
def test_one_cell_is_the_whole_cap(angle):
    cap, depth = lg.Sphere(3 * UP, angle), 2 * sin(angle / 2) ** 2
    cells = lg.tessellate(cap, [UP])
    assert cap.mass == near(2 * pi * depth, 1e-15)
    assert cells.masses[0] == near(cap.mass, 1e-14)
    assert cells.centroids[0] == near((1 - depth / 2) * UP, abs=2e-15)
    assert cells.costs[0] == near(2 * pi * depth**2, 1e-14 / angle)
    assert len(cells.facets) == 0


@pytest.mark.parametrize("height", [-0.999999, -0.3, 0, 0.8, 0.999999])
def test_two_opposite_sites_share_one_circle(height):
    cells = lg.tessellate(SPHERE, [UP, -UP], [-4 * height, 0])
    assert cells.masses == near([2 * pi * (1 - height), 2 * pi * (1 + height)], abs=1e-14)
    assert cells.facets.areas == near([2 * pi * (1 - height**2) ** 0.5], 1e-9)
    assert cells.facets._centres[0] == near(height * UP, abs=1e-14)
    assert cells.hessian[0, 1] == near(pi / 2)


@pytest.mark.parametrize("lead", [-3, 0, 0.4, 9])
def test_two_opposite_reflector_directions(lead):
    cells = lg.tessellate(SPHERE, [-UP, UP], [lead, 0], cost="reflector")
    height = -np.tanh(lead / 2)  # where e^lead (1 + z) = 1 - z
    assert cells.masses == near([2 * pi * (1 - height), 2 * pi * (1 + height)], abs=1e-14)
    assert cells.hessian[0, 1] == near(pi * (1 - height**2), 1e-11)
    ends = [t * log(t) - t - (2 * log(2) - 2) for t in (1 + height, 1 - height)]
    assert cells.costs == near(2 * pi * np.array(ends), abs=1e-13)


@pytest.mark.parametrize("tilt", [0, 0.4, 1 - 1e-9, 1, 1.2, 3])
def test_the_reflector_cost_is_right_with_its_singularity_inside_on_the_rim_or_outside(tilt):
    def ring(angle):  # The mean of log(a - b cos φ) is log((a + √(a² - b²)) / 2).
        mean = (1 - cos(angle) * cos(tilt) + abs(cos(angle) - cos(tilt))) / 2
        return -2 * pi * sin(angle) * log(mean)

    cells = lg.tessellate(lg.Sphere(UP, 1), [TURN @ [sin(tilt), 0, cos(tilt)]], cost="reflector")
    expected = quad(ring, 0, 1, points=[min(tilt, 1)], epsabs=1e-13, epsrel=1e-13)[0]
    assert cells.costs[0] == near(expected)


def test_bands_have_two_loops_and_a_lone_site_has_none():
    sites = np.outer([-2, -0.5, 0.5, 2], UP)
    walls = np.array([-0.7, 0.1, 0.1 + 1e-7])
    weights = np.append(0, -np.cumsum(walls * [1.5, 1, 1.5]))
    cells = lg.tessellate(SPHERE, sites, weights, cost="bilinear")
    assert cells.masses == near(2 * pi * np.diff([-1, *walls, 1]), abs=1e-14)
    assert cells.facets.pairs.tolist() == [[0, 1], [1, 2], [2, 3]]
    lone = lg.tessellate(SPHERE, [[0, 0, 0], 5 * UP])
    assert lone.masses == near([4 * pi, 0])
    assert lone.cell(1) == ()


@pytest.mark.parametrize("height", [0.99999, 0.9, 0.75, 0.5**0.5, 0.65, 0.58, 0.5])
def test_the_sphere_less_six_caps_has_six_holes_or_eight_pieces_or_nothing(height):
    cells = lg.tessellate(SPHERE, [[0, 0, 0], *AXES @ TURN], [height] + 6 * [0], cost="bilinear")
    rest = 4 * pi - 12 * pi * (1 - height)
    if height < 3**-0.5:
        rest = 0
    elif height < 0.5**0.5:  # Twelve lenses were taken away twice; Gauss-Bonnet gives their area.
        ratio = height / (1 - height**2) ** 0.5
        rest += 12 * (2 * np.arccos(ratio**2) - 4 * height * np.arccos(ratio))
    assert cells.masses[0] == near(rest, abs=1e-13)
    assert cells.masses[1:] == near((4 * pi - rest) / 6, abs=1e-13)
    shapes = cells._shapes(False)
    assert np.bincount(shapes.sites, shapes.volumes) == near(cells.masses, abs=1e-12)


@pytest.mark.parametrize("size", [2.0**-7, 2.0**-17, 2.0**-27])
def test_a_tiny_cell_keeps_its_digits(size):
    """The cell is the cone over the square |x|, |y| <= size · z."""
    sites = [[0, 0, 0], [1, 0, -size], [-1, 0, -size], [0, 1, -size], [0, -1, -size]]
    cells = lg.tessellate(SPHERE, sites @ TURN.T, cost="bilinear")
    rounding = 2e-15 / size  # of a corner's position, beside the size of the cell
    assert cells.masses[0] == near(4 * np.arcsin(size**2 / (1 + size**2)), rounding)
    assert cells.centroids[0] == near(UP, abs=size**2 + 2e-15)
    side = 2 * np.arctan(size / np.hypot(1, size))
    assert cells.hessian[0, 1] == near(side / np.hypot(1, size), rounding)


def test_the_cost_of_a_tiny_cell_keeps_its_digits():
    step = 2.0**-14
    ring = np.array([[step, 0, 1], [-step, 0, 1], [0, step, 1], [0, -step, 1]])
    cells = lg.tessellate(SPHERE, np.vstack([[0, 0, 1], unit(ring)]) @ TURN.T)
    assert cells.costs[0] == near(step**4 / 6, 1e-6)  # that of a flat square, to step²


@pytest.mark.parametrize("turn", [np.eye(3), TURN], ids=["aligned", "turned"])
@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize(
    ("sites", "facets"),
    [
        (AXES, 12),
        (unit(np.array(list(product([-1, 1], repeat=3)))), 12),
        (np.array([[cos(t), sin(t), 0] for t in np.arange(30) * pi / 15]), 30),
    ],
    ids=["octahedron", "cube", "equator"],
)
def test_regular_sites_have_equal_cells(sites, facets, cost, turn):
    cells = lg.tessellate(SPHERE, sites @ turn, cost=cost)
    assert cells.masses == near(4 * pi / len(sites))
    assert (cells.facets.areas > 1e-12).sum() == facets


def test_a_bisector_along_the_rim_makes_no_facet():
    cells = lg.tessellate(lg.Sphere(UP, pi / 2), [UP, -UP])
    assert cells.masses == near([2 * pi, 0])
    assert len(cells.facets) == 0


# Independent references


@pytest.mark.parametrize("cost", COSTS)
def test_voronoi_cells_are_those_of_scipy(cost):
    points = SPHERE.sample(300)
    voronoi = SphericalVoronoi(points)
    cells = lg.tessellate(SPHERE, -points if cost == "reflector" else points, cost=cost)
    assert cells.masses == near(voronoi.calculate_areas(), 1e-10)
    voronoi.sort_vertices_of_regions()
    for i in range(10):  # ∫x = ½ ∮ x × dx, which on a great circle is its angle times its axis.
        a = voronoi.vertices[voronoi.regions[i]]
        axes = np.cross(a, np.roll(a, -1, axis=0))
        moment = np.arcsin(np.linalg.norm(axes, axis=1)) @ unit(axes) / 2
        moment *= np.sign(moment @ points[i])
        assert cells.masses[i] * cells.centroids[i] == near(moment, abs=1e-13)


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize(("angle", "density"), [(pi, None), (1.2, None), (2.6, ramp)])
def test_integrals_agree_with_a_fine_lattice_of_points(cost, angle, density):
    count, depth = 200_000, 1 - cos(angle)
    z, turns = 1 - depth * (np.arange(count) + 0.5) / count, np.arange(count) * pi * (3 - 5**0.5)
    radii = np.sqrt(1 - z**2)
    points = np.column_stack([radii * np.cos(turns), radii * np.sin(turns), z]) @ TURN.T
    shares = (ramp(points) if density else np.ones(count)) * 2 * pi * depth / count
    sites, weights = scattered(cost)
    costs = costs_between(points, sites, cost)
    owners = (costs - weights).argmin(1)
    cells = lg.tessellate(lg.Sphere(UP, angle, density=density), sites, weights, cost=cost)
    assert np.array_equal(cells.locate(points[::100]), owners[::100])
    moments = np.nan_to_num(cells.centroids) * cells.masses[:, None]
    for found, values in [
        (cells.masses, 1),
        (cells.costs, costs[np.arange(count), owners]),
        *zip(moments.T, points.T, strict=True),
    ]:
        assert found == near(np.bincount(owners, shares * values, 12), abs=4e-3)


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize(("angle", "density"), [(pi, None), (1.2, None), (2.6, ramp)])
def test_the_hessian_is_the_derivative_of_the_masses(cost, angle, density):
    source, (sites, weights) = lg.Sphere(UP, angle, density=density), scattered(cost)
    change = np.random.default_rng(0).normal(size=12)
    less, cells, more = (
        lg.tessellate(source, sites, weights + step * change, cost=cost)
        for step in (-1e-6, 0, 1e-6)
    )
    assert cells.hessian @ change == near((less.masses - more.masses) / 2e-6, abs=2e-6)


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("density", [None, ramp])
def test_the_gradient_is_the_derivative_of_the_optimal_cost(cost, density):
    source = lg.Sphere(UP, 1, density=density)
    sites = lg.Sphere(-UP if cost == "reflector" else UP, 1).sample(8)
    change = np.cross(sites, np.random.default_rng(0).normal(size=(8, 3)))
    solution = lg.solve(source, sites, np.arange(8), cost=cost, tol=1e-9)
    less, more = (
        lg.tessellate(source, unit(sites + step * change), solution.weights, cost=cost)
        for step in (-1e-5, 1e-5)
    )
    slope = (more.dual(np.arange(8)) - less.dual(np.arange(8))) / 2e-5
    assert (solution.gradient() * change).sum() == near(slope, 1e-6)
    assert not solution.gradient()[0].any()
    if cost == "reflector":
        assert (solution.gradient() * sites).sum(1) == near(0, abs=1e-14)


# Density functions


@pytest.mark.parametrize("angle", [1e-3, 1, pi / 2, 2.5, 3.1, pi])
def test_a_density_is_integrated_accurately_and_asked_about_the_cap_only(angle):
    depth = 2 * sin(angle / 2) ** 2

    def above_the_rim(points):
        assert np.abs(np.linalg.norm(points, axis=1) - 1).max() < 1e-14
        heights = depth - ((points - UP) ** 2).sum(1) / 2
        assert heights.min() > -1e-15
        return heights.clip(0) ** 3

    cap = lg.Sphere(UP, angle, density=above_the_rim)
    assert cap.mass == near(pi / 2 * depth**4, 1e-9)
    assert lg.tessellate(cap, cap.sample(7)).masses.sum() == near(cap.mass, 1e-9)


@pytest.mark.parametrize("cost", COSTS)
def test_a_constant_function_gives_the_uniform_cells(cost):
    plain, doubled = (
        lg.tessellate(lg.Sphere(UP, 2, density=density), *scattered(cost), cost=cost)
        for density in (None, lambda _: 2)
    )
    assert doubled.volumes == near(plain.masses, abs=1e-13)
    assert doubled.costs == near(2 * plain.costs, abs=1e-10)
    assert doubled.facets.masses == near(2 * plain.facets.areas)
    assert doubled.facets._conductances == near(2 * plain.facets._conductances, 1e-11)
    assert doubled.facets._centres == near(plain.facets._centres, abs=1e-11)


# Degenerate input


@given(
    st.lists(st.tuples(*4 * [st.integers(-2, 2)]), min_size=1, max_size=14),
    st.sampled_from(COSTS),
    st.sampled_from([pi / 4, pi / 3, pi / 2, 2 * pi / 3, pi]),
    st.sampled_from([0, 1e-16, 1e-13, 1e-8]),
)
def test_lattice_sites_with_ties_and_tangencies_fill_the_cap(rows, cost, angle, noise):
    rows = np.array(rows) / 2
    sites, weights = rows[:, :3], rows[:, 3]
    sites = sites + noise * np.random.default_rng(0).normal(size=sites.shape)
    if cost == "reflector":
        sites = unit(np.where(rows[:, :3].any(1, keepdims=True), sites, [0, 0, 1]))
    cap = lg.Sphere(half_angle=angle)
    cells = lg.tessellate(cap, sites, weights, cost=cost)
    assert cells.masses.sum() == near(cap.mass, 1e-11)
    moment = cells.masses @ np.nan_to_num(cells.centroids)
    assert moment == near([0, 0, pi * sin(angle) ** 2], abs=1e-11)
    assert np.isfinite(cells.costs).all()
    assert np.isfinite(cells.hessian.data).all()
    shapes = cells._shapes(False)
    assert np.bincount(shapes.sites, shapes.volumes, len(rows)) == near(cells.masses, abs=1e-7)


@given(st.integers(0, 10**6), st.sampled_from(COSTS), st.floats(0.01, pi - 0.01))
def test_a_cap_and_the_opposite_one_make_up_each_cell(seed, cost, angle):
    whole, first, second = (
        lg.tessellate(source, *scattered(cost, seed=seed), cost=cost)
        for source in (SPHERE, lg.Sphere(UP, angle), lg.Sphere(-UP, pi - angle))
    )
    assert first.masses + second.masses == near(whole.masses, abs=1e-12)
    assert first.costs + second.costs == near(whole.costs, abs=1e-11)
    assert abs(first.hessian + second.hessian - whole.hessian).max() < 1e-10


def test_weights_far_apart_leave_the_reflector_one_cell():
    cells = lg.tessellate(SPHERE, AXES, [0, -50, -800, -1e9, -1e9, -1e100], cost="reflector")
    assert cells.masses == near([4 * pi, 0, 0, 0, 0, 0])


def test_results_do_not_depend_on_the_threads():
    one, two = (lg.tessellate(SPHERE, *scattered("quadratic", 500), threads=k) for k in (1, 2))
    assert np.array_equal(one.masses, two.masses)
    assert np.array_equal(one.costs, two.costs)


# Solving


def awkward_sites(kind):
    random = np.random.default_rng(0)
    return {
        "one": UP[None],
        "opposite": np.array([UP, -UP]),
        "regular": AXES,
        "circle": np.array([[0.6 * cos(t), 0.6 * sin(t), 0.8] for t in np.arange(40) * pi / 20]),
        "everywhere": SPHERE.sample(200),
        "cluster": unit(UP + 1e-3 * random.normal(size=(200, 3))),
        "line": np.outer(np.linspace(-3, 3, 21), UP),
        "grid": np.array(list(product([-2.0, -1, 0, 1, 2], repeat=3))),
        "far": 1e3 + random.normal(size=(50, 3)),
    }[kind]


@pytest.mark.parametrize("angle", [0.01, 1, pi / 2, 3, pi])
@pytest.mark.parametrize(
    ("kind", "cost"),
    [
        *product(["one", "opposite", "regular", "circle", "everywhere", "cluster"], COSTS[::2]),
        *product(["line", "grid", "far"], COSTS[:2]),
    ],
)
def test_opening_weights_leave_no_cell_empty(kind, cost, angle):
    cap, sites = lg.Sphere(UP, angle), awkward_sites(kind)
    cells = lg.tessellate(cap, sites, cap._opening_weights(sites, cost), cost=cost)
    assert cells.masses.min() > 1e-9 * cap.mass / len(sites)


def test_a_reflector_sends_one_hemisphere_to_ten_thousand_directions_in_the_other():
    lamp = lg.Sphere(half_angle=pi / 2)
    solution = lg.solve(lamp, -lamp.sample(10_000), cost="reflector")
    assert solution.error <= 1e-6


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("angle", [0.7, pi])
def test_clustered_sites_are_solved_and_validated(cost, angle):
    random = np.random.default_rng(0)
    middles = lg.Sphere(-UP if cost == "reflector" else UP, angle).sample(3)
    sites = unit(middles.repeat(100, axis=0) + 0.03 * random.normal(size=(300, 3)))
    solution = lg.solve(lg.Sphere(UP, angle), sites, np.arange(300) % 4, cost=cost)
    assert solution.validate().ok
    assert solution.cost_bounds[0] == near(solution.cost, 1e-5)


@pytest.mark.parametrize("cost", COSTS)
def test_the_range_of_the_cost_is_tight(cost):
    cap, sites = lg.Sphere(UP, 0.8), scattered(cost)[0]
    costs = costs_between(cap.sample(50_000), sites, cost)
    least, most = cap._cost_range(sites, cost)
    assert (least <= costs.min(0)).all()
    assert (costs.max(0) <= most).all()
    assert np.exp(-least) == near(np.exp(-costs.min(0)), 0.02)
    assert np.exp(-most) == near(np.exp(-costs.max(0)), abs=0.01)


# The rest of a source's interface


def test_samples_follow_the_density():
    heights = lg.Sphere(UP, 2).sample(5000) @ UP
    assert kstest(heights, "uniform", (cos(2), 1 - cos(2))).pvalue > 0.01
    points = lg.Sphere(density=lambda x: 1 + x[:, 0]).sample(5000)
    assert np.linalg.norm(points, axis=1) == near(1)
    assert kstest(points[:, 0], lambda x: (1 + x) ** 2 / 4).pvalue > 0.01


def test_bounds_are_those_of_the_cap():
    assert np.array_equal(SPHERE.bounds, [[-1] * 3, [1] * 3])
    expected = np.array([[-sin(1), -1, -sin(1)], [sin(1), -cos(1), sin(1)]])
    assert lg.Sphere([0, -2, 0], 1).bounds == near(expected)


def test_the_reflector_locates_directions_of_any_length():
    cells = lg.tessellate(SPHERE, *scattered("reflector"), cost="reflector")
    points = SPHERE.sample(200)
    expected = (costs_between(points, cells.sites, "reflector") - cells.weights).argmin(1)
    for length in (1e-200, 1, 30):
        assert np.array_equal(cells.locate(length * points), expected)
    with pytest.raises(lg.InputError, match="row 1 is"):
        cells.locate([[1, 0, 0], [0, 0, 0]])


def test_single_precision_directions_are_scaled_and_the_input_is_kept():
    given = SPHERE.sample(20).astype(np.float32).astype(float)
    before = given.copy()
    cells = lg.tessellate(SPHERE, given, cost="reflector")
    assert np.array_equal(given, before)
    assert cells.sites == near(unit(given), 1e-15)


@pytest.mark.parametrize("count", [1, 5, 2000])
def test_exported_polygons_cover_the_cap_and_lie_close_to_it(count, tmp_path):
    cap = lg.Sphere(UP, 2)
    sites = cap.sample(count)
    cells = lg.tessellate(cap, sites, np.random.default_rng(0).random(count) / count)
    cells.save(tmp_path / "cells.vtu")
    mesh = meshio.read(tmp_path / "cells.vtu")
    assert np.linalg.norm(mesh.points, axis=1) == near(1, 1e-14)
    rows, volumes = (np.concatenate(mesh.cell_data[name]) for name in ("site", "volume"))
    assert np.bincount(rows, volumes, count) == near(cells.masses, abs=1e-12)
    flat = []
    for block in mesh.cells:
        corners = mesh.points[block.data]
        middles = corners.mean(1)
        assert np.linalg.norm(middles, axis=1).min() > 0.98
        flat += list((np.cross(corners, np.roll(corners, -1, 1)).sum(1) * middles).sum(1) / 2)
    assert min(flat) > 0
    assert sum(flat) == near(cap.mass, 0.015)


def test_edges_follow_the_arcs_and_name_what_lies_across():
    cells = lg.tessellate(lg.Sphere(UP, 1), [UP, -UP], [-4 * 0.9, 0])
    heights = {0: 0.9, -1: cos(1)}
    seen = set()
    for piece in cells.cell(1):
        for edge, across in zip(piece.faces, piece.neighbours, strict=True):
            seen.add(across)
            if across != 1:
                assert piece.vertices[edge] @ UP == near(heights[across])
                assert np.linalg.norm(np.diff(piece.vertices[edge], axis=0)) < 0.1
    assert seen == {-1, 0, 1}


def test_a_thin_band_is_exported_whole():
    weights = [0, 0.6, 1.2 - 1e-6]  # Walls at the heights -0.6 and -0.6 + 1e-6.
    cells = lg.tessellate(SPHERE, [-UP, 0 * UP, UP], weights, cost="bilinear")
    shapes = cells._shapes(False)
    assert shapes.volumes[shapes.sites == 1].sum() == near(2e-6 * pi, 1e-7)


def test_pickling_and_saving_keep_every_digit(tmp_path):
    cap = lg.Sphere([1, 2, 3], 1.1)
    solution = lg.solve(cap, -cap.sample(20), cost="reflector")
    solution.save(tmp_path / "run.npz")
    for copy in (pickle.loads(pickle.dumps(solution)), lg.load(tmp_path / "run.npz")):
        assert repr(copy.cells.source) == repr(cap)
        assert np.array_equal(copy.cells.sites, solution.cells.sites)
        assert np.array_equal(copy.cells.costs, solution.cells.costs)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.Sphere([0, 0, 0]), "axis"),
        (lambda: lg.Sphere([0, 1]), "axis"),
        (lambda: lg.Sphere([0, np.nan, 1]), "axis"),
        (lambda: lg.Sphere(half_angle=0), "half_angle"),
        (lambda: lg.Sphere(half_angle=1e-9), "half_angle"),
        (lambda: lg.Sphere(half_angle=90), "radians"),
        (lambda: lg.Sphere(half_angle=np.nan), "half_angle"),
        (lambda: lg.tessellate(SPHERE, [[0, 1]]), "sites"),
        (lambda: lg.tessellate(SPHERE, [UP, 2 * UP], cost="reflector"), "row 1 has length 2"),
        (lambda: lg.tessellate(SPHERE, [UP], exact=True), "exact"),
    ],
)
def test_unusable_arguments_are_named(call, message):
    with pytest.raises(lg.InputError, match=message):
        call()
