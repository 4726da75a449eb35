"""What solvers and results ask of whatever computes the cells.

An `Engine` has fixed sites, and turns weights into a `Diagram`. That gives the masses of its cells
under any measure on the same space, their derivative, and all that a user can ask about them.
Weights and the masses for a solver are by rank. Results for users are by row.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from laguerre._base.checks import Floats, Indices
from laguerre._base.shapes import Shapes
from laguerre._engines.sites import SortedSites
from laguerre._sources import Measure
from laguerre._write.fields import Fields

if TYPE_CHECKING:
    from laguerre._core import geometry2 as core


class EngineLost(ConnectionError):
    """The machines that an engine runs on are gone."""


class Integrals(NamedTuple):
    """∫ρ, ∫1, ∫xρ / ∫ρ and ∫cρ over each cell, by row."""

    masses: Floats
    volumes: Floats
    centroids: Floats
    costs: Floats


class FacetIntegrals(NamedTuple):
    """A row for each facet. The first four members are those of `Facets`.

    Attributes:
        conductances: ∫ρ / |∇c(x, y_i) - ∇c(x, y_j)|, which is the facet's entry of the Hessian.
        centres: The mean of x under that integrand, around site i.
    """

    pairs: Indices
    areas: Floats
    masses: Floats
    shifts: Indices
    conductances: Floats
    centres: Floats


class Laplacian(Protocol):
    """∂mass_i / ∂w_j, which is the Laplacian of the graph of facets, with a solver for it."""

    def diagonal(self) -> Floats: ...

    def components(self) -> Indices:
        """The connected component of each site, numbered from 0."""

    def solve(
        self, b: Floats, scales: Floats, reduction: float, bound: float, most_iterations: int
    ) -> Floats:
        """x with `L x = b`, once the residual over `scales` has shrunk by `reduction` in the 2-norm
        and is nowhere above `bound`. b must sum to 0 on each component with no diagonal term.
        """

    def shrink(self) -> None:
        """Free the matrix. It can then solve no more, but can still lend its preconditioner."""


class Conductances(Protocol):
    """The Hessian's entries for one diagram under one measure, wherever the engine keeps them."""

    def count(self) -> int:
        """How many are not 0, with each facet counted from both sides."""


class Diagram(Protocol):
    """The cells of some weights, before they are cut from a source."""

    @property
    def native(self) -> core.Diagram:
        """The core's diagram on this machine, for the loops that only the core has."""

    def updated(self, weights: Floats, shrink: bool = False) -> Diagram | None:
        """The diagram of nearby weights, or None as soon as a site proves to have no cell.

        With `shrink`, this one may be shrunk on the way.
        """

    def shrink(self) -> None:
        """Free what only makes `updated` and the integrals quicker."""

    def masses(self, measure: Measure) -> tuple[Floats, Conductances]:
        """The masses by rank, and what their derivative is made from."""

    def derivative(self, conductances: Conductances, like: Laplacian | None = None) -> Laplacian:
        """Of the masses. One `like` it, with the same components and similar entries, lends its
        preconditioner.
        """

    def integrals(self, measure: Measure) -> Integrals: ...

    def facets(self, measure: Measure) -> FacetIntegrals: ...

    def shapes(self, measure: Measure, ranks: Indices, convex: bool) -> Shapes:
        """The pieces of the cells of some ranks."""

    def locate(self, points: Floats) -> Indices:
        """The row of the site that owns each point."""

    def write_parts(
        self,
        measure: Measure,
        paths: Callable[[int], list[Path]],
        fields: Fields,
        convex: bool,
        wrap: bool,
    ) -> bool:
        """Write the parts of a `.pvtu` where the cells are, or return False if that is here."""


class Engine(Protocol):
    """Builds the diagrams of some sites."""

    @property
    def sites(self) -> SortedSites: ...

    def diagram(self, weights: Floats) -> Diagram: ...

    def beside(self, measure: Measure, sites: SortedSites) -> Engine:
        """An engine for other sites, such as a coarser level, on the same machines."""


class Backend(Protocol):
    """The machines that engines run on."""

    def engine(self, measure: Measure, sites: SortedSites) -> Engine:
        """One for sites that were sorted in the space of a measure."""
