"""Laguerre cells within a source, and all that can be asked about them."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from laguerre._base.cell_mesh import CellMesh
from laguerre._base.checks import (
    Floats,
    Indices,
    as_masses,
    as_positive,
    as_queries,
    as_targets,
    as_threads,
    as_weights,
    frozen,
)
from laguerre._base.errors import InputError
from laguerre._base.files import PathLike
from laguerre._base.lazy import lazy
from laguerre._base.shapes import Piece, pieces_of
from laguerre._cells import derivatives, export, integrals
from laguerre._cells.facets import BoundaryFacets, Facets
from laguerre._cells.kinds import partition_for
from laguerre._cells.partition import Partition
from laguerre._cells.round import check_round
from laguerre._cells.voxels import voxels
from laguerre._costs import CostLike, as_cost, as_sites
from laguerre._engines.cgal import ThisMachine
from laguerre._engines.choice import Layout, backend_for
from laguerre._engines.client import as_backend
from laguerre._engines.protocol import Backend
from laguerre._sources import Source, measure_of
from laguerre._sources.uptake import Energy, Uptake, as_uptake

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Tessellation:
    """The Laguerre cells of weighted sites within a source. `tessellate` makes one.

    Row i of every array belongs to site i, also if its cell is empty. Arrays are read-only.

    Attributes:
        source: The source that the cells are cut from.
        sites: `(n, dim)`, as given.
        weights: `(n,)`, as given.
        cost: As given: a name, or a `Distance`, `Metric` or `Cost`.
    """

    def __init__(
        self,
        source: Source,
        sites: Floats,
        weights: Floats,
        cost: CostLike,
        exact: bool = False,
        threads: int = 0,
        backend: Backend | None = None,
        uptake: Uptake | None = None,
        refinement: tuple[Any, ...] | None = None,
        layout: tuple[Any, ...] = (),
    ) -> None:
        self.source = source
        self.sites: Floats = frozen(sites)
        self.weights: Floats = frozen(weights)
        self.cost = cost
        self._exact = exact
        measure, backend = measure_of(source, refinement), backend or ThisMachine(exact)
        ground_cost = as_cost(cost, measure)
        backend = backend_for(ground_cost, backend, Layout(*layout))
        self._partition = partition_for(
            measure, ground_cost, sites, weights, threads, backend, uptake
        )

    @property
    def masses(self) -> NDArray[Any]:
        """∫ρ over each cell: floats, or with `exact=True` fractions."""
        return self._partition.fractions[0] if self._exact else self._partition.masses

    @property
    def volumes(self) -> NDArray[Any]:
        """∫1 over each cell: floats, or with `exact=True` fractions."""
        return self._partition.fractions[1] if self._exact else self._partition.integrals.volumes

    @property
    def centroids(self) -> Floats:
        """∫xρ / ∫ρ; NaN without mass. A periodic cell is unwrapped around its site as given."""
        return self._partition.centroids

    @property
    def costs(self) -> Floats:
        """∫c(x, y_i)ρ over each cell."""
        return self._partition.integrals.costs

    @property
    def facets(self) -> Facets:
        """The facets between cells."""
        return self._facets

    @property
    def boundary_facets(self) -> BoundaryFacets:
        """Where the cells meet each named boundary of the source."""
        return self._boundary_facets

    @property
    def second_moments(self) -> Floats:
        """`(n, dim, dim)`: ∫(x - centroid)(x - centroid)ᵀρ over each cell; 0 without mass."""
        return self._second_moments

    @property
    def surface_areas(self) -> Floats:
        """The size of each cell's whole boundary: its perimeter in 2D and on a surface."""
        return self._surface_areas

    @property
    def triangulation(self) -> Indices:
        """The dual simplices, as rows of sites: those whose vertex of the diagram is in the source.

        They are positively oriented triangles in 2D, and tetrahedra in 3D. On a surface or a sphere
        they are triangles, oriented as the source is. Where more cells meet at a vertex than a
        simplex has corners, their sites are triangulated in one of the possible ways.
        """
        return self._triangulation

    @property
    def free_areas(self) -> Floats:
        """The area of each cell's spherical part, where its site's ball ends it: a length in 2D."""
        return self._partition.free.areas

    @property
    def hessian(self) -> csr_array:
        """The Hessian of Kantorovich's functional, `-∂mass_i/∂w_j`, as a sparse array.

        Off the diagonal it is ∫ρ / |∇c(x, y_i) - ∇c(x, y_j)| over the facets of i and j. It is
        exactly symmetric and negative semi-definite, and its rows sum to 0. With `partial=True`
        or an energy, row i sums to -∫ρ ∂σ/∂w_i instead.
        """
        return self._hessian

    @property
    def mass_jacobian(self) -> csr_array:
        """The derivative of the masses with respect to the sites at fixed weights, `(n, n · dim)`.

        `mass_jacobian @ moves.ravel()` is the first-order change in the masses when the sites move
        by the rows of `moves`. It is a sparse array, for the quadratic and bilinear costs.
        """
        return self._mass_jacobian

    def integrate(self, f: integrals.Integrand, order: int | None = None) -> NDArray[Any]:
        """∫fρ over each cell, by Gauss rules, as an array of shape `(n, ...)`.

        Args:
            f: `f(points, rows)` takes `(k, dim)` points and the row of each one's cell, and returns
                `(k, ...)` values of any sign. It is called on batches, from the calling thread. A
                periodic cell lies around its site, so its points may be outside the box.
            order: The degree up to which a polynomial f is integrated exactly on a flat source. By
                default that holds if fρ has degree 7 at most.

        Examples:
            >>> import laguerre as lg
            >>> cells = lg.tessellate(lg.Box([0, 0], [2, 1]), [[0.5, 0.5], [1.5, 0.5]])
            >>> cells.integrate(lambda x, rows: 3 * x[:, 0] ** 2).round(12)
            array([1., 7.])
        """
        return integrals.over_cells(self._partition, f, order)

    def dual(self, masses: ArrayLike | None = None) -> float:
        """Kantorovich's functional, `Σ costs + Σ w_i (target_i - mass_i)`.

        It is never above the optimal cost for the targets, which are `masses` rescaled to the
        source's mass, or equal. With `partial=True` or an energy they are `masses` as given, and
        the energy is added.
        """
        if uptake := self._partition.uptake:
            if masses is None:
                raise InputError(f"the dual of cells with {uptake.argument} needs masses")
            lacks = as_masses("masses", masses, len(self)) - self._partition.integrals.masses
            return self._partition.value + float(self.weights @ lacks)
        own, measure = self._partition.integrals.masses, self._partition.measure
        total = measure.mass if measure.conserves_mass else own.sum()
        excess = as_targets(masses, len(self), total) - own
        # Weights matter up to a constant, which would only multiply the rounding in the masses.
        return float(self.costs.sum() + (self.weights - self.weights[own.argmax()]) @ excess)

    def locate(self, points: ArrayLike) -> Indices:
        """The site whose cell holds each point, inside the source or not; on a tie, the first.

        With `partial=True` or an energy, it is -1 for a point that no site takes.
        """
        rows, single = as_queries(points, self.source.dim)
        found = self._partition.locate(rows)
        return found[0] if single else found

    def cell(self, i: int) -> tuple[Piece, ...]:
        """The pieces of the cell of site `i`: none if it is empty."""
        if not isinstance(i, numbers.Integral) or not -len(self) <= i < len(self):
            raise InputError(f"i must be the row of one of the {len(self)} sites, not {i!r}")
        return pieces_of(self._partition.shapes(False, np.array([i])))

    def mesh(self, wrap: bool = False) -> CellMesh:
        """All cells as one conforming mesh, in which neighbours share their vertices and faces.

        Periodic cells are whole, and lie around their sites. With `wrap` they are cut at the walls
        and moved into the source instead, so that opposite walls match point for point.

        Examples:
            >>> import laguerre as lg
            >>> cube = lg.Box([0, 0, 0], [1, 1, 1])
            >>> lg.tessellate(cube, [[0.25, 0.5, 0.5], [0.75, 0.5, 0.5]]).mesh()
            <CellMesh of 11 faces on 12 points>
        """
        return self._partition.mesh(bool(wrap))

    def voxels(self, shape: int | Sequence[int]) -> Indices:
        """The site at the centre of each voxel of the source's box, as `[ix, iy, iz]`.

        It is -1 outside the source. `shape` has a count for each axis, or one for all.
        """
        return voxels(self._partition, shape)

    def save(
        self,
        path: PathLike,
        *,
        fields: Mapping[str, ArrayLike] | None = None,
        convex: bool = False,
        wrap: bool = False,
        shape: int | Sequence[int] | None = None,
    ) -> None:
        """Write the cells in the format that the suffix names, whole or not at all.

        Args:
            path: A mesh (`.vtu`, `.pvtu`, `.obj`, `.ply`), the input of a simulation (`.vti`,
                `.geo`, `.foam`), a table or map (`.csv`, `.geojson`, `.gpkg`), or a picture
                (`.png`, `.svg`, `.pdf`).
            fields: Maps names to further arrays with a row for each site.
            convex: Write convex pieces, which VTK's volume filters need.
            wrap: Cut periodic cells at the walls, and move the parts into the source.
            shape: For a `.vti`, the number of voxels along each axis.
        """
        export.save_cells(self, path, fields, export.Options(convex, wrap, shape))

    def to_meshio(
        self,
        *,
        fields: Mapping[str, ArrayLike] | None = None,
        convex: bool = False,
        wrap: bool = False,
    ) -> Any:
        """The cells as a `meshio.Mesh`, with the fields of a `.vtu`."""
        return export.to_meshio(self, fields, export.Options(convex, wrap))

    def to_pyvista(
        self,
        *,
        fields: Mapping[str, ArrayLike] | None = None,
        convex: bool = False,
        wrap: bool = False,
    ) -> Any:
        """The cells as a `pyvista.UnstructuredGrid`, with the fields of a `.vtu`."""
        return export.to_pyvista(self, fields, export.Options(convex, wrap))

    def to_geopandas(self, *, fields: Mapping[str, ArrayLike] | None = None) -> Any:
        """Planar cells as a `geopandas.GeoDataFrame` in `source.crs`, with a row for each site."""
        return export.to_geopandas(self, fields, export.Options())

    def plot(self, ax: Any = None, *, color: Any = None, wrap: bool = False) -> Any:
        """Draw the cells with matplotlib, coloured by a field or its name. Returns the axes."""
        return export.plot(self, ax, color=color, wrap=wrap)

    def __len__(self) -> int:
        return len(self.sites)

    def __repr__(self) -> str:
        empty = np.count_nonzero(self.masses == 0)
        return (
            f"<Tessellation of {self.source!r} into {len(self):,} cells, {empty:,} of them empty>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Tessellation, (
            self.source, self.sites, self.weights, self.cost, self._exact, self._partition.threads,
            None, self._partition.uptake, self._partition.measure.refinement,
            tuple(self._partition.layout),
        )  # fmt: skip

    @lazy
    def _facets(self) -> Facets:
        return Facets(*self._partition.facet_sizes(), self._partition)

    @lazy
    def _boundary_facets(self) -> BoundaryFacets:
        return BoundaryFacets(*map(frozen, self._partition.boundary_facets()))

    @lazy
    def _second_moments(self) -> Floats:
        return frozen(self._partition.second_moments())

    @lazy
    def _surface_areas(self) -> Floats:
        inner, outer = self.facets, self.boundary_facets
        rows = np.concatenate([*inner.pairs.T, outer.sites])
        areas = np.concatenate([inner.areas, inner.areas, outer.areas])
        return frozen(np.bincount(rows, areas, len(self)) + self.free_areas)

    @lazy
    def _triangulation(self) -> Indices:
        return frozen(self._partition.triangulation())

    @lazy
    def _hessian(self) -> csr_array:
        return derivatives.hessian(self._partition)

    @lazy
    def _mass_jacobian(self) -> csr_array:
        return derivatives.mass_jacobian(self._partition)


