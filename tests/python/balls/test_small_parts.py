"""Cells that are a small part of their ball: far sites, thin sources and fine pixels."""

import numpy as np
import pytest
from balls.references import RTOL, compare, few_sites, kinds
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import laguerre as lg


def far_sites(dim, distance):
    """Sites moved away, whose cells stay as they were, and whose spheres cut the unit box."""
    sites, weights = few_sites(dim)
    shift = distance * np.array([0.6, -0.48, 0.64])[:dim]
    return sites + shift, weights + 2 * (sites - 0.35) @ shift + shift @ shift


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", ["ball", "function", "region", "mesh"])
def test_partial_cells_of_far_sites_agree_with_slices(name, dim):
    compare(kinds(name, dim), *far_sites(dim, 300), [0], 10 * RTOL[dim], partial=True)


@pytest.mark.parametrize("exponent", [1, 1.5, 2, 3])
@pytest.mark.parametrize(("name", "dim"), [("box", 2), ("ball", 2), ("mesh", 2), ("box", 3)])
def test_energies_of_far_sites_agree_with_slices(name, dim, exponent):
    energy = lg.Energy(exponent, 100)
    compare(kinds(name, dim), *far_sites(dim, 300), [0], 10 * RTOL[dim], energy=energy)


@pytest.mark.parametrize("thickness", [1e-3, 1e-7, 1e-10])
def test_thin_plates_and_needles_keep_their_digits(thickness):
    """The unit ball around the origin, in `0 < z < t`, and in `0 < y, z < t`."""
    t, origin = thickness, [[0, 0, 0]]
    plate = lg.tessellate(lg.Box([-2, -2, 0], [2, 2, t]), origin, [1], partial=True)
    assert_allclose(plate.masses, np.pi * (t - t**3 / 3), 1e-12)
    assert_allclose(plate.free_areas, 2 * np.pi * t, 1e-15 / t)
    needle = lg.tessellate(lg.Box([-2, 0, 0], [2, t, t]), origin, [1], partial=True)
    assert_allclose(needle.masses, 2 * t**2 * (1 - t**2 / 3), max(1e-12, 1e-15 / t))


@pytest.mark.parametrize("depth", [2.0**-12, 2.0**-20])
def test_a_ball_that_grazes_the_source_takes_a_cap(depth):
    cube = lg.Box([-1, -1, -1], [1, 1, 1])
    cells = lg.tessellate(cube, [[0, 0, 2 - depth]], [1], partial=True)
    assert_allclose(cells.masses, np.pi * depth**2 * (1 - depth / 3), 1e-15 / depth)
    assert_allclose(cells.free_areas, 2 * np.pi * depth, 1e-15 / depth)
    about_the_axis = np.pi * depth**3 * (2 / 3 - depth / 2 + depth**2 / 10)
    assert_allclose(cells.second_moments[0, 0, 0], about_the_axis / 2, 1e-14 / depth)


@given(
    st.integers(2, 3),
    st.lists(st.tuples(*3 * [st.integers(-3, 7)], st.integers(8, 30)), min_size=1, max_size=4),
)
def test_fine_pixels_add_up_to_the_box_in_degenerate_positions(dim, rows):
    """Each pixel is integrated about a point of its own, and the box about the site. Spheres pass
    through corners of pixels, and are tangent to their sides and edges.
    """
    sites, weights = np.array(rows)[:, :dim] / 4, np.array(rows)[:, 3] / 16
    zero, one = np.zeros(dim), np.ones(dim)
    box = lg.tessellate(lg.Box(zero, one), sites, weights, partial=True)
    image = lg.tessellate(lg.Image(np.ones((20,) * dim), zero, one), sites, weights, partial=True)
    assert_allclose(image.masses, box.masses, atol=1e-12)
    assert_allclose(image.costs, box.costs, atol=1e-12)
    assert_allclose(image.free_areas, box.free_areas, atol=1e-7)
    assert_allclose(image.hessian.toarray(), box.hessian.toarray(), atol=1e-7)
