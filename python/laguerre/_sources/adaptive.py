"""Density functions with no explicit order, which the core approximates by polynomials on a tree.

Each tree is a function of the source and a `Refinement` alone. So results do not depend on what a
source was used for before, and workers and saved solutions can build the same tree again.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from laguerre._base.checks import Floats
from laguerre._base.lazy import lazy
from laguerre._base.native import geometry, voronoi
from laguerre._sources.charts import CapChart
from laguerre._sources.density import Density, beside_poles
from laguerre._sources.quadrature import DIVISIONS, FINER_ORDER, Function, product
from laguerre._sources.simplices import SimplexSampler

if TYPE_CHECKING:
    from laguerre._core import geometry2

# The following are by the dimension of the tree. A fit takes about 250 values in 2D, 1,950 in 3D.
_NODES = {2: 14, 3: 12}
# The fits that a source spends when it is made, on more accuracy than is needed and at the most.
_SPARE_FITS = {2: 2**10, 3: 2**9}
_FIRST_FITS = {2: 2**12, 3: 2**11}
# A solver may spend so many, which takes seconds. More only put off the error for a jump.
_MOST_FITS = {2: 2**16, 3: 2**15}
# A cell's error has been this many times below that of each leaf along a kink, or more.
_CANCELLING = {2: 1, 3: 8}
_SCAN = 2**18
# On the sphere the tree only says where cells are cut, and Gauss rules do the rest. These are the
# nodes of the one and the order of the other, above and below an accuracy of `_TIGHT`.
_CURVED = {False: (10, 9), True: (14, 15)}
_TIGHT = 1e-8
# Refinements are rounded down to powers of this, so that similar problems share a tree.
_STEP = 8
_MOST_PROBES = 4096
_KEPT_TREES = 4
# A place is reported from among the leaves whose errors are above this quantile.
_WORST = 0.98
# A function whose largest value is less than this times its mean is sampled under a constant.
_MILD = 8
# Beside a pole the errors of leaves are overestimated, but not by more than this factor.
_POLE_EXCESS = 100
_LEAST_SHARE = 1e-100
# The core leaves terms out of the masses that are below this part of the accuracy.
_LEFT_OUT = 2.0**-10
_ROUNDING = 2.0**-48


class Refinement(NamedTuple):
    """Says which tree. Saved solutions hold these members, so their meaning must not change.

    Attributes:
        accuracy: The relative error that a cell's mass should have.
        share: The part of the source's mass that the least such cell holds.
        fits: The most leaves to fit.
        probes: The coordinates of points at which the tree must agree with the function.
        checking: Whether it has more nodes and smaller leaves, to judge the tree without.
    """

    accuracy: float
    share: float
    fits: int
    probes: tuple[float, ...] = ()
    checking: bool = False


class _Resolution(NamedTuple):
    """The members of the core's `Resolution`."""

    accuracy: float
    share: float
    nodes: int
    finest: float
    budget: int
    spare: int
    scan: int
    isotropic: bool


class _Leaves(NamedTuple):
    """The members of the core's `LeafError`, with a row for each leaf."""

    lower: Floats
    upper: Floats
    masses: Floats
    relative: Floats
    absolute: Floats
    finest: NDArray[np.bool_]


def _mass_of(source: geometry2.Source) -> float:
    return float(voronoi(source, source.bounds.mean(0, keepdims=True)).cells(source, 1)[0][0])


def _rounded_down(value: float) -> float:
    return float(_STEP ** math.floor(math.log2(value) / math.log2(_STEP)))


@dataclass(frozen=True, eq=False)
class Integrand:
    """A function on a shape, or on the square of a chart if the shape is a cap.

    Attributes:
        region: Where the function may be called.
        corners: How many a simplex of the region has.
        wrap: Moves points of the region into the source, of which they may be periodic images.
        stretch: Maps the region onto the shape, if it is a little smaller than that. It also
            returns the factor by which it enlarges volumes, which is 0 for a point to be dropped.
    """

    shape: geometry2.Source
    density: Density
    region: geometry2.Region
    corners: int
    chart: CapChart | None = None
    wrap: Function | None = None
    stretch: Callable[[Floats], tuple[Floats, Floats]] | None = None

    @classmethod
    def flat(
        cls,
        shape: geometry2.Source,
        density: Density,
        simplices: SimplexSampler | None,
        wrap: Function | None = None,
    ) -> Integrand:
        """On some simplices that make up the shape, or else on all of its box."""
        dim = shape.bounds.shape[1]
        arrays = (
            (simplices.simplices, simplices.densities)
            if simplices
            else (np.empty((0, dim + 1, dim)), np.empty(0))
        )
        return cls(
            shape, density, geometry(dim).Region(shape, *arrays), arrays[0].shape[1], wrap=wrap
        )

    @classmethod
    def curved(cls, shape: geometry2.Source, density: Density, chart: CapChart) -> Integrand:
        square = geometry(2).box(chart.square, np.zeros(2, dtype=bool))
        return cls(shape, density, cls.flat(square, density, None).region, 3, chart)

    @property
    def dim(self) -> int:
        """Of the places that the function is approximated over."""
        return 2 if self.chart else int(self.shape.bounds.shape[1])

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """The points of the source at some places, and the values to approximate."""
        if not self.chart:
            points = self.wrap(places) if self.wrap else places
            return points, beside_poles(self.density, points)
        points, areas = self.chart.onto_cap(places)
        return points, beside_poles(self.density, points) * areas


