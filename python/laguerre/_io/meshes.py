"""Reading mesh files, with what meshio would drop or get wrong turned into errors."""

from __future__ import annotations

import io
import logging
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from laguerre._errors import InputError
from laguerre._io.elements import SOLIDS, Block, RawMesh
from laguerre._io.files import foreign_reader
from laguerre._io.ply import parse_ply
from laguerre._io.surfaces import parse_obj, parse_off, parse_stl
from laguerre._io.text import decode, is_text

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
# Readers that take a stream of text, and those that need a file, which may also be binary.
_FROM_STREAM = ("abaqus", "nastran", "tecplot", "avsucd")
_FROM_FILE = ("gmsh", "medit", "vtk", "netgen", "su2")
# The warnings after which meshio goes on without part of the mesh.
_LOSSES = re.compile(
    "cannot handle|not closed by|could not parse|not supported|End-of-file"
    r"|doesn't know Gmf(Poly\w+|(Tri|Quad|Tet|Pyr|Pri|Hex)\w+[PQ]\d)\b"
)
# What meshio would pass over in silence, by format.
_UNREADABLE = [
    ("abaqus", rb"(?ims)^\*node\s*(,|$).*^\*node\s*(,|$)", "several *NODE sections"),
    ("abaqus", rb"(?ims)^\*instance\b.*^\*instance\b", "several instances"),
    ("abaqus", rb"(?im)^\*instance\b.*\n\s*[-+.\d]", "an instance that is moved"),
    ("abaqus", rb"(?im)^\*(elgen|elcopy)\b", "generated elements"),
    ("vtu", rb"(?s)<Piece\s.*<Piece\s", "several pieces"),
    ("tecplot", rb"(?ims)^\s*zone\b.*^\s*zone\b", "several zones"),
    ("vtk", rb"(?im)^DATASET\s+POLYDATA", "polygonal data"),
]
_COUNTS = {"vtk": rb"(?im)^CELL_TYPES\s+(\d+)", "su2": rb"(?m)^\s*NELEM\s*=\s*(\d+)"}
_CORNERS = {"triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}


def is_mesh(path: Path) -> bool:
    """Whether a file's suffix is that of a mesh."""
    return path.suffix.lower() in SURFACE_PARSERS or path.suffix.lower() in MESHIO_FORMATS


class _Finite(io.StringIO):
    """A text that stops a reader which waits for ever, at its end, for one more line."""

    _PATIENCE = 100

    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self.name, self._misses = str(path), 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        self._misses += not line
        if self._misses > self._PATIENCE:
            raise EOFError("the file ends too soon")
        return line


def _contents(path: Path, name: str) -> bytes:
    """A file's bytes; if it is text, as the plain UTF-8 that meshio expects."""
    data = path.read_bytes()
    if name in _FROM_STREAM or (name in _FROM_FILE and is_text(data)):
        data = decode(data).encode(errors="replace")
    # meshio takes a comment among the elements for their end.
    return re.sub(rb"(?m)^\*\*.*\n", b"", data) if name == "abaqus" else data


def _check_readable(path: Path, name: str, data: bytes) -> None:
    for kind, pattern, feature in _UNREADABLE:
        if kind == name and re.search(pattern, data):
            raise InputError(
                f"it has {feature}, which meshio cannot read; save it as one unstructured grid"
            )
    for part in [path.with_suffix(".node"), path.with_suffix(".ele")] * (name == "tetgen"):
        if not part.is_file() or not re.search(rb"^\s*\d", part.read_bytes(), re.M):
            raise InputError(f"its companion {part.name} is missing or empty")
    if name == "gmsh" and b"$MeshFormat" not in data:
        raise InputError("it has no $MeshFormat line; only Gmsh's .msh format can be read")


def _call_meshio(path: Path, name: str, data: bytes) -> Any:
    import meshio

    reader = getattr(meshio, name).read
    if name in _FROM_STREAM:
        return reader(_Finite(data.decode(), path))
    if name not in _FROM_FILE or (path.suffix.islower() and data == path.read_bytes()):
        return reader(str(path))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name.lower())
        copy.write_bytes(data)
        return reader(str(copy))


def _check_complete(mesh: Any, name: str, data: bytes) -> None:
    """Refuse the files that meshio reads without a word although they are cut short."""
    found = sum(len(block) for block in mesh.cells)
    count = re.search(_COUNTS[name], data) if name in _COUNTS else None
    if count and found < int(count[1]):
        raise InputError(f"it announces {int(count[1])} elements but holds {found}")
    # The code of the last element's type, cut from 10 to 1, is that of a point.
    if name == "vtk" and re.search(rb"CELL_TYPES[\s\d]*\s1\d\s+1\Z", data):
        raise InputError("it seems to be cut short in its last line")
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
    name = MESHIO_FORMATS[path.suffix.lower()]
    data = _contents(path, name)
    _check_readable(path, name, data)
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
