"""Round cells in files and pictures, and under users' integrals."""

import json

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import laguerre as lg

FRAME = lg.Polygon([[0, 0], [1, 0], [1, 1], [0, 1]], [[[0.4, 0.4], [0.6, 0.4], [0.5, 0.6]]])


def cells_of(name, dim):
    zero, one = np.zeros(dim), np.ones(dim)
    sites = np.random.default_rng(4).random((8, dim))
    if name == "ball":
        return lg.tessellate(lg.Ball(one / 2, 0.5), sites)
    if name == "far":
        return lg.solve(lg.Box(zero, one), sites + 20, np.full(8, 0.05), partial=True).cells
    source = {
        "box": lg.Box(zero, one),
        "periodic": lg.Box(zero, one, periodic=True),
        "both": lg.Ball(one / 2, 0.5),
        "frame": FRAME,
    }[name]
    return lg.tessellate(source, sites, np.full(8, 0.07), partial=True)


CASES = [(name, dim) for name in ("box", "periodic", "ball", "both", "far") for dim in (2, 3)]
every_case = pytest.mark.parametrize(("name", "dim"), [*CASES, ("frame", 2)])


@every_case
def test_quadrature_agrees_with_the_closed_forms(name, dim):
    cells = cells_of(name, dim)
    sums = cells.integrate(lambda x, _: np.column_stack([np.ones(len(x)), x]), order=1)
    assert_allclose(sums[:, 0], cells.masses, 1e-8, 1e-12)
    assert_allclose(sums[:, 1:], np.nan_to_num(cells.centroids) * sums[:, :1], atol=1e-9)
    areas = cells.facets.integrate(lambda x, _: np.ones(len(x)), order=0)
    assert_allclose(areas, cells.facets.areas, 1e-8, 1e-11)


@every_case
def test_saved_cells_have_nearly_their_true_volumes(name, dim):
    cells = cells_of(name, dim)
    cells.save("cells.vtu")
    data = meshio.read("cells.vtu").cell_data
    sites, volumes = (np.concatenate(data[field]) for field in ("site", "volume"))
    limit = (1e-3 if dim == 2 else 1e-2) * cells.volumes.max()
    assert_allclose(np.bincount(sites, volumes, 8), cells.volumes, atol=limit)


@pytest.mark.parametrize("name", ["box", "ball", "frame"])
def test_round_regions_are_valid_and_do_not_overlap(name):
    cells = cells_of(name, 2)
    cells.save("cells.geojson")
    with open("cells.geojson", encoding="utf-8") as stream:
        features = json.load(stream)["features"]
    regions = [shapely.geometry.shape(f["geometry"]) for f in features if f["geometry"]]
    assert shapely.is_valid(regions).all()
    assert_allclose(shapely.union_all(regions).area, cells.volumes.sum(), 1e-3)
    assert_allclose(shapely.union_all(regions).area, shapely.area(regions).sum(), 1e-9)


@pytest.mark.parametrize(("name", "dim"), [("box", 2), ("both", 3)])
def test_voxels_pictures_and_faces_show_only_what_is_taken(name, dim):
    cells = cells_of(name, dim)
    centres = (np.indices([10] * dim).reshape(dim, -1).T + 0.5) / 10
    squares = ((centres[:, None] - cells.sites) ** 2).sum(2)
    taken = (squares.min(1) < 0.07) & ((name == "box") | (((centres - 0.5) ** 2).sum(1) < 0.25))
    assert_array_equal(cells.voxels(10).ravel(), np.where(taken, squares.argmin(1), -1))
    for file in "cells.png", "cells.obj", "cells.pvtu":
        cells.save(file)
    assert plt.imread("cells.png")[..., :3].std() > 0.05
    with pytest.raises(lg.InputError, match="flat sides" if name == "box" else "curved faces"):
        cells.save("cells.geo")


def test_the_wall_of_a_ball_is_its_boundary():
    cells = cells_of("ball", 3)
    assert_allclose(cells.boundary_facets.areas.sum(), np.pi, 1e-13)
    assert not cells.free_areas.any()


def test_samples_of_a_peaked_function_reach_the_wall_of_a_ball():
    """Under the density r³⁰, r³³ is uniform. A polytope would miss a part of the last 3%."""
    ball, count = (
        lg.Ball([1, 2, 3], 2, density=lambda x: (((x - [1, 2, 3]) ** 2).sum(1) / 4) ** 15),
        40_000,
    )
    levels = (np.linalg.norm(ball.sample(count) - ball.centre, axis=1) / 2) ** 33
    for part in 0.02, 0.2, 0.6:
        assert_allclose(
            np.mean(levels > 1 - part), part, atol=4 * np.sqrt(part * (1 - part) / count)
        )
