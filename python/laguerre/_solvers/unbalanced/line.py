"""Capacities in dimension 1, where no Newton step is needed.

Let t_k be the mass below the end of cell k, in the order of the sites. The cost is a sum of convex
functions of one t_k each, and the capacities bound their differences. So the running sum of the
capacities, less t_k, must not decrease: this is isotonic regression, which bisection solves for all
k at once. No mass comes out negative, since a site with room gets at least its Voronoi cell.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from laguerre._base.checks import Floats
from laguerre._engines.line import LineEngine
from laguerre._solvers.monitor import Monitor, Outcome
from laguerre._solvers.problem import Problem
from laguerre._solvers.quantiles import quantiles
from laguerre._solvers.unbalanced.capacities import capacity_errors
from laguerre._solvers.unbalanced.levels import is_balanced

_EPSILON = float(np.finfo(float).eps)
_HALVINGS = 56
# The running sum of large capacities has few digits to spare, so a second pass corrects the ends by
# up to this part of the mass.
_CORRECTION = 1e-6


@dataclass(frozen=True, eq=False)
class _Chain:
    """Sites in increasing order. On a circle, the first and the last have no limit."""

    engine: LineEngine
    sites: Floats
    capacities: Floats

    def rises(self, ends: Floats) -> Floats:
        """The differences of the weights under which cells end at some masses."""
        places = self.engine.line.quantiles(ends)
        return self.engine.cost.rises(places, self.sites[:-1], self.sites[1:])

    def corrected(self, ends: Floats, reach: float) -> Floats:
        """The best ends, if no cell needs more than `reach` beyond the mass that it has."""
        line, count = self.engine.line, len(ends)
        sums = np.append(0, np.cumsum(np.minimum(self.capacities[1:-1] - np.diff(ends), reach)))
        low, high = -2 * reach, sums[-1] + 2 * reach
        if not line.periodic:
            low = max(low, ends[0] - self.capacities[0])
            high = min(high, sums[-1] + ends[-1] + self.capacities[-1] - line.mass)
        least, most = (-np.inf, np.inf) if line.periodic else (0, line.mass)
        # Ends whose levels have not been told apart yet form a group, which each pass may split.
        levels, step = np.full(count, (low + high) / 2), (high - low) / 2
        firsts, numbers = np.arange(count) == 0, np.arange(count)
        for _ in range(_HALVINGS):
            starts, groups = np.flatnonzero(firsts), np.cumsum(firsts) - 1
            tried = ends + (sums - levels)
            slopes = np.where(tried < least, 0, self.rises(tried.clip(least, most)))
            slopes /= np.maximum.reduceat(np.abs(slopes), starts).clip(1e-300)[groups]
            totals = np.append(0, np.cumsum(slopes))
            gains = np.where(tried > most, -np.inf, totals[1:])
            best = np.maximum(np.maximum.reduceat(gains, starts), totals[starts])
            lasts = np.maximum.reduceat(np.where(gains == best[groups], numbers, -1), starts)
            lower = numbers <= lasts[groups]
            firsts[1:] |= lower[1:] != lower[:-1]
            step /= 2
            levels += np.where(lower, -step, step)
        return np.maximum.accumulate((ends + (sums - levels)).clip(least, most))

    def weights(self, ends: Floats, rounding: float) -> Floats:
        """The highest that are at most 0. Where the source has a gap, a cell may end anywhere."""
        sums = np.append(0, np.cumsum(self.rises(ends - rounding)))
        forward = sums - np.maximum.accumulate(sums)
        sums = np.append(0, np.cumsum(self.rises(ends + rounding)))
        return np.asarray(sums - np.maximum.accumulate((sums - forward)[::-1])[::-1])


def _masses_and_weights(engine: LineEngine, capacities: Floats) -> tuple[Floats, Floats]:
    """A circle is cut open at a site with room, which three turns of it show."""
    line, count = engine.line, len(capacities)
    turns = [-1, 0, 1] if line.periodic else [0]
    ranks = np.tile(np.arange(count), len(turns))
    sites = engine.points[ranks] + line.length * np.repeat(turns, count)
    chain = _Chain(engine, sites, capacities[ranks])
    ends = chain.corrected(np.zeros(len(ranks) - 1), 2 * line.mass)
    if line.periodic:
        first = count + (capacities - np.diff(ends)[count - 1 : 2 * count - 1]).argmax()
        ranks, sites = ranks[first : first + count + 1], sites[first : first + count + 1]
        chain, ends = _Chain(engine, sites, capacities[ranks]), ends[first : first + count]
    ends = chain.corrected(ends, _CORRECTION * line.mass)

    rounding = 16 * _EPSILON * line.mass
    masses = np.bincount(ranks, np.diff(ends, prepend=0, append=line.mass)).astype(float)
    full = masses > capacities - rounding
    masses = np.where(full, capacities, np.where(masses > rounding, masses, 0))
    used = masses[ranks] > 0
    used[[0, -1]] |= line.periodic
    kept, weights = np.flatnonzero(used), np.zeros(count)
    chain = _Chain(engine, sites[kept], capacities[ranks[kept]])
    weights[ranks[kept]] = chain.weights(ends[kept[:-1]], rounding)
    return masses, np.where(full, np.minimum(weights, 0), 0)


def within_capacities(
    problem: Problem,
    weights: Floats | None,
    monitor: Monitor,
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
) -> Outcome:
    """It needs neither `weights` nor `max_iter`, and takes them as Newton's method does."""
    if len(problem) == 1 or is_balanced(problem, problem.targets.sum() - problem.measure.mass, tol):
        whole = replace(problem, targets=problem.shares * problem.measure.mass)
        outcome = quantiles(whole, None, monitor, tol=tol / 2)
        return replace(outcome, weights=outcome.weights - outcome.weights.max(), tol=tol)
    engine = cast(LineEngine, problem.engine)
    masses, found = _masses_and_weights(engine, problem.targets)
    cells, failure = engine.holding(masses), None
    monitor.tessellations += 1
    errors = capacity_errors(cells.cell_masses, problem.targets, found)
    if errors.max() > tol:
        failure = (
            f"the error is {errors.max():.3g}, above tol={tol:g}, and float64 is the limit: "
            f"rounding the ends of its cell moves the mass of site {problem.rows[errors.argmax()]} "
            "by that much. Raise tol, or its capacity"
        )
    return Outcome(found, failure, (cells, cells.cell_masses), tol, start="quantiles")
