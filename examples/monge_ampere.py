"""The Monge–Ampère equation det D²u = f, with both of its classical boundary conditions.

With u given on the boundary, `monge_ampere` solves it, here for u = exp(|x|²/2) on a square. With
the image of ∇u given instead, it is optimal transport, here from a disc to an ellipse: the map is
linear, so both results can be held against the truth.

    python examples/monge_ampere.py [points]
"""

import sys
from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg

# Symmetric and positive definite, so x ↦ STRETCH x is the gradient of a convex function.
STRETCH = np.array([[1.4, 0.4], [0.4, 0.8]])


def dirichlet_error(steps):
    """The largest error on a grid of so many steps across [-1, 1]²."""
    points = np.indices((steps + 1, steps + 1)).reshape(2, -1).T * 2 / steps - 1
    inner = np.abs(points).max(1) < 1 - 1 / steps
    squares = (points**2).sum(1)
    u, f = np.exp(squares / 2), (1 + squares) * np.exp(squares)
    result = lg.monge_ampere(points[inner], f[inner] * (2 / steps) ** 2, points[~inner], u[~inner])
    return np.abs(result.values - u[inner]).max()


def disc_to_ellipse(count):
    """Transport to evenly spread sites in the ellipse, and how far cells are from the true map."""
    rim = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    disc = lg.Polygon(np.column_stack([np.cos(rim), np.sin(rim)]))
    turns = np.arange(count) * np.pi * (3 - np.sqrt(5))
    radii = np.sqrt((np.arange(count) + 0.5) / count)
    sunflower = radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    solution = lg.solve(disc, sunflower @ STRETCH)
    return solution, np.linalg.norm(solution.cells.centroids - sunflower, axis=1)


def main(count=4096):
    steps = round(np.sqrt(count)) // 2 ** np.arange(4, -1, -1)
    steps = steps[steps > 3]
    errors = [dirichlet_error(number) for number in steps]
    rate = -np.polyfit(np.log(steps), np.log(errors), 1)[0]
    print(
        f"Dirichlet problem: error {errors[-1]:.1e} at {steps[-1]} steps, falling as h^{rate:.2f}"
    )
    solution, misses = disc_to_ellipse(min(count, 600))
    print(f"Disc to ellipse: centroids lie {misses.mean():.4f} from the true map's, on average")

    figure, (left, middle, right) = plt.subplots(
        1, 3, figsize=(10, 2.9), width_ratios=[2.2, 2.1, 3.1], layout="constrained"
    )
    left.loglog(2 / steps, errors, "o-", label="largest error")
    left.loglog(2 / steps, 2 * errors[-1] * (steps[-1] / steps) ** 2, "--", c="grey", label="h²")
    left.set(title="Dirichlet problem", xlabel="grid spacing h")
    left.set_xticks(2 / steps, [str(Fraction(2, int(number))) for number in steps])
    left.minorticks_off()
    left.legend(frameon=False)
    # Colours show where each part of the disc goes.
    across = solution.cells.centroids[:, 0]
    solution.plot(middle, color={"x in the disc": across})
    plt.setp(middle.lines, visible=False)  # The sites have their own panel.
    middle.set(title="The disc's cells", xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
    right.scatter(*solution.cells.sites.T, c=across, s=7)
    right.set(title="Their sites in the ellipse", aspect="equal", xlim=(-1.55, 1.55))
    right.sharey(middle)
    figure.savefig("monge_ampere.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
