"""Time saving polyhedra as .vtu beside tessellating them: python benchmarks/saving.py [SITES]."""

import sys
import tempfile
import time
from pathlib import Path

import laguerre as lg

REPEATS = 3


def main(count: int = 100_000) -> None:
    cube = lg.Box([0, 0, 0], [1, 1, 1])
    sites, tessellating, saving = cube.sample(count), [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cells.vtu")
        for _ in range(REPEATS):
            start = time.perf_counter()
            cells = lg.tessellate(cube, sites)
            middle = time.perf_counter()
            cells.save(path)
            tessellating.append(middle - start)
            saving.append(time.perf_counter() - middle)
        megabytes = path.stat().st_size / 1e6
    print(
        f"{count:,} polyhedra, best of {REPEATS}: tessellate {min(tessellating):.2f} s, "
        f"save {min(saving):.2f} s ({megabytes:.0f} MB), "
        f"ratio {min(saving) / min(tessellating):.2f}"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
