"""What one tessellation of each kind of source costs, relative to a plain box in the same run.

usage: python benchmarks/sources.py DATA

DATA is a folder with images/camera.png, surfaces/spot.obj and volumes/elbow.mesh.
"""

from __future__ import annotations

import json
import sys
import timeit
from pathlib import Path

from run_laguerre import in_new_process, peak_memory

import laguerre as lg

FILES = {"camera": "images/camera.png", "spot": "surfaces/spot.obj", "elbow": "volumes/elbow.mesh"}
AGAINST = {"square": ["periodic square", "camera"], "cube": ["periodic cube", "spot", "elbow"]}
SITES = 100_000


def source_of(data: str, name: str) -> lg.Source:
    if name in FILES:
        return lg.read_source(Path(data, FILES[name]))
    dim = 2 if "square" in name else 3
    return lg.Box([0] * dim, [1] * dim, periodic="periodic" in name)


def measure(data: str, name: str, n: int) -> tuple[float, float]:
    """The least time of a few tessellations, and the process's peak memory."""
    source = source_of(data, name)
    sites = source.sample(n)
    times = timeit.repeat(
        lambda: lg.tessellate(source, sites), number=1, repeat=3 if n <= SITES else 1
    )
    return min(times), peak_memory()


def main(data: str) -> None:
    print(
        "| Source | Time | Over a box | Ten times the sites: time | memory |\n" + "| --- " * 5 + "|"
    )
    for box, others in AGAINST.items():
        for name in [box, *others]:
            small, large = (in_new_process(__file__, data, name, n) for n in (SITES, 10 * SITES))
            if name == box:
                plain = small[0]
            ratios = [small[0] / plain, large[0] / small[0], large[1] / small[1]]
            print(f"| {name} | {small[0]:.2f} s |", *(f"{r:.1f} |" for r in ratios), flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 4:
        print(json.dumps(measure(sys.argv[1], sys.argv[2], int(sys.argv[3]))))
    else:
        main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
