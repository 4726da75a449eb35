"""A far-field reflector that projects a picture, confirmed by tracing rays.

A lamp shines upwards, evenly. Each pixel of a picture on a distant wall is a direction that should
get its share of the light. The mirror that does so has one piece of a paraboloid for each pixel.

    python examples/reflector.py [pixels]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import KDTree

import laguerre as lg

WALL = 0.25  # half the width of the picture, on the wall x = 1


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def planet(u, v):
    """The brightness of a ringed planet on a dim sky, for u and v from -1 to 1."""
    along, across = 0.94 * u + 0.34 * v, 0.94 * v - 0.34 * u
    height = np.sqrt(np.maximum(0.3 - u**2 - v**2, 0))
    globe = np.maximum(1.3 * height - 0.9 * u + 0.7 * v, 0.1) * (0.88 + 0.12 * np.cos(38 * across))
    orbit = np.hypot(along, across / 0.3)
    ring = (abs(orbit - 0.82) < 0.14) & (abs(orbit - 0.86) > 0.02) & ((across < 0) | (height == 0))
    return 0.06 + np.where(ring, 0.75, np.where(height > 0, globe, 0))


def trace(mirror, rays):
    """Where rays from the lamp hit the mesh, and the directions in which they leave it."""
    corners = mirror.vertices[mirror.triangles]
    a, b, c = corners.transpose(1, 0, 2)
    walls = np.stack([np.cross(c, b), np.cross(a, c), np.cross(b, a)], axis=1)
    tree, hit = KDTree(unit(a + b + c)), np.zeros(len(rays), dtype=int)
    lost = np.arange(len(rays))
    for candidates in (2, 8, 32, 128):  # A ray is inside a triangle's three walls, or a little out.
        near = tree.query(rays[lost], candidates)[1]
        depths = np.einsum("rckd,rd->rck", unit(walls)[near], rays[lost]).min(axis=2)
        hit[lost] = near[np.arange(len(lost)), depths.argmax(axis=1)]
        lost = lost[depths.max(axis=1) < 0]
    shares = np.einsum("rkd,rd->rk", walls[hit], rays)
    shares /= shares.sum(axis=1, keepdims=True)
    normals = unit(np.einsum("rk,rkd->rd", shares, mirror.normals[mirror.triangles[hit]]))
    leaving = rays - 2 * (rays * normals).sum(axis=1, keepdims=True) * normals
    return np.einsum("rk,rkd->rd", shares, corners[hit]), leaving


def draw_mirror(ax, mirror, brightness, hits, leaving):
    """The mirror from below, coloured by the pixel that each part of it lights, and a few rays."""
    right, up = unit(np.array([[1, 0.35, 0], [0.21, -0.6, 0.8]]))
    x, y = mirror.vertices @ right, mirror.vertices @ up
    ax.tripcolor(x, y, mirror.triangles, brightness[mirror.sites], cmap="cividis", rasterized=True)
    for hit, direction in zip(hits, leaving, strict=True):
        path = np.array([0 * hit, hit, hit + (1.1 - hit[0]) * direction])
        ax.plot(path @ right, path @ up, color="#f0502a", linewidth=0.6)
    ax.plot(0, 0, "o", color="#f0502a")
    ax.annotate("lamp", (0, 0), (8, -3), textcoords="offset points")
    ax.set(title="The mirror", aspect="equal")


def main(count=128**2):
    side = round(count**0.5)
    v, u = (np.indices((side, side)).reshape(2, -1) + 0.5) * (2 / side) - 1
    brightness = planet(u, v)
    directions = unit(np.column_stack([np.ones(side**2), -WALL * u, WALL * v]))
    lamp = lg.Sphere(half_angle=0.5)
    solution = lg.solve(lamp, directions, brightness, cost="reflector")
    mirror = lg.reflector_surface(solution)
    mirror.save("reflector.ply")
    print(solution, mirror, sep="\n")

    rays = lamp.sample(100 * side**2)
    hits, leaving = trace(mirror, rays)
    _, y, z = (leaving / leaving[:, :1]).T
    traced = np.histogram2d(z, -y, side, [[-WALL, WALL]] * 2)[0]
    wanted = (len(rays) * brightness / brightness.sum()).reshape(side, side)
    misfit = ((traced - wanted) ** 2 / wanted).mean()
    print(f"χ² per pixel: {misfit:.3f}. Sampling alone gives 1 ± {2**0.5 / side:.3f}.")

    figure, axes = plt.subplots(1, 3, figsize=(9, 3), layout="compressed")
    draw_mirror(axes[0], mirror, brightness, hits[:7], leaving[:7])
    for ax, image, title in zip(
        axes[1:], [wanted, traced], ["The target", f"{len(rays):,} traced rays"], strict=True
    ):
        shown = ax.imshow(image, cmap="cividis", origin="lower", vmin=0, vmax=wanted.max())
        ax.set_title(title)
    for ax in axes:
        ax.set_axis_off()
    figure.colorbar(shown, label="rays per pixel")
    figure.savefig("reflector.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
