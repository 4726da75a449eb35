"""Integrals over cells within balls, against closed forms and an independent quadrature."""

import itertools
import math

import numpy as np
import pytest
from balls import slices
from balls.references import KINDS, RTOL, compare, few_sites, kinds
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import laguerre as lg

SQUARE, CUBE = lg.Box([0, 0], [1, 1]), lg.Box([0, 0, 0], [1, 1, 1])


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", KINDS)
def test_partial_cells_agree_with_slices(name, dim):
    rows = [0, 1] if dim == 2 else [0]
    compare(kinds(name, dim), *few_sites(dim), rows, RTOL[dim], partial=True)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_cells_of_a_ball_agree_with_slices(dim):
    compare(kinds("ball", dim), *few_sites(dim), [0, 3], RTOL[dim])


@pytest.mark.parametrize("dim", [2, 3])
def test_a_function_on_a_ball_is_called_only_inside(dim):
    """1 - r² is negative outside, which would be an error."""
    ball = lg.Ball(np.zeros(dim), 1, density=lambda x: 1 - (x**2).sum(1))
    assert_allclose(ball.mass, {2: np.pi / 2, 3: 8 * np.pi / 15}[dim], 1e-10)
    everywhere = slices.box(np.full(dim, -9), np.full(dim, 9))
    kind = ball, [(everywhere, lambda x: 1 - (x**2).sum(1))], [(np.zeros(dim), 1)], None
    compare(kind, *few_sites(dim), [1], RTOL[dim], **({"partial": True} if dim == 2 else {}))


@pytest.mark.parametrize("exponent", [1, 1.25, 1.4, 2, 3])
@pytest.mark.parametrize(("name", "dim"), [("box", 2), ("ball", 2), ("mesh", 2), ("box", 3)])
def test_energies_agree_with_slices(name, dim, exponent):
    rows = [0, 1] if dim == 2 else [3]
    compare(kinds(name, dim), *few_sites(dim), rows, RTOL[dim], energy=lg.Energy(exponent, 0.1))


@pytest.mark.parametrize(
    "arguments", [{"partial": True}, {"energy": lg.Energy(1, 0.1)}, {"energy": lg.Energy(2, 1)}]
)
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", KINDS)
def test_derivatives_agree_with_finite_differences(name, dim, arguments):
    source, (sites, weights), step = kinds(name, dim)[0], few_sites(dim), 1e-5
    if name == "function" and "energy" in arguments:
        with pytest.raises(lg.InputError, match="no density function"):
            lg.tessellate(source, sites, weights, **arguments)
        return
    random = np.random.default_rng(0)
    change, moves = random.standard_normal(4), random.standard_normal((4, dim))
    cells = lg.tessellate(source, sites, weights, **arguments)
    for dy, dw, expected in [
        (0, change, -cells.hessian @ change),
        (moves, 0, cells.mass_jacobian @ moves.ravel()),
    ]:
        up, down = (
            lg.tessellate(source, sites + t * dy, weights + t * dw, **arguments).masses
            for t in (step, -step)
        )
        assert_allclose((up - down) / (2 * step), expected, atol=2e-5 * np.abs(expected).max())


def test_seven_discs_have_the_masses_that_pysdot_gives():
    sites = [(0.13, 0.21), (0.71, 0.33), (0.45, 0.62), (0.88, 0.87), (0.27, 0.79), (0.6, 0.08)]
    weights = [0.024, 0.02, 0.028, 0.022, 0.026, 0.021, 0.023]
    cells = lg.tessellate(lg.Image([[3.0]]), [*sites, (0.93, 0.5)], weights, partial=True)
    expected = [0.217650577302, 0.185886723162, 0.246385941744, 0.191960068024, 0.22660613755]
    assert_allclose(cells.masses, [*expected, 0.163677831591, 0.168391429596], atol=1e-12, rtol=0)


def test_two_balls_have_the_free_area_of_their_union():
    room = lg.Box([-9] * 3, [9] * 3)
    cells = lg.tessellate(room, [[0, 0, 0], [1, 0, 0]], [3.4**2] * 2, partial=True)
    assert_allclose(cells.free_areas.sum(), 4 * np.pi * 3.4 * 3.9, 1e-14)
    assert_allclose(cells.facets.areas, np.pi * (3.4**2 - 0.25), 1e-14)
    assert_allclose(cells.surface_areas, cells.free_areas + cells.facets.areas, 1e-14)


