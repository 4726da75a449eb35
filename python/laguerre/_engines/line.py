"""The engine in dimension 1, where cells are intervals in the order of their sites."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn, cast

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from laguerre._base.checks import Floats, Indices
from laguerre._base.errors import InputError
from laguerre._base.lazy import lazy
from laguerre._core.curved import interval_ends
from laguerre._costs.line import LineCost
from laguerre._engines.laplacian import Multigrid
from laguerre._engines.links import Links
from laguerre._engines.protocol import Conductances, FacetIntegrals, Integrals, Laplacian
from laguerre._engines.sites import SortedSites
from laguerre._sources import Measure
from laguerre._sources.line import Line

_EPSILON = float(np.finfo(float).eps)
# Nodes are crowded towards the site for a power that is not whole. So many leave about 1e-10.
_GRADED_NODES = 24
_AT_ONCE = 1 << 16


def _refuse() -> NoReturn:
    raise InputError("this is not offered in dimension 1: see the manual's page on costs")


@dataclass(frozen=True, eq=False)
class Intervals:
    """A `Diagram`. The cell of rank k runs from `ends[k]` to `ends[k + 1]`.

    On a circle the ends span one turn, and each cell lies around its site as that was wrapped.
    """

    engine: LineEngine
    ends: Floats

    @property
    def native(self) -> NoReturn:
        _refuse()

    def updated(self, weights: Floats, shrink: bool = False) -> Intervals:
        return self.engine.diagram(weights)

    def shrink(self) -> None:
        """There is nothing to free."""

    def masses(self, measure: Measure) -> tuple[Floats, Links]:
        pairs, _, conductances = self._facets
        return self.cell_masses, Links(pairs, 2 * conductances)

    @lazy
    def cell_masses(self) -> Floats:
        """By rank."""
        line = self.engine.line
        if line.terms.size == 1:
            return np.asarray(line.terms[0, 0] * np.diff(self.ends))
        return self._integral(lambda x, _: np.ones_like(x), 0)

    def derivative(self, conductances: Conductances, like: Laplacian | None = None) -> Multigrid:
        return cast(Links, conductances).derivative(len(self.ends) - 1, self.engine.sites.threads)

    def integrals(self, measure: Measure) -> Integrals:
        engine, masses, ends = self.engine, self.cell_masses, self.ends
        sites, cost = engine.points, engine.cost
        moments = self._integral(lambda x, ranks: x - ends[ranks], 1)
        centroids = ends[:-1] + engine.unwrappings + moments / np.where(masses > 0, masses, np.nan)
        costs = self._integral(lambda x, ranks: cost.plain(x, sites[ranks]), cost.power)
        columns = masses, np.diff(ends), centroids[:, None], costs
        return Integrals(*(column[engine.ranks] for column in columns))

    def nodes(self, degree: float) -> Iterator[tuple[Floats, Floats, Indices]]:
        """Points and masses with a column for each part of a cell, and the ranks of those.

        They integrate polynomials of a whole `degree`, and that power of the distance to the site.
        """
        line, sites, ends = self.engine.line, self.engine.points, self.ends
        cuts = [line.unrolled(ends[0], ends[-1])]
        if degree % 2:
            cuts.append(sites[(ends[:-1] < sites) & (sites < ends[1:])])
        walls = np.sort(np.concatenate([ends, *cuts]), kind="stable")
        ranks = (np.searchsorted(ends, walls[:-1], "right") - 1).clip(max=len(sites) - 1)
        graded = degree % 1 or degree > 2 * _GRADED_NODES
        t, shares = legendre.leggauss(
            _GRADED_NODES if graded else int(degree + len(line.terms) + 1) // 2
        )
        t, shares = (t[:, None] + 1) / 2, shares[:, None] / 2
        if graded:
            t, shares = t**2, 2 * t * shares
        for first in range(0, len(ranks), _AT_ONCE):
            own = ranks[first : first + _AT_ONCE]
            a, b = walls[first : first + len(own)], walls[first + 1 : first + len(own) + 1]
            x = np.where(sites[own] <= a, a + t * (b - a), b - t * (b - a))
            yield x, shares * (b - a) * line.density(x, (a + b) / 2), own

    def facets(self, measure: Measure) -> FacetIntegrals:
        engine, (ranks, densities, conductances) = self.engine, self._facets
        pairs, lifts = engine.sites.rows[ranks], engine.unwrappings[ranks]
        places = self.ends[ranks[:, 0] + 1]
        # Across the end of a circle, a site faces the next turn of one with a lower rank.
        lifts[:, 1] -= engine.line.length * (ranks[:, 1] <= ranks[:, 0])
        turned = pairs[:, 0] > pairs[:, 1]
        pairs[turned], lifts[turned] = pairs[turned, ::-1], lifts[turned, ::-1]
        shifts = np.rint(-np.diff(lifts) / engine.line.length).astype(np.int64)
        order, centres = np.lexsort((shifts[:, 0], *pairs.T[::-1])), (places + lifts[:, 0])[:, None]
        columns: tuple[Any, ...] = (
            pairs,
            np.ones(len(pairs)),
            densities,
            shifts,
            conductances,
            centres,
        )
        return FacetIntegrals(*(column[order] for column in columns))

    def shapes(self, *_: object) -> NoReturn:
        _refuse()

    def locate(self, points: Floats) -> Indices:
        x, line, rows = points[:, 0], self.engine.line, self.engine.sites.rows
        if line.periodic:
            x = x - line.length * np.floor((x - self.ends[0]) / line.length)
        filled = np.flatnonzero(np.diff(self.ends) > 0)
        inner = self.ends[filled[1:]]
        below, above = (rows[filled[np.searchsorted(inner, x, side)]] for side in ("left", "right"))
        return np.minimum(below, above)

    def write_parts(self, *_: object) -> NoReturn:
        _refuse()

    def _integral(self, function: Callable[[Floats, Indices], Floats], degree: float) -> Floats:
        totals = np.zeros(len(self.ends) - 1)
        for x, masses, ranks in self.nodes(degree):
            sums = np.bincount(ranks - ranks[0], (masses * function(x, ranks)).sum(0))
            totals[ranks[0] : ranks[-1] + 1] += sums
        return totals

    @lazy
    def _facets(self) -> tuple[Indices, Floats, Floats]:
        """The ranks below and above each end between two cells, ρ there, and the conductance."""
        line, sites, cost = self.engine.line, self.engine.points, self.engine.cost
        filled = np.flatnonzero(np.diff(self.ends) > 0)
        pairs = np.c_[filled, np.roll(filled, -1)][: None if line.periodic else -1]
        x, step = self.ends[pairs[:, 0] + 1], 4 * _EPSILON * np.abs(line.bounds).max()
        densities = (line.density(x, x - step) + line.density(x, x + step)) / 2
        above = sites[pairs[:, 1]] + line.length * (pairs[:, 1] <= pairs[:, 0])
        steepness = np.abs(cost.slopes(x, above) - cost.slopes(x, sites[pairs[:, 0]]))
        with np.errstate(divide="ignore", invalid="ignore"):
            return pairs, densities, np.where(densities > 0, densities / steepness, 0)


@dataclass(frozen=True, eq=False)
class LineEngine:
    """An `Engine`."""

    sites: SortedSites
    line: Line
    cost: LineCost

    @lazy
    def points(self) -> Floats:
        """The sites, wrapped and in increasing order."""
        return self.sites.core.points()[:, 0]

    @lazy
    def unwrappings(self) -> Floats:
        """From those to the sites as they were given."""
        if not self.line.periodic:
            return np.zeros(len(self.points))
        return np.asarray(self.sites.given[self.sites.rows, 0] - self.points)

    @lazy
    def ranks(self) -> Indices:
        ranks = np.empty_like(self.sites.rows)
        ranks[self.sites.rows] = np.arange(len(ranks))
        return ranks

    def diagram(self, weights: Floats) -> Intervals:
        return self.within(weights, *self.line.bounds[:, 0])

    def within(self, weights: Floats, lower: float, upper: float) -> Intervals:
        """The cells in any interval of a line that is not periodic."""
        sites, rows, period = self.points, self.sites.rows, self.line.length
        own, power = self.cost.power_weights(sites, weights), self.cost.power
        if not self.line.periodic:
            return Intervals(self, interval_ends(sites, own, rows, power, lower, upper))
        three = np.r_[sites - period, sites, sites + period], np.tile(own, 3), np.tile(rows, 3)
        ends = interval_ends(*three, power, lower - period, upper + period)
        ends = ends[len(sites) : 2 * len(sites) + 1]
        # Rounding must not let a hidden site have the sliver between the last cell and the first.
        return Intervals(self, np.where(ends == ends[-1], ends[0] + period, ends))

    def holding(self, targets: Floats) -> Intervals:
        """The cells of least cost with some masses. They end at quantiles."""
        line, below = self.line, np.append(0, np.cumsum(targets))
        below *= line.mass / below[-1]
        if line.periodic:
            ends = self._turned(below[:-1], targets > 0)
            return Intervals(self, np.maximum.accumulate(np.append(ends, ends[0] + line.length)))
        ends, (lower, upper) = line.quantiles(below), line.bounds[:, 0]
        ends[: np.searchsorted(below, 0, "right")] = lower
        ends[np.searchsorted(below, below[-1]) :] = upper
        return Intervals(self, np.maximum.accumulate(ends.clip(lower, upper)))

    def weights_of(self, cells: Intervals) -> Floats:
        """Those under which neighbours tie at their common end. No cell may be left out."""
        rises = self.cost.rises(cells.ends[1:-1], self.points[:-1], self.points[1:])
        return np.append(0, np.cumsum(rises))

    def beside(self, measure: Measure, sites: SortedSites) -> NoReturn:
        _refuse()

    def _turned(self, below: Floats, used: NDArray[np.bool_]) -> Floats:
        """Where cells begin on a circle. The cost is convex in the mass before the first of them,
        by Delon, Salomon and Sobolevski, and is least where the weights close up after a turn.
        """
        from scipy.optimize import brentq

        line, sites = self.line, self.points[used]
        before, starts = np.append(sites[-1] - line.length, sites[:-1]), below[used]

        def gap(offset: float) -> float:
            return float(self.cost.rises(line.quantiles(starts + offset), before, sites).sum())

        step = 4 * _EPSILON * line.mass
        root = brentq(gap, -2 * line.mass, 2 * line.mass, xtol=step / 4, maxiter=500, disp=False)
        low, high = (line.quantiles(below + root + side * step) for side in (-1, 1))
        if (high - low).max() < np.sqrt(_EPSILON) * line.length:
            return np.asarray((low + high) / 2)

        # Where there is no mass the quantiles jump, and the weights close up within the jump.
        def closing(part: float) -> float:
            return float(self.cost.rises((low + part * (high - low))[used], before, sites).sum())

        part = brentq(closing, 0, 1, xtol=_EPSILON) if closing(0) * closing(1) < 0 else 0.5
        return np.asarray(low + part * (high - low))


@dataclass(frozen=True, eq=False)
class OnALine:
    """The `Backend` in dimension 1.

    Attributes:
        shares: The targets of a solution, by row. They give its cells, which its weights may not.
    """

    cost: LineCost
    shares: Floats | None = None

    def engine(self, measure: Measure, sites: SortedSites) -> LineEngine:
        return LineEngine(sites, measure.line, self.cost)
