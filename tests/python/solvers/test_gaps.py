"""Newton's method with default arguments, on sources and targets that defeat a threshold."""

import json
import logging

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from solvers.sources import SQUARE

import laguerre as lg


def region(*parts):
    return lg.Polygon.from_geo(shapely.union_all(parts))


def random(count, dim=2, seed=0):
    return np.random.default_rng(seed).random((count, dim))


def assert_solved(source, sites, masses=None, most=60):
    solution = lg.solve(source, sites, masses)
    shares = np.ones(len(sites)) if masses is None else masses
    found = lg.tessellate(source, sites, solution.weights).masses
    assert_allclose(found, shares * (source.mass / shares.sum()), rtol=1.01e-6)
    assert solution.tessellations <= most
    return solution


@pytest.mark.parametrize(("distance", "side"), [(5, 1), (100, 1), (358, 0.5), (1000, 0.05)])
def test_two_squares_at_any_distance_are_solved(distance, side):
    source = region(shapely.box(0, 0, 1, 1), shapely.box(distance, 0, distance + side, side))
    assert_solved(source, source.sample(600, 1))


def test_the_mass_that_crosses_a_gap_is_a_strip_of_known_width():
    source = region(shapely.box(0, 0, 1, 1), shapely.box(500, 0, 501, 1))
    solution = lg.solve(source, [[0.5, 0.5], [500.5, 0.5]], [1.001, 0.999], tol=1e-9)
    # The bisector is x = 500.001, where w_0 - w_1 = (x - 0.5)² - (x - 500.5)².
    assert -np.diff(solution.weights)[0] == pytest.approx(499.501**2 - 0.499**2, abs=1e-5)


@pytest.mark.parametrize("count", [6, 40, 500])
def test_many_small_parts_far_apart_are_solved(count):
    radii = np.random.default_rng(1).lognormal(0, 0.7, 60)
    discs = shapely.buffer(shapely.points(1000 * random(60, seed=2)), radii, quad_segs=2)
    assert_solved(region(*discs), 1000 * random(count), most=100)


def scattered_squares(count, seed):
    """Their sides span a decade, and the gaps are a hundred times as wide."""
    corners, sides = 100 * count**0.5 * random(count, seed=seed), 10 ** -random(count, 1, seed)
    return region(*shapely.box(*corners.T, *(corners + sides).T))


def test_mass_passes_through_many_parts_to_sites_along_a_curve():
    source, turns = scattered_squares(80, 3), 2 * np.pi * random(700, 1)
    sites = 450 + 400 * np.hstack([np.cos(turns), np.sin(turns)])
    assert_solved(source, sites, most=80)


def test_targets_over_six_decades_are_met_across_gaps():
    masses = 10 ** (-6 * random(1500, 1, seed=1)[:, 0])
    solution = assert_solved(scattered_squares(12, 4), 350 * random(1500), masses, most=40)
    assert solution.start == "coarse"


def test_a_narrow_beam_is_reflected_onto_a_picture():
    """The first steps are very short, and are still far quicker than raising cells one by one."""
    grid = (np.indices((64, 64)).reshape(2, -1).T + 0.5) / 32 - 1
    sites = np.column_stack([np.ones(len(grid)), 0.3 * grid])
    sites /= np.linalg.norm(sites, axis=1, keepdims=True)
    masses = np.where((grid**2).sum(1) < 0.4, 20, 1)
    solution = lg.solve(lg.Sphere(half_angle=0.5), sites, masses, cost="reflector")
    assert solution.tessellations <= 25


@pytest.mark.parametrize("dim", [2, 3])
def test_a_cell_that_spans_far_parts_has_their_mass(dim):
    corners = np.vstack([np.zeros(dim), np.eye(dim) + random(dim, dim) / 3]) / 10
    source = lg.Mesh(np.vstack([corners, corners + 1e4]), np.arange(2 * dim + 2).reshape(2, -1))
    volume = sum(abs(np.linalg.det(part[1:] - part[0])) for part in (corners, corners + 1e4))
    volume /= 2 if dim == 2 else 6
    sites = source.sample(3)
    solution = lg.solve(source, sites)
    # A coordinate is rounded to 1e-11 of a part's width.
    for masses in solution.masses, lg.tessellate(source, sites, solution.weights).masses:
        assert masses.sum() == pytest.approx(volume, rel=2e-10, abs=0)