def test_a_quadratic_energy_has_the_masses_that_pysdot_gives():
    room = lg.Box([0, 0], [10, 10])
    cells = lg.tessellate(room, [[1, 0], [5, 5]], [4, 4], energy=lg.Energy(2, 0.5))
    assert_allclose(cells.masses, [10.97565662, 8 * np.pi], atol=1e-8, rtol=0)
    assert_allclose(cells.centroids[0], [1.18937008, 0.69699702], atol=1e-8, rtol=0)


@pytest.mark.parametrize("source", [SQUARE, CUBE])
@pytest.mark.parametrize(("strength", "place"), [(1, 0.5), (1e-4, 0.5), (1e3, 0.5), (0.01, -2)])
def test_the_entropy_gives_a_product_of_error_functions(source, strength, place):
    """Even from a site so far away that σ is 1e174 times larger there than in the source."""
    root, weight = math.sqrt(strength), min(place, 0) ** 2
    site = [place] + [0.5] * (source.dim - 1)
    cells = lg.tessellate(source, [site], [weight], energy=lg.Energy(1, strength))
    factors = [(math.erfc(-y / root) - math.erfc((1 - y) / root)) / 2 for y in site]
    expected = (math.pi * strength) ** (source.dim / 2) * np.prod(factors)
    assert_allclose(cells.masses, expected * math.exp(weight / strength), 1e-9)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("nudge", [0, 1e-16, -1e-16, 1e-13, -1e-13])
@pytest.mark.parametrize("tangent_to", [1, 2, 3])
def test_balls_may_be_tangent_to_faces_edges_and_corners(dim, nudge, tangent_to):
    """Eight or four equal cubes, whose balls also touch each other at the first radius."""
    sites = np.array(list(itertools.product([0.25, 0.75], repeat=dim)))
    square = tangent_to / 16
    radius, cap = math.sqrt(square), math.sqrt(square) - 0.25
    if tangent_to >= dim:
        expected = 0.5**dim
    elif dim == 2:
        expected = math.pi * square
    else:
        expected = 4 / 3 * math.pi * radius**3 - 6 * math.pi * cap**2 * (radius - cap / 3)
    zero, one, pixels = np.zeros(dim), np.ones(dim), np.ones((4,) * dim)
    for source in lg.Box(zero, one), lg.Box(zero, one, periodic=True), lg.Image(pixels, zero, one):
        cells = lg.tessellate(source, sites, np.full(len(sites), square + nudge), partial=True)
        assert_allclose(cells.masses, expected, 1e-11)
        assert_allclose(cells.centroids, sites, atol=1e-12)


def critical_radii(kind, site):
    """At which a ball touches a face, and an edge or corner. In a Ball they are those at which it
    touches the wall from inside and from outside. In a periodic source it touches its own image at
    the first, and reaches round into it at the second.
    """
    _, regions, wall, shifts = kind
    if wall:
        return np.sqrt(wall[0][1]) + np.array([-1, 1]) * np.linalg.norm(site - wall[0][0])
    if shifts is not None:
        return np.array([0.5, 0.56]) * np.linalg.norm(shifts[shifts.any(1)], axis=1).min()
    normals, offsets = regions[0][0]
    gaps = offsets - normals @ site
    pairs = map(list, itertools.combinations(range(len(gaps)), 2))
    edges = [np.linalg.lstsq(normals[k], gaps[k]) for k in pairs]
    to_edges = [np.linalg.norm(way) for way, _, rank, _ in edges if rank == 2]
    return np.abs(gaps / np.linalg.norm(normals, axis=1)).min(), min(to_edges)


def check_hessian(source, sites, weights):
    """At a tangency the masses have a term in the power 3/2 of the step, 1e-4 of the linear one."""
    cells = lg.tessellate(source, sites, weights, partial=True)
    change = 1e-8 * weights * [1, -0.6]
    up, down = (lg.tessellate(source, sites, weights + d, partial=True) for d in (change, -change))
    expected = -cells.hessian @ change
    assert_allclose((up.masses - down.masses) / 2, expected, atol=1e-11 * cells.masses.max())


@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", KINDS)
def test_tangent_balls_have_the_right_masses_and_hessian_on_every_source(name, dim, which):
    """A second ball touches the first from outside."""
    kind, site = kinds(name, dim), np.array([0.3, 0.42, 0.36])[:dim]
    radius = critical_radii(kind, site)[which]
    sites = np.array([site, site + (radius + 0.1) * np.ones(dim) / np.sqrt(dim)])
    weights = np.array([radius, 0.1]) ** 2
    compare(kind, sites, weights, [0], RTOL[dim], partial=True)
    check_hessian(kind[0], sites, weights)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", KINDS)
