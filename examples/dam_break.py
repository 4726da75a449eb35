"""A dam breaks: an incompressible fluid with a free surface, after Lévy.

In each step the particles fall freely, take equal volumes by partial transport, and move to the
centroids of their cells. That is the pressure, and the cells' spherical parts are the surface.

    python examples/dam_break.py [particles]
"""

import sys
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg

TANK, COLUMN = lg.Box([0, 0, 0], [2, 0.5, 1.2]), lg.Box([0, 0, 0], [0.6, 0.5, 0.8])
GRAVITY = np.array([0, 0, -1.0])
DURATION, FRAMES = 2.4, 12


def simulate(particles):
    """The time, cells and velocities of each frame."""
    masses = np.full(len(particles), COLUMN.mass / len(particles))
    solver, velocities = lg.Solver(TANK, masses, partial=True, tol=1e-2), np.zeros_like(particles)
    steps = int(np.ceil(DURATION / FRAMES / (0.6 * masses[0] ** (1 / 3))))
    step, particles = DURATION / FRAMES / steps, solver.solve(particles).cells.centroids
    for k in range(FRAMES * steps + 1):
        cells = solver.solve(particles + step * (velocities + step * GRAVITY)).cells
        particles, velocities = cells.centroids, (cells.centroids - particles) / step
        if k % steps == 0:
            yield k * step, cells, velocities


def main(count=700):
    start = lg.quantize(COLUMN, count, masses="equal", steps=10).cells.sites
    frames = list(simulate(start))
    lg.save_series(
        "dam_break.pvd", [(t, partial(c.save, fields={"velocity": v})) for t, c, v in frames[::2]]
    )
    volumes = [cells.volumes.sum() for _, cells, _ in frames]
    print(f"The volume changes by {np.ptp(volumes) / COLUMN.mass:.1e} of itself at most.")

    figure, axes = plt.subplots(2, 2, figsize=(9, 5.6), layout="constrained")
    figure.get_layout_engine().set(wspace=0.08)
    for ax, frame in zip(axes.flat, [0, FRAMES // 3, 3 * FRAMES // 4], strict=False):
        time, cells, _ = frames[frame]
        cells.plot(ax, color=start[:, 2])
        figure.axes[-1].remove()  # The colour bar: colours only show how the layers move.
        ax.set(title=f"t = {time:.1f}", anchor="C")
    ax = axes[1, 1]
    times = [time for time, _, _ in frames]
    reach = np.array([cells.centroids.max(axis=0) for _, cells, _ in frames])
    ax.plot(times, reach[:, 0], label="the front")
    ax.plot(times, reach[:, 2], label="the highest particle")
    ax.set(xlabel="t", ylabel="distance", ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    figure.savefig("dam_break.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
