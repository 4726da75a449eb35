"""The elements of a mesh file, and their splitting into triangles and tetrahedra."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from laguerre._checks import MAX_COORDINATE, Floats, Indices, require
from laguerre._errors import InputError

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
# Of a size, the fraction that is taken for rounding: a few thousand times that of float64.
_ROUNDING = 1e-12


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
        return bool((np.abs(self.points[:, 2:]) <= _ROUNDING * size).all())


def polygon_blocks(faces: Sequence[Any]) -> tuple[list[Block], list[Indices]]:
    """Faces in blocks by their number of corners, and the faces that each block holds."""
    if isinstance(faces, np.ndarray):
        return [Block("polygon", faces)], [np.arange(len(faces))]
    sizes = np.array([len(face) for face in faces])
    rows = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
    return [Block("polygon", np.array([faces[k] for k in block.tolist()])) for block in rows], rows


def _fans(polygons: Indices) -> Indices:
    """(polygons, corners - 2, 3) triangles from each polygon's lowest vertex.

    Two elements that share a warped face thus split it alike, and leave no gap between them.
    """
    size = polygons.shape[1]
    turned = np.take_along_axis(polygons, (polygons.argmin(1)[:, None] + np.arange(size)) % size, 1)
    return turned[:, [[0, k, k + 1] for k in range(1, size - 1)]]


def _clip_ears(corners: Floats, normal: Floats) -> list[list[int]]:
    """The triangles of one polygon that is not convex, as places among its corners."""

    def turn(a: int, b: int, c: int | list[int]) -> Any:
        return np.cross(corners[b] - corners[a], corners[c] - corners[a]) @ normal

    left, triangles, at = list(range(len(corners))), [], 0
    while len(left) > 3:
        for step in range(len(left)):
            a, b, c = ear = [left[(at + step + k) % len(left)] for k in range(3)]
            # A polygon with a hole passes twice through the ends of the cut that leads to it.
            elsewhere = (corners[left][:, None] != corners[ear]).any(2).all(1)
            rest = np.compress(elsewhere, left).tolist()
            inside = (turn(a, b, rest) >= 0) & (turn(b, c, rest) >= 0) & (turn(c, a, rest) >= 0)
            if turn(a, b, c) == 0 or (turn(a, b, c) > 0 and not inside.any()):
                break
        else:
            raise InputError(f"the face with a corner at {corners[0].tolist()} crosses itself")
        triangles.append(ear)
        at += step
        left.remove(b)
    return [*triangles, left]


def split_polygons(points: Floats, polygons: Indices) -> tuple[Indices, Indices]:
    """Triangles that tile the polygons, convex or not, and the polygon of each."""
    triangles = _fans(polygons) if polygons.shape[1] > 3 else polygons[:, None]
    if polygons.shape[1] > 3:
        space = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
        a, b, c = np.moveaxis(space[triangles], 2, 0)
        areas = np.cross(b - a, c - a)
        normals = areas.sum(1)
        along = np.einsum("ptk,pk->pt", areas, normals)
        for k in np.flatnonzero(along.min(1) < -_ROUNDING * along.sum(1)):
            triangles[k] = polygons[k, _clip_ears(space[polygons[k]], normals[k])]
    return triangles.reshape(-1, 3), np.arange(len(polygons)).repeat(triangles.shape[1])


def solid_faces(block: Block) -> Indices:
    """(elements, triangles, 3): the surface of each solid."""
    return np.concatenate([_fans(block.corners[:, face]) for face in SOLIDS[block.kind]], axis=1)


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
    warped = np.flatnonzero(sizes - np.abs(volumes.sum(1)) > _ROUNDING * sizes)
    apexes[warped] = fresh + np.arange(len(warped))
    solids, kept = np.nonzero((faces != apexes[:, None, None]).all(2))
    return np.column_stack([apexes[solids], faces[solids, kept]]), solids, warped
