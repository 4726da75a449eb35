"""Cells by brute force: every convex block is cut by every bisector, with Qhull and Gauss rules."""

from collections import defaultdict
from functools import cache
from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy.spatial import ConvexHull

# Sites are in general position, so nothing true is this small.
_NOTHING = 1e-11


def _flattened(points):
    """Coordinates within the points' own affine hull."""
    _, sizes, axes = np.linalg.svd(points - points[0], full_matrices=False)
    return (points - points[0]) @ axes[sizes > _NOTHING].T


def _outline(points):
    """The faces of the convex hull, as simplices of rows."""
    flat = _flattened(points)
    if flat.shape[1] == 1:
        return np.array([[flat.argmin()], [flat.argmax()]])
    return ConvexHull(flat).simplices


def _clip(points, normal, offset):
    heights = points @ normal - offset
    inside, outside = heights < 0, heights >= 0
    if inside.all() or outside.all():
        return points[inside]
    a, b = np.nonzero(inside[:, None] & outside)
    shares = heights[a] / (heights[a] - heights[b])
    points = np.vstack([points[inside], points[a] + shares[:, None] * (points[b] - points[a])])
    return points[np.unique(_outline(points))]


@cache
def _rule(dim):
    """Barycentric coordinates and weights: Gauss-Legendre on a cube, collapsed to a simplex."""
    x, w = np.polynomial.legendre.leggauss(4)
    cube = np.array(list(product((x + 1) / 2, repeat=dim)))
    left = np.cumprod(np.column_stack([np.ones(len(cube)), 1 - cube]), axis=1)
    weights = np.prod(list(product(w / 2, repeat=dim)), axis=1) * left[:, :-1].prod(1)
    return left * np.column_stack([cube, np.ones(len(cube))]), weights


def _nodes(points):
    """Nodes and weights on the convex hull, in its own dimension."""
    faces = points[_outline(points)]
    simplices = np.concatenate([faces, np.broadcast_to(points.mean(0), faces[:, :1].shape)], 1)
    sizes = np.linalg.svd(simplices[:, 1:] - simplices[:, :1], compute_uv=False).prod(1)
    coordinates, weights = _rule(faces.shape[1])
    return np.concatenate(coordinates @ simplices), np.outer(sizes, weights).ravel()


def _shifts(kind):
    choices = [(0, -1, 1) if axis in kind.periodic else (0,) for axis in range(kind.dim)]
    return np.array(list(product(*choices)))


def cells(kind, sites, weights, cost="quadratic"):
    """For sites in the box, if that is periodic. `facets` maps (i, j, shift) to (area, mass)."""
    count, shifts = len(sites), _shifts(kind)
    images = (sites + shifts[:, None]).reshape(-1, kind.dim)
    # Up to a term that all sites share, c(x, y) - w = heights - <slopes, x>.
    slopes = 2 * images if cost == "quadratic" else images
    heights = (images**2).sum(1) * (cost == "quadratic") - np.tile(weights, len(shifts))
    volumes, masses, costs = np.zeros((3, count))
    moments, hessian = np.zeros(sites.shape), np.zeros((count, count))
    facets = defaultdict(lambda: np.zeros(2))
    for (block, density), shift, i in product(kind.blocks, shifts, range(count)):
        normals, offsets = np.delete(slopes - slopes[i], i, 0), np.delete(heights - heights[i], i)
        piece = block + shift
        while len(piece):
            beyond = (piece @ normals.T - offsets) / np.linalg.norm(normals, axis=1)
            if beyond.max() < _NOTHING:
                break
            plane = beyond.min(0).argmax() if beyond.min(0).max() > 0 else beyond.max(0).argmax()
            piece = _clip(piece, normals[plane], offsets[plane])
        if not len(piece):
            continue
        x, w = _nodes(piece)
        mass = w * density(x - shift)
        volumes[i] += w.sum()
        masses[i] += mass.sum()
        moments[i] += mass @ x
        costs[i] += mass @ (((x - sites[i]) ** 2).sum(1) if cost == "quadratic" else -x @ sites[i])
        along = np.linalg.svd(block - block[0])[2][: _flattened(block).shape[1]]
        for plane in np.flatnonzero((beyond > -_NOTHING).sum(0) >= len(along)):
            image, j = divmod(plane + (plane >= i), count)
            x, w = _nodes(piece[beyond[:, plane] > -_NOTHING])
            mass = w @ density(x - shift)
            facets[i, j, tuple(shifts[image])] += w.sum(), mass
            hessian[i, j] += mass / np.linalg.norm(along @ normals[plane])
    return SimpleNamespace(
        volumes=volumes,
        masses=masses,
        moments=moments,
        costs=costs,
        facets=dict(facets),
        hessian=hessian - np.diag(hessian.sum(1)),
    )


def on_cap(kind, sites, weights, circles=3000):
    """Masses and first moments, by cutting many circles of latitude at every pair's bisector."""
    frame, angle, density = kind.cap
    if kind.cost == "reflector":  # (1 - <x, y>) exp(w) is largest.
        slopes, heights = -np.exp(weights)[:, None] * sites, -np.exp(weights)
    elif kind.cost == "bilinear":
        slopes, heights = sites, -weights
    else:
        slopes, heights = 2 * sites, (sites**2).sum(1) - weights
    polar = (np.arange(circles)[:, None] + 0.5) * angle / circles

    def points(turns):
        local = np.sin(polar) * np.cos(turns), np.sin(polar) * np.sin(turns), np.cos(polar)
        return np.stack(np.broadcast_arrays(*local), -1) @ frame

    i, j = np.triu_indices(len(sites), 1)
    a, b, c = frame @ (slopes[i] - slopes[j]).T
    cosines = (heights[i] - heights[j] - c * np.cos(polar)) / (np.hypot(a, b) * np.sin(polar))
    cuts = np.hstack([np.arctan2(b, a) + sign * np.arccos(cosines.clip(-1, 1)) for sign in (1, -1)])
    cuts = np.sort(cuts % (2 * np.pi))
    arcs = np.diff(cuts, append=cuts[:, :1] + 2 * np.pi)
    owners = (heights - points(cuts + arcs / 2) @ slopes.T).argmin(-1).ravel()
    sums = np.zeros((len(sites), 4))
    for node, share in zip(*np.polynomial.legendre.leggauss(8), strict=True):
        x = points(cuts + arcs * (node + 1) / 2).reshape(-1, 3)
        mass = (share / 2 * arcs * np.sin(polar) * angle / circles).ravel() * density(x)
        sums += np.transpose([np.bincount(owners, mass * k, len(sites)) for k in (1, *x.T)])
    return sums[:, 0], sums[:, 1:]
