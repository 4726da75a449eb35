"""Time `solve` beside another release of Laguerre, and print a Markdown table.

usage: python benchmarks/release.py --release PYTHON [--pairs K] [--hard] [NAME ...]

Each ratio is the median over pairs of runs back to back, on seeds from 1, which were not tuned on.
"""

from __future__ import annotations

import argparse
import sys
from statistics import geometric_mean, median

import cases
import hard
import run_laguerre
from run_laguerre import in_new_process


def diagrams(run: dict[str, float]) -> str:
    return f"{run['diagrams']:g}{'' if run.get('solved', True) else ' (fails)'}"


def pair(job: tuple, seed: int, release: str) -> list[dict[str, float]]:
    """Ours and the release's. They take turns to go first, in case the order matters."""
    order = 1 if seed % 2 == 0 else -1
    pythons = [sys.executable, release][::order]
    return [in_new_process(*job, seed, python=python) for python in pythons][::order]


HEADER = (
    "| Problem | Time | Times as fast | Diagrams | Its diagrams | Memory, as a ratio |\n"
    + "| --- " * 6 + "|"
)  # fmt: skip


def compare(label: str, job: tuple, arguments: argparse.Namespace) -> float:
    """Print a row of the table, and return the median of the ratios."""
    pairs = [pair(job, seed, arguments.release) for seed in range(1, 1 + arguments.pairs)]
    ratios = [old["seconds"] / new["seconds"] for new, old in pairs]
    speed = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    counts = [", ".join(map(diagrams, runs)) for runs in zip(*pairs, strict=True)]
    peaks = [new["peak"] / old["peak"] for new, old in pairs if "peak" in new]
    seconds = median(new["seconds"] for new, _ in pairs)
    cells = [label, f"{seconds:.2f} s", speed, *counts, f"{max(peaks):.2f}" if peaks else ""]
    print("| " + " | ".join(cells) + " |", flush=True)
    return median(ratios)


def parser_for(doc: str, required: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--release", required=required, help="a Python that has the other release")
    parser.add_argument("--pairs", type=int, default=3)
    return parser


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--hard", action="store_true", help="the problems of hard.py")
    parser.add_argument("names", nargs="*", metavar="NAME")
    arguments = parser.parse_args()
    jobs = {name: (run_laguerre.__file__, name, n) for name, n in cases.SUITE}
    if arguments.hard:
        jobs = {problem.__name__: (hard.__file__, problem.__name__) for problem in hard.PROBLEMS}
    print(HEADER)
    ratios = [compare(name, jobs[name], arguments) for name in arguments.names or jobs]
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
