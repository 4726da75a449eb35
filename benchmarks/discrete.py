"""Time the auction and Sinkhorn beside POT, SciPy and lap, and measure their memory.

    pip install pot lap
    python benchmarks/discrete.py [assignment] [sinkhorn] [large] [--seed S] [--quick] [--cpu]

The peers are handed a finished matrix. Every result is checked before its time is printed, and the
exit status is 1 if a target is missed. The slow peers take minutes; `--quick` leaves them out.
On a busy machine use `--cpu`, with OPENBLAS_NUM_THREADS=1: processor time on one thread.
"""

from __future__ import annotations

import argparse
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from run_laguerre import peak_memory

import laguerre as lg

# A call is repeated, and its best time taken, until it has had this many runs or seconds.
RUNS, SECONDS = 5, 5.0


def geometric(count: int, seed: int) -> lg.PointCost:
    rng = np.random.default_rng(seed)
    return lg.PointCost(rng.random((count, 2)), 0.25 + rng.random((count, 2)) / 2)


def matrix_of(cost: lg.PointCost) -> np.ndarray:
    return ((cost.x[:, None] - cost.y) ** 2).sum(axis=2)


def timed(args: argparse.Namespace, call: Callable[[], Any], runs: int = RUNS) -> tuple[float, Any]:
    clock = time.process_time if args.cpu else time.perf_counter
    times: list[float] = []
    while len(times) < runs and sum(times) < SECONDS:
        start = clock()
        result = call()
        times.append(clock() - start)
    return min(times), result


def show(name: str, seconds: float, remark: str = "", met: bool = True) -> bool:
    print(f"  {name:<30}{seconds:8.2f} s  {remark}{'' if met else '  MISSED'}", flush=True)
    return met


def show_ratio(name: str, seconds: float, peer: float, target: float) -> bool:
    ratio = peer / seconds
    return show(name, seconds, f"{ratio:.1f} times the best peer; target {target}", ratio >= target)


def assignment(args: argparse.Namespace) -> Iterator[bool]:
    import lap
    import ot
    from scipy.optimize import linear_sum_assignment

    size = 5000
    points, ones = geometric(size, args.seed), np.ones(size)
    peers = {
        "POT emd2": lambda matrix: ot.emd2(ones, ones, matrix, numItermax=10**9),
        "SciPy linear_sum_assignment": lambda matrix: matrix[linear_sum_assignment(matrix)].sum(),
        "lap lapjv": lambda matrix: lap.lapjv(matrix)[0],
    }
    for problem, target in ("geometric", 10), ("random", 3):
        print(f"Assignment, {problem}, {size:,} × {size:,}")
        if problem == "random":
            costs = {"matrix": np.random.default_rng(args.seed).random((size, size))}
        else:
            costs = {"matrix": matrix_of(points), "PointCost": points}
        best = np.inf
        for name in list(peers)[: 1 if args.quick and problem == "geometric" else None]:
            seconds, total = timed(args, partial(peers[name], costs["matrix"]))
            best = min(best, seconds)
            show(name, seconds, f"total {total:.9g}")
        for name, cost in costs.items():
            seconds, match = timed(args, partial(lg.auction, cost, threads=args.threads))
            assert match.validate().ok
            assert abs(match.total / total - 1) < 1e-9
            yield show_ratio(f"auction, {name}", seconds, best, target)


def sinkhorn(args: argparse.Namespace) -> Iterator[bool]:
    import ot

    size, eta = 2000, 1e-3
    points, masses = geometric(size, args.seed), np.full(size, 1 / size)
    matrix = matrix_of(points)
    print(f"Sinkhorn, geometric, {size:,} × {size:,}, eta {eta:g}")
    theirs = partial(ot.sinkhorn, masses, masses, matrix, eta, warn=False)
    ours = partial(lg.sinkhorn, masses, masses, threads=args.threads)
    best, plan = timed(args, partial(theirs, method="sinkhorn", numItermax=10**5, stopThr=1e-9))
    error = max(np.abs(plan.sum(axis) / masses - 1).max() for axis in (0, 1))
    show("POT sinkhorn", best, f"marginals to {error:.1e}")
    tol = min(3e-8, error)
    for method in "sinkhorn_log", "sinkhorn_stabilized":  # The same steps, each far slower.
        seconds, _ = timed(args, partial(theirs, method=method, numItermax=20), runs=1)
        show(f"POT {method}", seconds / 20, "for each iteration")
    for name, cost in ("matrix", matrix), ("PointCost", points):
        seconds, result = timed(args, partial(ours, cost, eta=eta, tol=tol))
        assert result.validate().ok
        assert np.abs(result.plan() - plan).sum() < 1e-5
        yield show_ratio(f"sinkhorn to {tol:.0e}, {name}", seconds, best, 5)
    seconds, result = timed(args, partial(ours, points, eta=1e-5), runs=1)
    yield show(
        "sinkhorn, eta 1e-5", seconds, f"{result.iterations} iterations", result.validate().ok
    )


def two_pictures(side: int) -> tuple[np.ndarray, np.ndarray]:
    """Two bumps and a ring, each over a floor of 1%."""
    x, y = (np.indices((side, side)) + 0.5) / side
    bumps = sum(np.exp(-((x - c) ** 2 + (y - c) ** 2) / 0.01) for c in (0.25, 0.7))
    ring = np.exp(-((np.hypot(x - 0.5, y - 0.5) - 0.3) ** 2) / 0.002)
    return bumps + 0.01, ring + 0.01


LARGE: dict[str, Callable[[int], partial[Any]]] = {
    "auction, 100,000 points": lambda seed: partial(lg.auction, geometric(100_000, seed)),
    "sinkhorn, 50,000, eta 1e-3": lambda seed: partial(
        lg.sinkhorn, *np.ones((2, 50_000)), geometric(50_000, seed), eta=1e-3
    ),
    "sinkhorn, 512² grid, eta 10": lambda _: partial(
        lg.sinkhorn, *two_pictures(512), lg.GridCost((512, 512)), eta=10
    ),
}


def run_large(name: str, args: argparse.Namespace) -> tuple[float, float]:
    """Seconds, and the peak memory of the whole process in GB."""
    seconds, result = timed(args, partial(LARGE[name](args.seed), threads=args.threads), runs=1)
    assert result.validate().ok
    return seconds, peak_memory()


def large(args: argparse.Namespace) -> Iterator[bool]:
    print("Large problems, each in a process of its own")
    for name in LARGE:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, peak = process.submit(run_large, name, args).result()
        yield show(name, seconds, f"{peak:.2f} GB; target 1", peak < 1)


def main() -> int:
    parts = {part.__name__: part for part in (assignment, sinkhorn, large)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="leave out the slowest peers")
    parser.add_argument("--cpu", action="store_true", help="processor time on one thread")
    args = parser.parse_args()
    args.threads = 1 if args.cpu else None
    if not set(args.parts) <= set(parts):
        parser.error(f"choose among {', '.join(parts)}")
    met = [verdict for name in args.parts or parts for verdict in parts[name](args)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
