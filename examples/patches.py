"""Patches of equal area on a curved surface.

The surface is a mesh of triangles, which the cells of sites in space cut exactly. Distances are
straight lines, so patches should be small beside the gaps and the thickness of the shape.
`lg.read_source(path, surface=True)` reads a surface of your own.

    python examples/patches.py [patches]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg


def ring(around, across):
    """A torus that swells and rises in three waves."""
    i, j = np.indices((around, across)).reshape(2, -1)
    u, v = 2 * np.pi * i / around, 2 * np.pi * j / across
    thickness = 0.36 + 0.08 * np.cos(3 * u)
    radius, height = 1 + thickness * np.cos(v), thickness * np.sin(v) + 0.15 * np.sin(3 * u)
    vertices = np.column_stack([radius * np.cos(u), radius * np.sin(u), height])
    a, b, c, d = ((i + p) % around * across + (j + q) % across for p in (0, 1) for q in (0, 1))
    return lg.Mesh(vertices, np.hstack([[a, c, d], [a, d, b]]).T)


def main(count=600):
    steps = int(2.5 * np.sqrt(count))
    surface = ring(3 * steps, steps)
    sites = surface.sample(count)

    voronoi = lg.tessellate(surface, sites)
    solution = lg.quantize(surface, sites, masses="equal", tol=0.05)
    solution.save("patches.vtu")
    print(solution)

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="compressed")
    areas = voronoi.volumes * count / surface.mass
    voronoi.plot(left)
    left.set_title(f"Voronoi: {areas.min():.0%} to {areas.max():.0%} of the mean area")
    solution.plot(right)
    right.set_title(f"Laguerre: {count:,} equal areas")
    figure.savefig("patches.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
