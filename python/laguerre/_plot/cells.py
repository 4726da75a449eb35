"""Drawing cells: as polygons in 2D, and as a shaded view in 3D."""

from __future__ import annotations

from typing import Any

import numpy as np

from laguerre._base.checks import Floats
from laguerre._base.errors import InputError
from laguerre._plot.colours import DARK, ink_for, site_colours
from laguerre._plot.figure import axes_or_new, import_matplotlib
from laguerre._plot.scene import Scene
from laguerre._plot.view import render

# Orange-red stands out on black, on white and on every grey between.
_INK_ON_PICTURE = "#f0502a"
# Past these counts, dots would hide the cells, and a vector file would be too heavy to open.
_MOST_DOTS = 1_000
_MOST_VECTORS = 30_000


def _draw_source(scene: Scene, ax: Any) -> bool:
    """Draw the source's picture and periodic frame, if any. Returns whether it has a picture."""
    (left, bottom), (right, top) = scene.bounds
    if scene.frame is not None:
        x, y = np.vstack([scene.frame, scene.frame[:1]]).T
        ax.plot(x, y, color=DARK, linewidth=0.9, linestyle=(0, (4, 3)), zorder=3)
    values = scene.background
    if values is not None:
        ax.imshow(values.T, cmap="gray", vmin=0, origin="lower", extent=(left, right, bottom, top))
    return values is not None


def _draw_planar(scene: Scene, colours: Floats | None, ax: Any) -> None:
    """Draw the edges, the outline and the sites, and fill the cells if they have colours."""
    pieces, collections = scene.pieces, import_matplotlib("collections")
    heavy = len(pieces.sites) > _MOST_VECTORS
    width = float(np.clip(14 / np.sqrt(len(pieces.sites)), 0.05, 0.9))
    ink = _INK_ON_PICTURE if colours is None else ink_for(colours)
    outline = ink if colours is None else DARK
    style: dict[str, Any]
    if colours is not None:
        polygons = np.split(pieces.points[pieces.piece_points], pieces.point_starts[1:-1])
        fill = colours[pieces.sites]
        # Without smoothing, no pale line shows between the pieces of one cell.
        style = {"linewidths": 0, "antialiaseds": False, "rasterized": heavy}
        ax.add_collection(collections.PolyCollection(polygons, facecolors=fill, **style))
    own = pieces.sites.repeat(np.diff(pieces.face_starts))
    edges = pieces.points[pieces.corners.reshape(-1, 2)]
    between = pieces.neighbours > own if scene.frame is None else pieces.neighbours >= 0
    lines = [(between, width, ink), (pieces.neighbours < 0, max(width, 0.7), outline)]
    for chosen, thickness, colour in lines:
        style = {"linewidths": thickness, "capstyle": "round", "rasterized": heavy}
        ax.add_collection(collections.LineCollection(edges[chosen], colors=[colour], **style))
    low, high = pieces.points.min(axis=0), pieces.points.max(axis=0)
    if len(scene.sites) <= _MOST_DOTS:
        # Sites a little way outside widen the view; far ones would shrink the cells to nothing.
        near = scene.sites[(np.abs(scene.sites - (low + high) / 2) <= (high - low) * 0.75).all(1)]
        style = {"markersize": 7 * width, "markeredgewidth": width / 2, "markeredgecolor": outline}
        ax.plot(*near.T, ".", color=ink, **style)
        low, high = np.vstack([low, near]).min(axis=0), np.vstack([high, near]).max(axis=0)
    margin = 0.02 * (high - low).max()
    ax.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    ax.set_aspect("equal")
    ax.spines[:].set_linewidth(0.5)


def _exposed(scene: Scene) -> Any:
    """The faces that can be seen from outside: on the boundary, or facing a periodic image."""
    pieces = scene.pieces
    exposed = pieces.neighbours < 0
    if len(scene.periodic_pairs):
        own = pieces.sites.repeat(np.diff(pieces.face_starts)).astype(np.int64)
        first, second = np.minimum(own, pieces.neighbours), np.maximum(own, pieces.neighbours)
        i, j = scene.periodic_pairs.T.astype(np.int64)
        exposed |= np.isin(first * len(scene.sites) + second, i * len(scene.sites) + j)
    return exposed


def _draw_spatial(scene: Scene, colours: Floats, ax: Any) -> None:
    pieces = scene.pieces
    if pieces.solid:
        exposed, sizes = _exposed(scene), np.diff(pieces.corner_starts)
        corners = pieces.points[pieces.corners[exposed.repeat(sizes)]]
        sites, sizes = pieces.sites.repeat(np.diff(pieces.face_starts))[exposed], sizes[exposed]
    else:
        corners = pieces.points[pieces.piece_points]
        sites, sizes = pieces.sites, np.diff(pieces.point_starts)
    ax.imshow(render(corners, sizes, sites, colours, ink_for(colours[sites])))
    ax.set_axis_off()


def plot_cells(scene: Scene, ax: Any = None, *, color: Any = None) -> Any:
    """Draw cells, and return the axes.

    Args:
        scene: What to draw. In 3D, the view is from outside, at true proportions.
        ax: Ordinary (2D) matplotlib axes; by default those of a new figure.
        color: "masses", "volumes", "weights" or "costs"; a number or a text for each site; or a
            dict from a label to such an array. By default colours only tell cells apart, and on
            an image only edges are drawn.
    """
    if getattr(ax, "name", None) == "3d":
        raise InputError("ax must be ordinary 2D axes; for a view that turns, use to_pyvista()")
    ax = axes_or_new(ax)
    colours = site_colours(scene, color, ax)
    if scene.sites.shape[1] == 3:
        _draw_spatial(scene, colours, ax)
    else:
        on_picture = _draw_source(scene, ax)
        _draw_planar(scene, None if on_picture and color is None else colours, ax)
    return ax