def partition_of(cells: Tessellation) -> Partition:
    """What the rest of the library may ask of cells, beyond what users may."""
    return cells._partition


def tessellate(
    source: Source,
    sites: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    cost: CostLike = "quadratic",
    tol: float | None = None,
    partial: bool = False,
    energy: Energy | None = None,
    exact: bool = False,
    threads: int | None = None,
    client: Any = None,
    blocks: int | None = None,
) -> Tessellation:
    """Cut a source into Laguerre cells: cell i is where `c(x, y_i) - w_i` is smallest.

    Of several sites at one position the one with the largest weight owns the cell, and on a tie
    the first.

    Args:
        source: The density.
        sites: `(n, dim)` points, inside the source or not.
        weights: `(n,)` numbers; zeros, for a Voronoi diagram, by default.
        cost: `"quadratic"` for `|x - y|²`, `"bilinear"` for `-<x, y>`, or `"distance"`; on a sphere
            also `"reflector"` or `"geodesic"`; or a `Distance`, `Metric` or `Cost`.
        tol: The relative error that curved facets may leave in a mass: 1e-4, or in 3D 1e-2.
        partial: Cut each cell by the ball `|x - y_i|² ≤ w_i`.
        energy: Weigh each cell by the σ of an `Energy`.
        exact: Also clip the cells in rational arithmetic, and give `masses` and `volumes` as
            fractions. This is hundreds of times slower.
        threads: The most threads to use; all cores by default.
        client: A `dask.distributed.Client`, over whose workers the cells are spread.
        blocks: How many blocks that cuts the sites into; by default one for each worker,
            or more if they would hold over 500,000 sites.

    Examples:
        >>> import laguerre as lg
        >>> square = lg.Box([0, 0], [1, 1])
        >>> cells = lg.tessellate(square, [[0.25, 0.5], [0.75, 0.5]], [0.125, 0], exact=True)
        >>> cells.masses
        array([Fraction(5, 8), Fraction(3, 8)], dtype=object)
    """
    measure = measure_of(source)
    ground_cost = as_cost(cost, measure)
    points = as_sites(sites, ground_cost)
    values = np.zeros(len(points)) if weights is None else as_weights(weights, len(points))
    uptake = as_uptake(partial, energy)
    check_round(measure, ground_cost, uptake, client, bool(exact))
    if exact and client is not None:
        raise InputError("client= cannot be combined with exact=True")
    backend = as_backend(client, blocks, measure, len(points), as_threads(threads))
    backend = backend_for(
        ground_cost, backend, Layout(), tol if tol is None else as_positive("tol", tol)
    )
    cells = Tessellation(
        source, points, values, cost, bool(exact), as_threads(threads), None if exact else backend,
        uptake=uptake,
    )  # fmt: skip
    partition_of(cells).adapt()
    _ = cells.masses  # Errors belong to this call. Facets and shapes wait until they are asked for.
    return cells
