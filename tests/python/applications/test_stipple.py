import json
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from laguerre._cli import main


@pytest.fixture(autouse=True)
def picture(tmp_path, monkeypatch):
    """40 by 20 pixels: 60% ink in the upper half, and 20% in the lower."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.uint8([[102], [204]]).repeat(10, 0).repeat(40, 1)).save("grey.png")


@pytest.mark.parametrize(("flags", "upper", "ink"), [([], 3 / 4, 0.4), (["--light"], 1 / 3, 0.6)])
def test_dots_are_upright_and_cover_as_much_as_the_ink(capsys, flags, upper, ink):
    files = ["-o", "a.svg", "-o", "a.png", "-o", "a.csv"]
    assert main(["stipple", "grey.png", "-n", "240", *files, "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["source_mass"] == pytest.approx(800 * ink)
    circles = ElementTree.parse("a.svg").iterfind("{*}circle")
    x, y, r = np.array([[float(c.get(key)) for key in ("cx", "cy", "r")] for c in circles]).T
    assert len(x) == 240
    assert (y < 10).mean() == pytest.approx(upper, abs=0.05)
    assert (np.pi * r**2).sum() == pytest.approx(800 * ink, rel=1e-3)
    assert np.genfromtxt("a.csv", delimiter=",", names=True)["x"] == pytest.approx(x, abs=1e-3)
    shades = np.asarray(Image.open("a.png").convert("L")) / 255
    top, bottom = (half.mean() for half in np.array_split(shades, 2))
    assert bottom - top == pytest.approx(0.4, abs=0.08)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("white.png -o a.svg", "all white"),
        ("grey.png -n 0 -o a.svg", "-n must be"),
        ("grey.png -o grey.png", "it is an input"),
        ("grey.png -o a.doc", "suffix"),
        ("absent.png -o a.svg", "absent.png"),
    ],
)
def test_bad_input_is_named(capsys, arguments, cause):
    Image.new("L", (4, 4), 255).save("white.png")
    assert main(["stipple", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
