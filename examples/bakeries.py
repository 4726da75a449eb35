"""Voronoi against Laguerre cells: the bakeries of Mérigot and Thibert.

If bread costs the same everywhere, people walk to the nearest bakery, and those in the busy parts
of town run out. Prices that match each bakery's customers to its capacity are minus the weights.

    python examples/bakeries.py [bakeries]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg


def population(pixels=300):
    """A square town with a centre and a suburb."""
    x, y = (np.indices((pixels, pixels)) + 0.5) / pixels
    centre = np.exp(-((x - 0.35) ** 2 + (y - 0.4) ** 2) / 0.04)
    suburb = np.exp(-((x - 0.78) ** 2 + (y - 0.75) ** 2) / 0.015)
    people = 0.1 + centre + 0.6 * suburb
    return lg.Image(people / people.mean(), upper=[1, 1])


def main(count=24):
    town = population()
    random = np.random.default_rng(3)
    bakeries = random.uniform(0.05, 0.95, (count, 2))
    capacities = random.uniform(1, 2, count)

    nearest = lg.tessellate(town, bakeries)
    solution = lg.solve(town, bakeries, capacities)
    load = nearest.masses / solution.targets
    print(f"At one price, bakeries have {load.min():.0%} to {load.max():.0%} of their capacity.")
    print(solution)

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="compressed")
    nearest.plot(left, color={"customers / capacity": load})
    left.set_title("One price: Voronoi cells")
    solution.plot(right, color={"price": -solution.weights})
    right.set_title("Every bakery just full: Laguerre cells")
    figure.savefig("bakeries.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
