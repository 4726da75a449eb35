"""Images and voxel grids."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from laguerre._base.checks import Floats, as_floats, as_vector, frozen, require
from laguerre._base.errors import InputError
from laguerre._base.lazy import lazy
from laguerre._base.native import geometry
from laguerre._sources.base import Source
from laguerre._sources.box import as_axes, as_bounds, wall_names
from laguerre._sources.line import Line

MAX_PIXELS = 1 << 30
# Pixels below this part of the mean slow Newton's method as a gap does.
_FAINT = 0.05


class Image(Source):
    """A density that is constant on each pixel or voxel of a box, and is integrated exactly.

    Its mass is the sum of `values` times the volume of a pixel.

    Args:
        values: Densities, indexed `[ix]`, `[ix, iy]` or `[ix, iy, iz]`: the first axis is x, and y
            points up. For a picture stored as `[row, column]`, pass `picture[::-1].T`.
        lower: The lowest corner of the box; the origin by default.
        upper: Its highest corner; by default, the one that gives unit pixels.
        periodic: Whether it wraps around: a bool, or one for each axis.

    Examples:
        >>> import laguerre as lg
        >>> lg.Image([[1, 3], [0, 4]], upper=[1, 1]).mass
        2.0
    """

    def __init__(
        self,
        values: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        periodic: ArrayLike = False,
    ) -> None:
        if isinstance(values, np.ndarray) and values.size > MAX_PIXELS:
            raise InputError(f"values has {values.size:,} pixels; the limit is {MAX_PIXELS:,}")
        self.values: Floats = frozen(as_floats("values", values))
        pixels, dim = self.values, self.values.ndim
        if dim not in (1, 2, 3) or not pixels.size:
            raise InputError(
                f"values must have shape (nx,), (nx, ny) or (nx, ny, nz), not {pixels.shape}"
            )
        require("values", pixels, (pixels >= 0) & (pixels < np.inf), "finite and not negative")
        if not pixels.any():
            raise InputError("values are all 0, so the source has mass 0")
        corner = np.zeros(dim) if lower is None else as_vector("lower", lower, dim)
        bounds = as_bounds(corner, corner + pixels.shape if upper is None else upper, dim)
        self.periodic, self.boundary_names = as_axes(periodic, dim), wall_names(dim)
        with np.errstate(over="ignore"):  # An infinite mass is refused below.
            mean = pixels.mean()
        self._even_and_convex = bool(pixels.min() >= _FAINT * mean)
        shape: Any
        if dim == 1:
            shape = Line.of(bounds, pixels, self.periodic[0])
        else:
            shape = geometry(dim).image(bounds, self.periodic, pixels)
        super().__init__(shape, bounds, float(mean) * float(np.ptp(bounds, axis=0).prod()), None)

    @property
    def _periodic(self) -> NDArray[np.bool_]:
        return self.periodic

    @property
    def _picture(self) -> Floats:
        return self.values

    def _arguments(self) -> dict[str, Any]:
        lower, upper = self.bounds
        return {"values": self.values, "lower": lower, "upper": upper, "periodic": self.periodic}

    @lazy
    def _running_sums(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self.values)])

    def _place(self, uniform: Floats) -> Floats:
        # Each coordinate in turn, by inverting its distribution given the slab chosen so far.
        sums, size = self._running_sums, self.values.size
        first = np.zeros(len(uniform), dtype=np.int64)
        points = np.empty((len(uniform), self.dim))
        for axis, count in enumerate(self.values.shape):
            low, high = sums[first], sums[first + size]
            level = np.minimum(low + uniform[:, axis] * (high - low), np.nextafter(high, 0))
            size //= count
            # Searches in order stay in the cache, which more than pays for the sort.
            order, slab = np.argsort(level), np.empty_like(first)
            slab[order] = np.searchsorted(sums, level[order], side="right")
            slab = (slab - 1 - first) // size
            first += slab * size
            within = (level - sums[first]) / (sums[first + size] - sums[first])
            points[:, axis] = (slab + within) / count
        result: Floats = self.bounds[0] + points * np.ptp(self.bounds, axis=0)
        return result