class Approximant:
    """The `Quadrature` of one tree."""

    peak = 0.8  # With the sampler's margin, that is 1.

    def __init__(self, integrand: Integrand, refinement: Refinement, threads: int) -> None:
        self.refinement, self._integrand = refinement, integrand
        accuracy, share, fits, probes, checking = refinement
        dim, curved = integrand.dim, integrand.chart is not None
        nodes, self._order = (
            _CURVED[accuracy < _TIGHT] if curved else (_NODES[dim], integrand.density.order)
        )
        spare = 0 if curved else _SPARE_FITS[dim]
        resolution = _Resolution(
            accuracy, share, nodes, 2.0**-44, min(fits, _MOST_FITS[dim]), spare, _SCAN, curved
        )
        if checking:
            self._order += FINER_ORDER
            resolution = resolution._replace(
                accuracy=accuracy / 4,
                nodes=nodes + 2,
                finest=2.0**-48,
                budget=2 * resolution.budget,
            )
        self._tree: geometry2.Approximation = geometry(dim).Approximation(
            integrand.region,
            lambda places: integrand.at(places)[1],
            resolution,
            np.reshape(probes, (-1, dim)),
            threads,
        )
        table = self._tree.leaves()
        masses, relative, absolute, finest = table[:, 2 * dim :].T
        self._leaves = _Leaves(
            table[:, :dim], table[:, dim : 2 * dim], masses, relative, absolute, finest > 0
        )

    @lazy
    def core(self) -> geometry2.Source:
        if self._integrand.chart:
            return self.with_function(self._integrand.density)
        return self._tree.times(self._integrand.shape, self._order, DIVISIONS[self._integrand.dim])

    @lazy
    def mass(self) -> float:
        if self._integrand.chart:
            return float(self._leaves.masses.sum())
        return _mass_of(self.core)

    def propose(self, uniform: Floats, place: Function) -> tuple[Floats, Floats]:
        places = place(uniform) if self._ceiling else self._sampler.place(uniform)
        ceilings = (self._ceiling or self._tree.envelope(places)) / self.peak
        stretch = None if self._ceiling else self._integrand.stretch
        places, factors = stretch(places) if stretch else (places, 1.0)
        points, values = self._integrand.at(places)
        values = values * factors
        # A value above the ceiling belongs to the error of the tree.
        weights = np.divide(values, ceilings, out=np.ones(len(values)), where=values < ceilings)
        return points, np.where(values > 0, weights, 0)

    def with_function(self, function: Function) -> geometry2.Source:
        shape, chart = self._integrand.shape, self._integrand.chart
        if chart:
            shape = geometry(3).graded(shape, chart.boxes(self._leaves.lower, self._leaves.upper))
        return product(shape, function, self._order)

    def missed(self, sites: Floats) -> Floats:
        """Probes at those sites where the function has a feature that the tree has not seen."""
        chart = self._integrand.chart
        return self._tree.missed(chart.places(sites) if chart else sites)

    def reached(self, share: float) -> float:
        """The accuracy of the worst leaf that could still be halved."""
        return float(self._accuracies(share).max())

    def unresolved(self, accuracy: float, share: float) -> float:
        """The error, as a part of the mass, in leaves that fall short and could still be halved."""
        short = self._accuracies(share) > accuracy
        return float(self._leaves.absolute[short].sum() / self._leaves.masses.sum())

    @property
    def spent(self) -> bool:
        """Whether it fell short with all the fits that are ever allowed."""
        accuracy, share, fits, *_ = self.refinement
        return fits >= _MOST_FITS[self._integrand.dim] and self.unresolved(accuracy, share) > 0

    def least_error(self) -> float:
        """The error, as a part of the mass, that no refinement will remove."""
        leaves, (accuracy, share, *_) = self._leaves, self.refinement
        at_poles = leaves.absolute[leaves.finest].sum() / leaves.masses.sum() / _POLE_EXCESS
        return max(float(at_poles), self.unresolved(accuracy, share) if self.spent else 0)

    def bounds(self, masses: Floats) -> Floats | None:
        """Bounds on the errors of some cells' masses from those of the leaves, if they are far
        below the accuracy. They seldom are at a kink, where most of the leaves' errors cancel.
        """
        accuracy, share, leaves = self.refinement.accuracy, self.refinement.share, self._leaves
        smooth = leaves.relative <= accuracy / 32
        rest = leaves.absolute[~smooth].sum()
        if self._integrand.chart or rest > accuracy / 32 * max(share * self.mass, masses.min()):
            return None
        relative = leaves.relative[smooth].max(initial=0) + _LEFT_OUT * accuracy + _ROUNDING
        return np.asarray(relative * masses + rest)

    def roughest(self) -> Floats:
        """The middle of the smallest of the leaves whose errors are among the largest few."""
        leaves = self._leaves
        worst = np.flatnonzero(leaves.absolute >= np.quantile(leaves.absolute, _WORST))
        at = worst[(leaves.upper - leaves.lower)[worst].max(1).argmin()]
        place = (leaves.lower[at] + leaves.upper[at]) / 2
        chart = self._integrand.chart
        return np.asarray(chart.onto_cap(place[None])[0][0] if chart else place)

    def _accuracies(self, share: float) -> Floats:
        """Of each leaf, as the core's `Resolution` defines it, or 0 if it cannot be halved."""
        leaves = self._leaves
        each = np.minimum(leaves.relative, leaves.absolute / leaves.masses.sum() / share / 8)
        return np.where(leaves.finest, 0, 8 * each)

    @lazy
    def _ceiling(self) -> float | None:
        """The function's largest value, if that alone is envelope enough. The shape's own points
        are spread more evenly than those of many simplices.
        """
        if self._integrand.chart:
            return None
        most = float(self._tree.envelope((self._leaves.lower + self._leaves.upper) / 2).max())
        return most if most * _mass_of(self._integrand.shape) < _MILD * self.mass else None

    @lazy
    def _sampler(self) -> SimplexSampler:
        corners, densities = self._tree.simplices()
        count = self._integrand.corners
        return SimplexSampler(
            corners.reshape(-1, count, corners.shape[1]), densities.reshape(-1, count)
        )


