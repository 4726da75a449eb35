"""Bisectors that lie in the triangles of a surface, exactly or nearly."""

from itertools import permutations

import numpy as np
import pytest
from geometry.invariants import rational
from geometry.kinds import matrices
from numpy.testing import assert_allclose

import laguerre as lg

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
TRIANGLES = [[0, 1, 2], [0, 2, 3]]
FLAT = lg.Mesh(SQUARE, TRIANGLES)


@pytest.mark.parametrize("height", [1, -1])
def test_a_triangle_tied_between_two_sites_goes_to_the_first(height):
    cells = lg.tessellate(FLAT, [[0.2, 0.2, height], [0.2, 0.2, -height]])
    assert cells.masses.tolist() == [1, 0]
    assert len(cells.facets) == 0


@pytest.mark.parametrize("heights", list(permutations([-1, 0, 1])))
def test_a_triangle_tied_between_three_sites_counts_once(heights):
    cells = lg.tessellate(FLAT, [[0.2, 0.2, z] for z in heights], np.square(heights))
    assert sorted(cells.masses) == [0, 0, 1]


def test_a_cell_thinner_than_rounding_has_the_triangles_within_it():
    sites = [[0.2, 0.2, -1], [0.2, 0.2, 1], [0.2, 0.2, 0]]
    assert lg.tessellate(FLAT, sites, [1, 1, 1e-20]).masses.tolist() == [0, 0, 1]


@pytest.mark.parametrize("tilt", [1e-4, 1e-10, 1e-14, 1e-16])
def test_a_bisector_at_a_tiny_angle_cuts_where_it_does_in_rationals(tilt):
    sites = np.array([[0.3, 0.5, 1], [0.3 + tilt, 0.5, -1]])
    middle = float(rational(sites[:, 0]).sum() / 2)
    assert_allclose(lg.tessellate(FLAT, sites).masses, [middle, 1 - middle], rtol=1e-14)


@pytest.mark.parametrize("shake", [0, 1e-15, 1e-14, 1e-12])
def test_sites_mirrored_in_a_turned_square_share_it_without_gap_or_overlap(shake):
    turn, generator = matrices(3)["turned "], np.random.default_rng(0)
    above = generator.random((10, 3))
    sites = np.vstack([above, above * [1, 1, -1]]) @ turn + shake * generator.random((20, 3))
    masses = lg.tessellate(lg.Mesh(SQUARE @ turn, TRIANGLES), sites).masses
    assert_allclose(masses[:10] + masses[10:], lg.tessellate(FLAT, above).masses, atol=1e-10)
    assert_allclose(masses.sum(), 1, rtol=1e-13)
