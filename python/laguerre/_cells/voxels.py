"""The cells on a grid of voxels over the source's box."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from laguerre._base.cell_mesh import CellMesh
from laguerre._base.checks import Floats, Indices
from laguerre._base.errors import InputError
from laguerre._base.native import voronoi
from laguerre._base.ragged import following, list_of_each, taken
from laguerre._base.shapes import ranges
from laguerre._cells.partition import Partition
from laguerre._core import mesh as meshing
from laguerre._sources import Measure
from laguerre._sources.ball import Ball

_MOST_VOXELS = 2**31
# Points located at a time, which bounds the memory that this takes.
_BATCH = 2**22


def as_shape(shape: object, dim: int) -> tuple[int, ...]:
    """A number of voxels for each axis. One number serves for all."""
    counts = np.array(shape, dtype=object)
    whole = all(np.issubdtype(type(n), np.integer) and n > 0 for n in counts.flat)
    if counts.shape not in [(), (dim,)] or not whole:
        raise InputError(f"shape must be a positive integer, or {dim} of them, not {shape!r}")
    if (total := np.broadcast_to(counts, dim).astype(float).prod()) > _MOST_VOXELS:
        raise InputError(f"shape asks for {total:.3g} voxels, and the most is {_MOST_VOXELS:,}")
    return tuple(map(int, np.broadcast_to(counts, dim)))


def _crossings(a: Floats, b: Floats, axis: int) -> tuple[Indices, Floats]:
    """Where segments cross whole numbers along an axis, and which segment each crossing is on.

    The lower end counts and the upper one does not, and the result does not depend on the direction
    of a segment. So a line through an edge or a corner crosses a closed surface an even number of
    times.
    """
    upward = (a[:, axis] < b[:, axis])[:, None]
    low, high = np.where(upward, a, b), np.where(upward, b, a)
    first, end = (np.ceil(ends[:, axis]).astype(np.int64) for ends in (low, high))
    segment, level = np.arange(len(a)).repeat(end - first), ranges(first, end - first)
    low, high = low[segment], high[segment]
    points = low + ((level - low[:, axis]) / (high - low)[:, axis])[:, None] * (high - low)
    points[:, axis] = level
    return segment, points


def _inside(mesh: CellMesh, bounds: Floats, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Whether each centre has an odd number of boundary faces below it, along the last axis."""
    starts, rows = taken(mesh.face_starts, mesh.face_points, np.flatnonzero(mesh.neighbour < 0))
    corners = (mesh.points[rows] - bounds[0]) / np.ptp(bounds, axis=0) * shape - 0.5
    if len(shape) == 2:
        a, b = corners[::2], corners[1::2]
    else:
        # Each plane of centres cuts a face in segments, whose ends alternate along the next axis.
        edge, ends = _crossings(corners, corners[following(starts)], 0)
        ends = ends[np.lexsort((ends[:, 1], ends[:, 0], list_of_each(starts)[edge]))]
        a, b = ends[::2], ends[1::2]
    hits = np.ceil(_crossings(a, b, len(shape) - 2)[1]).astype(np.int64).clip(0)
    flips = np.zeros(shape, dtype=bool)
    np.logical_xor.at(flips, tuple(hits[(hits < shape).all(axis=1)].T), True)
    return np.logical_xor.accumulate(flips, axis=-1)


def _in_source(measure: Measure, counts: tuple[int, ...], threads: int) -> NDArray[np.bool_]:
    if isinstance(measure.source, Ball):
        squares = np.ix_(*(((2 * np.arange(count) + 1) / count - 1) ** 2 for count in counts))
        return np.asarray(sum(squares) <= 1)
    # The boundary of the source is that of a single cell.
    diagram = voronoi(measure.core, measure.bounds.mean(0)[None])
    whole = CellMesh(*meshing.mesh(diagram, measure.core, True, threads))
    return _inside(whole, measure.bounds, counts)


def voxels(cells: Partition, shape: object) -> Indices:
    """`Tessellation.voxels`."""
    measure, (lower, upper) = cells.measure, cells.measure.bounds
    if measure.intrinsic_dim < measure.dim:
        raise InputError("voxels need a source with a volume, not a surface")
    if measure.dim == 1:
        raise InputError("voxels need a source in 2D or 3D; on an interval, use locate")
    counts = as_shape(shape, measure.dim)
    sites = np.full(counts, -1, dtype=np.intp)
    inside = np.flatnonzero(_in_source(Measure(measure.source), counts, cells.threads))
    for start in range(0, len(inside), _BATCH):
        places = np.unravel_index(inside[start : start + _BATCH], counts)
        sites[places] = cells.locate(
            lower + (np.transpose(places) + 0.5) / counts * (upper - lower)
        )
    return sites
