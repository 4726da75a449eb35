"""Capacities and a Ball on worker processes, against the same on one machine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import laguerre as lg


@pytest.mark.parametrize("offset", [0, 5])
def test_capacities_give_the_same_prices(client, offset):
    """From outside the source, many sites get no cell."""
    square, random = lg.Box([0, 0], [1, 1]), np.random.default_rng(0)
    sites, limits = random.random((200, 2)) + offset, random.uniform(0.5, 2, 200) / 200
    spread = lg.solve(square, sites, capacities=limits, tol=1e-9, client=client)
    whole = lg.solve(square, sites, capacities=limits, tol=1e-9)
    assert_allclose(spread.weights, whole.weights, atol=1e-8)
    assert_allclose(spread.masses, whole.masses, atol=1e-9)
    assert spread.validate()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_ball_has_the_same_cells(client, dim, tmp_path):
    ball = lg.Ball(np.ones(dim), 2)
    spread = lg.solve(ball, ball.sample(150), client=client)
    whole = lg.tessellate(ball, spread.cells.sites, spread.weights)
    assert_allclose(whole.masses, ball.mass / 150, 1e-6)
    assert_allclose(spread.cells.centroids, whole.centroids, atol=1e-12)
    assert_allclose(spread.cells.boundary_facets.areas.sum(), dim * ball.mass / 2, 1e-12)
    assert spread.validate()
    spread.save(tmp_path / "cells.vtu")
    assert (tmp_path / "cells.vtu").stat().st_size
