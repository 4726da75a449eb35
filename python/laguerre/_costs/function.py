"""Costs that users give as functions."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from laguerre._base.checks import MAX_WEIGHT, Floats, Indices, as_floats
from laguerre._base.errors import InputError
from laguerre._base.lazy import lazy
from laguerre._core import curved as core
from laguerre._costs.curved import CurvedCost, in_space
from laguerre._costs.directions import as_directions
from laguerre._sources import Measure
from laguerre._sources.space import Range

# In one call of a function, whose own arrays may be many times as large as the points.
_MOST_POINTS = 1 << 18
# The range of a cost is estimated from so many points, and widened on both sides by this part.
_PROBES, _WIDENING = 256, 0.5
# The step of a central difference, in the source's size. Its error and its rounding are alike.
_STEP = 1e-5


class Function(CurvedCost):
    """`function(x, y)`.

    Attributes:
        rows: The user's row of each of the sites that it is given, if they are not all, in order.
    """

    name = "function"

    def __init__(self, measure: Measure, function: Callable[[Floats, Floats], ArrayLike]) -> None:
        super().__init__(measure.space)
        self.measure, self.function = measure, function
        self.rows: Indices | None = None

    def of(self, rows: Indices) -> Function:
        chosen = copy(self)
        chosen.rows = rows if self.rows is None else self.rows[rows]
        return chosen

    @property
    def stretch(self) -> float:
        return 1.5

    def checked_points(self, points: Floats) -> Floats:
        return as_directions(points) if self.space.intrinsic_dim < points.shape[1] else points

    def plain(self, points: Floats, sites: Floats) -> Floats:
        shape = np.broadcast_shapes(points.shape, sites.shape)
        x, y = (np.broadcast_to(a, shape).reshape(-1, shape[-1]) for a in (points, sites))
        values = np.empty(len(x))
        for first in range(0, len(x), _MOST_POINTS):
            part = slice(first, first + _MOST_POINTS)
            values[part] = self._called(x[part].copy(), y[part].copy())
        if not (valid := np.abs(values) <= MAX_WEIGHT).all():
            at = int(valid.argmin())
            rows = np.arange(shape[-2] if len(shape) > 1 else 1) if self.rows is None else self.rows
            raise InputError(
                f"the cost must be finite, but is {values[at]} from {x[at].tolist()} to row "
                f"{np.broadcast_to(rows, shape[:-1]).flat[at]} of sites, {y[at].tolist()}"
            )
        return values.reshape(shape[:-1])

    def site_gradients(self, points: Floats, sites: Floats) -> Floats:
        steps = _STEP * np.maximum(self.measure.size, _STEP * np.abs(sites).max(-1, keepdims=True))
        rises = [
            self.plain(points, sites + steps * axis) - self.plain(points, sites - steps * axis)
            for axis in np.eye(sites.shape[-1])
        ]
        return np.asarray(np.stack(rises, -1) / (2 * steps))

    def range(self, sites: Floats) -> Range:
        """An estimate."""
        least, most = np.full((2, len(sites)), [[np.inf], [-np.inf]])
        for points in np.array_split(self._probes, min(1 + len(sites) // 4096, _PROBES)):
            values = self.values(points[:, None], sites)
            least, most = np.minimum(least, values.min(0)), np.maximum(most, values.max(0))
        return least - _WIDENING * (most - least), most + _WIDENING * (most - least)

    def native(self, sites: Floats, origin: Floats) -> core.Costs:
        def evaluate(points: Floats, starts: Indices, which: Indices) -> Floats:
            x = (points[..., : len(origin)] + origin).repeat(np.diff(starts), axis=0)
            return self.of(which[:, None]).plain(x, sites[which, None])

        return core.function(in_space(sites), evaluate)

    @lazy
    def _probes(self) -> Floats:
        return self.measure.even_points(_PROBES)

    def _called(self, x: Floats, y: Floats) -> Floats:
        values = as_floats("the result of the cost", self.function(x, y), copy=False)
        if values.shape != (len(x),):
            raise InputError(
                f"the cost must return one value for each row, but for two arrays of shape "
                f"{x.shape} it returned shape {values.shape}"
            )
        return values
