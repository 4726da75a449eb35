"""Real meshes, images, regions and tables, solved with default arguments."""

import numpy as np
import pytest
from solvers.sources import solved

import laguerre as lg


def assert_solved(source, sites, masses=None, **options):
    solution = solved(source, sites, masses, **options)
    assert solution.error <= 1e-6
    return solution


@pytest.mark.parametrize(
    ("file", "options", "count", "volume"),
    [
        ("volumes/elbow.mesh", {}, 20_000, 0.000877362310212),
        ("volumes/table.msh", {}, 5000, 4.34480703416),
        ("planar/square-disc.vtk", {}, 5000, 0.875770175928),
        ("regions/contiguous_us.geojson", {}, 10_000, 839.763520675),
        ("regions/south_africa.geojson", {}, 10_000, 112.71852362),
        ("images/camera.png", {}, 10_000, 512**2),
        ("surfaces/spot.obj", {}, 10_000, 0.7182587881),
        ("surfaces/spot.obj", {"surface": True}, 10_000, 5.70951878517),
        ("surfaces/plate_holes.STL", {}, 10_000, 767362.11259),
    ],
)
def test_sites_drawn_from_a_source(data, file, options, count, volume):
    source = lg.read_source(data / file, **options)
    solution = assert_solved(source, source.sample(count))
    assert solution.cells.volumes.sum() == pytest.approx(volume, rel=1e-10)


@pytest.mark.parametrize(
    ("file", "options", "count"),
    [
        ("images/horse.png", {"invert": True}, 20_000),
        ("regions/michigan.geojson", {}, 5000),
        ("volumes/table.msh", {}, 10_000),
        ("surfaces/spot.obj", {}, 10_000),
    ],
)
def test_sites_all_over_the_box_of_a_source(data, file, options, count):
    source = lg.read_source(data / file, **options)
    assert_solved(source, lg.Box(*source.bounds).sample(count))


def test_measured_grains(data):
    grains = lg.read_sites(data / "sites/EBSD_data.txt", columns=[1, 2], masses=3)
    solution = assert_solved(lg.Box([0, 0], [251.254432797] * 2), grains.points, grains.masses)
    np.testing.assert_allclose(solution.cells.volumes, grains.masses, rtol=1.1e-6)


def test_cities_by_population(data):
    cities = lg.read_sites(data / "sites/2014_us_cities.csv", masses="pop")
    country = lg.read_source(data / "regions/contiguous_us.geojson")
    assert len(set(assert_solved(country, cities.points, cities.masses).owner)) == 2716


def test_a_periodic_polycrystal():
    cube = lg.Box([0, 0, 0], [1, 1, 1], periodic=True)
    assert_solved(cube, cube.sample(10_000), np.random.default_rng(0).lognormal(0, 1, 10_000))


def test_a_voxel_grid():
    x, y, z = np.meshgrid(*[np.linspace(0, 6, 128)] * 3, indexing="ij", sparse=True)
    voxels = lg.Image(1.2 + np.sin(x) * np.cos(y + z))
    assert_solved(voxels, voxels.sample(10_000))
