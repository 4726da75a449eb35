"""The cells behind a `Tessellation`, as the rest of the library sees them."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from laguerre._base.cell_mesh import CellMesh, Pieces
from laguerre._base.checks import Floats, Indices, frozen
from laguerre._base.lazy import lazy
from laguerre._base.shapes import Shapes
from laguerre._core import integration
from laguerre._core import mesh as meshing
from laguerre._costs import Cost
from laguerre._engines.cgal import ThisMachine
from laguerre._engines.choice import Layout
from laguerre._engines.protocol import Backend, Diagram, FacetIntegrals, Integrals
from laguerre._engines.sites import SortedSites
from laguerre._sources import Measure
from laguerre._sources.uptake import Uptake
from laguerre._write.contents import PartPaths
from laguerre._write.fields import Fields
from laguerre._write.parts import write_part

if TYPE_CHECKING:
    from laguerre._core import geometry2 as core

logger = logging.getLogger(__name__)

# What cells that no solver made ask of a density function, relative to their mass or the mean.
_TOL = 1e-6


class FreeSurfaces(NamedTuple):
    """How the mass of each cell grows with its own weight, apart from its facets.

    Attributes:
        areas: Of the spherical parts of the cells.
        conductances: ∫ρ ∂σ/∂w, which the derivative of the masses has on its diagonal.
        offsets: The mean of x - y_i under that integrand, or 0.
    """

    areas: Floats
    conductances: Floats
    offsets: Floats


@dataclass(eq=False)
class Partition:
    """Checked sites and weights, whose cells are computed when they are first asked for.

    A `Tessellation` is public, so each of its plain names is a promise to users. The plain names
    here are not. Arrays are by row.
    """

    measure: Measure
    cost: Cost
    sites: Floats
    weights: Floats
    threads: int
    backend: Backend

    def adopt(self, rows: Indices, diagram: Diagram, masses: Floats | None = None) -> None:
        """Take over a solver's diagram of these sites, and its masses, which are by rank."""
        self._ordered = rows, self._kept(diagram)
        if masses is not None:
            self.masses = frozen(masses[self.ranks])

    def _kept(self, diagram: Diagram) -> Diagram:
        """A triangulation on this machine makes integrals quicker. Elsewhere memory comes first."""
        if not isinstance(self.backend, ThisMachine):
            diagram.shrink()
        return diagram

    def adapt(self) -> None:
        """Refine the quadrature of a density function for these cells, or else warn."""
        if not self.measure.adaptive:
            return
        count, error = len(self.sites), None
        self.measure = self.measure.suited_to(self.sites, 1 / count, _TOL, self.threads)
        while not self.measure.out_of_reach(_TOL):
            scale = np.maximum(self.masses, self.measure.mass / count)
            if (error := float((self.mass_errors / scale).max())) <= _TOL:
                return
            if not (better := self.measure.refined(4 * error / _TOL, 1 / count)):
                break
            self.measure = better
            del self.integrals, self.masses, self.mass_errors
        logger.warning("masses are inexact: %s", self.measure.roughness(_TOL, error))

    @property
    def rows(self) -> Indices:
        """The row of each rank."""
        return self._ordered[0]

    @lazy
    def ranks(self) -> Indices:
        """The rank of each row."""
        ranks = np.empty_like(self.rows)
        ranks[self.rows] = np.arange(len(ranks))
        return ranks

    @property
    def diagram(self) -> Diagram:
        return self._ordered[1]

    @property
    def native(self) -> core.Diagram:
        return self.diagram.native

    @lazy
    def integrals(self) -> Integrals:
        return self._integrated()

    def _measured(self) -> Integrals:
        return self.diagram.integrals(self.measure)

    def _integrated(self) -> Integrals:
        integrals = self._measured()
        # The centroid of a sliver is a quotient of roundings, but it lies in the source's box.
        unbounded = self.measure.space.periodic
        lower, upper = np.where(unbounded, [[-np.inf], [np.inf]], self.measure.bounds)
        np.clip(integrals.centroids, lower, upper, out=integrals.centroids)
        return Integrals(*map(frozen, integrals))

    @lazy
    def masses(self) -> Floats:
        return self.integrals.masses

    @lazy
    def mass_errors(self) -> Floats:
        """How far the masses may be from those under a density function itself."""
        return self.measure.mass_errors(
            self.masses, lambda measure: self.diagram.masses(measure)[0][self.ranks]
        )

    @property
    def layout(self) -> Layout:
        """What else it takes to build the same cells again."""
        return Layout()

    @property
    def grid_errors(self) -> Floats | None:
        """How far the masses may be from those under the true cost, if they come from a grid."""
        return None

    @property
    def cost_error(self) -> float:
        """Likewise, for the sum of the costs."""
        return 0.0

    def finer_masses(self) -> Floats | None:
        """Those on a grid that is twice as fine, if there is a grid."""
        return None

    def integral(self, function: Callable[[Floats, Floats, Indices], Floats]) -> Floats:
        """∫fρ over each cell, for the gradient of a cost. `f` takes points, the images of their
        sites, and the sites' rows. Here it must be affine in the points.
        """
        values = function(self.centroids, self.sites, np.arange(len(self.sites)))
        return np.asarray((self.masses * values.T).T)

    @property
    def centroids(self) -> Floats:
        return self.integrals.centroids

    @property
    def uptake(self) -> Uptake | None:
        """How much of its cell a site takes, unless that is all of it."""
        return None

    @lazy
    def free(self) -> FreeSurfaces:
        zeros = frozen(np.zeros(len(self.sites)))
        return FreeSurfaces(zeros, zeros, np.zeros_like(self.sites))

    @lazy
    def energies(self) -> Floats:
        """`strength · ∫U(σ)ρ` over each cell."""
        return np.zeros(len(self.sites))

    @property
    def value(self) -> float:
        """What the transport minimises: the cost, and the energy if there is one."""
        return float(self.integrals.costs.sum() + self.energies.sum())

    @lazy
    def fractions(self) -> tuple[NDArray[Any], ...]:
        """The masses and the volumes as fractions, for which the backend must be exact."""
        columns = self.native.exact_cells(self.measure.core, self.threads)
        return tuple(frozen(np.array(column, dtype=object)) for column in columns)

    @lazy
    def facets(self) -> FacetIntegrals:
        return FacetIntegrals(*map(frozen, self.diagram.facets(self.measure)))

    def facet_sizes(self) -> tuple[Indices, Floats, Floats, Indices]:
        """The first four columns of `facets`."""
        return self.facets[:4]

    def locate(self, points: Floats) -> Indices:
        """The row of the site that owns each point."""
        return self.diagram.locate(self.cost.checked_points(points)).astype(np.intp)

    def shapes(self, convex: bool, rows: Indices | None = None) -> Shapes:
        """The pieces of all cells, or of some."""
        ranks = np.arange(len(self.sites)) if rows is None else self.ranks[rows]
        # Rounding decides whether a sliver is empty, and must do so once.
        ranks = ranks[self.integrals.volumes[self.rows[ranks]] > 0]
        return self.diagram.shapes(self.measure, ranks, convex)

    def mesh(self, wrap: bool) -> CellMesh:
        """All cells, face by face. With `wrap`, periodic ones are cut at the walls."""
        arrays = meshing.mesh(self.native, self.measure.core, wrap, self.threads)
        return CellMesh(*map(frozen, arrays))

    def pieces(self, convex: bool, wrap: bool) -> Pieces:
        """The same mesh piece by piece."""
        ranks = np.arange(len(self.sites))
        arrays = meshing.pieces(self.native, self.measure.core, ranks, convex, wrap, self.threads)
        pieces = Pieces(*arrays, solid=self.measure.intrinsic_dim == 3)
        if self.measure.space.intrinsic_dim < self.measure.dim:
            # Flat polygons stand for a curved cell, and share its true area in proportion.
            flat = np.bincount(pieces.sites, pieces.volumes)[pieces.sites]
            pieces.volumes[:] *= self.integrals.volumes[pieces.sites] / np.where(flat > 0, flat, 1)
        return pieces

    def second_moments(self) -> Floats:
        """∫(x - centroid)(x - centroid)ᵀρ over each cell."""
        flat = integration.second_moments(
            self.native, self.measure.core, self.centroids, self.threads
        )
        return flat.reshape(-1, self.measure.dim, self.measure.dim)

    def boundary_facets(self) -> list[NDArray[Any]]:
        """The columns of `BoundaryFacets`."""
        columns = integration.boundary_facets(self.native, self.measure.core, self.threads)
        return [column[self.integrals.volumes[columns[0]] > 0] for column in columns]

    def triangulation(self) -> Indices:
        """The simplices that are dual to the vertices in the source."""
        corners = meshing.dual_simplices(self.native, self.measure.core, self.threads)
        return corners.reshape(-1, self.measure.intrinsic_dim + 1)

    def write_parts(self, convex: bool, wrap: bool, paths: PartPaths, fields: Fields) -> None:
        """A part of a `.pvtu` for each block on a cluster, or else a single one."""
        if not self.diagram.write_parts(self.measure, paths, fields, convex, wrap):
            write_part(paths(1)[0], self.pieces(convex, wrap), fields)

    @lazy
    def _ordered(self) -> tuple[Indices, Diagram]:
        sites = SortedSites(self.measure.core, self.sites, self.cost.code, self.threads)
        diagram = self.backend.engine(self.measure, sites).diagram(self.weights[sites.rows])
        return sites.rows, self._kept(diagram)
