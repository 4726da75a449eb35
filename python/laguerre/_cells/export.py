"""From cells to the plain arrays that writers, pictures and other libraries take."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from laguerre._base.checks import Floats, Indices
from laguerre._base.errors import InputError
from laguerre._base.files import PathLike, output_suffix, suffix_of
from laguerre._cells.facets import Facets
from laguerre._cells.partition import Partition
from laguerre._cells.voxels import as_shape, voxels
from laguerre._plot import Scene, plot_cells
from laguerre._sources import Source, measure_of
from laguerre._sources.ball import Ball
from laguerre._write.contents import Contents, Request
from laguerre._write.fields import Fields, checked_fields
from laguerre._write.formats import FORMATS
from laguerre._write.grid import Grid, build_grid, meshio_mesh, pyvista_mesh
from laguerre._write.maps import data_frame

ARCHIVE, VOXELS = ".npz", ".vti"
SUFFIXES = tuple(FORMATS)
Extra = Mapping[str, ArrayLike] | None


class Cells(Protocol):
    """The members of `Tessellation` that are exported."""

    @property
    def source(self) -> Source: ...
    @property
    def sites(self) -> Floats: ...
    @property
    def weights(self) -> Floats: ...
    @property
    def masses(self) -> NDArray[Any]: ...
    @property
    def volumes(self) -> NDArray[Any]: ...
    @property
    def centroids(self) -> Floats: ...
    @property
    def costs(self) -> Floats: ...
    @property
    def facets(self) -> Facets: ...
    def __len__(self) -> int: ...
    @property
    def _partition(self) -> Partition: ...


class Options(NamedTuple):
    """What the user asks of an export, beside fields."""

    convex: bool = False
    wrap: bool = False
    shape: object = None


def _request(source: Source, options: Options, in_balls: bool = False) -> Request:
    measure = measure_of(source)
    space, dim = measure.space, measure.dim
    periods = enumerate(space.translations(np.eye(dim, dtype=np.intp)))
    return Request(
        bounds=source.bounds,
        intrinsic_dim=measure.intrinsic_dim,
        curved=in_balls or isinstance(source, Ball) or space.intrinsic_dim < dim,
        periods={axis: period for axis, period in periods if period.any()},
        boundary_names=source.boundary_names,
        convex=bool(options.convex),
        wrap=bool(options.wrap),
        shape=None if options.shape is None else as_shape(options.shape, dim),
    )


def check_output(path: PathLike, source: Source, options: Options, in_balls: bool = False) -> str:
    """The suffix of a file that the cells of a source can be saved to. Nothing is written.

    `in_balls` says that the cells will be those of a partial transport.
    """
    if suffix_of(path) == ARCHIVE:
        raise InputError(f"cannot write {path}: only the result of solve can be saved as .npz")
    suffix, request = output_suffix(path, FORMATS), _request(source, options, in_balls)
    if request.shape is not None and suffix != VOXELS:
        raise InputError(f"cannot write {path} with a shape: only a {VOXELS} has voxels")
    if check := FORMATS[suffix].check:
        check(path, request)
    FORMATS[suffix].check_path(path)
    return suffix


class Shares(NamedTuple):
    """What a solution adds to its cells, in which sites at one position share the owner's."""

    targets: Floats
    masses: Floats
    owner: Indices


def _floats(values: ArrayLike) -> Floats:
    """Masses and volumes may be fractions."""
    return np.asarray(values, dtype=np.float64)


def _cell_fields(cells: Cells, fields: Extra, shares: Shares | None) -> Fields:
    own: Fields = {"site_mass": _floats(cells.masses), "weight": cells.weights}
    if shares:
        # A shared cell is drawn once, so it shows the mass and the target of all its sites.
        own["target"] = np.bincount(shares.owner, shares.targets, len(cells))
    return own | checked_fields(fields, len(cells), ["site", "volume", *own])


def _grid(cells: Cells, fields: Extra, options: Options) -> Grid:
    values = _cell_fields(cells, fields, None)
    return build_grid(cells._partition.pieces(bool(options.convex), bool(options.wrap)), values)


