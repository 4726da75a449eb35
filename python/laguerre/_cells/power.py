"""The cells of a power diagram on this machine."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from laguerre._base.checks import Floats, Indices, frozen
from laguerre._cells.partition import Partition
from laguerre._engines.protocol import Integrals

if TYPE_CHECKING:
    from laguerre._core import geometry2 as core


class PowerPartition(Partition):
    """One pass over the cells gives their integrals and the sizes of their facets."""

    _sides: core.FacetSides | None = None

    def _measured(self) -> Integrals:
        columns, self._sides = self.native.cells_and_sides(self.measure.core, self.threads)
        return Integrals(*columns)

    def facet_sizes(self) -> tuple[Indices, Floats, Floats, Indices]:
        _ = self.integrals
        sides, self._sides = self._sides, None
        if sides is None:
            return super().facet_sizes()
        pairs, areas, masses, shifts = self.native.facets_from(
            self.measure.core, sides, self.threads
        )
        if len(shifts) < len(pairs):
            shifts = np.zeros((len(pairs), self.measure.dim), np.int64)
        return frozen(pairs), frozen(areas), frozen(masses), frozen(shifts)
