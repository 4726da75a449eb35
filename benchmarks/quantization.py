"""Tessellations that `quantize` and Lloyd's method take to come near the hexagonal bound.

Both start from the same 1,000 random sites in the unit square. These are counts, not times.

    python benchmarks/quantization.py [seeds]
"""

import sys

import numpy as np

import laguerre as lg

SQUARE, SITES = lg.Box([0, 0], [1, 1]), 1000
BOUND = 5 / (18 * np.sqrt(3)) / SITES
GOAL = 1.015 * BOUND
MOST = 3000


def lloyd(sites, masses):
    """Tessellations to the goal. With equal masses, solves are warm and rough, to count few."""
    count, weights = 0, None
    while count < MOST:
        if masses == "free":
            cells = lg.tessellate(SQUARE, sites)
            count, cost = count + 1, cells.costs.sum()
        else:
            solution = lg.solve(SQUARE, sites, weights=weights, tol=0.01)
            cells = solution.cells
            count, cost = count + solution.tessellations, cells.dual()
            weights = cells.weights if np.abs(cells.centroids - sites).max() < 0.01 else None
        if cost < GOAL:
            return count
        sites = cells.centroids
    return f">{MOST}"


def stopped(sites, masses, steps):
    try:
        return lg.quantize(SQUARE, sites, masses=masses, max_iter=steps)
    except lg.ConvergenceError as error:
        return error.solution


def quantize(sites, masses):
    """Tessellations to the goal, in tens of steps; and the result at the default tolerance."""
    final = lg.quantize(SQUARE, sites, masses=masses)
    for steps in range(10, final.iterations + 10, 10):
        solution = stopped(sites, masses, steps)
        if solution.cost_bounds[0] < GOAL and (
            masses == "free" or lg.solve(SQUARE, solution.cells.sites).cost < GOAL
        ):
            return solution.tessellations, final
    return "never", final


def main(seeds=3):
    row = "{:<7}{:>5}{:>15}{:>18}{:>18}{:>17}"
    print(
        row.format(
            "masses", "seed", "Lloyd to 1.5%", "quantize to 1.5%", "to the end", "above bound"
        )
    )
    for masses in ("free", "equal"):
        for seed in range(seeds):
            start = SQUARE.sample(SITES, seed)
            count, final = quantize(start, masses)
            excess = f"{final.cost / BOUND - 1:.2%}"
            print(
                row.format(masses, seed, lloyd(start, masses), count, final.tessellations, excess)
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
