"""Reading mesh files, with what meshio would drop or get wrong turned into errors."""

from __future__ import annotations

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from laguerre._errors import InputError
from laguerre._io.elements import SOLIDS, Block, RawMesh
from laguerre._io.files import foreign_reader
from laguerre._io.ply import parse_ply
from laguerre._io.surfaces import parse_obj, parse_off, parse_stl

logger = logging.getLogger(__name__)

SURFACE_PARSERS = {".obj": parse_obj, ".off": parse_off, ".ply": parse_ply, ".stl": parse_stl}
# The module of meshio for each suffix. Its own `read` is not used: it prints, and calls sys.exit.
MESHIO_FORMATS = {
    **{".msh": "gmsh", ".mesh": "medit", ".meshb": "medit", ".vtk": "vtk", ".vtu": "vtu"},
    **{".inp": "abaqus", ".bdf": "nastran", ".nas": "nastran", ".fem": "nastran"},
    **{".xdmf": "xdmf", ".xmf": "xdmf", ".med": "med", ".e": "exodus", ".exo": "exodus"},
    **{".ele": "tetgen", ".node": "tetgen", ".vol": "netgen", ".su2": "su2", ".xml": "dolfin"},
    **{".avs": "avsucd", ".f3grid": "flac3d", ".ugrid": "ugrid", ".tec": "tecplot"},
}
# The warnings after which meshio goes on without part of the mesh.
_LOSSES = re.compile("cannot handle|not closed by|could not parse|doesn't know Gmf|not supported")
_CORNERS = {"triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}


def is_mesh(path: Path) -> bool:
    """Whether a file's suffix is that of a mesh."""
    return path.suffix.lower() in SURFACE_PARSERS or path.suffix.lower() in MESHIO_FORMATS


class _Finite(io.TextIOWrapper):
    """A text file that stops a reader which waits for ever, at its end, for one more line."""

    _PATIENCE = 100
    _misses = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        self._misses += not line
        if self._misses > self._PATIENCE:
            raise EOFError("the file ends too soon")
        return line


def _call_meshio(path: Path, name: str, data: bytes) -> Any:
    import meshio

    if name == "tetgen":
        for part in (path.with_suffix(".node"), path.with_suffix(".ele")):
            if not part.is_file() or not re.search(rb"^\s*\d", part.read_bytes(), re.M):
                raise InputError(f"its companion {part.name} is missing or empty")
    if name == "abaqus" and len(re.findall(rb"^\*node\s*(?:,|$)", data, re.M | re.I)) > 1:
        raise InputError("it has several *NODE sections, of which meshio reads one; merge them")
    if name == "gmsh" and b"$MeshFormat" not in data:
        raise InputError("it has no $MeshFormat line; only Gmsh's .msh format can be read")
    if name == "vtu" and data.count(b"<Piece ") > 1:
        raise InputError("it has several pieces, of which meshio reads one; merge them")
    reader = getattr(meshio, name).read
    if name in ("abaqus", "nastran", "tecplot", "avsucd"):
        with _Finite(path.open("rb"), encoding="utf-8-sig", errors="replace") as stream:
            return reader(stream)
    return reader(str(path))


def _check_complete(mesh: Any, name: str, data: bytes) -> None:
    """Refuse the files that meshio reads without a word although they are cut short."""
    found = sum(len(block) for block in mesh.cells)
    count = re.search(rb"^CELL_TYPES\s+(\d+)", data, re.M | re.I) if name == "vtk" else None
    if count and found != int(count[1]):
        raise InputError(f"it announces {int(count[1])} elements but holds {found}")
    # Some writers leave out the last word; but a mesh without its solids would pass for a surface.
    unfinished = name == "medit" and b"MeshVersion" in data and b"End" not in data[-200:]
    if unfinished and mesh.points.shape[1] == 3 and all(block.dim < 3 for block in mesh.cells):
        raise InputError("it has no solid elements and no closing 'End'; it may be cut short")


def _block(cells: Any) -> Block:
    """A block of meshio by its corner nodes, which come first in an element of any order."""
    kind = re.sub(r"vtk_lagrange_|\d+$|rilateral|(?<=tetra)hedron", "", cells.type.lower())
    if kind != "polygon" and kind not in _CORNERS:
        raise InputError(f"elements of the type {cells.type!r} cannot be read; split them first")
    corners = np.asarray(cells.data)
    if corners.ndim != 2 or corners.shape[1] < _CORNERS.get(kind, 3):
        raise InputError(f"its elements of the type {cells.type!r} have too few nodes")
    return Block(kind if kind in SOLIDS else "polygon", corners[:, : _CORNERS.get(kind)])


def _read_with_meshio(path: Path) -> RawMesh:
    name, data = MESHIO_FORMATS[path.suffix.lower()], path.read_bytes()
    try:
        with foreign_reader(f"a mesh in the {name} format") as printed:
            mesh = _call_meshio(path, name, data)
            points = np.array(mesh.points, dtype=np.float64)
    except ModuleNotFoundError as error:
        raise InputError(f"meshio needs the package {error.name} to read this format") from error
    if said := " ".join(re.sub(r"\x1b\[[\d;]*m", "", "".join(printed)).split()):
        if _LOSSES.search(said):
            raise InputError(f"it is cut short, or meshio cannot read all of it ({said[:200]})")
        logger.debug("%s: meshio says: %s", path, said)
    _check_complete(mesh, name, data)
    # Elements of a lower dimension than the mesh's only mark its boundary.
    dim = max([2, *(cells.dim for cells in mesh.cells if len(cells))])
    kept = [k for k, cells in enumerate(mesh.cells) if cells.dim == dim and len(cells)]
    blocks = [_block(mesh.cells[k]) for k in kept]
    if dim == 3 and points.shape[1:] != (3,):
        raise InputError("it has solid elements, but its vertices are not in 3D")
    if marks := sum(len(cells) for cells in mesh.cells if cells.dim < dim):
        logger.info("%s: left out %d elements of dimension below %d", path, marks, dim)
    if any(re.search(r"\d|LAGRANGE", mesh.cells[k].type) for k in kept):
        logger.info("%s: curved elements were read by their corners, with straight edges", path)
    cell_fields = {key: [values[k] for k in kept] for key, values in mesh.cell_data.items()}
    return RawMesh(points, blocks, dict(mesh.point_data), cell_fields)


def read_mesh(path: Path) -> RawMesh:
    """The vertices of a mesh file, its elements of the highest dimension, and their fields."""
    parser = SURFACE_PARSERS.get(path.suffix.lower())
    return (parser(path.read_bytes()) if parser else _read_with_meshio(path)).checked()