def _site_fields(cells: Cells, fields: Extra, shares: Shares | None) -> Fields:
    """A value for each site. Sites that share a cell divide it as they divide its mass."""
    whole, rows = _floats(cells.masses), np.arange(len(cells))
    masses, holder = (shares.masses, shares.owner) if shares else (whole, rows)
    share = (holder == rows).astype(np.float64)
    np.divide(masses, whole[holder], out=share, where=whole[holder] > 0)
    axes = "xyz"[: cells.sites.shape[1]]
    own = {
        "site": rows,
        **dict(zip(axes, cells.sites.T, strict=True)),
        "weight": cells.weights,
        **({"target": shares.targets} if shares else {}),
        "mass": masses,
        "volume": share * _floats(cells.volumes)[holder],
        **{f"centroid_{axis}": cells.centroids[holder, k] for k, axis in enumerate(axes)},
        "cost": share * cells.costs[holder],
    }
    return own | checked_fields(fields, len(cells), own)


def _scene(cells: Cells, wrap: bool) -> Scene:
    source, measure = cells.source, cells._partition.measure
    periodic, pairs = bool(measure.space.periodic.any()), np.empty((0, 2), np.intp)
    if periodic and source.dim == 3 and not wrap:
        pairs = cells.facets.pairs[cells.facets.shifts.any(axis=1)]
    quantities = {
        "masses": _floats(cells.masses),
        "volumes": _floats(cells.volumes),
        "weights": cells.weights,
        "costs": cells.costs,
    }
    frame = measure.space.corners[[0, 1, 3, 2]] if periodic and source.dim == 2 else None
    pieces = cells._partition.pieces(False, wrap)
    sites = measure.space.wrapped(cells.sites) if wrap else cells.sites
    return Scene(pieces, sites, quantities, source.bounds, frame, pairs, measure.picture)


def plot(cells: Cells, ax: Any = None, *, color: Any = None, wrap: bool = False) -> Any:
    """Draw the cells with matplotlib, and return the axes."""
    return plot_cells(_scene(cells, bool(wrap)), ax, color=color)


def _contents(cells: Cells, fields: Extra, options: Options, shares: Shares | None) -> Contents:
    request, partition = _request(cells.source, options), cells._partition
    return Contents(
        request=request,
        count=len(cells),
        crs=cells.source.crs,
        mesh=partial(partition.mesh, request.wrap),
        pieces=partial(partition.pieces, request.convex, request.wrap),
        voxels=partial(voxels, partition, request.shape),
        cell_fields=partial(_cell_fields, cells, fields, shares),
        site_fields=partial(_site_fields, cells, fields, shares),
        scene=partial(_scene, cells, request.wrap),
        write_parts=partial(partition.write_parts, request.convex, request.wrap),
    )


def save_cells(
    cells: Cells, path: PathLike, fields: Extra, options: Options, shares: Shares | None = None
) -> None:
    """Write cells to a file, whole or not at all."""
    suffix = check_output(path, cells.source, options)
    FORMATS[suffix].save(path, _contents(cells, fields, options, shares))


def to_geopandas(cells: Cells, fields: Extra, options: Options) -> Any:
    """The cells as a `geopandas.GeoDataFrame`, with the fields of a `.csv`."""
    if cells.sites.shape[1] != 2:
        raise InputError("a GeoDataFrame holds 2D cells only; use to_pyvista or to_meshio")
    return data_frame(_contents(cells, fields, options, None))


def to_meshio(cells: Cells, fields: Extra, options: Options) -> Any:
    """The cells as a `meshio.Mesh`, with the fields of a `.vtu`."""
    return meshio_mesh(_grid(cells, fields, options))


def to_pyvista(cells: Cells, fields: Extra, options: Options) -> Any:
    """The cells as a `pyvista.UnstructuredGrid`, with the fields of a `.vtu`."""
    return pyvista_mesh(_grid(cells, fields, options))
