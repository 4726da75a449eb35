"""A transport problem, as the user poses it and as a method sees it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.lazy import lazy
from laguerre._costs import Cost, CurvedCost
from laguerre._engines.cgal import CgalEngine
from laguerre._engines.choice import Layout, backend_for
from laguerre._engines.protocol import Backend, Diagram, Engine, Laplacian
from laguerre._engines.sites import SortedSites
from laguerre._solvers.constraint import Balanced
from laguerre._sources import Measure

# Stands in for an unbounded cost. A cell that is this far behind has no area that float64 holds.
LARGEST_COST = 200.0


@dataclass
class Lender:
    """The last derivative of the masses, which lends its preconditioner to a later one."""

    derivative: Laplacian | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Distinct sites with positive targets. Arrays are by rank: along a Hilbert curve.

    Attributes:
        points: The sites, wrapped into the source if it is periodic.
        targets: They sum to the source's mass.
        rows: The row of each site in the user's input, for messages.
    """

    measure: Measure
    cost: Cost
    constraint: Balanced
    engine: Engine
    points: Floats
    targets: Floats
    rows: Indices
    lender: Lender = field(default_factory=Lender, kw_only=True)

    @classmethod
    def sorted(
        cls, measure: Measure, cost: Cost, points: Floats, targets: Floats, threads: int
    ) -> tuple[Problem, Indices]:
        """The problem with sites at one position merged and zero targets left out, and the rank
        that stands for each row: -1 if its target is 0. Its engine is on this machine.
        """
        rows = np.flatnonzero(targets > 0)
        given = points if len(rows) == len(points) else points[rows]
        sites = SortedSites(measure.core, given, cost.code, threads)
        first = sites.core.first_at_position()
        distinct = first == np.arange(len(first))
        rows = rows[sites.rows]
        ranks = np.full(len(points), -1)
        ranks[rows] = np.cumsum(distinct) - 1
        if not distinct.all():
            cost.check_shared(rows, rows[first])
            merged = np.bincount(ranks[rows], targets[rows]).astype(float)
            holders = rows[distinct]
            sites = SortedSites(measure.core, points[holders], cost.code, threads)
            ranks[rows] = np.argsort(sites.rows)[ranks[rows]]
            rows, targets = holders[sites.rows], merged[sites.rows]
        else:
            targets = targets[rows]
        engine, wrapped = CgalEngine(sites), sites.core.points()
        cost = cost.of(rows)
        return cls(measure, cost, Balanced(measure), engine, wrapped, targets, rows), ranks

    def with_engine(self, machines: Backend) -> Problem:
        """The same, with the engine for its cost on some machines."""
        sites = self.engine.sites
        cost = (
            self.cost.of(np.argsort(sites.rows)) if isinstance(self.cost, CurvedCost) else self.cost
        )
        return replace(
            self, engine=backend_for(cost, machines, Layout()).engine(self.measure, sites)
        )

    def __len__(self) -> int:
        return len(self.points)

    @property
    def threads(self) -> int:
        """The most threads to use, or 0 for all cores."""
        return self.engine.sites.threads

    @lazy
    def shares(self) -> Floats:
        """The targets as parts of 1."""
        return np.asarray(self.targets / self.targets.sum())

    def normalised(self, weights: Floats) -> Floats:
        """The weights of the same cells that a result has."""
        return self.constraint.normalised(weights, self.shares)

    def error(self, masses: Floats) -> float:
        """The largest relative error of some masses."""
        return self.constraint.error(masses, self.targets)

    def masses(self, diagram: Diagram) -> Floats:
        """The masses of the exact cells."""
        return diagram.masses(self.measure)[0]


def weights_by_row(
    problem: Problem, weights: Floats, ranks: Indices, sites: Floats, cost: Cost
) -> Floats:
    """A weight for each of the user's sites: for a zero target, one that leaves it no cell."""
    result = weights[ranks]
    if (idle := ranks < 0).any():
        highest = problem.cost.range(problem.points)[1]
        least, most = cost.of(np.flatnonzero(idle)).range(sites[idle])
        highest, most = (np.where(np.isinf(c), LARGEST_COST, c) for c in (highest, most))
        ceiling = (highest - weights).min()  # No point of the source pays more than this.
        result[idle] = least - ceiling - (most - least) - 1e-9 * (np.abs(most) + abs(ceiling))
    return result
