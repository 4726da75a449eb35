"""Semi-geostrophic flow: a baroclinic wave grows in the Eady slice, and steepens into a front.

Each particle has a site (x + v/f, gθ/(f²θ₀)) in geostrophic coordinates. Its place in the slice is
its Laguerre cell, and all cells have equal area. The sites lie far above the slice, which is where
a `Solver` gains most. The set-up is that of Egan, Bourne and others.

    python examples/eady_slice.py [particles [days]]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg

G, SLOPE, F, THETA, N = 10, -3e-6, 1e-4, 300, 0.005
LENGTH, HEIGHT, DAY = 1e6, 10224.85, 86_400
SLICE = lg.Box([-LENGTH, -HEIGHT / 2], [LENGTH, HEIGHT / 2], periodic=[True, False])

# Linear theory: the most unstable mode, and the rate at which it grows.
KAPPA = np.pi * N * HEIGHT / (2 * F * LENGTH)
SIGMA = np.sqrt((KAPPA - np.tanh(KAPPA)) * (1 / np.tanh(KAPPA) - KAPPA))
GROWTH = -G * SLOPE / (N * THETA) * SIGMA


def initial_sites(count, amplitude=-7.5):
    """A triangular lattice in geostrophic coordinates, displaced by the unstable mode."""
    stretch = (N / F) ** 2
    columns = round(np.sqrt(count * LENGTH * np.sqrt(3) / (stretch * HEIGHT)))
    rows = count // columns
    i, j = np.indices((columns, rows)).reshape(2, -1)
    x, z = LENGTH * (2 * (i + j % 2 / 2) / columns - 1), HEIGHT * ((j + 0.5) / rows - 0.5)
    odd, even = np.sinh(2 * KAPPA * z / HEIGHT), np.cosh(2 * KAPPA * z / HEIGHT)
    cos, sin, tilt = (
        np.cos(np.pi * x / LENGTH),
        np.sin(np.pi * x / LENGTH),
        KAPPA / np.tanh(KAPPA) - 1,
    )
    v = -amplitude * (SIGMA * odd * cos + tilt * even * sin)
    buoyancy = amplitude * N * (tilt * odd * cos - SIGMA * even * sin)
    return np.column_stack([x + v / F, stretch * (z + HEIGHT / 2) + buoyancy / F**2])


def simulate(sites, step, tol=1e-4):
    """The solution at each time, by two-step Adams–Bashforth."""
    solver, last = lg.Solver(SLICE, tol=tol), None
    while True:
        solution = solver.solve(sites)
        yield solution
        x, z = solution.cells.centroids.T
        rates = G * SLOPE / (F * THETA) * np.column_stack([-z, x - sites[:, 0]])
        sites = sites + step * (rates if last is None else 1.5 * rates - 0.5 * last)
        last = rates


def wind(cells):
    """The velocity v across the slice, in each cell."""
    return F * (cells.sites - cells.centroids)[:, 0]


def main(count=2000, days=7, step=1800):
    strengths, diagrams, shown = [], [], {}
    times = np.arange(0, days * DAY + 1, step)
    for time, solution in zip(times, simulate(initial_sites(count), step), strict=False):
        strengths.append(np.sqrt((wind(solution.cells) ** 2).mean()))
        diagrams.append(solution.tessellations)
        if time in (0, times[-1]):
            shown[time] = solution.cells
    linear = times <= 3 * DAY
    rate = np.polyfit(times[linear] / DAY, np.log(strengths)[linear], 1)[0]
    print(f"The wave grows by {rate:.3f} a day, and by {GROWTH * DAY:.3f} in linear theory")
    print(f"{len(solution.cells):,} cells took {np.mean(diagrams):.1f} diagrams a step")

    figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
    figure.get_layout_engine().set(wspace=0.06)
    x, z = np.meshgrid(np.linspace(-1, 1, 500) * LENGTH, np.linspace(-0.5, 0.5, 400) * HEIGHT)
    for ax, (time, cells) in zip(axes, shown.items(), strict=False):
        v = wind(cells)[cells.locate(np.column_stack([x.ravel(), z.ravel()]))].reshape(x.shape)
        style = {"cmap": "RdBu_r", "vmin": -np.abs(v).max(), "vmax": np.abs(v).max()}
        extent = -LENGTH / 1000, LENGTH / 1000, 0, HEIGHT / 1000
        shades = ax.imshow(v, origin="lower", aspect="auto", extent=extent, **style)
        ax.set(title=f"Day {time / DAY:g}", xlabel="x, km", ylabel="height, km")
        figure.colorbar(shades, label="v, m/s")
    axes[2].semilogy(times / DAY, strengths, label="simulation")
    axes[2].semilogy(
        times / DAY, strengths[0] * np.exp(GROWTH * times), "--", label="linear theory"
    )
    axes[2].set(xlabel="day", ylabel="root-mean-square v, m/s")
    axes[2].yaxis.set(major_formatter="{x:g}", minor_formatter="{x:g}")
    axes[2].set_yticks([2, 5, 20, 50], minor=True)
    axes[2].legend(frameon=False)
    figure.savefig("eady_slice.png", dpi=150)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
