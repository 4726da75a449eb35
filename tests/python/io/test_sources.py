import json

import numpy as np
import pytest
from PIL import Image

import laguerre as lg

LUMA = np.array([0.299, 0.587, 0.114])
REFERENCES = [
    ("volumes/elbow.mesh", {}, 0.000877362310212),
    ("volumes/beam_h5t12.mesh", {}, 0.007),
    ("volumes/beams.msh", {}, 0.12),
    ("volumes/table.msh", {}, 4.34480703416),
    ("planar/square-disc.vtk", {}, 0.875770175928),
    ("planar/inc-cylinder.msh", {}, 687.221176731),
    ("surfaces/spot.obj", {}, 0.7182587881),
    ("surfaces/spot.obj", {"surface": True}, 5.70951878517),
    ("surfaces/plate_holes.STL", {}, 767362.11259),
    ("surfaces/plate_holes.STL", {"surface": True}, 133343.41189),
    ("images/camera.png", {}, 33832495),
    ("images/horse.png", {}, 22391924),
    ("images/horse.png", {"invert": True}, 11064076),
    ("images/basn0g16.png", {}, 37857070),
    ("images/chessboard_GRAY_U16B.tif", {}, 5100000),
    ("regions/south_africa.geojson", {}, 112.71852362),
    ("regions/michigan.geojson", {}, 17.0921398555),
    ("regions/contiguous_us.geojson", {}, 839.763520675),
]


@pytest.mark.parametrize(("name", "options", "mass"), REFERENCES)
def test_a_real_file_has_its_reference_mass_and_cells_fill_it(data, name, options, mass):
    source = lg.read_source(data / name, **options)
    assert source.mass == pytest.approx(mass, rel=1e-11)
    assert lg.tessellate(source, source.sample(200)).masses.sum() == pytest.approx(mass, rel=1e-10)


def test_the_rotated_photograph_is_upright(data):
    source = lg.read_source(data / "images/Landscape_6.jpg")
    assert source.mass == pytest.approx(LUMA @ [212607489, 250002812, 289780784], rel=1e-3)
    assert source.bounds.tolist() == [[0, 0], [1800, 1200]]
    with Image.open(data / "images/Landscape_6.jpg") as stored:
        colours = np.rot90(stored, -1).reshape(2, 600, 2, 900, 3).mean(axis=(1, 3)).reshape(4, 3)
    assert colours.mean(axis=1) == pytest.approx([169.71, 109.05, 93.09, 92.60], rel=1e-3)
    quadrants = lg.tessellate(source, [[450, 900], [1350, 900], [450, 300], [1350, 300]])
    assert quadrants.masses / (900 * 600) == pytest.approx(colours @ LUMA, rel=1e-10)


def test_a_region_is_read_with_its_holes(file):
    rings = [[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]], [[1, 1], [2, 1], [2, 2], [1, 1]]]
    text = json.dumps({"type": "Polygon", "coordinates": rings})
    assert lg.read_source(file("a.GeoJSON", text.encode("utf-16"))).mass == pytest.approx(15.5)
    with pytest.raises(lg.InputError, match=r"a\.json: .*cut short"):
        lg.read_source(file("a.json", text[:-5]))
    for broken in ("null", '"n/a"', "NaN", "[]"):
        with pytest.raises(lg.InputError, match=r"a\.json: "):
            lg.read_source(file("a.json", text.replace("4", broken, 1)))
