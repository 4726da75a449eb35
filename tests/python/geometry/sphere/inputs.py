"""Axes, sites and densities that the tests of the sphere share."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import laguerre as lg

SPHERE = lg.Sphere()
COSTS = ["quadratic", "bilinear", "reflector"]
TURN = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
UP = TURN[:, 2]
AXES = np.vstack([np.eye(3), -np.eye(3)])


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def near(expected, rel=1e-12, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs)


def costs_between(points, sites, cost):
    products = points @ sites.T
    if cost == "reflector":
        return -np.log(1 - products)
    return -products if cost == "bilinear" else 1 + (sites**2).sum(1) - 2 * products


def scattered(cost, count=12, seed=1):
    """Sites and weights that give small circles, and for most costs sites off the sphere."""
    random = np.random.default_rng(seed)
    radii = 1 if cost == "reflector" else random.uniform(0.7, 1.3, (count, 1))
    return SPHERE.sample(count, seed) * radii, random.normal(0, 0.15, count)


def ramp(points):
    return 2 + points @ [0.5, -1, 0.7]
