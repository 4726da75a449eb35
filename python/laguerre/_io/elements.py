"""The elements of a mesh file, and their splitting into tetrahedra."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from laguerre._checks import MAX_COORDINATE, Floats, Indices, require
from laguerre._errors import InputError
from laguerre._sources.faces import ROUNDING, fans

# The faces of each solid, all turning the same way, in VTK's numbering of its corners.
SOLIDS = {
    "tetra": [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    "pyramid": [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    "wedge": [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "hexahedron": [
        *([0, 3, 2, 1], [4, 5, 6, 7]),
        *([0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]),
    ],
}


class Block(NamedTuple):
    """Elements of one kind ("polygon" or one of SOLIDS), each a row of vertex indices."""

    kind: str
    corners: NDArray[Any]


@dataclass(frozen=True)
class RawMesh:
    """A mesh as a file holds it. Each of `cell_fields` has an array for each block."""

    points: Floats
    blocks: list[Block]
    point_fields: dict[str, NDArray[Any]] = field(default_factory=dict)
    cell_fields: dict[str, list[NDArray[Any]]] = field(default_factory=dict)

    def checked(self) -> RawMesh:
        """The same mesh with integer corners, once its points and indices are known to be sound."""
        points = self.points
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
            raise InputError("it has no vertices in 2D or 3D")
        require("vertices", points, np.abs(points) <= MAX_COORDINATE, "finite and of usual size")
        for _, corners in self.blocks:
            valid = (corners >= 0) & (corners < len(points))
            if not valid.all() or (corners % 1).any():
                raise InputError(
                    f"an element names vertex {corners.flat[valid.argmin()]}, "
                    f"but the vertices are numbered from 0 to {len(points) - 1}"
                )
        blocks = [Block(kind, corners.astype(np.int64)) for kind, corners in self.blocks]
        return RawMesh(points, blocks, self.point_fields, self.cell_fields)

    def is_planar(self) -> bool:
        """Whether z is absent, or zero up to rounding."""
        size = np.ptp(self.points[:, :2], axis=0).max()
        return bool((np.abs(self.points[:, 2:]) <= ROUNDING * size).all())


def polygon_blocks(faces: Sequence[Any]) -> tuple[list[Block], list[Indices]]:
    """Faces in blocks by their number of corners, and the faces that each block holds."""
    if isinstance(faces, np.ndarray):
        return [Block("polygon", faces)], [np.arange(len(faces))]
    sizes = np.array([len(face) for face in faces])
    rows = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
    return [Block("polygon", np.array([faces[k] for k in block.tolist()])) for block in rows], rows


def solid_faces(block: Block) -> Indices:
    """(elements, triangles, 3): the surface of each solid."""
    return np.concatenate([fans(block.corners[:, face]) for face in SOLIDS[block.kind]], axis=1)


def split_solids(points: Floats, block: Block, fresh: int) -> tuple[Indices, Indices, Indices]:
    """Tetrahedra that tile the solids, and the solid of each.

    A solid is a cone from its lowest vertex over the faces that do not meet that vertex. One that
    is too warped for this is a cone from a new vertex at its centre. Those solids are returned
    third, and their new vertices are numbered from `fresh`.
    """
    if block.kind == "tetra":
        return block.corners, np.arange(len(block.corners)), np.empty(0, np.int64)
    faces, apexes = solid_faces(block), block.corners.min(1)
    a, b, c = np.moveaxis(points[faces] - points[apexes, None, None], 2, 0)
    volumes = np.einsum("etk,etk->et", a, np.cross(b, c))
    sizes = np.abs(volumes).sum(1)
    warped = np.flatnonzero(sizes - np.abs(volumes.sum(1)) > ROUNDING * sizes)
    apexes[warped] = fresh + np.arange(len(warped))
    solids, kept = np.nonzero((faces != apexes[:, None, None]).all(2))
    return np.column_stack([apexes[solids], faces[solids, kept]]), solids, warped
