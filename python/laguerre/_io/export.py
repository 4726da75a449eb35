"""Saving cells in the format that a suffix names, and handing them to other libraries."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from laguerre import _plot
from laguerre._checks import Floats, Indices
from laguerre._errors import InputError
from laguerre._io.fields import Fields, checked_fields
from laguerre._io.files import PathLike, check_writable, output_suffix, writing
from laguerre._io.grid import Grid, build_grid, meshio_mesh, pyvista_mesh
from laguerre._io.records import write_csv, write_geojson
from laguerre._io.regions import regions
from laguerre._io.vtu import write_vtu

Tessellation = Any

PICTURES = (".png", ".svg", ".pdf")
SUFFIXES = (".vtu", ".csv", ".geojson", *PICTURES)
Extra = Mapping[str, ArrayLike] | None


def check_output(path: PathLike, dim: int) -> str:
    """The suffix of a file that cells in `dim` dimensions can be saved to. Nothing is written."""
    suffix = output_suffix(path, SUFFIXES)
    if suffix == ".geojson" and dim != 2:
        raise InputError(f"cannot write {path}: GeoJSON holds 2D cells only; use .vtu")
    if suffix in PICTURES:
        _plot.import_matplotlib("figure")
    check_writable(path)
    return suffix


def _floats(values: ArrayLike) -> Floats:
    """Masses and volumes may be fractions."""
    return np.asarray(values, dtype=np.float64)


def _grid(cells: Tessellation, fields: Extra, convex: bool, masses: Floats | None = None) -> Grid:
    own = {
        "site_mass": _floats(cells.masses if masses is None else masses),
        "weight": cells.weights,
    }
    extra = checked_fields(fields, len(cells), ["site", "volume", *own])
    return build_grid(cells._shapes(convex), own | extra)


def _records(
    cells: Tessellation, fields: Extra, masses: Floats | None, owner: Indices | None
) -> Fields:
    """A value for each site. Sites that share a cell divide it as they divide its mass."""
    whole = _floats(cells.masses)
    masses = whole if masses is None else masses
    holder = np.arange(len(cells)) if owner is None else owner
    alone = (holder == np.arange(len(cells))).astype(np.float64)
    shared = np.bincount(holder)[holder] > 1
    share = np.divide(masses, whole[holder], out=alone, where=shared & (whole[holder] > 0))
    axes = "xyz"[: cells.sites.shape[1]]
    own = {
        "site": np.arange(len(cells)),
        **dict(zip(axes, cells.sites.T, strict=True)),
        "weight": cells.weights,
        "mass": masses,
        "volume": share * _floats(cells.volumes)[holder],
        **{f"centroid_{axis}": cells.centroids[holder, k] for k, axis in enumerate(axes)},
        "cost": share * cells.costs[holder],
    }
    return own | checked_fields(fields, len(cells), own)


def save_cells(
    cells: Tessellation,
    path: PathLike,
    *,
    fields: Extra = None,
    convex: bool = False,
    masses: Floats | None = None,
    owner: Indices | None = None,
) -> None:
    """Write cells to a file, whole or not at all.

    `masses` and `owner` are those of a solution, in which sites at one position share a cell.
    """
    suffix = check_output(path, cells.sites.shape[1])
    with writing(path) as stream:
        if suffix == ".vtu":
            write_vtu(stream, _grid(cells, fields, convex, masses))
        elif suffix == ".csv":
            write_csv(stream, _records(cells, fields, masses, owner))
        elif suffix == ".geojson":
            polygons = regions(cells._shapes(convex), len(cells), convex)
            write_geojson(stream, _records(cells, fields, masses, owner), polygons)
        else:
            _plot.write_picture(stream, suffix, lambda ax: _plot.plot_cells(cells, ax))


def to_meshio(cells: Tessellation, *, fields: Extra = None, convex: bool = False) -> Any:
    """The cells as a `meshio.Mesh`, with the fields of a `.vtu`."""
    return meshio_mesh(_grid(cells, fields, convex))


def to_pyvista(cells: Tessellation, *, fields: Extra = None, convex: bool = False) -> Any:
    """The cells as a `pyvista.UnstructuredGrid`, with the fields of a `.vtu`."""
    return pyvista_mesh(_grid(cells, fields, convex))
