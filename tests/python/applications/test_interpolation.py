from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from scipy.spatial import ConvexHull

import laguerre as lg

SQUARE = lg.Box([0, 0], [1, 1])


def frames(path):
    entries = ElementTree.parse(path).iter("DataSet")
    return {float(e.get("timestep")): meshio.read(path.parent / e.get("file")) for e in entries}


def pieces(mesh, dim):
    """The corners and the fields of each piece."""
    for b, block in enumerate(mesh.cells):
        for k, piece in enumerate(block.data):
            corners = mesh.points[np.unique(np.hstack(piece)), :dim]
            yield corners, {name: values[b][k] for name, values in mesh.cell_data.items()}


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("dim", [2, 3])
def test_cells_keep_their_mass_and_move_at_constant_speed(tmp_path, dim, periodic):
    box = lg.Box([0] * dim, [1] * dim, periodic=periodic)
    sites = box.sample(8) + 3 * periodic
    solution = lg.solve(box, sites, tol=1e-10)
    lg.save_interpolation(solution, tmp_path / "path.pvd", [0, 0.25, 0.9])
    series = frames(tmp_path / "path.pvd")
    assert list(series) == [0, 0.25, 0.9]
    for time, mesh in series.items():
        for corners, fields in pieces(mesh, dim):
            volume, site = ConvexHull(corners).volume, fields["site"]
            assert volume == pytest.approx((1 - time) ** dim / 8)
            assert fields["volume"] == pytest.approx(volume)
            assert fields["density"] * volume == pytest.approx(1 / 8)
            # Undoing the motion gives points that the optimal map sends to this very site.
            start = (corners.mean(0) - time * sites[site]) / (1 - time)
            assert solution.transport(start) == pytest.approx(sites[site])


def test_at_time_one_the_cells_are_the_sites(tmp_path):
    sites = np.array([[0.2, 0.5], [0.5, 0.5], [0.9, 0.5]])
    lg.save_interpolation(lg.solve(SQUARE, sites, [1, 0, 2]), tmp_path / "end.pvd", [1])
    found = list(pieces(frames(tmp_path / "end.pvd")[1], 2))
    assert sorted(fields["site"] for _, fields in found) == [0, 2]
    assert all((corners == sites[fields["site"]]).all() for corners, fields in found)


@pytest.mark.parametrize("times", [[], [0, 2], [0.5, 0.5], [np.nan], 10])
def test_bad_times_write_nothing(tmp_path, times):
    with pytest.raises(lg.InputError, match="times"):
        lg.save_interpolation(lg.solve(SQUARE, [[0, 0]]), tmp_path / "path.pvd", times)
    assert not list(tmp_path.iterdir())
