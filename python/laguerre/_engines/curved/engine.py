"""An `Engine` whose cells are those of the costs' affine interpolants on a grid.

A grid of one *level* more has boxes of half the size, and masses with a quarter of the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, cast

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.errors import ConvergenceError, InputError
from laguerre._base.lazy import lazy
from laguerre._core import curved as core
from laguerre._costs.curved import CurvedCost, in_space
from laguerre._engines.curved.chart import Chart, Grid, chart_of
from laguerre._engines.curved.images import Images
from laguerre._engines.curved.patches import Integrand, Patches
from laguerre._engines.laplacian import Multigrid
from laguerre._engines.links import Links
from laguerre._engines.protocol import Conductances, FacetIntegrals, Integrals, Laplacian
from laguerre._engines.sites import SortedSites
from laguerre._sources import Measure, Sphere
from laguerre._sources.cap import Cap

if TYPE_CHECKING:
    from laguerre._core import geometry2

# The most boxes that facets may cross. A diagram then takes about a minute.
MOST_LEAVES = 10**8
# The error of a grid needs two before it, and the core counts boxes along an axis in 32 bits.
LEVELS = range(3, 25)
# The first grid has about so many boxes for each site, by dimension, and never fewer in all.
_FIRST_BOXES, _LEAST_BOXES = {2: 32, 3: 64}, {2: 2**14, 3: 2**12}
# Cells are integrated in patches of about so many for each site, but no fewer in all, and no more
# than so many levels above the grid.
_PATCHES, _LEAST_PATCHES, _PATCH_LEVELS = 64, 2**14, 6
# `tessellate` judges the error of a cell against at least this part of the mean mass.
_SMALL_CELL = 0.1


def default_tol(cost: CurvedCost, measure: Measure) -> float:
    return 1e-6 if cost.flat else 1e-2 if measure.intrinsic_dim == 3 else 1e-4


def _summed(rows: Indices, values: Floats, count: int) -> Floats:
    totals = np.zeros((count, *values.shape[1:]))
    np.add.at(totals, rows, values)
    return totals


class _Measured(NamedTuple):
    masses: Floats
    links: Links
    leaves: int


@dataclass(frozen=True, eq=False)
class CurvedDiagram:
    """A `Diagram`. It holds no geometry."""

    engine: CurvedEngine
    weights: Floats
    level: int
    _levels: dict[int, _Measured] = field(default_factory=dict)

    @property
    def native(self) -> NoReturn:
        raise InputError(
            "a cost with curved facets does not offer this, which needs a power diagram: see the "
            "manual's page on costs for what works with what"
        )

    def at_level(self, level: int) -> CurvedDiagram:
        return replace(self, level=level)

    def updated(self, weights: Floats, shrink: bool = False) -> CurvedDiagram:
        return CurvedDiagram(self.engine, weights, self.level)

    def shrink(self) -> None:
        """There is nothing to free."""

    def masses(self, measure: Measure) -> tuple[Floats, Links]:
        measured = self._under(measure)._measured
        return measured.masses.copy(), measured.links

    @property
    def mass_errors(self) -> Floats:
        """An estimate of how far each mass is from that under the true cost, by rank.

        The two coarser grids differ from this one by 3 and from each other by 12 times its error.
        The second difference guards against a first that is small by chance.
        """
        fine, middle, coarse = (self.at_level(self.level - k)._measured.masses for k in range(3))
        return np.asarray(np.maximum(np.abs(fine - middle) / 2, np.abs(middle - coarse) / 12))

    def levels_to(self, error: float, tol: float) -> int:
        """How many more levels bring an error within `tol`, or 0 if the grid would be too large."""
        levels = max(math.ceil(math.log(error / tol, 4)), 1)
        growth = 2.0 ** (self.engine.measure.intrinsic_dim - 1)
        # An error can fall faster than by four, the more so the larger it is.
        sure = 1 if error > 1e-2 else max(levels - 1, 1)
        too_many = self._measured.leaves * growth**sure > MOST_LEAVES
        return 0 if too_many or self.level + sure not in LEVELS else min(sure, 2)

    def derivative(self, conductances: Conductances, like: Laplacian | None = None) -> Multigrid:
        return cast(Links, conductances).derivative(len(self.weights), self.engine.sites.threads)

    def integrals(self, measure: Measure) -> Integrals:
        if (other := self._under(measure)) is not self:
            return other.integrals(measure)
        engine, patches, count = self.engine, self._patches, len(self.weights)
        images, masses = engine.images, self._by_row(self._measured.masses)
        rows = images.rows[patches.images]
        # The patches' own masses divide their moments, since a sliver's may differ by rounding.
        own = _summed(rows, patches.masses, count)
        moments = self._integral(lambda x, k: x - engine.chart.origin + images.offsets[k])
        centroids = moments / np.where((own > 0) & (masses > 0), own, np.nan)[:, None]
        volumes = _summed(rows, patches.volumes, count)
        if engine.chart.polar:
            volumes = self._areas_on_the_sphere() if measure.function else masses.copy()
        return Integrals(
            masses, volumes, centroids + engine.chart.origin, self._integral(self.costs)
        )

    def integral(self, function: Callable[[Floats, Floats, Indices], Floats]) -> Floats:
        """∫fρ over each cell, by row. It takes points, the images that own them, and their rows."""
        images = self.engine.images
        return self._integral(lambda x, k: function(x, images.positions[k], images.rows[k]))

    def visit_nodes(self, visit: Callable[[Floats, Floats, Indices], None]) -> None:
        """With the points, masses and rows of the same quadrature, around the sites as given."""
        images = self.engine.images
        for points, masses, owners in self._patches.nodes():
            visit(points + images.offsets[owners], masses, images.rows[owners])

    @lazy
    def cost_error(self) -> float:
        """Bounds the error in the sum of the costs, plus what the true cells would save."""
        return self._patches.uncertainty(self.costs) + self._patches.excess

    def facets(self, measure: Measure) -> FacetIntegrals:
        diagram, images, dim = self._under(measure), self.engine.images, measure.dim
        engine = diagram.engine
        _, pairs, conductances, areas, masses, moments, _ = core.measure(
            *diagram.arguments(self.level), True, engine.sites.threads
        )
        shifts = engine.shifts(*pairs.T)
        # Each facet is told from the side of its lower row, or else of its positive shift.
        leading = shifts[np.arange(len(shifts)), (shifts != 0).argmax(1)]
        own, other = images.rows[pairs].T
        turned = (own > other) | ((own == other) & (leading < 0))
        pairs[turned], shifts[turned] = pairs[turned, ::-1], -shifts[turned]
        names, which = np.unique(np.c_[images.rows[pairs], shifts], axis=0, return_inverse=True)
        places = moments[:, :dim] + masses[:, None] * images.offsets[pairs[:, 0]]
        conductances, areas, masses, places = (
            _summed(which.ravel(), values / 2, len(names))
            for values in (conductances, areas, masses, places)
        )
        centres = engine.chart.origin + places / np.where(masses > 0, masses, np.nan)[:, None]
        real = areas > 0
        columns: tuple[Any, ...] = (
            names[:, :2].astype(np.int32),
            areas,
            masses,
            names[:, 2:],
            conductances,
            centres,
        )
        return FacetIntegrals(*(column[real] for column in columns))

    def locate(self, points: Floats) -> Indices:
        return self.engine.images.rows[self.cheapest(points, self.weights)]

    def cheapest(self, points: Floats, weights: Floats) -> Indices:
        """The image that owns each point, under the true cost and any weights."""
        engine, images = self.engine, self.engine.images
        local = in_space(engine.wrapped(points) - engine.chart.origin)
        return images.native.locate(weights[images.ranks], local, engine.sites.threads)

    def costs(self, points: Floats, images: Indices) -> Floats:
        """From each point to one image."""
        own = self.engine.images
        return self.engine.cost.of(own.rows[images]).plain(points, own.positions[images])

    def shapes(self, *_: object) -> NoReturn:
        raise NotImplementedError("`GridPartition` makes them with `outlines`")

    def write_parts(self, *_: object) -> bool:
        return False

    def arguments(self, level: int) -> tuple[geometry2.Source, core.Costs, Floats, Grid]:
        """What the core's functions begin with."""
        chart, images = self.engine.chart, self.engine.images
        return chart.measure.core, images.native, self.weights[images.ranks], chart.grid(level)

    @property
    def leaves(self) -> int:
        """How many boxes the facets cross."""
        return self._measured.leaves

    @property
    def _measured(self) -> _Measured:
        if self.level not in self._levels:
            ranks, threads = self.engine.images.ranks, self.engine.sites.threads
            masses, pairs, conductances, *_, leaves = core.measure(
                *self.arguments(self.level), False, threads
            )
            masses = np.bincount(ranks, masses, len(self.weights)).clip(0).astype(float)
            self._levels[self.level] = _Measured(masses, Links(ranks[pairs], conductances), leaves)
        return self._levels[self.level]

    @lazy
    def _patches(self) -> Patches:
        chart, threads = self.engine.chart, self.engine.sites.threads
        coarse = chart.level_with(max(_PATCHES * len(self.weights), _LEAST_PATCHES))
        coarse = min(max(coarse, self.level - _PATCH_LEVELS), self.level)
        return Patches.of(
            chart, coarse, *core.patches(*self.arguments(self.level), coarse, threads)
        )

    def _integral(self, integrand: Integrand) -> Floats:
        rows = self.engine.images.rows[self._patches.images]
        return _summed(rows, self._patches.integrals(integrand), len(self.weights))

    def _by_row(self, values: Floats) -> Floats:
        return values[np.argsort(self.engine.sites.rows)]

    def _areas_on_the_sphere(self) -> Floats:
        cap = cast(Cap, self.engine.measure.space)
        plain = Measure(Sphere(cap.axis, cap.half_angle))
        return self._by_row(self._under(plain)._measured.masses)

    def _under(self, measure: Measure) -> CurvedDiagram:
        engine = self.engine.on(measure)
        return self if engine is self.engine else CurvedDiagram(engine, self.weights, self.level)


