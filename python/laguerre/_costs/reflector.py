"""The cost of the far-field reflector problem."""

from __future__ import annotations

import math

import numpy as np

from laguerre._base.checks import Floats
from laguerre._core.sphere import reflector_gradient
from laguerre._costs.base import Cells
from laguerre._costs.directions import DirectionCost
from laguerre._sources.cap import Cap
from laguerre._sources.directions import unit, versine
from laguerre._sources.foci import INSIDE, few_of
from laguerre._sources.space import Range

_ROUNDING = 2 * float(np.finfo(float).eps)
# The log-odds of a focus's place along a chord. Each step scales the anchors' spread by 13%.
_ODDS = np.arange(-40, 60, 0.25)
# Between foci that are as good, as all are between two opposite sites, the central one wins.
_CENTRING = 1e-3


class Reflector(DirectionCost):
    """`-log(1 - <x, y>)`, between unit vectors."""

    name, code = "reflector", 2

    def values(self, points: Floats, sites: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.log(versine(points, sites))

    def range(self, sites: Floats) -> Range:
        with np.errstate(divide="ignore"):
            most, least = -np.log(self.space.versines(sites))
        return least, most

    def mean_gradients(self, cells: Cells) -> Floats:
        """Along the sphere."""
        return _gradient_integrals(self.space, cells) / np.where(
            cells.masses > 0, cells.masses, np.nan
        ).reshape(-1, 1)

    def voronoi_weights(self, sites: Floats) -> Floats:
        """Each point goes to the site that is most nearly opposite."""
        return np.zeros(len(sites))

    def covering_weights(self, sites: Floats) -> Floats | None:
        """With `w = -log(1 - <focus, y>)`, the line from a site through the focus ends in its cell.

        That is a Möbius map of the Voronoi diagram of the directions opposite the sites. The focus
        lies on a chord from the middle of the sites to a point of the cap. The nearer it is to that
        point, the closer the ends of those lines, the *anchors*, gather there, unless it is a site.
        """
        cap, total = self.space, sites.sum(axis=0)
        middle = unit(total) if total.any() else -cap.axis
        limit = INSIDE * cap.half_angle if cap.half_angle < math.pi else math.pi
        # The anchors' spread is the room around that point times its distance from the sites.
        points = cap.spiral(64)
        gaps = np.sqrt([versine(point, sites).min() for point in points])
        vacant = points[np.argmax(gaps * (limit - cap.angles(points)))]
        chords = [np.array([middle, end]) for end in (-middle, cap.axis, vacant)]
        chords = [ends for ends in chords if versine(*ends) > 0]
        options = []
        for ends in chords:
            _, anchors, scales = _reflections(few_of(sites), ends, _ODDS)
            fits = (cap.angles(anchors) <= limit).all(axis=1)
            options += [(scales[k], ends, _ODDS[k]) for k in np.flatnonzero(fits)]
        for _, ends, odds in sorted(options, key=lambda option: -option[0]):
            depths, anchors, _ = _reflections(sites, ends, odds)
            if (cap.angles(anchors) <= limit).all():
                return -np.log(depths)
        return None


def _gradient_integrals(cap: Cap, cells: Cells) -> Floats:
    """∫ ∇_y c ρ, which is the tangent part of the first moment of ρ / (1 - <x, y>)."""
    density = cells.measure.function
    if not density:
        return reflector_gradient(cap.axis, cap.half_angle, cells.native, cells.threads)

    def steepened(points: Floats) -> Floats:
        sites = cells.sites[cells.locate(points)]
        return np.asarray(density(points) / versine(points, sites).clip(_ROUNDING))

    source = cells.measure.with_function(steepened)
    masses, _, centroids, _ = cells.native.cells(source, cells.threads)
    return np.cross(cells.sites, np.cross(masses[:, None] * centroids, cells.sites))


def _reflections(sites: Floats, ends: Floats, odds: Floats) -> tuple[Floats, Floats, Floats]:
    """For foci along a chord: `1 - <focus, y>` for each site, the other end of the line from the
    site through the focus, and the mean logarithm of the scale of that map.
    """
    shares = 1 / (1 + np.exp(np.multiply.outer(odds, [1, -1])))
    depths = shares @ versine(ends[:, None], sites)
    rays = np.tensordot(shares, ends[:, None] - sites, 1)
    anchors = sites + (2 * depths / (rays**2).sum(-1))[..., None] * rays
    room = 2 * shares.prod(-1) * versine(*ends)  # 1 - |focus|²
    return depths, anchors, (0.5 + _CENTRING) * np.log(room) - np.log(depths).mean(-1)
