"""What the costs between directions share."""

from __future__ import annotations

import numpy as np

from laguerre._base.checks import Floats
from laguerre._base.errors import InputError
from laguerre._costs.base import Cost
from laguerre._sources.cap import Cap
from laguerre._sources.directions import unit
from laguerre._sources.space import Space

# A direction this near length 1 is taken for a rounded unit vector, such as one of six digits.
_UNIT_TOLERANCE = 1e-5
_ROUNDING = 2 * float(np.finfo(float).eps)


def as_directions(points: Floats) -> Floats:
    """Points of any length but 0, as unit vectors."""
    if (zero := ~points.any(axis=1)).any():
        raise InputError(f"points must be directions, but row {zero.argmax()} is (0, 0, 0)")
    return unit(points)


class DirectionCost(Cost):
    """A cost between unit vectors, which is defined only on the sphere and its caps."""

    space: Cap

    @classmethod
    def on(cls, space: Space) -> Cost | None:
        return cls(space) if isinstance(space, Cap) else None

    def checked_sites(self, sites: Floats) -> Floats:
        """Refuse all but unit vectors, and scale rounded ones to length 1, in place."""
        lengths = np.linalg.norm(sites, axis=1)
        if (wrong := np.abs(lengths - 1) > _UNIT_TOLERANCE).any():
            raise InputError(
                f"sites must be unit vectors for the {self.name} cost, but row "
                f"{wrong.argmax()} has length {lengths[wrong.argmax()]:.6g}"
            )
        rounded = np.abs(lengths - 1) > _ROUNDING
        sites[rounded] /= lengths[rounded, None]
        return sites

    def checked_points(self, points: Floats) -> Floats:
        return as_directions(points)