@dataclass(frozen=True, eq=False)
class CurvedEngine:
    """An `Engine`.

    Attributes:
        cost: That of the sites in the order in which they were given.
        level: That of its diagrams, or None for the first at which each is within `tol`.
    """

    sites: SortedSites
    measure: Measure
    cost: CurvedCost
    chart: Chart
    images: Images
    level: int | None
    tol: float

    @property
    def first_level(self) -> int:
        """That of the coarsest grid on which most cells have a shape."""
        dim = self.measure.intrinsic_dim
        boxes = max(_FIRST_BOXES[dim] * len(self.sites), _LEAST_BOXES[dim])
        return max(self.chart.level_with(boxes), LEVELS[0])

    def diagram(self, weights: Floats) -> CurvedDiagram:
        diagram = CurvedDiagram(self, weights, self.level or self.first_level)
        while self.level is None:
            masses = diagram.masses(self.measure)[0]
            error = (diagram.mass_errors / masses.clip(_SMALL_CELL * masses.mean())).max()
            if error <= self.tol:
                break
            if not (levels := diagram.levels_to(error, self.tol)):
                raise ConvergenceError(too_fine(error, self.tol))
            diagram = diagram.at_level(diagram.level + levels)
        return diagram

    def on(self, measure: Measure) -> CurvedEngine:
        """The same under another measure on the same space."""
        if measure.source is self.measure.source and measure.rule == self.measure.rule:
            return self
        return replace(self, measure=measure, chart=chart_of(measure))

    def shifts(self, own: Indices, other: Indices) -> Indices:
        """By how many periods the site of one image faces that of another, as they were given."""
        periods = self.measure.space.translations(np.eye(self.measure.dim, dtype=int))
        steps = self.images.offsets[own] - self.images.offsets[other]
        return np.asarray(np.rint(steps @ np.linalg.pinv(periods)).astype(np.int64))

    def wrapped(self, points: Floats) -> Floats:
        """Points moved by whole periods into the grid's box."""
        chart = self.chart
        if not self.measure.space.periodic.any():
            return points
        turns = np.rint((points - chart.origin) @ np.linalg.inv(chart.axes) / chart.sides)
        return np.asarray(points - (turns * chart.seams * chart.sides) @ chart.axes)

    def beside(self, measure: Measure, sites: SortedSites) -> NoReturn:
        raise InputError("this is not offered for a cost with curved facets")


def too_fine(error: float, tol: float) -> str:
    """Why the grid is not refined."""
    return (
        f"the grid leaves an error of {error:.2g}, and one for tol={tol:g} would have more than "
        f"the limit of {MOST_LEAVES:,} boxes on the facets, or of 2^{LEVELS[-1]} along an axis. "
        "Raise tol; or the cost may not be smooth"
    )


@dataclass(frozen=True, eq=False)
class Grids:
    """The `Backend` of a cost with curved facets. Its attributes are those of its engines."""

    cost: CurvedCost
    level: int | None = None
    tol: float | None = None

    def engine(self, measure: Measure, sites: SortedSites) -> CurvedEngine:
        chart, tol = chart_of(measure), self.tol or default_tol(self.cost, measure)
        images = Images.of(sites, self.cost, chart)
        return CurvedEngine(sites, measure, self.cost, chart, images, self.level, tol)
