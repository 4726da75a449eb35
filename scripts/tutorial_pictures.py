"""Run the blocks of docs/tutorial.md, and draw their results into docs/images/tutorial.

python scripts/tutorial_pictures.py

It needs the extras `plot` and `view`.
"""

import os
import re
import tempfile
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pyvista
from gallery import ROOT, store
from matplotlib.figure import Figure
from PIL import Image

BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_tutorial() -> SimpleNamespace:
    """The variables that the tutorial leaves behind."""
    names: dict[str, object] = {}
    for block in BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text("utf-8")):
        exec(block, names)
    return SimpleNamespace(**names)


def two_sites(tutorial: SimpleNamespace) -> Figure:
    figure, axes = plt.subplots(1, 3, figsize=(9, 3.2), layout="constrained")
    panels = {
        "No weights": tutorial.voronoi,
        "Weights 0.1 and 0": tutorial.weighted,
        "Solved for masses 4 : 1": tutorial.split.cells,
    }
    for ax, (title, cells) in zip(axes, panels.items(), strict=True):
        for i, (fill, ink) in enumerate([("#c6dbef", "#08519c"), ("#fdd9b5", "#c2410c")]):
            ax.fill(*cells.cell(i)[0].vertices.T, facecolor=fill, edgecolor="#1b1b26")
            ax.scatter(*cells.sites[i], color=ink, zorder=3)
            ax.text(cells.centroids[i, 0], 0.15, f"mass\n{cells.masses[i]:.1f}", ha="center")
        ax.set(title=title, aspect="equal", xlim=(0, 1), ylim=(0, 1), yticks=[0, 1])
    return figure


def many_sites(tutorial: SimpleNamespace) -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="compressed")
    tutorial.nearest.plot(left, color="masses").set_title("tessellate: Voronoi cells")
    tutorial.equal.plot(right, color="weights").set_title("solve: equal masses")
    return figure


def density(tutorial: SimpleNamespace) -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4.4), layout="constrained")
    tutorial.fixed.plot(left).set_title("solve: the sites stay")
    tutorial.moved.plot(right).set_title("quantize: the sites move")
    return figure


def grains() -> Figure:
    """The saved file, read and filtered by VTK as ParaView would."""
    grid = pyvista.read("grains.vtu")
    panels = {
        "Surface With Edges": grid,
        "Shrink": grid.shrink(0.7),
        "Threshold": grid.threshold((2, 8), scalars="size"),
    }
    figure, axes = plt.subplots(1, 3, figsize=(9, 2.8), layout="constrained")
    for ax, (title, shown) in zip(axes, panels.items(), strict=True):
        plotter = pyvista.Plotter(off_screen=True, window_size=[900, 750])
        plotter.add_mesh(
            shown,
            scalars="volume",
            clim=grid.get_data_range("volume"),
            cmap=["#9ecae1", "#f0803c"],
            show_edges=True,
            show_scalar_bar=False,
            ambient=0.25,
        )
        plotter.camera_position = [(6.0, 4.5, 5.6), (1.5, 1.3, 0.4), (0, 0, 1)]
        ax.imshow(plotter.screenshot(return_img=True))
        ax.set_title(title)
        ax.set_axis_off()
    return figure


def pixels(figure: Figure) -> Image.Image:
    figure.set_dpi(130)
    figure.canvas.draw()
    return Image.fromarray(np.asarray(figure.canvas.buffer_rgba()))


if __name__ == "__main__":
    plt.switch_backend("Agg")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        results = run_tutorial()
        for draw in (two_sites, many_sites, density):
            store(pixels(draw(results)), f"tutorial/{draw.__name__}")
        store(pixels(grains()), "tutorial/grains")