def test_tiny_balls_have_the_density_at_their_centres_on_every_source(name, dim):
    """Two of radius r that touch each other."""
    source, regions, *_ = kinds(name, dim)
    radius, site = 2.0**-30, np.array([0.3, 0.42, 0.36])[:dim]
    sites = np.array([site, site + 2 * radius * np.eye(dim)[0]])
    density = next(rho for (normals, offsets), rho in regions if (normals @ site < offsets).all())
    masses = density(sites) * math.pi ** (dim / 2) / math.gamma(dim / 2 + 1) * radius**dim
    cells = lg.tessellate(source, sites, np.full(2, radius**2), partial=True)
    assert_allclose(cells.masses, masses, 1e-8)
    assert_allclose(-cells.hessian.toarray() * radius**2 / masses, dim / 2 * np.eye(2), atol=1e-3)


@pytest.mark.parametrize("source", [SQUARE, CUBE])
@pytest.mark.parametrize("radius", [1e-3, 1e-9, 1e-14])
def test_tiny_balls_keep_their_digits_in_corners_and_on_walls(source, radius):
    dim = source.dim
    sites = np.tril(np.full((dim + 1, dim), 0.5), -1)
    cells = lg.tessellate(source, sites, np.full(dim + 1, radius**2), partial=True)
    volume = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1) * radius**dim
    assert_allclose(cells.masses, volume / 2.0 ** np.arange(dim, -1, -1), 1e-13)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", KINDS)
def test_balls_that_hold_the_source_leave_the_ordinary_cells(name, dim):
    source, (sites, weights) = kinds(name, dim)[0], few_sites(dim)
    ordinary = lg.tessellate(source, sites, weights)
    cells = lg.tessellate(source, sites, weights + 9, partial=True)
    assert_allclose(cells.masses, ordinary.masses, 1e-12, 1e-15)
    assert_allclose(cells.surface_areas, ordinary.surface_areas, 1e-12, 1e-15)
    assert_allclose(cells.second_moments, ordinary.second_moments, 1e-9, 1e-13)
    assert_allclose(cells.hessian.toarray(), ordinary.hessian.toarray(), 1e-9, 1e-13)
    assert not cells.free_areas.any()


def test_a_ball_that_reaches_round_a_periodic_box_meets_itself():
    band = lg.Box([0, 0, 0], [1, 5, 5], periodic=[True, False, False])
    cells = lg.tessellate(band, [[0.9, 2, 2]], [1], partial=True)
    assert_allclose(cells.masses, np.pi * (1 - 1 / 12), 1e-14)
    assert_allclose(cells.facets.areas, np.pi * 0.75, 1e-14)
    assert_allclose(cells.hessian.toarray(), -np.pi, 1e-14)


def test_a_ball_that_misses_its_cell_leaves_nothing():
    cells = lg.tessellate(
        CUBE, [[2, 2, 2], [-1, 0.5, 0.5], [0.5] * 3], [2.9, 0.9, -1], partial=True
    )
    assert not cells.masses.any()
    assert not cells.free_areas.any()
    assert not len(cells.facets)
    assert cells.cell(0) == ()


@given(
    st.integers(2, 3),
    st.lists(st.tuples(*3 * [st.integers(-1, 5)], st.integers(0, 12)), min_size=1, max_size=8),
)
def test_pixels_and_simplices_add_up_to_the_box_in_degenerate_positions(dim, rows):
    """Sites on a grid, with radii at which spheres pass through the vertices of that grid."""
    sites, weights = np.array(rows)[:, :dim] / 4, np.array(rows)[:, 3] / 16
    zero, one = np.zeros(dim), np.ones(dim)
    corners = np.array(list(itertools.product([0.0, 1], repeat=dim)))
    paths = [np.cumsum([0, *order]) for order in itertools.permutations(2 ** np.arange(dim))]
    box = lg.tessellate(lg.Box(zero, one), sites, weights, partial=True)
    image = lg.tessellate(lg.Image(np.ones((4,) * dim), zero, one), sites, weights, partial=True)
    ramp = lg.Mesh(corners, paths, vertex_density=1 + corners[:, 0])
    mesh = lg.tessellate(ramp, sites, weights, partial=True)
    assert_allclose(image.masses, box.masses, atol=1e-13)
    assert_allclose(image.free_areas, box.free_areas, atol=1e-7)
    assert_allclose(mesh.masses, box.masses * np.nan_to_num(1 + box.centroids[:, 0]), atol=1e-13)
