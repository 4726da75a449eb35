"""Time `solve` beside sdot on the suite of `cases.py`, and print a Markdown table.

usage: python benchmarks/semidiscrete.py --sdot PYTHON [--seed S] [CASE ...]

Ours is the whole call, validated afterwards; sdot's is its own solver time. "CGAL" is our time as a
multiple of one bare triangulation of the same sites, on one thread.
"""

from __future__ import annotations

import argparse
import os
import subprocess
from pathlib import Path
from statistics import geometric_mean

import cases
import run_laguerre
from run_laguerre import in_new_process

HERE = Path(__file__).parent
PARTS = ["start", "diagrams", "cells", "linear", "python"]


def bare_cgal_seconds(case: cases.Case) -> float:
    program = HERE.parent / "build" / "bare_cgal"
    if not program.exists():
        program.parent.mkdir(exist_ok=True)
        flags = ["-std=c++20", "-O3", "-DNDEBUG", "-frounding-math", "-lgmp", "-lmpfr"]
        compiler = os.environ.get("CXX", "c++")
        subprocess.run([compiler, HERE / "bare_cgal.cpp", "-o", program, *flags], check=True)
    command = [str(program), str(case.sites.shape[1])]
    return float(subprocess.check_output(command, input=case.sites.tobytes()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sdot", required=True, help="a Python that has sdot")
    parser.add_argument("--seed", type=int, default=1, help="the solver was tuned on seed 0")
    parser.add_argument("names", nargs="*", metavar="CASE")
    arguments = parser.parse_args()
    if not set(arguments.names) <= dict(cases.SUITE).keys():
        parser.error(f"choose among {', '.join(dict(cases.SUITE))}")
    print("| Case | Sites | sdot | Laguerre | Ratio | Diagrams | Memory, GB | CGAL | ", end="")
    print(" / ".join(PARTS) + ", % |\n" + "| --- " * 9 + "|")
    ratios = []
    for name, n in cases.SUITE:
        if arguments.names and name not in arguments.names:
            continue
        ours = in_new_process(run_laguerre.__file__, name, n, arguments.seed)
        sdot = in_new_process(
            str(HERE / "run_sdot.py"), name, n, arguments.seed, python=arguments.sdot
        )
        seconds, theirs = ours["seconds"], sdot["stats"]
        ratios.append(theirs["t_total"] / seconds)
        unfinished = "" if theirs["status"] == "converged" else f" ({theirs['status']})"
        cells = [
            name,
            f"{n:,}",
            f"{theirs['t_total']:.1f} s{unfinished}",
            f"{seconds:.2f} s",
            f"{ratios[-1]:.1f}",
            f"{ours['diagrams']} (sdot {theirs['nb_diag']})",
            f"{ours['peak']:.2f} (sdot {sdot['peak_mb'] * 2**20 / 1e9:.2f})",
            f"{seconds / bare_cgal_seconds(cases.make(name, n, arguments.seed)):.1f}",
            " / ".join(f"{100 * ours['parts'][part] / seconds:.0f}" for part in PARTS),
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.1f}; least: {min(ratios):.1f}")


if __name__ == "__main__":
    main()
