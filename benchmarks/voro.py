"""Time `tessellate` on one thread beside Voro++, and print a Markdown table.

usage: python benchmarks/voro.py [PAIRS]

It needs a C++ compiler and Voro++, which on Debian is the package voro++-dev. Each ratio is the
median over pairs of runs back to back, on seeds from 1, with its range.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from run_laguerre import in_new_process, peak_memory

import laguerre as lg

SITES = 200_000


def sites_of(seed: int) -> np.ndarray:
    return np.random.default_rng(seed).random((SITES, 3))


def ours(periodic: int, seed: int) -> dict[str, float]:
    cube, sites = lg.Box([0] * 3, [1] * 3, periodic=bool(periodic)), sites_of(seed)
    before, start = peak_memory(), time.perf_counter()
    cells = lg.tessellate(cube, sites, threads=1)
    middle, peak = time.perf_counter(), peak_memory() - before
    _ = cells.facets
    end = time.perf_counter()
    assert abs(cells.volumes.sum() - 1) < 1e-12
    return {"seconds": middle - start, "facets": (end - middle) / (middle - start), "peak": peak}


def theirs(program: Path, periodic: int, seed: int) -> float:
    command, points = [str(program), str(periodic)], sites_of(seed).tobytes()
    output = subprocess.run(command, input=points, stdout=subprocess.PIPE, check=True).stdout
    seconds, volume = map(float, output.split())
    assert abs(volume - 1) < 1e-6
    return seconds


def main(pairs: int) -> None:
    print(
        "| Cube | Time | Times as fast as Voro++ | `facets` adds | Memory |\n" + "| --- " * 5 + "|"
    )
    with TemporaryDirectory() as folder:
        program, source = Path(folder, "voro"), Path(__file__).with_suffix(".cpp")
        compiler = os.environ.get("CXX", "c++")
        subprocess.run(
            [compiler, "-std=c++20", "-O3", source, "-o", program, "-lvoro++"], check=True
        )
        for periodic, name in enumerate(["With walls", "Periodic"]):
            runs = [
                in_new_process(__file__, periodic, seed) | {"peer": theirs(program, periodic, seed)}
                for seed in range(1, 1 + pairs)
            ]
            ratios = [run["peer"] / run["seconds"] for run in runs]
            seconds, facets, peak = (
                median(run[k] for run in runs) for k in ("seconds", "facets", "peak")
            )
            speed = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            print(
                f"| {name} | {seconds:.2f} s | {speed} | {facets:.0%} | {peak:.2f} GB |", flush=True
            )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps(ours(int(sys.argv[1]), int(sys.argv[2]))))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 3)
