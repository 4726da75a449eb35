"""Displacement interpolation from a disc to a ring of sites, as a ParaView time series.

Mass moves in straight lines at constant speed, so each cell shrinks on its way to its site.

    python examples/interpolation.py [sites]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection

import laguerre as lg


def flower(radius, petals):
    angles = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    radii = radius + petals * np.cos(5 * angles)
    return radii[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])


def main(count=300):
    disc = lg.Polygon(flower(1, 0))
    ring = lg.Polygon(flower(1.05, 0.25), holes=[flower(0.6, 0.15)])
    sites = lg.quantize(ring, count, tol=0.05).cells.sites

    solution = lg.solve(disc, sites)
    lg.save_interpolation(solution, "interpolation.pvd")
    print(solution)

    figure, axes = plt.subplots(1, 4, figsize=(9.5, 2.4), layout="compressed")
    pieces = [(i, piece.vertices) for i in range(count) for piece in solution.cells.cell(i)]
    colours = [np.linalg.norm(sites[i]) for i, _ in pieces]
    for ax, t in zip(axes, [0, 0.25, 0.5, 0.75], strict=True):
        moved = [(1 - t) * vertices + t * sites[i] for i, vertices in pieces]
        cells = PolyCollection(moved, array=colours, edgecolors="0.15", linewidths=0.25)
        ax.add_collection(cells)
        ax.set(xlim=(-1.3, 1.3), ylim=(-1.2, 1.3), aspect="equal", title=f"t = {t}")
        ax.set_axis_off()
    figure.colorbar(cells, label="radius at t = 1")
    figure.savefig("interpolation.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
