"""Every example runs small in an empty folder, and ends in a picture."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
SMALL = 100


@pytest.fixture(autouse=True)
def empty_folder_and_no_display(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_ends_in_a_picture(script):
    if "import torch" in script.read_text("utf-8"):
        pytest.importorskip("torch")
    runpy.run_path(str(script))["main"](SMALL)
    assert plt.imread(f"{script.stem}.png")[..., :3].std() > 0.05


def test_stippling_takes_a_photograph():
    plt.imsave("photo.png", [[0] * 6, [0] * 6, [1] * 6, [1] * 6], cmap="gray")
    runpy.run_path(str(ROOT / "examples" / "stippling.py"))["main"](SMALL, "photo.png")
    (dots,) = (ax.collections[0] for ax in plt.gcf().axes if ax.get_title() == f"{SMALL} dots")
    assert (dots.get_offsets()[:, 1] > 2).mean() > 0.95


def test_the_gallery_shows_every_example():
    page = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    assert [path.stem for path in EXAMPLES if f"(images/{path.stem}.png)" not in page] == []


def test_the_pictures_are_those_that_the_manual_shows_and_take_under_three_megabytes():
    docs = ROOT / "docs"
    text = "".join(page.read_text("utf-8") for page in docs.glob("*.md"))
    pictures = {path for path in (docs / "images").rglob("*") if path.is_file()}
    assert pictures == {docs / name for name in re.findall(r"\]\((images/[^)]+)\)", text)}
    assert sum(path.stat().st_size for path in pictures) < 3_000_000
