"""A crowd leaves a room, round a pillar, by the scheme of Leclerc, Mérigot, Santambrogio and Stra.

Everyone walks towards the exit, but the density may not exceed 1. Partial transport gives each
person an equal area, and a spring to its centroid is the pressure of the crowd.

    python examples/crowd.py [people]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection

import laguerre as lg

PILLAR, PILLAR_RADIUS, DOOR = np.array([1.45, 0.0]), 0.16, 0.12
DURATION, FRAMES = 3.6, 24


def building():
    """A room and a yard, with a door between them."""
    half = np.array([[0, 0.8], [2, 0.8], [2, DOOR], [2.1, DOOR], [2.1, 0.8], [3.6, 0.8]])
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    pillar = PILLAR + PILLAR_RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([half * [1, -1], half[::-1]]), pillar


def wishes(people):
    """Unit velocities: to the door, through it, and then to the far side of the yard."""
    goals = np.where(people[:, :1] < 1.98, [2.05, 0], [4, 0])
    return (goals - people) / np.linalg.norm(goals - people, axis=1, keepdims=True)


def simulate(floor, people, area):
    """The time and cells of each frame."""
    steps = int(np.ceil(DURATION / FRAMES / (0.4 * np.sqrt(area))))
    solver = lg.Solver(floor, np.full(len(people), area), partial=True, tol=1e-2)
    for k in range(FRAMES * steps + 1):
        cells = solver.solve(people).cells
        if k % steps == 0:
            yield k / steps * DURATION / FRAMES, cells
        spring = 0.5 * (cells.centroids - people)
        people = people + spring + DURATION / FRAMES / steps * wishes(cells.centroids)


def main(count=600):
    walls, pillar = building()
    start = lg.quantize(lg.Box([0.05, -0.75], [1.15, 0.75]), count, steps=5).cells.sites
    frames = list(simulate(lg.Polygon(walls, [pillar]), start, 0.9 / count))
    lg.save_series("crowd.pvd", [(t, cells.save) for t, cells in frames])
    outside = [(cells.centroids[:, 0] > 2.05).mean() for _, cells in frames]
    print(f"{outside[-1]:.0%} of the crowd has left the room at t = {DURATION}")

    figure, axes = plt.subplots(2, 2, figsize=(9, 4.2), layout="compressed")
    pressure = plt.Normalize(0, frames[FRAMES // 4][1].weights.max())
    for ax, frame in zip(axes.flat, range(0, FRAMES, FRAMES // 4), strict=True):
        time, cells = frames[frame]
        pieces = [
            (piece.vertices, cells.weights[i]) for i in range(count) for piece in cells.cell(i)
        ]
        outlines, weights = zip(*pieces, strict=True)
        style = {"norm": pressure, "edgecolors": "white", "linewidths": 0.3}
        drawn = ax.add_collection(PolyCollection(outlines, array=weights, **style))
        for outline in walls, pillar:
            ax.fill(*outline.T, fill=False, linewidth=1.2)
        ax.set(title=f"t = {time:.1f}: {outside[frame]:.0%} have left", aspect="equal")
        ax.axis("off")
    figure.colorbar(drawn, ax=axes, label="weight (pressure)", extend="max", aspect=30, pad=0.01)
    figure.savefig("crowd.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
