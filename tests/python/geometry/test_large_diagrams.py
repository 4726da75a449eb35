"""Diagrams that are stitched from blocks, or need far periodic images, are still the true ones."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import laguerre as lg

STITCHED = {2: 95**2, 3: 26**3}


def layout(kind, dim, rng):
    count = STITCHED[dim]
    sites, weights = rng.random((count, dim)), np.zeros(count)
    if kind == "grid":
        side = round(count ** (1 / dim))
        sites = (np.indices([side] * dim).reshape(dim, -1).T + 0.5) / side
    elif kind == "hidden":
        weights = 20 * rng.random(count) ** 8 * count ** (-2 / dim)
    elif kind == "stretched":
        sites[:, 0] /= 50
        weights = -49 * sites[:, 0] ** 2
    elif kind == "clusters":
        sites = rng.random((6, dim))[rng.integers(6, size=count)] + 0.02 * sites
    return sites, weights


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["grid", "hidden", "stretched", "clusters"])
def test_stitched_cells_fill_the_box_and_hold_their_nearest_points(kind, dim):
    box, rng = lg.Box([0] * dim, [1] * dim), np.random.default_rng(0)
    sites, weights = layout(kind, dim, rng)
    cells = lg.tessellate(box, sites, weights)
    # A missing neighbour makes two cells overlap, and nothing can make a cell too small.
    assert cells.masses.sum() == pytest.approx(1, abs=1e-13)
    points = box.sample(200)
    nearest = [np.argmin(((x - sites) ** 2).sum(1) - weights) for x in points]
    assert cells.locate(points).tolist() == nearest


@given(
    dim=st.sampled_from([2, 3]),
    count=st.sampled_from([1, 2, 3, 8, 40, 300]),
    crowding=st.sampled_from([1, 0.3, 0.01]),
    unevenness=st.sampled_from([0, 0.01, 1]),
    seed=st.integers(0, 10**6),
)
def test_periodic_cells_are_those_among_all_copies(dim, count, crowding, unevenness, seed):
    rng = np.random.default_rng(seed)
    sides, periodic = 10 ** rng.uniform(-1, 0, dim), rng.random(dim) < 0.8
    sites = (rng.random(dim) + crowding * rng.random((count, dim))) % 1 * sides
    weights = unevenness * rng.random(count) * sides.max() ** 2 / count
    shifts = np.array(list(product(*([0, -1, 1] if flag else [0] for flag in periodic)))) * sides
    copies = lg.tessellate(
        lg.Box(-sides * periodic, sides * (1 + periodic)),
        (shifts[:, None] + sites).reshape(-1, dim),
        np.tile(weights, len(shifts)),
    )
    cells = lg.tessellate(lg.Box([0] * dim, sides, periodic=periodic), sites, weights)
    assert_allclose(cells.masses, copies.masses[:count], atol=1e-11 * sides.prod())
