"""What one solve leaves for the next: the order of the sites, the triangulation, the multigrid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._costs import Cost
from laguerre._engines.cgal import CgalDiagram, CgalEngine
from laguerre._engines.protocol import Diagram, Laplacian
from laguerre._solvers.constraint import Balanced
from laguerre._solvers.problem import Lender, Problem
from laguerre._sources import Measure

# How far a flow has sheared the sites is judged from about so many pairs that follow each other
# along the curve: by the median change in the logarithm of their distance.
_PAIRS = 500
# The multigrid is renewed once distances have changed by a tenth, and the order once they have
# doubled. Both are rough choices, which bear on the time only.
_MULTIGRID_STRAIN, _ORDER_STRAIN = 0.1, 0.7


def _spacings(measure: Measure, points: Floats, rows: Indices) -> Floats:
    stride = 1 + len(rows) // _PAIRS
    steps = measure.space.displacements(points[rows[:-1:stride]], points[rows[1::stride]])
    return np.asarray(np.log((steps**2).sum(1).clip(1e-300)) / 2)


def _strain(spacings: Floats, earlier: Floats) -> float:
    return float(np.median(np.abs(spacings - earlier))) if len(spacings) else 0.0


@dataclass(frozen=True, eq=False)
class _Kept:
    """The last two members are the spacings of the time when the order or the multigrid was new."""

    measure: Measure
    engine: CgalEngine
    diagram: CgalDiagram
    derivative: Laplacian | None
    when_sorted: Floats
    when_coarsened: Floats


class Memory:
    """Serves solves with one cost. Only `keep` changes it, so a solve that fails does not."""

    def __init__(self) -> None:
        self._kept: _Kept | None = None

    def problem(
        self, measure: Measure, cost: Cost, points: Floats, targets: Floats, weights: Floats | None
    ) -> tuple[Problem, Indices] | None:
        """As `Problem.sorted`, with the diagram of `weights` ready, if flips can make that from the
        last one.
        """
        kept = self._kept
        if kept is None or weights is None or not _fits(kept, measure, points, targets):
            return None
        sites = kept.engine.sites
        rows, spacings = sites.rows, _spacings(measure, points, sites.rows)
        if _strain(spacings, kept.when_sorted) > _ORDER_STRAIN:
            return None
        constraint, targets = Balanced(measure), targets[rows]
        weights = constraint.normalised(weights[rows], targets / targets.sum())
        if not (native := kept.diagram.native.with_sites(points, weights, sites.threads)):
            return None
        ready = [(weights, CgalDiagram(native, sites.threads))]
        engine = CgalEngine(sites.moved(points, native.sites()), ready=ready)
        fresh = _strain(spacings, kept.when_coarsened) <= _MULTIGRID_STRAIN
        lender, wrapped = Lender(kept.derivative if fresh else None), engine.sites.core.points()
        ranks = np.empty(len(rows), int)
        ranks[rows] = np.arange(len(rows))
        problem = Problem(measure, cost, constraint, engine, wrapped, targets, rows, lender=lender)
        return problem, ranks

    def keep(self, problem: Problem, diagram: Diagram) -> None:
        """Remember a solved problem, in which no site was merged or left out."""
        kept, engine = self._kept, problem.engine
        if not (isinstance(engine, CgalEngine) and isinstance(diagram, CgalDiagram)):
            return
        rows, derivative = engine.sites.rows, problem.lender.derivative
        when_sorted = when_coarsened = _spacings(problem.measure, engine.sites.given, rows)
        if kept and rows is kept.engine.sites.rows:
            when_sorted = kept.when_sorted
            if _strain(when_coarsened, kept.when_coarsened) <= _MULTIGRID_STRAIN:
                when_coarsened = kept.when_coarsened
        self._kept = _Kept(
            problem.measure, engine, diagram, derivative, when_sorted, when_coarsened
        )


def _fits(kept: _Kept, measure: Measure, points: Floats, targets: Floats) -> bool:
    """Whether there are as many sites, all with a target, in the same domain."""
    return (
        points.shape == kept.engine.sites.given.shape
        and targets.min() > 0
        and np.array_equal(measure.core.bounds, kept.measure.core.bounds)
    )