class Approximants:
    """The trees of one source: the first, and the last few others that were asked for."""

    def __init__(self, integrand: Integrand) -> None:
        self._integrand = integrand
        # Enough for the default `tol` and a few hundred sites.
        first = Refinement(_STEP**-7, _STEP**-3, _FIRST_FITS[integrand.dim])
        self.first = Approximant(integrand, first, 0)
        self._recent: tuple[Approximant, ...] = ()

    def of(self, refinement: Refinement, threads: int) -> Approximant:
        known = self._recent  # Another thread may replace it.
        found = next((one for one in (self.first, *known) if one.refinement == refinement), None)
        if found is None:
            found = Approximant(self._integrand, refinement, threads)
            self._recent = (found, *known[: _KEPT_TREES - 1])
        return found

    def suited_to(self, sites: Floats, share: float, tol: float, threads: int) -> Approximant:
        """One that is likely to give masses within `tol` to cells of at least a share."""
        accuracy = _rounded_down(min(max(tol / 2, _ROUNDING), 1))
        dim = self._integrand.dim
        wanted = Refinement(accuracy, _rounded_down(_CANCELLING[dim] * share), _MOST_FITS[dim])
        found = self.first
        if accuracy < found.refinement.accuracy or found.unresolved(accuracy, wanted.share):
            found = self.of(wanted, threads)
        if len(missed := found.missed(sites)):
            probes = missed[:: 1 + len(missed) // _MOST_PROBES]
            found = self.of(wanted._replace(probes=tuple(probes.ravel().tolist())), threads)
        return found

    def after(
        self, last: Approximant, factor: float, share: float, threads: int
    ) -> Approximant | None:
        """One with errors `factor` times smaller in cells of a share, unless the fits are spent."""
        if last.spent:
            return None
        accuracy, before, _, probes, _ = last.refinement
        share = min(_rounded_down(max(share, _LEAST_SHARE)), before)
        accuracy = min(accuracy, max(last.reached(share) / factor, _ROUNDING))
        wanted = Refinement(_rounded_down(accuracy), share, _MOST_FITS[self._integrand.dim], probes)
        return None if wanted == last.refinement else self.of(wanted, threads)
