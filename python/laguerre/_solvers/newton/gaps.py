"""Sending mass between the components of the Hessian.

No facet with mass joins the cells of two components, so adding a constant to the weights of one
changes no mass until one of its cells reaches across the gap. Newton's step leaves those constants
open. They are the dual variables of a flow in which a site carries its target across a gap, at the
cost of the rise in its weight that this takes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.shapes import ranges
from laguerre._core.auction import cheapest_flow
from laguerre._core.integration import visit_cell_nodes
from laguerre._engines.cgal import CgalEngine
from laguerre._engines.sites import SortedSites
from laguerre._solvers.newton.neighbours import Neighbours

# Each gap is given sites that could carry this many times what any component lacks.
_SPARE = 2
# Of the Gauss rule whose nodes stand for the source: a few in each simplex.
_ORDER = 2
# How often the flow is found again, with the sites that the last one overlooked.
_ROUNDS = 6


class _Crossings(NamedTuple):
    """The site `ranks[k]` takes `points[k]` from `owners[k]` once its weight is `rises[k]` up."""

    ranks: Indices
    owners: Indices
    points: Floats
    rises: Floats

    def chosen(self, which: Indices) -> _Crossings:
        i, j, points, rises = self
        return _Crossings(i[which], j[which], points[which], rises[which])

    def joined(self, cells: Neighbours, i: Indices, j: Indices, points: Floats) -> _Crossings:
        rises, points = np.r_[self.rises, cells.rises(i, j, points)], np.r_[self.points, points]
        return _Crossings(np.r_[self.ranks, i], np.r_[self.owners, j], points, rises)


def _of_neighbours(cells: Neighbours, labels: Indices, samples: Floats | None) -> _Crossings:
    """Each site into the cells of other components that it neighbours, where it comes first."""
    state, across = cells.state, labels[cells.owners] != labels[cells.others]
    problem, i, j = state.stage.problem, cells.others[across], cells.owners[across]
    rank_of = np.argsort(problem.engine.sites.rows)
    points = cells.centroids[j]
    rises = cells.rises(i, j, points)
    counts = np.bincount(j, minlength=len(labels))
    starts = np.cumsum(counts) - counts

    def look_at(x: Floats, masses: Floats | float, rows: Indices) -> None:
        owners = rank_of[rows]
        repeats = counts[owners] * (masses > 0)
        pairs, x = ranges(starts[owners], repeats), x.repeat(repeats, 0)
        found = cells.rises(i[pairs], j[pairs], x)
        np.minimum.at(rises, pairs, found)
        best = found == rises[pairs]
        points[pairs[best]] = x[best]

    if samples is None:
        native, core = state.diagram.native, problem.measure.core
        visit_cell_nodes(native, core, _ORDER, 1, problem.threads, look_at)
    else:
        look_at(samples, 1.0, state.diagram.locate(samples))
    return _Crossings(i, j, points, rises).chosen(np.flatnonzero(np.isfinite(rises)))


def _cheapest(found: _Crossings, labels: Indices, targets: Floats, mass: float) -> Indices:
    """Each site's least rise over each gap, if the sites that come sooner carry under `mass`."""
    count, into = labels.max() + 1, labels[found.owners].astype(np.int64)
    order = np.argsort(found.rises, kind="stable")
    order = order[np.sort(np.unique((found.ranks * count + into)[order], return_index=True)[1])]
    gaps = (labels[found.ranks] * count + into)[order]
    by_gap = np.argsort(gaps, kind="stable")
    order, starts = order[by_gap], np.flatnonzero(np.diff(gaps[by_gap], prepend=-1))
    carried = targets[found.ranks[order]]
    before = np.cumsum(carried) - carried
    before -= before[starts].repeat(np.diff(starts, append=len(order)))
    return order[before <= mass]


@dataclass(frozen=True, eq=False)
class Bridges:
    """The sites that are nearest to crossing the gaps, and the mass that each component lacks."""

    cells: Neighbours
    crossings: _Crossings
    labels: Indices
    lacks: Floats

    @classmethod
    def of(
        cls, cells: Neighbours, labels: Indices, lacks: Floats, samples: Floats | None
    ) -> Bridges:
        """Begins with the sites along each gap, and adds those behind them, row by row.

        Rises are measured at `samples` of the source. Without them they are measured at the nodes
        of a quadrature, which takes longer but misses no part of the source, however light.
        """
        targets, mass = cells.state.stage.problem.targets, _SPARE * np.abs(lacks).max()
        found, known = _of_neighbours(cells, labels, samples), 0
        while True:
            kept = _cheapest(found, labels, targets, mass)
            found, fresh = found.chosen(kept), found.chosen(kept[kept >= known])
            if not len(fresh.ranks):
                return cls(cells, found, labels, lacks)._completed()
            which, i = cells.around(fresh.ranks)
            same = labels[i] == labels[fresh.ranks[which]]
            i, (_, j, points, _) = i[same], fresh.chosen(which[same])
            found, known = found.joined(cells, i, j, points), len(kept)

    def _flow(self, costs: Floats) -> tuple[Floats, Floats]:
        """The mass that each site carries, and the constant that is added to each weight."""
        (i, j, _, _), labels = self.crossings, self.labels
        capacities = self.cells.state.stage.problem.targets[i]
        flows, constants = cheapest_flow(labels[i], labels[j], capacities, costs, self.lacks)
        return flows, constants[labels]

    def _completed(self) -> Bridges:
        """With any other sites that the constants would take across a gap, as when mass has to pass
        through several components, and those that were not neighbours come to meet.

        The centroid x at which `c(x, y) - φ(x)` is least is the owner of y, if the centroids are
        taken as sites with the weights φ.
        """
        cells, labels, problem = self.cells, self.labels, self.cells.state.stage.problem
        far = len(self.lacks) > 2 and np.abs(self.lacks).max() > problem.targets.mean()
        if not (far and problem.cost.affine):
            return self
        bridges, ranks = self, np.arange(len(labels))
        held = np.flatnonzero(np.isfinite(cells.centroids[:, 0]))
        core, code = problem.measure.core, problem.cost.code
        planes = SortedSites(core, cells.centroids[held], code, problem.threads)
        levels, ordered = cells.offers(ranks, cells.centroids), held[planes.rows]
        for _ in range(_ROUNDS):
            found, constants = bridges.crossings, bridges._flow(bridges.crossings.rises)[1]
            diagram = CgalEngine(planes).diagram((levels - constants)[ordered])
            j = held[diagram.locate(problem.points)]
            known = found.ranks[labels[found.owners] == labels[j[found.ranks]]]
            i = np.setdiff1d(np.flatnonzero(labels[j] != labels), known)
            if not len(i):
                break
            found = found.joined(cells, i, j[i], cells.centroids[j[i]])
            bridges = replace(bridges, crossings=found)
        return bridges

    def crossed(self, change: Floats) -> tuple[Floats, Floats]:
        """A change of the weights plus the constants, and what each cell gains by the crossings."""
        i, j, _, rises = self.crossings
        flows, constants = self._flow(rises - change[i] + change[j])
        change = change + constants
        # A site that has crossed rises no further, or it would take the whole of the other side.
        np.minimum.at(change, i, change[j] + rises)
        gains = np.bincount(i, flows, len(change)) - np.bincount(j, flows, len(change))
        return change, gains.astype(float)
