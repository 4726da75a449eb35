"""Territories of given sizes in a region that is not convex: an island with a lake.

With depots that stay put, the territories are as close to them as their sizes allow. If the depots
may move, the territories become compact. `lg.read_source` reads a real region from GeoJSON.

    python examples/territories.py [depots]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg


def coast(centre, radius, seed):
    """A closed curve, rough at every scale."""
    angles, waves = np.linspace(0, 2 * np.pi, 600, endpoint=False), np.arange(2, 60)
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(waves))
    radii = radius * np.exp(np.cos(np.outer(angles, waves) + phases) @ (0.6 / waves**1.35))
    return centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def main(count=16):
    island = lg.Polygon(coast([0, 0], 50, seed=4), holes=[coast([4, 2], 11, seed=1)])
    depots = island.sample(count, seed=2)
    sizes = 1 + np.arange(count) % 4

    fixed = lg.solve(island, depots, sizes)
    moved = lg.quantize(island, depots, masses=sizes)
    moved.save("territories.geojson")

    figure, axes = plt.subplots(1, 2, figsize=(9, 4.2), sharey=True, layout="compressed")
    for ax, solution, title in zip(axes, [fixed, moved], ["Fixed", "Free"], strict=True):
        distance = np.sqrt(solution.cost / island.mass)
        print(f"{title} depots: areas within {solution.error:.0e}, {distance:.1f} km to go (RMS)")
        solution.plot(ax, color={"area (km²)": solution.masses})
        ax.set(title=f"{title} depots: {distance:.1f} km to go (RMS)", xlabel="km")
    for depot, centroid in zip(depots, fixed.cells.centroids, strict=True):
        axes[0].plot(*np.transpose([depot, centroid]), color="#f0502a", linewidth=1)
    axes[0].set_ylabel("km")
    figure.axes[2].set_visible(False)  # One key serves both.
    figure.savefig("territories.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
