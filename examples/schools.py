"""Schools with spare places, in a town that grows.

Every pupil goes to the nearest school until that is full. A full school then has a price, which is
minus its weight, and which sends the pupils at the edge of its district to the schools next to it.

    python examples/schools.py [schools]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg

YEARS, PUPILS_AT_FIRST, NEW_EACH_YEAR, PLACES = 20, 6000, 180, 10_000


def town(year):
    """The pupils of an old centre, and of a suburb that is being built."""
    points = (np.indices([100, 100]).transpose(1, 2, 0) + 0.5) / 100
    old = 0.4 + np.exp(-((points - [0.35, 0.4]) ** 2).sum(-1) / 0.06)
    new = np.exp(-((points - [0.78, 0.75]) ** 2).sum(-1) / 0.03)
    pupils = PUPILS_AT_FIRST * old / old.mean() + NEW_EACH_YEAR * year * new / new.mean()
    return lg.Image(pupils, upper=[1, 1])


def main(count=40):
    schools = lg.quantize(town(0), count, steps=3).cells.sites
    places = np.random.default_rng(0).uniform(1, 1.6, count)
    places *= PLACES / places.sum()
    plans = [lg.solve(town(year), schools, capacities=places) for year in range(YEARS + 1)]
    lg.save_series("schools.pvd", [(year, plan.save) for year, plan in enumerate(plans)])
    full = [np.count_nonzero(plan.weights < 0) for plan in plans]
    print(f"{full[0]} of {count} schools are full at first, and {full[-1]} after {YEARS} years.")

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
    for ax, year in (left, YEARS // 4), (middle, 3 * YEARS // 4):
        plans[year].plot(ax, color={"share of places taken": plans[year].masses / places})
        ax.set(title=f"Year {year}", xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
    limited = np.array([plan.cost for plan in plans])
    nearest = np.array([lg.tessellate(plan.cells.source, schools).costs.sum() for plan in plans])
    right.plot(100 * np.array(full) / count, label="schools that are full")
    right.plot(100 * (np.sqrt(limited / nearest) - 1), label="extra distance")
    right.set(xlabel="year", ylabel="%", xticks=range(0, YEARS + 1, 5))
    right.legend(frameon=False)
    figure.savefig("schools.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
