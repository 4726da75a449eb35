"""Stippling a photograph: every dot stands for the same amount of ink.

Given no photograph, it renders a still life. For the dots alone there is also the command
`laguerre stipple photo.png -n 20000 -o dots.svg`.

    python examples/stippling.py [dots] [photograph]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import EllipseCollection

import laguerre as lg

# Each rests on the floor: its x and y, its radius and its brightness. The nearest comes last.
BALLS = [(1.25, 2.2, 0.62, 0.5), (-0.3, 0.6, 1.0, 1.0), (0.8, -1.2, 0.42, 0.75)]
EYE, SUN = np.array([0, -7, 3.6]), np.array([-0.6, -0.48, 0.64])


def still_life(pixels=600):
    """The brightness of three balls on a chequered floor, by one ray through each pixel."""
    u, v = (np.indices((pixels, pixels)) + 0.5) / pixels - 0.5
    rays = np.dstack([0.48 * u + 0.03, 0.92 + 0.19 * v, 0.44 * v - 0.38])
    rays /= np.linalg.norm(rays, axis=2, keepdims=True)
    floor = EYE - rays * EYE[2] / rays[..., 2:]
    squares = np.floor(floor[..., :2] @ [[0.8, -0.5], [0.5, 0.8]]).sum(2) % 2
    brightness = 0.95 - 0.3 * squares * np.exp(-((floor - [0, -1, 0]) ** 2).sum(2) / 40)
    for x, y, radius, _ in BALLS:
        miss = np.linalg.norm(np.cross([x, y, radius] - floor, SUN), axis=2) / radius
        brightness *= 0.3 + 0.7 * np.clip(6 * miss - 5.5, 0, 1)
    for x, y, radius, shade in BALLS:
        centre = np.array([x, y, radius]) - EYE
        along = rays @ centre
        inside = along**2 + radius**2 - centre @ centre
        normals = (rays * (along - np.sqrt(np.abs(inside)))[..., None] - centre) / radius
        lit = np.clip(normals @ SUN, 0, 1)
        ball = shade * (0.08 + 0.72 * lit + 0.35 * np.clip(-normals[..., 2], 0, 1)) + 0.5 * lit**30
        brightness = np.where(inside > 0, ball.clip(0, 1), brightness)
    return brightness


def draw_dots(ax, centres, diameter):
    place = {"units": "xy", "offsets": centres, "offset_transform": ax.transData}
    ax.add_collection(EllipseCollection(diameter, diameter, 0, color="k", lw=0, zorder=3, **place))


def main(count=12_000, photograph=None):
    brightness = lg.read_source(photograph).values if photograph else still_life()
    darkness = 1 - brightness / brightness.max()
    ink = lg.Image(0.01 + 0.7 * darkness**1.5)  # The power adds contrast.

    solution = lg.quantize(ink, count, masses="equal", tol=0.1)
    print(solution)

    panels, size = [["picture", "dots"], ["cells", "dots"]], ink.bounds[1]
    figure, axes = plt.subplot_mosaic(
        panels, figsize=(8, 5.6), width_ratios=[1, 2.13], layout="constrained"
    )
    corner, extent = size * [0.62, 0.24], size / 6
    axes["picture"].imshow(brightness.T, "gray", origin="lower", extent=ink.bounds.T.ravel())
    axes["picture"].add_patch(plt.Rectangle(corner, *extent, fill=False, color="#f0502a"))
    solution.plot(axes["cells"])
    axes["cells"].images[0].remove()
    axes["cells"].collections[0].set_linewidth(0.5)
    for name, (lower, upper) in [("dots", ink.bounds), ("cells", (corner, corner + extent))]:
        draw_dots(axes[name], solution.cells.sites, np.sqrt(4 / np.pi * ink.mass / count))
        axes[name].set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]))
    titles = {"picture": "The picture", "dots": f"{count:,} dots", "cells": "Cells of equal ink"}
    for name, title in titles.items():
        axes[name].set(title=title, aspect="equal", xticks=[], yticks=[])
    figure.savefig("stippling.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
