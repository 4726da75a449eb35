"""Every kind of source, and the comparison of its cells with the quadrature by slices."""

import itertools

import numpy as np
from balls import slices
from numpy.testing import assert_allclose

import laguerre as lg

# The reference resolves near tangencies only so far, with the orders that it can afford.
ORDER, RTOL = {2: 48, 3: 12}, {2: 1e-9, 3: 2e-6}


def constant(value):
    return lambda x: np.full(len(x), float(value))


def prism(ring):
    """Of height 1, over a polygon all of which can be seen from its first corner."""
    n = len(ring)
    caps = [[0, k, k + 1] for k in range(1, n - 1)]
    sides = [[k, (k + 1) % n, n + (k + 1) % n] for k in range(n)]
    sides += [[k, n + (k + 1) % n, n + k] for k in range(n)]
    vertices = np.column_stack([np.tile(ring, (2, 1)), np.repeat([0, 1], n)])
    return vertices, np.vstack([np.fliplr(caps), np.add(caps, n), sides])


def kinds(name, dim):
    """A source, the convex regions with densities that make it up, its wall and its periods."""
    zero, one = np.zeros(dim), np.ones(dim)
    whole, everywhere = slices.box(zero, one), slices.box(-9 * one, 9 * one)
    steps = np.array(list(itertools.product([-1.0, 0, 1], repeat=dim)))
    if name == "box":
        return lg.Box(zero, one), [(whole, constant(1))], [], None
    if name == "ball":
        return lg.Ball(one / 2, 0.55), [(everywhere, constant(1))], [(one / 2, 0.55**2)], None
    if name == "periodic":
        return lg.Box(zero, one, periodic=True), [(everywhere, constant(1))], [], steps
    if name == "lattice":
        vectors = np.eye(dim) + 0.3 * np.eye(dim, k=-1)
        return lg.Lattice(vectors), [(everywhere, constant(1))], [], steps @ vectors
    if name == "function":

        def density(x):
            return np.exp(x[:, 0]) * (2 + np.sin(3 * x[:, -1]))

        return lg.Box(zero, one, density=density), [(whole, density)], [], None
    if name == "image":
        source = lg.Image(np.reshape([1.0, 3], (2,) + (1,) * (dim - 1)), zero, one)
        halves = [slices.box(zero, [0.5, *one[1:]]), slices.box([0.5, *zero[1:]], one)]
        return source, [(halves[0], constant(1)), (halves[1], constant(3))], [], None
    if name == "region":
        ring = np.array([[0, 0], [1, 0], [1, 0.5], [0.5, 0.5], [0.5, 1], [0, 1]])
        arms = [slices.box(zero, [0.5, *one[1:]]), slices.box([0.5, *zero[1:]], [1, 0.5, *one[2:]])]
        source = lg.Polygon(ring) if dim == 2 else lg.Polyhedron(*prism(ring))
        return source, [(arm, constant(1)) for arm in arms], [], None
    # Two simplices that share a side, and are not convex together.
    points = np.vstack([0.45 * one, 0.1 * one, 1.3 * np.eye(dim)])
    simplices = np.array([[0, 1, *range(3, dim + 2)], [0, 1, 2, *range(4, dim + 2)]])
    values = np.arange(1.0, dim + 3) if name == "mesh" else np.ones(dim + 2)
    regions = []
    for corners in simplices:
        normals, offsets = region = slices.simplex(points[corners])
        regions.append(
            (region, lambda x, a=normals, b=offsets, v=values[corners]: (b - x @ a.T) @ v)
        )
    return (
        lg.Mesh(points, simplices, vertex_density=values if name == "mesh" else None),
        regions,
        [],
        None,
    )


def sigma(energy, margins):
    if energy is None:
        return np.ones(len(margins))
    m, s = energy.exponent, energy.strength
    return np.exp(margins / s) if m == 1 else ((m - 1) * margins.clip(0) / (m * s)) ** (1 / (m - 1))


def compare(kind, sites, weights, rows, rtol, **arguments):
    source, regions, wall, shifts = kind
    cells, energy = lg.tessellate(source, sites, weights, **arguments), arguments.get("energy")
    bounded = arguments and (energy is None or energy.exponent > 1)
    order = ORDER[source.dim] + (8 if energy else 0)
    for i in rows:
        balls = [(sites[i], weights[i])] * bool(bounded) + wall or [(np.full(source.dim, 0.5), 4.0)]
        parts = [
            (x, sizes, sizes * density(x))
            for region, density in regions
            for x, sizes in [slices.cell_nodes(i, sites, weights, region, balls, shifts, order)]
        ]
        x, sizes, masses = (np.concatenate(column) for column in zip(*parts, strict=True))
        costs = ((x - sites[i]) ** 2).sum(1)
        masses *= sigma(energy, weights[i] - costs)
        centroid = masses @ x / masses.sum()
        moments = (x - centroid).T * masses @ (x - centroid)
        assert_allclose(cells.volumes[i], sizes.sum(), rtol)
        assert_allclose(cells.masses[i], masses.sum(), rtol)
        assert_allclose(cells.centroids[i], centroid, atol=rtol)
        assert_allclose(cells.costs[i], masses @ costs, rtol)
        assert_allclose(cells.second_moments[i], moments, atol=10 * rtol * moments.max())


def few_sites(dim):
    sites = np.array([[0.3, 0.35, 0.3], [0.62, 0.2, 0.4], [0.2, 0.7, 0.45], [1.1, 0.6, 0.5]])
    return sites[:, :dim], np.array([0.13, 0.1, 0.12, 0.3])


KINDS = ["box", "ball", "periodic", "lattice", "function", "image", "region", "solid", "mesh"]
