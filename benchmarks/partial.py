"""Time partial transport of half the box beside sdot and the ordinary solve, as a Markdown table.

usage: python benchmarks/partial.py [--sdot PYTHON] [--sites N2 N3] [--dim 2|3]

The sites are uniform, and take equal masses to a relative 1e-6. Ours is the whole call, the best of
three, and sdot's is its own solver time. See run_sdot.py for what its Python needs.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import time

import numpy as np

SHARE, TOLERANCE = 0.5, 1e-6


def uniform_sites(dim: int, count: int) -> np.ndarray:
    return np.random.default_rng(1).random((count, dim))


def run_sdot(dim: int, count: int) -> dict:
    import sdot

    target = sdot.SumOfDiracs(uniform_sites(dim, count), target_mass=SHARE)
    box, tol = sdot.Image(np.ones((1,) * dim)), TOLERANCE * SHARE / count
    result = sdot.ot_solve(target, box, tol=tol, on_failure="ignore")
    np.asarray(result.weights)
    return result.stats


def run_laguerre(dim: int, count: int, **arguments: object) -> tuple[float, int]:
    import laguerre as lg

    box, sites, times = lg.Box([0] * dim, [1] * dim), uniform_sites(dim, count), []
    for _ in range(3):
        start = time.perf_counter()
        solution = lg.solve(box, sites, np.full(count, SHARE / count), **arguments)
        times.append(time.perf_counter() - start)
    assert solution.validate()
    return min(times), solution.tessellations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sdot", metavar="PYTHON", help="a Python that has sdot")
    parser.add_argument("--sites", type=int, nargs=2, default=[100_000, 20_000])
    parser.add_argument("--dim", type=int, choices=[2, 3], help="only this one of the two")
    arguments = parser.parse_args()
    print("| Problem | Ordinary | Partial | Ratio | sdot | Ratio |\n" + "| --- " * 6 + "|")
    for dim, count in zip((2, 3), arguments.sites, strict=True):
        if arguments.dim not in (None, dim):
            continue
        runs = run_laguerre(dim, count), run_laguerre(dim, count, partial=True)
        row = [f"{count:,} sites in {dim}D"]
        row += [f"{seconds:.2f} s, {diagrams} diagrams" for seconds, diagrams in runs]
        row += [f"{runs[1][0] / runs[0][0]:.1f}", "", ""]
        if arguments.sdot:
            command = [arguments.sdot, __file__, "sdot", str(dim), str(count)]
            seconds, status = subprocess.check_output(command, text=True).splitlines()[-2:]
            note = "" if status == "converged" else f" ({status})"
            row[-2:] = f"{float(seconds):.1f} s{note}", f"{float(seconds) / runs[1][0]:.0f}"
        print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__" and sys.argv[1:2] == ["sdot"]:
    from run_sdot import use_system_eigen

    use_system_eigen()
    run_sdot(int(sys.argv[2]), 200)  # It compiles its kernels on first use.
    stats = run_sdot(int(sys.argv[2]), int(sys.argv[3]))
    print(stats["t_total"], stats["status"], sep="\n")
elif __name__ == "__main__":
    main()
