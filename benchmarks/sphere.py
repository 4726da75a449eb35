"""How many diagrams Newton's method builds on the sphere, to reach 1e-6 with equal masses.

python benchmarks/sphere.py [sites]
"""

import sys

import numpy as np

import laguerre as lg


def clusters(where, count):
    """Five Gaussians of deviation 0.05, around points drawn from a cap."""
    random = np.random.default_rng(0)
    points = where.sample(5, 3)[random.integers(5, size=count)]
    points += 0.05 * random.normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def main(count=10_000):
    sphere, upper = lg.Sphere(), lg.Sphere(half_angle=np.pi / 2)
    lower, cap = lg.Sphere([0, 0, -1], np.pi / 2), lg.Sphere(half_angle=0.6)
    anywhere = clusters(sphere, count)
    for name, source, cost, sites in [
        ("hemisphere, even in the other", upper, "reflector", lower.sample(count)),
        ("hemisphere, clusters in the other", upper, "reflector", clusters(lower, count)),
        ("sphere, clusters", sphere, "quadratic", anywhere),
        ("sphere, clusters", sphere, "reflector", anywhere),
        ("cap, clusters in it", cap, "quadratic", clusters(cap, count)),
        ("cap, clusters anywhere", cap, "quadratic", anywhere),
        ("cap, clusters anywhere", cap, "reflector", anywhere),
    ]:
        solution = lg.solve(source, sites, cost=cost)
        print(f"{name:36}{cost:12}{solution.tessellations:6} diagrams", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
