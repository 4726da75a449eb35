"""Splitting polygonal faces into triangles."""

from __future__ import annotations

from typing import Any

import numpy as np

from laguerre._checks import Floats, Indices
from laguerre._errors import InputError

# Of a size, the fraction that is taken for rounding: a few thousand times that of float64.
ROUNDING = 1e-12


def fans(polygons: Indices) -> Indices:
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
    triangles = fans(polygons) if polygons.shape[1] > 3 else polygons[:, None]
    if polygons.shape[1] > 3:
        space = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
        a, b, c = np.moveaxis(space[triangles], 2, 0)
        areas = np.cross(b - a, c - a)
        normals = areas.sum(1)
        along = np.einsum("ptk,pk->pt", areas, normals)
        for k in np.flatnonzero(along.min(1) < -ROUNDING * along.sum(1)):
            triangles[k] = polygons[k, _clip_ears(space[polygons[k]], normals[k])]
    return triangles.reshape(-1, 3), np.arange(len(polygons)).repeat(triangles.shape[1])
