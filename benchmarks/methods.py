"""Time Oliker–Prussner and the entropic method against what they are built to beat.

    python benchmarks/methods.py [--seed S]

Both run on random sites in the unit square, and each result is validated before its time is
printed. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import sys
import timeit
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np

import laguerre as lg
from laguerre._solvers.oliker_prussner import driver

SQUARE = lg.Box([0, 0], [1, 1])


def best_time(call: Callable[[], Any], runs: int) -> float:
    return min(timeit.repeat(call, number=1, repeat=runs))


def validated(sites: np.ndarray, **options: Any) -> lg.Solution:
    solution = lg.solve(SQUARE, sites, **options)
    if not (report := solution.validate()).ok:
        sys.exit(str(report))
    return solution


def oliker_prussner(seed: int) -> bool:
    """Against the same moves with a whole tessellation for each mass that they look at."""
    sites = SQUARE.sample(1000, seed)
    with mock.patch.object(driver, "follow", wraps=driver.follow) as follow:
        solution = validated(sites, method="oliker-prussner")
    moves = follow.call_args.args[1]
    seconds = best_time(lambda: lg.solve(SQUARE, sites, method="oliker-prussner"), 2)
    diagram = best_time(lambda: lg.tessellate(SQUARE, sites, solution.weights), 50)
    ratio = moves.evaluations * diagram / seconds
    print(
        f"Oliker–Prussner, 1,000 sites to 1e-3: {seconds:.2f} s for {moves.count:,} moves and "
        f"{moves.evaluations:,} cells; a tessellation takes {1e3 * diagram:.2f} ms\n"
        f"  {ratio:.0f} times as fast as with a tessellation for each cell; target at least 20"
    )
    return ratio >= 20


def entropic(seed: int) -> bool:
    """Against Newton's method, with eta a tenth of the squared spacing."""
    sites, options = SQUARE.sample(10_000, seed), {"method": "entropic", "eta": 0.1 / 10_000}
    solution = validated(sites, **options)
    seconds = best_time(lambda: lg.solve(SQUARE, sites, **options), 3)
    newton = best_time(lambda: lg.solve(SQUARE, sites), 10)
    print(
        f"Entropic, 10,000 sites to 1e-6: {seconds:.2f} s for {solution.iterations} iterations; "
        f"Newton takes {newton:.3f} s\n  {seconds / newton:.1f} times as long; target at most 30"
    )
    return seconds <= 30 * newton


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    sys.exit(not all([oliker_prussner(seed), entropic(seed)]))