def test_a_slight_density_in_a_bent_solid_starts_from_the_voronoi_diagram():
    shape = np.ones((8, 8, 4))
    shape[4:, 4:] = 0
    source = lg.Image(shape * np.linspace(1, 2, 8)[:, None, None])
    assert assert_solved(source, lg.Image(shape).sample(3000)).start == "voronoi"


def test_a_hair_thin_bridge_is_crossed():
    source = region(shapely.box(0, 0, 1, 1), shapely.box(1, 0, 20, 1e-6), shapely.box(20, 0, 21, 2))
    assert_solved(source, random(500))


def test_a_slanted_strip_needs_no_auction():
    strip = lg.Polygon([[0, 0], [1000, 1000], [999, 1001], [-1, 1]])
    assert assert_solved(strip, 1000 * random(1500), most=20).start == "coarse"


@pytest.mark.parametrize("dim", [2, 3])
def test_targets_over_six_decades_are_met(dim):
    masses = 10 ** (-6 * random(800, 1, seed=1)[:, 0])
    assert_solved(lg.Box([0] * dim, [1] * dim), random(800, dim), masses)


@pytest.mark.parametrize("name", ["Fiji", "France", "Russia"])
def test_countries_with_far_parts_are_solved(data, name):
    features = json.loads((data / "maps/ne_110m_admin_0_countries.json").read_text())["features"]
    [country] = (feature for feature in features if feature["properties"]["ADMIN"] == name)
    source = lg.Polygon.from_geo(country)
    assert_solved(source, source.sample(1000))


def test_the_log_says_why_a_start_was_dropped(caplog, tmp_path):
    source = region(shapely.box(0, 0, 1, 1), shapely.box(100, 0, 101, 1))
    sites = np.vstack([random(215), random(185, seed=1) + np.array([100, 0])])
    with caplog.at_level(logging.INFO, "laguerre"):
        solution = lg.solve(source, sites)
    assert "'voronoi' was dropped: the mass of 15 cells has to cross a gap" in caplog.text
    solution.save(tmp_path / "run.npz")
    assert solution.start == lg.load(tmp_path / "run.npz").start == "coarse"
    again = lg.solve(source, sites, weights=solution.weights)
    assert (again.start, again.tessellations) == ("weights", 1)


def test_sites_that_differ_by_rounding_on_the_sphere_share_a_cell():
    longitudes, latitude = np.radians([0, 120, 240]), np.radians(90)
    ring = np.cos(latitude) * np.column_stack([np.cos(longitudes), np.sin(longitudes)])
    sites = np.vstack([np.column_stack([ring, np.ones(3)]), [1, 0, 0]])
    solution = lg.solve(lg.Sphere(), sites)
    assert_array_equal(solution.owner, [0, 0, 0, 3])
    assert_allclose(solution.masses, np.pi, rtol=1e-6)
    assert solution.validate().ok


def test_the_directions_of_a_grid_share_a_cell_along_each_ray():
    steps = 2 * np.indices([12] * 3).reshape(3, -1).T - 11
    points = -1 + 2 * ((steps + 12) / 24)
    solution = lg.solve(lg.Sphere(), points / np.linalg.norm(points, axis=1, keepdims=True))
    rays = np.unique(steps // np.gcd.reduce(steps, axis=1, keepdims=True), axis=0)
    assert len(np.unique(solution.owner)) == len(rays)


def test_one_far_site_is_solved_or_named():
    assert_solved(SQUARE, np.vstack([random(1000), [-999, -999]]))
    with pytest.raises(lg.ConvergenceError, match="float64 is the limit: site 10000 lies so far"):
        lg.solve(SQUARE, np.vstack([random(10_000), [-9999, -9999]]), tol=1e-8)


def test_a_cost_that_is_an_array_is_refused():
    with pytest.raises(lg.InputError, match="cost must be"):
        lg.solve(SQUARE, random(3), cost=np.ones((3, 3)))
