"""A small source of each kind, sites to go with it, and a solve that is checked."""

import numpy as np

import laguerre as lg

SQUARE = lg.Box([0, 0], [1, 1])
CUBE = lg.Box([0, 0, 0], [1, 1, 1])
TETRAHEDRON = np.vstack([np.zeros(3), np.eye(3)])
ISLANDS = lg.Image([[1], [0], [0], [1]], [-1, 0], [1, 1])
KINDS = {
    "square": lambda: SQUARE,
    "cube": lambda: lg.Box([0, 0, 0], [1, 2, 1]),
    "torus": lambda: lg.Box([-1, 3], [1, 4], periodic=True),
    "slab": lambda: lg.Box([0, 0, 0], [1, 1, 1], periodic=[True, False, True]),
    "far and small": lambda: lg.Box([7e5, 5e6], [7e5 + 0.01, 5e6 + 0.01]),
    "function": lambda: lg.Box([0, 0], [1, 1], density=lambda x: 0.05 + x[:, 0] ** 4),
    "wrapped function": lambda: lg.Box(
        [0, 0], [1, 1], periodic=True, density=lambda x: 1 + x[:, 0] * (1 - x[:, 0])
    ),
    "image": lambda: lg.Image([[1, 2, 0], [4, 1, 3]]),
    "voxels": lambda: lg.Image(np.arange(8).reshape(2, 2, 2)),
    "islands": lambda: ISLANDS,
    "polygon": lambda: lg.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]),
    "polyhedron": lambda: lg.Polyhedron(np.vstack([np.eye(3), -np.eye(3)])),
    "mesh": lambda: lg.Mesh(TETRAHEDRON, [[0, 1, 2, 3]], vertex_density=[1, 2, 3, 9]),
    "surface": lambda: lg.Mesh(TETRAHEDRON, [[0, 1, 2], [0, 1, 3], [1, 2, 3]]),
    "sphere": lambda: lg.Sphere(),
    "cap": lambda: lg.Sphere([1, 2, 3], 1.0),
}
# Each kind with the quadratic cost, and the other costs on a few.
PROBLEMS = [(kind, "quadratic") for kind in KINDS] + [
    ("square", "bilinear"),
    ("polyhedron", "bilinear"),
    ("sphere", "bilinear"),
    ("sphere", "reflector"),
    ("cap", "reflector"),
]


def posed(kind, cost, count=12):
    """A source, sites and unequal targets. A cap's reflector sites lie opposite it."""
    source = KINDS[kind]()
    sites = source.sample(count)
    return source, -sites if cost == "reflector" else sites, np.linspace(1, 2, count)


def solved(source, sites, masses=None, **options):
    """A solution that has passed its validation."""
    solution = lg.solve(source, sites, masses, **options)
    assert solution.converged
    report = solution.validate()
    assert report.ok, report
    return solution


def grid(count, dim=2):
    """The centres of equal cells of the unit square or cube."""
    return (np.indices([count] * dim).reshape(dim, -1).T + 0.5) / count
