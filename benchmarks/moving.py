"""Sites that move: a step of `Solver` beside a warm `solve` of another release, and the Eady slice.

usage: python benchmarks/moving.py [--release PYTHON] [--pairs K] [--steps STEPS]

A step moves random sites by up to a fifth of a cell in a smooth flow, and includes the centroids.
Its time is the mean of ten, after the first solve.
"""

from __future__ import annotations

import json
import runpy
import sys
import time
from itertools import islice
from pathlib import Path

import numpy as np
from release import HEADER, compare, parser_for
from run_laguerre import peak_memory

import laguerre as lg

FLOWS = [(100_000, 2), (50_000, 3)]
STEPS = 10


def flow(count: int, dim: int, seed: int) -> dict[str, float]:
    """A release with no `Solver` starts from the last weights."""
    box, sites = lg.Box([0] * dim, [1] * dim), np.random.default_rng(seed).random((count, dim))
    solver = lg.Solver(box) if hasattr(lg, "Solver") else None
    weights, times, diagrams = None, [], []
    for _ in range(1 + STEPS):
        start = time.perf_counter()
        solution = solver.solve(sites) if solver else lg.solve(box, sites, weights=weights)
        weights, _ = solution.weights, solution.cells.centroids
        times.append(time.perf_counter() - start)
        diagrams.append(solution.tessellations)
        x, y = np.pi * sites[:, :2].T
        swirl = np.column_stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), 0 * x][:dim])
        sites = sites + 0.2 / count ** (1 / dim) * swirl
    peak = peak_memory()
    assert solution.validate().ok
    return {"seconds": np.mean(times[1:]), "diagrams": np.mean(diagrams[1:]), "peak": peak}


def eady(steps: int) -> None:
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "eady_slice.py"))
    solutions = example["simulate"](example["initial_sites"](2000), 30)
    counts = [solution.tessellations for solution in islice(solutions, steps // 10)]
    early = peak_memory()
    counts += [solution.tessellations for solution in islice(solutions, steps - len(counts))]
    print(f"Eady slice, {steps:,} steps of 30 s: {np.mean(counts):.2f} diagrams a step")
    print(
        f"Peak memory: {early:.3f} GB after a tenth of them, and {peak_memory():.3f} GB after all"
    )


def main() -> None:
    parser = parser_for(__doc__, required=False)
    parser.add_argument("--steps", type=int, default=2000, help="of the Eady slice; 0 for none")
    arguments = parser.parse_args()
    if arguments.release:
        print(HEADER)
        for count, dim in FLOWS:
            compare(f"{count:,} sites in {dim}D", (__file__, "flow", count, dim), arguments)
    if arguments.steps:
        eady(arguments.steps)


if __name__ == "__main__":
    if sys.argv[1:2] == ["flow"]:
        print(json.dumps(flow(*map(int, sys.argv[2:]))))
    else:
        main()
