"""Cells that are summed from the triangulation, against cells that are clipped in rationals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import laguerre as lg

COUNT = {2: 400, 3: 216}


def grid(dim):
    side = round(COUNT[dim] ** (1 / dim))
    return (np.indices([side] * dim).reshape(dim, -1).T + 0.5) / side


def clusters(rng, dim):
    widths = 10.0 ** -rng.integers(2, 5, (COUNT[dim], 1))
    centres = rng.uniform(0.2, 0.8, (4, dim))[rng.integers(4, size=COUNT[dim])]
    return centres + widths * rng.normal(size=centres.shape)


LAYOUTS = {
    "random": lambda rng, dim: rng.random((COUNT[dim], dim)),
    "clusters": clusters,
    "far": lambda rng, dim: 300 + 20 * rng.random((COUNT[dim], dim)),
    "grid": lambda rng, dim: grid(dim),
    "grid moved by 1e-13": lambda rng, dim: grid(dim) + 1e-13 * rng.random((COUNT[dim], dim)),
    "grid moved by 1e-6": lambda rng, dim: grid(dim) + 1e-6 * rng.random((COUNT[dim], dim)),
}


@pytest.mark.parametrize("kind", ["walls", "periodic", "bilinear"])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_masses_are_within_1e_10_of_the_mean_of_the_exact_ones(layout, dim, kind):
    sites = LAYOUTS[layout](np.random.default_rng(dim), dim)
    box = lg.Box([0] * dim, [1] * dim, periodic=kind == "periodic")
    cost = "bilinear" if kind == "bilinear" else "quadratic"
    solution = lg.solve(box, sites, cost=cost, tol=1e-3)
    exact = lg.tessellate(box, sites, solution.weights, cost=cost, exact=True).masses.astype(float)
    # The solver's masses come from Newton's pass, and the volumes from the one for all integrals.
    assert_allclose(solution.masses, exact, rtol=0, atol=1e-10 / len(sites))
    assert_allclose(solution.cells.volumes, exact, rtol=0, atol=1e-10 / len(sites))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_box_has_the_integrals_of_an_image_of_one_pixel_which_is_clipped(dim):
    rng = np.random.default_rng(0)
    sites, weights = rng.random((3000, dim)), rng.random(3000) * 3000 ** (-2 / dim)
    box, image = (
        lg.tessellate(source, sites, weights)
        for source in (
            lg.Box([0] * dim, [1] * dim),
            lg.Image(np.ones([1] * dim), [0] * dim, [1] * dim),
        )
    )
    held = image.masses > 1e-6 / 3000
    assert_allclose(box.centroids[held], image.centroids[held], rtol=0, atol=1e-10)
    assert_allclose(box.costs, image.costs, rtol=0, atol=1e-10 * image.costs.mean())
    assert box.facets.pairs.tolist() == image.facets.pairs.tolist()
    assert_allclose(box.facets.areas, image.facets.areas, rtol=0, atol=1e-13)
    assert abs(box.hessian - image.hessian).max() < 1e-10 * abs(image.hessian).max()
