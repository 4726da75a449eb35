"""A periodic polycrystal with prescribed grain volumes, for ParaView.

A few coarse grains lie among many fine ones. Each gets its volume to within 1e-6, and moving the
sites towards their centroids makes the grains round.

    python examples/polycrystal.py [grains]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg


def main(count=1500):
    random = np.random.default_rng(0)
    coarse = random.random(count) < 0.08
    volumes = np.where(coarse, 12, 1) * random.lognormal(0, 0.4, count)

    cube = lg.Box([0, 0, 0], [1, 1, 1], periodic=True)
    solution = lg.quantize(cube, count, masses=volumes, tol=0.1)
    print(solution)

    diameters = np.cbrt(6 / np.pi * solution.cells.volumes)
    facets = np.bincount(solution.cells.facets.pairs.ravel())
    phases = np.where(coarse, "coarse", "fine")
    solution.save(
        "polycrystal.vtu", fields={"diameter": diameters, "facets": facets, "phase": phases}
    )

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    figure.get_layout_engine().set(wspace=0.08)
    solution.plot(left, color={"equivalent diameter": diameters})
    left.set_title(f"{count:,} grains in a periodic cube")
    right.scatter(diameters, facets, c=diameters, s=9, linewidths=0.2, edgecolors="0.2")
    right.set(xlabel="equivalent diameter", ylabel="facets", title="Larger grains have more facets")
    right.spines[["top", "right"]].set_visible(False)
    figure.savefig("polycrystal.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
