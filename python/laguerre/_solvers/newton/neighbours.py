"""How near each site is to taking mass from its neighbours, also where their facet has none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.lazy import lazy
from laguerre._base.shapes import ranges
from laguerre._core.moves import neighbour_pairs
from laguerre._engines.cgal import CgalConductances, CgalDiagram
from laguerre._engines.protocol import Integrals, Laplacian
from laguerre._solvers.newton.state import State


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The cell `owners[k]` has a facet with `others[k]`, in the source or outside it."""

    state: State

    @lazy
    def _pairs(self) -> Indices:
        return neighbour_pairs(self.state.diagram.native).T.astype(np.intp, order="C")

    @property
    def owners(self) -> Indices:
        return np.asarray(self._pairs[0])

    @property
    def others(self) -> Indices:
        return np.asarray(self._pairs[1])

    @lazy
    def integrals(self) -> Integrals:
        """By rank."""
        problem = self.state.stage.problem
        by_row = self.state.diagram.integrals(problem.measure)
        return Integrals(*(values.take(problem.engine.sites.rows, 0) for values in by_row))

    @property
    def centroids(self) -> Floats:
        return self.integrals.centroids

    @lazy
    def _starts(self) -> Indices:
        return np.searchsorted(self.owners, np.arange(len(self.state.weights) + 1))

    def around(self, ranks: Indices) -> tuple[Indices, Indices]:
        """The neighbours of some sites, each after the index in `ranks` of the site."""
        starts = self._starts[ranks]
        counts = self._starts[ranks + 1] - starts
        return np.arange(len(ranks)).repeat(counts), self.others[ranges(starts, counts)]

    def offers(self, ranks: Indices, points: Floats) -> Floats:
        """`c(x, y) - w`, which is least for the site that owns x."""
        problem = self.state.stage.problem
        costs = problem.cost.values(points, problem.points.take(ranks, 0))
        return costs - self.state.weights[ranks]

    def rises(self, ranks: Indices, owners: Indices, points: Floats) -> Floats:
        """How far the weights of some sites must rise for them to take points from their owners."""
        return self.offers(ranks, points) - self.offers(owners, points)

    def least_rises(self, ranks: Indices) -> Floats:
        """About the least rise at which each of some sites takes the centroid of a cell.

        The search begins at the last site before it that has mass, and descends over neighbours.
        """
        held = np.flatnonzero(self.integrals.masses > 0)
        best = held[(np.searchsorted(held, ranks) - 1).clip(0)]
        rises, going = self.rises(ranks, best, self.centroids[best]), np.arange(len(ranks))
        while len(going):
            which, others = self.around(best[going])
            which = going[which]
            found = self.rises(ranks[which], others, self.centroids[others])
            lower = np.flatnonzero(found < rises[which])
            np.minimum.at(rises, which[lower], found[lower])
            lower = lower[found[lower] == rises[which[lower]]]
            best[which[lower]], going = others[lower], np.unique(which[lower])
        return rises

    def damped_derivative(self, damping: float) -> Laplacian:
        """The derivative of the masses, with no conductance below `damping` times its secant: half
        a target, over the rise at which a site takes its neighbour's centroid.

        That leaves ordinary facets as they are. Those in a gap, or in a thin or faint part of the
        source, would otherwise let a step carry a cell far into the mass that lies beyond them.
        """
        state, i, j = self.state, self.others, self.owners
        problem = state.stage.problem
        diagram, conductances = (
            CgalDiagram(state.diagram.native, problem.threads),
            state.conductances,
        )
        if not isinstance(conductances, CgalConductances):  # They were freed, or are on a cluster.
            conductances = diagram.masses(problem.measure)[1]
        exact = conductances.values
        own = self.offers(np.arange(len(problem)), self.centroids)
        rises = self.offers(i, self.centroids.take(j, 0)) - own[j]
        targets = problem.targets
        masses = np.minimum(targets[i], np.where(exact > 0, targets[j], targets.mean()))
        least = (damping / 2) * masses / np.where((rises > 0) & (i != j), rises, np.inf)
        return diagram.derivative(CgalConductances(np.maximum(exact, least)))
