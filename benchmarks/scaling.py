"""How Newton's method scales: with sites, with threads, and down to a simulation's inner loop.

usage: python benchmarks/scaling.py [large] [threads] [warm]
"""

from __future__ import annotations

import sys
import time

import numpy as np
import run_laguerre
from run_laguerre import in_new_process, time_the_core

import laguerre as lg

LARGE = [
    ("clusters2d", 1_000_000),
    ("clusters3d", 200_000),
    ("bumps2d", 1_000_000),
    ("uniform2d", 1_000_000),
    ("uniform3d", 1_000_000),
]
SEED = 1


def large() -> None:
    for name, n in LARGE:
        run = in_new_process(run_laguerre.__file__, name, n, SEED)
        print(
            f"{name}, {n:,}:", "{diagrams} diagrams, {seconds:.1f} s, {peak:.2f} GB".format(**run)
        )


def threads() -> None:
    runs = [in_new_process(run_laguerre.__file__, "uniform3d", 1e5, SEED, k) for k in (1, 2) * 3]
    one, two = (min(run["seconds"] for run in runs[k::2]) for k in (0, 1))
    print(
        f"uniform3d: {one:.2f} s on one thread, {two:.2f} s on two: {one / two:.2f} times as fast"
    )


def warm() -> None:
    square, rng, repeats = lg.Box([0, 0], [1, 1]), np.random.default_rng(SEED), 200
    sites = square.sample(1000, SEED)
    for _ in range(10):
        sites = lg.solve(square, sites).cells.centroids
    weights, diagrams = lg.solve(square, sites).weights, 0
    moves = rng.standard_normal((repeats, *sites.shape)) * 0.01 / np.sqrt(2 * len(sites))
    core, start = time_the_core(), time.perf_counter()
    for move in moves:
        diagrams += lg.solve(square, sites + move, weights=weights).tessellations
    seconds = time.perf_counter() - start
    print(
        f"Warm start: {1000 * seconds / repeats:.1f} ms and {diagrams / repeats:.1f} diagrams "
        f"a solve, {1 - sum(core.values()) / seconds:.0%} of it in Python"
    )


if __name__ == "__main__":
    for part in (large, threads, warm):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
