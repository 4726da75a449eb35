"""The cells of a power diagram on this machine."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from laguerre._base.checks import Floats, Indices, frozen
from laguerre._cells.partition import Partition
from laguerre._engines.protocol import Diagram, Integrals

if TYPE_CHECKING:
    from laguerre._core import geometry2 as core


class PowerPartition(Partition):
    """One pass over the cells gives their integrals and the sizes of their facets."""

    _sides: core.FacetSides | None = None
    _keeps_sides = True

    def adopt(self, rows: Indices, diagram: Diagram, masses: Floats | None = None) -> None:
        super().adopt(rows, diagram, masses)
        self._keeps_sides = False  # A simulation would pay for them in every step.

    def _measured(self) -> Integrals:
        if not self._keeps_sides:
            return super()._measured()
        columns, self._sides = self.native.cells_and_sides(self.measure.core, self.threads)
        return Integrals(*columns)

    def facet_sizes(self) -> tuple[Indices, Floats, Floats, Indices]:
        sides = self._sides or self.native.cells_and_sides(self.measure.core, self.threads)[1]
        self._sides = None
        pairs, areas, masses, shifts = self.native.facets_from(
            self.measure.core, sides, self.threads
        )
        if len(shifts) < len(pairs):
            shifts = np.zeros((len(pairs), self.measure.dim), np.int64)
        return frozen(pairs), frozen(areas), frozen(masses), frozen(shifts)
