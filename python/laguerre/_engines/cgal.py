"""The engine on this machine: power diagrams from CGAL's regular triangulations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.shapes import Shapes
from laguerre._engines.laplacian import Multigrid
from laguerre._engines.protocol import Conductances, FacetIntegrals, Integrals, Laplacian
from laguerre._engines.sites import SortedSites
from laguerre._sources import Measure
from laguerre._write.fields import Fields

if TYPE_CHECKING:
    from laguerre._core import geometry2 as core


@dataclass(frozen=True, eq=False)
class CgalConductances:
    """One value for each neighbour of each site."""

    values: Floats

    def count(self) -> int:
        return int(np.count_nonzero(self.values))


@dataclass(frozen=True, eq=False)
class CgalDiagram:
    """A `Diagram` that the core holds."""

    native: core.Diagram
    threads: int

    def updated(self, weights: Floats, shrink: bool = False) -> CgalDiagram | None:
        native = (self.native.pass_on if shrink else self.native.with_weights)(
            weights, self.threads
        )
        return CgalDiagram(native, self.threads) if native else None

    def shrink(self) -> None:
        self.native.shrink()

    def masses(self, measure: Measure) -> tuple[Floats, CgalConductances]:
        masses, conductances = self.native.measure(measure.core, self.threads)
        return masses, CgalConductances(conductances)

    def derivative(self, conductances: Conductances, like: Laplacian | None = None) -> Multigrid:
        values = cast(CgalConductances, conductances).values
        lender = cast(Multigrid, like).native if like else None
        return Multigrid(self.native.mass_derivative(values, lender, self.threads), self.threads)

    def integrals(self, measure: Measure) -> Integrals:
        return Integrals(*self.native.cells(measure.core, self.threads))

    def facets(self, measure: Measure) -> FacetIntegrals:
        return FacetIntegrals(*self.native.facets(measure.core, self.threads))

    def shapes(self, measure: Measure, ranks: Indices, convex: bool) -> Shapes:
        arrays = self.native.shapes(measure.core, ranks, convex, self.threads)
        return Shapes(*arrays, solid=measure.intrinsic_dim == 3)

    def locate(self, points: Floats) -> Indices:
        return self.native.locate(points, self.threads)

    def write_parts(
        self,
        measure: Measure,
        paths: Callable[[int], list[Path]],
        fields: Fields,
        convex: bool,
        wrap: bool,
    ) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class CgalEngine:
    """An `Engine`. With `exact`, its diagrams can also be integrated in rational arithmetic.

    Attributes:
        ready: At most one diagram with its weights, from which the first one is made.
    """

    sites: SortedSites
    exact: bool = False
    ready: list[tuple[Floats, CgalDiagram]] = field(default_factory=list)

    def diagram(self, weights: Floats) -> CgalDiagram:
        if self.ready:
            known, diagram = self.ready.pop()
            if found := diagram if np.array_equal(known, weights) else diagram.updated(weights):
                return found
        return CgalDiagram(self.sites.native_diagram(weights, self.exact), self.sites.threads)

    def beside(self, measure: Measure, sites: SortedSites) -> CgalEngine:
        return CgalEngine(sites)


@dataclass(frozen=True)
class ThisMachine:
    """The `Backend` without a cluster."""

    exact: bool = False

    def engine(self, measure: Measure, sites: SortedSites) -> CgalEngine:
        return CgalEngine(sites, self.exact)
