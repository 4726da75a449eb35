"""Time `solve` on a tetrahedral mesh with a density and on 128³ voxels, beside another release.

usage: python benchmarks/densities.py --release PYTHON [--pairs K] MESH

Each source has 20,000 sites that are drawn from it. Each ratio is the median over pairs of runs
back to back, on seeds from 1.
"""

from __future__ import annotations

import json
import sys
import time

import numpy as np
from release import HEADER, compare, parser_for
from run_laguerre import peak_memory

import laguerre as lg

SITES, VOXELS = 20_000, 128


def source_of(name: str) -> lg.Source:
    if name == "voxels":
        x, y, z = np.meshgrid(*[(np.arange(VOXELS) + 0.5) / VOXELS] * 3, indexing="ij", sparse=True)
        bump = np.exp(-8 * ((x - 0.5) ** 2 + (y - 0.4) ** 2 + (z - 0.6) ** 2))
        return lg.Image(0.2 + bump, [0] * 3, [1] * 3)
    mesh = lg.read_source(name)
    x, y, z = ((mesh.vertices - mesh.vertices.min(0)) / np.ptp(mesh.vertices, axis=0)).T
    return lg.Mesh(mesh.vertices, mesh.simplices, vertex_density=1 + 2 * x * y + z)


def run(name: str, seed: int) -> dict[str, float]:
    source = source_of(name)
    sites = source.sample(SITES, seed)
    lg.solve(source, sites[:200])  # Imports are not timed.
    start = time.perf_counter()
    solution = lg.solve(source, sites)
    seconds, peak = time.perf_counter() - start, peak_memory()
    assert solution.validate().ok
    return {"seconds": seconds, "diagrams": solution.tessellations, "peak": peak}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("mesh", metavar="MESH")
    arguments = parser.parse_args()
    print(HEADER)
    for label, name in ("Mesh", arguments.mesh), ("Voxels", "voxels"):
        compare(label, (__file__, "run", name), arguments)


if __name__ == "__main__":
    if sys.argv[1:2] == ["run"]:
        print(json.dumps(run(sys.argv[2], int(sys.argv[3]))))
    else:
        main()
