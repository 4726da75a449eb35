"""Weights to start from, under which no cell should be empty."""

from __future__ import annotations

import numpy as np

from laguerre._checks import Floats
from laguerre._geometry import SortedSites
from laguerre._solvers.newton.state import State
from laguerre._solvers.problem import Problem

_TERMS_PER_NEIGHBOUR = 2.5
_MOST_TERMS = 16


def nearest(problem: Problem) -> Floats:
    """Weights that give each point to its nearest site, or the source's own first guess."""
    guess = getattr(problem.source, "_opening_weights", None)
    if guess and (weights := guess(problem.points, problem.cost)) is not None:
        return np.asarray(weights)
    return -_squares(problem.points) / 2 if problem.cost == "bilinear" else np.zeros(len(problem))


def fitted(problem: Problem) -> Floats:
    """Weights whose cells each hold a point of the source's box: the sites, stretched to fit it.

    Those points are the gradient of the convex function (|y|² - w) / 2, which is quadratic.
    """
    lower, upper = problem.source._core.bounds
    points, fixed = problem.points, problem.source._periodic
    least, most = points.min(0), points.max(0)
    spread = np.where(most > least, most - least, 1)
    filled = 1 - 0.5 / len(points) ** (1 / len(lower))  # Leaves room for the outermost cells.
    scale = np.where(fixed, 1, filled * (upper - lower) / spread)
    shift = np.where(fixed, 0, (least + most - lower - upper) / 2)
    local = points - (least + most) / 2
    if problem.cost == "bilinear":
        return np.asarray(-(local * (scale * local + lower + upper)).sum(1) / 2)
    return np.asarray((local * ((1 - scale) * local + 2 * shift)).sum(1))


def coarsened(problem: Problem) -> Problem:
    """Each 2^dim sites that follow each other along the curve become one, at their barycentre."""
    starts = np.arange(0, len(problem), 2 ** (problem.source.dim - problem.source._surface))
    targets = np.add.reduceat(problem.targets, starts)
    points = np.add.reduceat(problem.points, starts) / np.diff(starts, append=len(problem))[:, None]
    return Problem.sorted(problem.source, problem.cost, points, targets, problem.threads)[0]


def refined(coarse: State, problem: Problem) -> Floats:
    """Weights from those of a coarser problem, or from weights that leave some cells empty.

    A coarse site Y with weight W, and a point X of its cell, bound the c-transform of the solution:
    w(y) <= c(X, y) - c(X, Y) + W, with equality at Y. The least of these bounds would leave all but
    one site near Y with no area, so a smoothed minimum is taken.
    """
    source, sites = problem.source, coarse.stage.problem.points
    centroids = coarse.diagram.cells(coarse.stage.haze or source._core, problem.threads)[2]
    centroids = centroids[coarse.stage.problem.sites.rows]
    found = ~np.isnan(centroids[:, 0])
    centroids, sites, weights = centroids[found], sites[found], coarse.weights[found]
    if problem.cost == "bilinear":
        levels = -(centroids * sites).sum(1) - weights
    else:
        levels = _squares(centroids - sites) - weights
    planes = SortedSites(source._core, centroids, problem.cost, problem.threads)
    # Sites along a curve have few neighbours, and as many terms would smooth over too long a way.
    neighbours = np.count_nonzero(coarse.conductances) / len(sites)
    terms = int(np.clip(min(_TERMS_PER_NEIGHBOUR * neighbours, len(sites) / 3), 4, _MOST_TERMS))
    diagram = planes.diagram(levels[planes.rows])
    return diagram.smooth_minimum(problem.sites.core, terms, problem.threads)


def _squares(points: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", points, points))
