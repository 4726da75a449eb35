"""The weights that moved sites are likely to have."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from laguerre._base.checks import MAX_WEIGHT, Floats
from laguerre._cells.partition import Partition
from laguerre._cells.tessellation import partition_of
from laguerre._solvers.result import Result

# The two ways to start are compared on about so many pairs of neighbours.
_PAIRS = 2000
# A move is like the last one if a multiple of that leaves less than this part of its norm.
_ALIKE = 0.3
# A longer one, in such multiples, would magnify what the last solve left of its error.
_LONGEST = 4
# The degree of the polynomial in time that the weights are extrapolated by.
_ORDER = 2


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays are by row.

    Attributes:
        moves: Of the sites, since the last solve.
        adjusted: Whether the first guess keeps the last cells in place, or is the last weights.
        guesses: The weights that the last solve alone suggests, and then ever better ones. Each
            adds to the one before what that one missed in the last move, if this move is like it.
    """

    moves: Floats
    adjusted: bool
    guesses: list[Floats]

    @property
    def weights(self) -> Floats:
        return self.guesses[-1]


def forecast(
    last: Result, earlier: Forecast | None, sites: Floats, balanced: bool
) -> Forecast | None:
    """None if these are other sites, or about to be refused. `last` began with `earlier`."""
    cells = partition_of(last.cells)
    if sites.shape != cells.sites.shape or not np.isfinite(sites).all():
        return None
    plain = cells.weights
    with np.errstate(all="ignore"):
        moves = cells.measure.space.displacements(cells.sites, sites)
        # With a partial problem, a weight is also the size of a ball, which moves with its site.
        flat = balanced and bool(cells.cost.affine) and cells.measure.dim > 1
        if adjusted := flat and _keeps_cells_better(cells, sites):
            centroids, held = cells.centroids[last.owner], cells.masses[last.owner] > 0
            rises = cells.cost.values(centroids, sites) - cells.cost.values(centroids, cells.sites)
            plain = plain + np.where(held, rises, 0)
        guesses = [plain]
        if earlier and earlier.adjusted == adjusted and (times := _multiple(moves, earlier.moves)):
            for guess in earlier.guesses[:_ORDER]:
                guesses.append(guesses[-1] + times * (cells.weights - guess))
    return Forecast(moves, adjusted, guesses) if np.abs(guesses[-1]).max() <= MAX_WEIGHT else None


def _multiple(moves: Floats, earlier: Floats) -> float:
    """Of the earlier moves, if these are nearly one, and otherwise 0."""
    pairs = (moves, moves), (moves, earlier), (earlier, earlier)
    own, shared, other = (np.einsum("ij,ij", *pair) for pair in pairs)
    alike = shared**2 > (1 - _ALIKE**2) * own * other and abs(shared) < _LONGEST * other
    return float(shared / other) if alike else 0.0


def _keeps_cells_better(cells: Partition, sites: Floats) -> bool:
    """Whether facets would move less under the adjusted weights than under the old ones.

    The adjustment wins if the sites are far from their cells. It loses if some are much closer to
    each other than their cells are, as random sites are. Each facet's move is estimated between two
    centroids, as a part of their distance, for sites that follow each other along the curve.
    """
    rows, cost = cells.rows[cells.masses[cells.rows] > 0], cells.cost.values
    stride = 1 + len(rows) // _PAIRS
    pairs = np.array([rows[:-1:stride], rows[1::stride]])
    old, new, centroids = cells.sites[pairs], sites[pairs], cells.centroids[pairs]
    middles = centroids[0] + cells.measure.space.displacements(centroids[0], centroids[1]) / 2
    needed = cost(middles, new) - cost(middles, old)
    adjusted = cost(centroids, new) - cost(centroids, old)
    widths = (cost(centroids[::-1], old) - cost(centroids, old)).sum(0)
    moves = np.diff([needed, needed - adjusted], axis=1) / widths
    plain, left = np.nansum(moves.clip(-1, 1) ** 2, axis=(1, 2))
    return bool(left < plain)
