"""Inputs for the discrete solvers, and what independent libraries make of them."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import laguerre as lg


def clouds(rows, columns, dim=2, seed=0):
    """Points in the unit cube, and points in its middle."""
    rng = np.random.default_rng(seed)
    return rng.random((rows, dim)), 0.25 + rng.random((columns, dim)) / 2


def matrix_of(cost):
    if isinstance(cost, lg.GridCost):
        positions = list(np.ndindex(cost.shape))
        return cdist(positions, positions, "sqeuclidean")
    if isinstance(cost, lg.PointCost):
        return cdist(cost.x, cost.y, "sqeuclidean") ** (cost.power / 2)
    return np.asarray(cost, dtype=float)


def optimum(matrix):
    return math.fsum(matrix[linear_sum_assignment(matrix)])


def failed(result):
    return {name for name, check in result.validate().checks.items() if not check.ok}


COSTS = {
    "matrix": np.random.default_rng(1).normal(size=(37, 600)),
    "points": lg.PointCost(*clouds(150, 210)),
    "distance in 3D": lg.PointCost(*clouds(70, 300, dim=3), power=1),
    "concave on a line": lg.PointCost(*clouds(40, 170, dim=1), power=0.5),
    "cubic in 5D": lg.PointCost(*clouds(60, 140, dim=5), power=3),
    "line": lg.GridCost(40),
    "grid": lg.GridCost((9, 14)),
    "grid in 3D": lg.GridCost((4, 1, 7)),
}
