"""The mirror is checked as a mesh alone: by the flat triangles' own normals and solid angles."""

import meshio
import numpy as np
import pytest
from scipy.stats import chi2

import laguerre as lg

LAMP = lg.Sphere([0.2, 0.1, 1], 0.6)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def solid_angles(mirror):
    a, b, c = unit(mirror.vertices[mirror.triangles]).transpose(1, 0, 2)
    return 2 * np.arctan2((a * np.cross(c, b)).sum(1), 1 + (a * b + b * c + c * a).sum(1))


@pytest.fixture(scope="module")
def solution():
    sites = unit(np.array([[1, y, z] for y in (-0.4, 0, 0.4) for z in (-0.6, -0.2, 0.2)]))
    return lg.solve(LAMP, sites, np.arange(1, 10), cost="reflector")


def test_traced_rays_deliver_the_targets_within_sampling_error(solution):
    mirror, rays = lg.reflector_surface(solution, divisions=2), LAMP.sample(20_000)
    a, b, c = mirror.vertices[mirror.triangles].transpose(1, 0, 2)
    walls = unit(np.array([np.cross(c, b), np.cross(a, c), np.cross(b, a)])).transpose(0, 2, 1)
    hit = np.concatenate([(part @ walls).min(0).argmax(1) for part in np.split(rays, 100)])
    normals = unit(np.cross(b - a, c - a))[hit]
    leaving = rays - 2 * (rays * normals).sum(1, keepdims=True) * normals
    traced = np.bincount((leaving @ solution.cells.sites.T).argmax(1))
    wanted = len(rays) * np.arange(1, 10) / 45
    assert ((traced - wanted) ** 2 / wanted).sum() < chi2.ppf(0.999, 8)


def test_vertices_lie_on_the_nearest_paraboloid_at_the_distance_asked_for(solution):
    def radii(directions):
        return (np.exp(-solution.weights) / (1 - directions @ solution.cells.sites.T)).min(-1)

    vertices = lg.reflector_surface(solution, distance=3).vertices
    expected = 3 * radii(unit(vertices)) / radii(LAMP.axis)
    assert np.linalg.norm(vertices, axis=1) == pytest.approx(expected, rel=1e-12)


def test_flat_normals_tend_to_the_vertex_normals_at_first_order(solution):
    errors = []
    for divisions in (2, 4):
        mirror = lg.reflector_surface(solution, divisions=divisions)
        a, b, c = mirror.vertices[mirror.triangles].transpose(1, 0, 2)
        away = unit(np.cross(b - a, c - a)) - mirror.normals[mirror.triangles[:, 0]]
        errors.append(np.average(np.linalg.norm(away, axis=1), weights=solid_angles(mirror)))
    assert errors[1] < 0.02
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("lamp", [LAMP, lg.Sphere()], ids=["cap", "sphere"])
def test_triangles_tile_each_cell_without_folding(lamp):
    masses = np.geomspace(1, 1e-3, 40)
    solution = lg.solve(lamp, lg.Sphere([1, 0, 0], 0.8).sample(40), masses, cost="reflector")
    mirror = lg.reflector_surface(solution)
    angles = solid_angles(mirror)
    assert angles.min() > -1e-12
    assert np.bincount(mirror.sites, angles) == pytest.approx(solution.targets, rel=0.1)
    assert angles.sum() == pytest.approx(lamp.mass, rel=2e-3)
    assert set(mirror.triangles.flat) == set(range(len(mirror.vertices)))


def test_sites_without_light_have_no_triangle_and_the_others_keep_their_rows():
    sites = unit(np.array([[1, 0, 0.2], [1, 0.3, 0], [1, -0.3, 0]]))
    solution = lg.solve(LAMP, sites, [0, 1, 1], cost="reflector")
    assert set(lg.reflector_surface(solution).sites) == {1, 2}


def test_saved_meshes_are_read_by_vtk_and_meshio(solution, tmp_path):
    pyvista = pytest.importorskip("pyvista")
    mirror = lg.reflector_surface(solution)
    mirror.save(tmp_path / "mirror.ply")
    mirror.save(tmp_path / "mirror.obj")
    read = pyvista.read(tmp_path / "mirror.ply")
    assert np.array_equal(read.regular_faces, mirror.triangles)
    assert np.allclose(read.points, mirror.vertices, atol=1e-6)
    assert np.allclose(read.point_data["Normals"], mirror.normals, atol=1e-6)
    faces = (tmp_path / "mirror.ply").read_bytes()[-17 * len(mirror.sites) :]
    assert np.array_equal(np.frombuffer(faces, "V13,<i4")["f1"], mirror.sites)
    read = meshio.read(tmp_path / "mirror.obj")
    assert np.array_equal(read.points, mirror.vertices)
    assert np.array_equal(read.cells[0].data, mirror.triangles)


def test_unusable_arguments_are_named(solution, tmp_path):
    for wrong, options, message in [
        (solution.cells, {}, "what solve returns"),
        (lg.solve(LAMP, [[0, 0, 1]]), {}, "cost='reflector'"),
        (lg.solve(LAMP, [[0, 0, 1]], cost="reflector"), {}, "unbounded"),
        (solution, {"distance": 0}, "distance"),
        (solution, {"divisions": 0}, "divisions"),
        (solution, {"divisions": 10**6}, "the limit"),
    ]:
        with pytest.raises(lg.InputError, match=message):
            lg.reflector_surface(wrong, **options)
    with pytest.raises(lg.InputError, match="suffix"):
        lg.reflector_surface(solution).save(tmp_path / "mirror.png")
