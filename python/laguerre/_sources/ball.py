"""A true disc or ball."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from laguerre._base.checks import Floats, as_positive, as_vector, frozen
from laguerre._base.errors import InputError
from laguerre._base.lazy import lazy
from laguerre._base.native import geometry
from laguerre._core import balls
from laguerre._sources.adaptive import Integrand
from laguerre._sources.base import Source
from laguerre._sources.box import as_bounds
from laguerre._sources.density import Density, DensityLike, as_density, has_order
from laguerre._sources.simplices import SimplexSampler

# The corners of the polytope within which a density function is approximated, by dimension. It
# leaves out 6e-6 of a disc and 0.3% of a ball, into which the polynomials are continued.
_CORNERS = {2: 1024, 3: 2000}
# Samples are stretched from there to the sphere, over a layer this many times as deep as the gap.
_LAYER = 10


def unit_ball(dim: int) -> float:
    """Its area or volume."""
    return math.pi if dim == 2 else 4 * math.pi / 3


class Ball(Source):
    """A disc in 2D or a solid ball in 3D, with density 1 or a function.

    Cells are integrated with true arcs and spherical patches. Only files and pictures show flat
    sides in their place. For the surface of a ball, see `Sphere`.

    Args:
        centre: Its centre.
        radius: Its radius.
        density: A function from a `(k, dim)` array to `k` values. It is called only inside.

    Attributes:
        centre: A read-only copy of the argument.
        radius: As given.

    Examples:
        >>> import laguerre as lg
        >>> cells = lg.tessellate(lg.Ball([0, 0], 1), [[-1, 0], [1, 0]])
        >>> cells.centroids[1].round(6)  # 4 / 3π
        array([0.424413, 0.      ])
    """

    _even_and_convex = True

    def __init__(self, centre: ArrayLike, radius: float, *, density: DensityLike = None) -> None:
        self.centre: Floats = frozen(as_vector("centre", centre))
        self.radius, dim = as_positive("radius", radius), len(self.centre)
        if dim not in (2, 3):
            raise InputError(f"centre must have 2 or 3 coordinates, not {dim}")
        if self.radius < 1e-12 * np.abs(self.centre).max():
            raise InputError(f"radius {radius} is lost in the rounding of the centre")
        if (function := as_density(density)) and has_order(function):
            raise InputError("a Ball chooses the quadrature of a function: leave out its order=")
        # The box is a little wider, so that no wall of it is tangent to the sphere.
        box = as_bounds(self.centre - 1.01 * self.radius, self.centre + 1.01 * self.radius)
        around = geometry(dim).box(box, np.zeros(dim, dtype=bool))
        bounds = self.centre + self.radius * np.array([[-1.0], [1.0]])
        shape = balls.in_ball(around, self.centre, self.radius)
        super().__init__(shape, bounds, unit_ball(dim) * self.radius**dim, density)

    def __repr__(self) -> str:
        centre = ", ".join(f"{x:.6g}" for x in self.centre)
        return f"<Ball of radius {self.radius:.6g} around ({centre}), mass {self.mass:.6g}>"

    def _arguments(self) -> dict[str, Any]:
        return {"centre": self.centre, "radius": self.radius}

    @lazy
    def _sampler(self) -> SimplexSampler:
        """Cones from the centre to the faces of an inscribed polytope."""
        from scipy.spatial import ConvexHull

        places = (np.arange(_CORNERS[self.dim]) + 0.5) / _CORNERS[self.dim]
        turns = places if self.dim == 2 else np.arange(len(places)) * (3 - math.sqrt(5)) / 2
        corners = self._directions(turns, places)
        cones = np.pad(corners[ConvexHull(corners).simplices], [(0, 0), (1, 0), (0, 0)])
        return SimplexSampler(self.centre + self.radius * cones, np.ones(cones.shape[:2]))

    def _integrand(self, density: Density) -> Integrand:
        return replace(super()._integrand(density), stretch=self._stretched)

    @lazy
    def _inradius(self) -> float:
        """Of the inscribed polytope, as a part of the radius."""
        faces = (self._sampler.simplices[:, 1:] - self.centre) / self.radius
        duals = np.linalg.solve(faces, np.ones((len(faces), self.dim, 1)))
        return float(1 / np.linalg.norm(duals, axis=(1, 2)).max())

    def _stretched(self, points: Floats) -> tuple[Floats, Floats]:
        """From the largest ball within the polytope to this one, and the Jacobian of that."""
        radii = np.linalg.norm(points - self.centre, axis=1).clip(1e-300) / self.radius
        into_layer = radii - self._inradius + _LAYER * (1 - self._inradius)
        moved = (into_layer > 0) & (radii < self._inradius)
        scales = np.where(moved, 1 + into_layer / (_LAYER * radii), 1)
        jacobians = np.where(moved, (1 + 1 / _LAYER) * scales ** (self.dim - 1), 1)
        stretched = points + (scales[:, None] - 1) * (points - self.centre)
        return stretched, np.where(radii < self._inradius, jacobians, 0)

    def _place(self, uniform: Floats) -> Floats:
        directions = self._directions(uniform[:, 1], uniform[:, 2])
        return np.asarray(self.centre + self.radius * uniform[:, :1] ** (1 / self.dim) * directions)

    def _directions(self, turns: Floats, places: Floats) -> Floats:
        """Unit vectors by their longitudes and, in 3D, their heights, each from 0 to 1."""
        around = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
        heights = 2 * places[:, None] - 1
        return around if self.dim == 2 else np.hstack([np.sqrt(1 - heights**2) * around, heights])
