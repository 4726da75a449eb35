"""The porous-medium equation ∂u/∂t = Δ(u²), against Barenblatt's solution.

It is the gradient flow of ∫u² under the transport distance. Each step solves for the density that
minimises that energy plus the cost of reaching the particles, and moves them to their centroids.

    python examples/porous_medium.py [particles]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg

PLANE = lg.Box([-2.5, -2.5], [2.5, 2.5])
START, END, STEPS = 0.02, 1.0, 80
HEIGHT = (8 * np.pi) ** -0.5  # For mass 1.


def barenblatt(time, radii):
    return np.maximum(HEIGHT - radii**2 / (16 * np.sqrt(time)), 0) / np.sqrt(time)


def sunflower(count):
    """Points of equal mass under Barenblatt's density at the start."""
    shares = (np.arange(count) + 0.5) / count
    radii = np.sqrt(16 * HEIGHT * np.sqrt(START) * (1 - np.sqrt(1 - shares)))
    angles = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def simulate(sites):
    """The time and cells of each step. One of length τ has the strength 2τ."""
    times, masses = np.geomspace(START, END, STEPS + 1), np.full(len(sites), 1 / len(sites))
    weights = None
    for time, step in zip(times[1:], np.diff(times), strict=True):
        energy = lg.Energy(2, 2 * step)
        cells = lg.solve(PLANE, sites, masses, energy=energy, weights=weights).cells
        yield time, cells
        sites, weights = cells.centroids, cells.weights


def main(count=2000):
    frames = list(simulate(sunflower(count)))
    lg.save_series("porous_medium.pvd", [(time, cells.save) for time, cells in frames[3::4]])
    errors = []
    for time, cells in frames:
        exact = barenblatt(time, np.linalg.norm(cells.centroids, axis=1))
        errors.append(np.abs(cells.masses - exact * cells.volumes).sum())
    print(f"At t = {END}, {errors[-1]:.1%} of the mass is misplaced.")

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
    figure.get_layout_engine().set(wspace=0.06)
    last = frames[-1][1]
    last.plot(left, color={"density": last.masses / last.volumes})
    left.set(title=f"Cells at t = {END:g}", xticks=[], yticks=[])
    line = np.linspace(0, 2, 400)
    for time, cells in frames[STEPS // 4 - 1 :: STEPS // 4]:
        radii = np.linalg.norm(cells.centroids, axis=1)
        middle.scatter(radii, cells.masses / cells.volumes, s=5, label=f"t = {time:.2f}")
        middle.plot(line, barenblatt(time, line), "k", linewidth=0.6)
    middle.set(title="Cells and Barenblatt's profile", xlabel="radius", ylabel="density")
    middle.legend(markerscale=2)
    right.semilogx([time for time, _ in frames], errors)
    right.set(title="Error in L¹", xlabel="t", ylim=(0, None))
    figure.savefig("porous_medium.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
