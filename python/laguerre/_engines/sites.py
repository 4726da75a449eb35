"""Sites in the order that engines work in."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING, cast

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.native import geometry
from laguerre._sources.line import Line

if TYPE_CHECKING:
    from laguerre._core import geometry2 as core


class _SitesOnALine:
    """What the core's `Sites` offers, in dimension 1."""

    def __init__(self, line: Line, given: Floats) -> None:
        x, lower = given[:, 0], line.walls[0]
        if line.periodic:
            x = np.where((x < lower) | (x >= line.walls[-1]), lower + (x - lower) % line.length, x)
        self._rows = np.argsort(x)
        self._points = x[self._rows]
        self._fresh = np.append(True, self._points[1:] != self._points[:-1])
        if not self._fresh.all():  # Only then is a slower sort needed, which keeps rows in order.
            self._rows = np.argsort(x, kind="stable")

    def rows(self) -> Indices:
        return self._rows

    def points(self) -> Floats:
        return self._points[:, None]

    def first_at_position(self) -> Indices:
        return np.maximum.accumulate(np.arange(len(self._fresh)) * self._fresh)


class SortedSites:
    """Sites along a Hilbert curve, which keeps neighbours close in memory.

    The *row* of a site is its place in `given`, and its *rank* is its place along the curve.

    Attributes:
        given: The sites, by row.
        rows: The row of each rank.
        code: That of the cost.
        threads: The most threads to use, or 0 for all cores.
    """

    def __init__(self, source: core.Source, given: Floats, code: int, threads: int) -> None:
        self.given, self.code, self.threads = given, code, threads
        self.dim: int = given.shape[1]
        self.core: core.Sites = (
            cast("core.Sites", _SitesOnALine(cast(Line, source), given))
            if self.dim == 1
            else geometry(self.dim).Sites(source, given, code, threads)
        )
        self.rows: Indices = self.core.rows()

    def moved(self, given: Floats, native: core.Sites) -> SortedSites:
        """The same sites in the same order, at the other positions that `native` has."""
        moved = copy(self)
        moved.given, moved.core = given, native
        return moved

    def __len__(self) -> int:
        return len(self.rows)

    def native_diagram(self, weights: Floats, exact: bool = False) -> core.Diagram:
        """The core's diagram for weights that are given by rank."""
        diagram: core.Diagram = geometry(self.dim).Diagram(self.core, weights, exact, self.threads)
        return diagram
