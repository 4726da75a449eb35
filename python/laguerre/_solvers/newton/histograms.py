"""Whether the sites are distributed as the source is."""

from __future__ import annotations

import numpy as np

from laguerre._base.checks import Floats
from laguerre._solvers.problem import Problem

# The sites are compared with at most so many points of the source, in bins of at least so many.
_MOST_SAMPLES = 200_000
_SITES_PER_BIN = 16
_SEED = 271_828  # Not one that users draw their sites with.
# Squared differences between two samples' histograms seldom exceed this times their expectation.
_CHANCE = 3.5
# In a solid that is not well connected, coarse levels lose many cells. There the histograms may
# also differ by what moves cells about so many widths, but by no more than this part of themselves.
_WIDTHS, _MOST_LEEWAY = 10, 0.3


def follow_the_source(problem: Problem) -> bool:
    """Whether sites, with their targets, lie as if drawn from the source: on coarse grids, no
    more unevenly than chance would have it. Then the Voronoi diagram is the best start there is.
    """
    source, count = problem.measure, min(len(problem), _MOST_SAMPLES)
    lower, upper = source.bounds if source.space.periods is None else source.core.bounds
    sites = source.space.wrapped(problem.points)
    inside = (lower <= sites.min(0)).all() and (sites.max(0) <= upper).all()
    if not problem.cost.affine or not inside:
        return False
    finest = 2 ** int(np.clip(np.log2(count / _SITES_PER_BIN) / source.dim, 1, 5))

    def histogram(points: Floats, shares: Floats) -> Floats:
        bins = ((points - lower) * (finest / (upper - lower))).astype(np.int32).clip(0, finest - 1)
        flat = np.ravel_multi_index(tuple(bins.T), (finest,) * source.dim)
        return np.bincount(flat, shares, finest**source.dim).reshape((finest,) * source.dim)

    drawn = histogram(source.sample(count, _SEED), np.full(count, 1 / count))
    excess = histogram(sites, problem.shares) - drawn
    variance = 1 / count + np.einsum("i,i", problem.shares, problem.shares)
    leeway = min(_WIDTHS / len(problem) ** (1 / 3), _MOST_LEEWAY)
    leeway *= source.intrinsic_dim == 3 and not source.well_connected
    while len(excess) > 1:
        if (excess**2).sum() > _CHANCE * variance + leeway**2 * (drawn**2).sum():
            return False
        shape, pairs = (len(excess) // 2, 2) * source.dim, (1, 3, 5)[: source.dim]
        excess, drawn = excess.reshape(shape).sum(pairs), drawn.reshape(shape).sum(pairs)
    return True
