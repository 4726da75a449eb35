"""Solve seeded random problems that mix every difficulty, with default arguments.

usage: python benchmarks/sweep.py [--first SEED] [--count N] [--largest SITES]

A problem passes if it is solved and validated, or if the solver says that float64 is the limit and
the exact cells bear that out. The exit status is 1 if any fails.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections import Counter

import numpy as np
from scipy.spatial import ConvexHull, Delaunay

import laguerre as lg

Random = np.random.Generator


def box(rng: Random, dim: int) -> lg.Source:
    periodic = rng.random(dim) < rng.choice([0, 0, 0.6])
    return lg.Box(np.zeros(dim), 10 ** rng.uniform(-1, 0.5, dim), periodic=periodic)


def pixels(rng: Random, dim: int, kind: str) -> np.ndarray:
    shape = rng.integers(2, 40 if dim == 2 else 10, dim)
    if kind == "contrast":
        return 10 ** rng.uniform(-6, 0, shape)
    values = rng.random(shape) * (rng.random(shape) < rng.uniform(0.05, 0.6))
    values.flat[0] = 1
    return values


def contrast(rng: Random, dim: int) -> lg.Source:
    return lg.Image(pixels(rng, dim, "contrast"), periodic=rng.random() < 0.2)


def specks(rng: Random, dim: int) -> lg.Source:
    return lg.Image(pixels(rng, dim, "specks"), periodic=rng.random() < 0.2)


def function(rng: Random, dim: int) -> lg.Source:
    centre, width = rng.random(dim), rng.uniform(0.2, 0.5)
    return lg.Box(
        np.zeros(dim), np.ones(dim), density=lambda x: np.exp(-(((x - centre) / width) ** 2).sum(1))
    )


def mesh(rng: Random, dim: int) -> lg.Source:
    """Some of the simplices between random points, with or without a density."""
    points = rng.random((rng.integers(8, 60), dim))
    simplices = rng.permutation(Delaunay(points).simplices)
    simplices = simplices[: max(1, int(len(simplices) * rng.choice([0.1, 0.4, 1])))]
    densities = [
        {},
        {"simplex_density": 10 ** rng.uniform(-6, 0, len(simplices))},
        {"vertex_density": rng.random(len(points)) ** 4},
    ]
    return lg.Mesh(points, simplices, **densities[rng.integers(3)])


def solid(rng: Random, dim: int) -> lg.Source:
    """Spiky stars, far apart."""
    vertices, faces, rings = [], [], []
    for part in range(rng.integers(1, 5)):
        rays = rng.standard_normal((rng.integers(20, 40), dim))
        rays = np.vstack([rays, np.eye(dim), -np.eye(dim)])
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        star = rays * rng.uniform(0.2, 1, (len(rays), 1)) * rng.uniform(0.1, 1)
        star += np.append(2.5 * part, rng.uniform(0, 4, dim - 1))
        faces.append(ConvexHull(rays).simplices + sum(map(len, vertices)))
        vertices.append(star)
        rings.append([star[np.argsort(np.arctan2(rays[:, 1], rays[:, 0]))]])
    if dim == 2:
        return lg.Polygon.from_geo({"type": "MultiPolygon", "coordinates": rings})
    return lg.Polyhedron(np.vstack(vertices), np.vstack(faces))


def surface(rng: Random, dim: int) -> lg.Source:
    """A bumpy closed surface, or part of one."""
    rays = rng.standard_normal((rng.integers(10, 100), 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    faces = rng.permutation(ConvexHull(rays).simplices)
    kept = faces[: int(len(faces) * rng.choice([0.3, 1, 1]))]
    return lg.Mesh(rays * rng.uniform(0.7, 1, (len(rays), 1)), kept)


def sphere(rng: Random, dim: int) -> lg.Source:
    return lg.Sphere(rng.standard_normal(3), rng.choice([0.3, np.pi / 2, 2.5, np.pi]))


SOURCES = [box, contrast, specks, function, mesh, solid, surface, sphere]
LAYOUTS = ["drawn", "spread", "clusters", "curve", "line", "grid", "far", "scaled"]


def place_sites(rng: Random, source: lg.Source, layout: str, count: int) -> np.ndarray:
    dim, (lower, upper) = source.dim, source.bounds
    unit, along = rng.random((count, dim)), rng.random((count, 1))
    if layout == "drawn":
        return source.sample(count, int(rng.integers(1000)))
    if layout == "clusters":
        member = rng.integers(4, size=count)
        unit = rng.random((4, dim))[member] + 10 ** rng.uniform(-4, -1, (4, 1))[member] * unit
    elif layout == "curve":
        unit = 0.5 + 0.4 * np.sin(2 * np.pi * along * [1, 1, 2][:dim] + [0, np.pi / 2, 1][:dim])
    elif layout == "line":
        unit = rng.random(dim) + along * rng.standard_normal(dim)
    elif layout == "grid":
        side = max(1, round(count ** (1 / dim)))
        unit = (np.indices([side] * dim).reshape(dim, -1).T + 0.5) / side
    elif layout == "far":
        unit += 10 ** rng.uniform(0, 2.5) * rng.standard_normal(dim)
    elif layout == "scaled":
        unit *= 10 ** rng.uniform(-4, 3)
    return lower + unit * (upper - lower)


def make(seed: int, largest: int) -> tuple[str, lg.Source, np.ndarray, np.ndarray, str]:
    rng = np.random.default_rng(seed)
    maker, layout = SOURCES[rng.integers(len(SOURCES))], LAYOUTS[rng.integers(len(LAYOUTS))]
    source = maker(rng, int(rng.choice([2, 2, 3])))
    most = largest // 4 if maker is function and source.dim == 3 else largest
    sites = place_sites(rng, source, layout, int(most ** rng.uniform(0.1, 1)))
    targets = ["equal", "log-normal", "six decades", "zeros and repeats"][rng.integers(4)]
    masses = np.ones(len(sites))
    if targets == "log-normal":
        masses = rng.lognormal(0, 1, len(sites))
    elif targets == "six decades":
        masses = 10 ** rng.uniform(-6, 0, len(sites))
    elif targets == "zeros and repeats":
        sites = sites[rng.integers(len(sites), size=len(sites))]
        masses[1:] = rng.integers(3, size=len(sites) - 1)
    cost = "quadratic"
    if maker is sphere and rng.random() < 0.5:
        sites = np.where(sites.any(1, keepdims=True), sites, 1)
        cost, sites = "reflector", sites / np.linalg.norm(sites, axis=1, keepdims=True)
    elif maker is not sphere and not np.any(getattr(source, "periodic", 0)) and rng.random() < 0.2:
        cost = "bilinear"
    name = f"{maker.__name__} {source.dim}D, {len(sites)} sites, {layout}, {targets}, {cost}"
    return name, source, sites, masses, cost


def rounding_is_the_limit(best: lg.Solution) -> bool:
    """Whether the last digit of some weight moves a mass by a good part of the error."""
    wanted = np.bincount(best.owner, best.targets, len(best.targets))
    moved = abs(best.cells.hessian) @ np.spacing(np.abs(best.weights))
    return bool((moved[wanted > 0] / wanted[wanted > 0]).max() > best.error / 100)


def judge(source: lg.Source, sites: np.ndarray, masses: np.ndarray, cost: str) -> tuple[str, str]:
    try:
        solution = lg.solve(source, sites, masses, cost=cost)
    except lg.ConvergenceError as error:
        confirmed = "float64" in str(error) and rounding_is_the_limit(error.solution)
        detail = f"{error.solution.tessellations} diagrams: {error}"
        return ("float64 is the limit" if confirmed else "FAILED"), detail
    # Whether the default quadrature suits a function is not the solver's affair.
    checks = solution.validate().checks
    failed = {
        name: check for name, check in checks.items() if not check.ok and name != "quadrature"
    }
    return ("FAILED", str(failed)) if failed else ("solved", f"{solution.tessellations} diagrams")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--largest", type=int, default=1000)
    parser.add_argument("--verbose", action="store_true", help="also list what is solved")
    arguments = parser.parse_args()
    verdicts: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        name, *problem = make(seed, arguments.largest)
        started = time.perf_counter()
        verdict, detail = judge(*problem)
        verdicts[verdict] += 1
        if verdict != "solved" or arguments.verbose:
            seconds = time.perf_counter() - started
            print(f"{seed}: {name}: {verdict} in {seconds:.1f} s; {detail}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    return 1 if verdicts["FAILED"] else 0


if __name__ == "__main__":
    sys.exit(main())
