"""The squared distance along the sphere."""

from __future__ import annotations

import math

import numpy as np

from laguerre._base.checks import Floats
from laguerre._core import curved as core
from laguerre._costs.curved import CurvedCost
from laguerre._costs.directions import DirectionCost
from laguerre._sources.space import Range


def _angles(a: Floats, b: Floats) -> Floats:
    return np.asarray(2 * np.arctan2(*(np.linalg.norm(v, axis=-1) for v in (a - b, a + b))))


class Geodesic(DirectionCost, CurvedCost):
    """The square of the angle between unit vectors."""

    name = "geodesic"

    def plain(self, points: Floats, sites: Floats) -> Floats:
        return _angles(points, sites) ** 2

    def site_gradients(self, points: Floats, sites: Floats) -> Floats:
        """Along the sphere."""
        toward = np.cross(sites, np.cross(points, sites))
        sines = np.linalg.norm(toward, axis=-1).clip(np.finfo(float).tiny ** 0.5)
        return np.asarray(-2 * (_angles(points, sites) / sines)[..., None] * toward)

    def range(self, sites: Floats) -> Range:
        angles, half = self.space.angles(sites), self.space.half_angle
        return (angles - half).clip(0) ** 2, (angles + half).clip(max=math.pi) ** 2

    def native(self, sites: Floats, origin: Floats) -> core.Costs:
        return core.geodesic(sites)
