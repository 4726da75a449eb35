"""Every example runs small in an empty folder, and ends in a picture."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))
SMALL = 100


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_ends_in_a_picture(script, tmp_path, monkeypatch):
    if "import torch" in script.read_text("utf-8"):
        pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    try:
        runpy.run_path(str(script))["main"](SMALL)
    finally:
        plt.close("all")
    assert plt.imread(f"{script.stem}.png")[..., :3].std() > 0.05
