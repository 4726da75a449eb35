"""Voronoi against Laguerre cells: the bakeries of Mérigot and Thibert.

If bread costs the same everywhere, people walk to the nearest bakery, and those in the busy parts
of town run out. Prices that match each bakery's customers to its capacity are minus the weights.

    python examples/bakeries.py [bakeries]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg


def population(points):
    """A square town with a centre and a suburb."""
    centre = np.exp(-((points - [0.35, 0.4]) ** 2).sum(-1) / 0.06)
    suburb = np.exp(-((points - [0.78, 0.75]) ** 2).sum(-1) / 0.02)
    return 0.3 + centre + 0.6 * suburb


def main(count=24):
    town = lg.Box([0, 0], [1, 1], density=population)
    random = np.random.default_rng(3)
    bakeries = random.uniform(0.05, 0.95, (count, 2))
    capacities = random.uniform(1, 2, count)

    nearest = lg.tessellate(town, bakeries)
    solution = lg.solve(town, bakeries, capacities)
    load = nearest.masses / solution.targets
    print(f"At one price, bakeries have {load.min():.0%} to {load.max():.0%} of their capacity.")
    print(solution)

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11.5, 3), layout="compressed")
    figure.get_layout_engine().set(wspace=0.09)
    grid = np.dstack(np.meshgrid(*2 * [np.linspace(0, 1, 200)]))
    shades = left.imshow(population(grid), "Greys", origin="lower", extent=(0, 1, 0, 1), vmax=1.6)
    figure.colorbar(shades, label="density of people", fraction=0.05, pad=0.03)
    left.scatter(*bakeries.T, s=25 * capacities, color="#f0502a", edgecolors="white")
    nearest.plot(middle, color={"customers / capacity": load})
    solution.plot(right, color={"price": -solution.weights})
    titles = ["Bakeries, sized by capacity", "One price: Voronoi", "All just full: Laguerre"]
    for ax, title in zip((left, middle, right), titles, strict=True):
        ax.set(title=title, xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
    figure.savefig("bakeries.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
