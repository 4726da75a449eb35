"""Checks of a solution that take nothing from the solver but its weights."""

from __future__ import annotations

import numpy as np

from laguerre._base.report import Check, Report
from laguerre._cells.tessellation import Tessellation, partition_of
from laguerre._solvers.result import Result

_EPSILON = float(np.finfo(float).eps)
# How far sums over all cells may be from their true values, as a part of them.
_ROUNDING = 1e-10
# The most that is ever let pass as the error of a quadrature, unless `tol` is larger.
_LOOSEST = 1e-2
# The brute-force search is given about this many costs to compute, on 20 to 1,000 points.
_SEARCH_BUDGET = 10_000_000


def _worst_owner(cells: Tessellation) -> float:
    """By how much, relative to the terms in it, the cell found for a point is not the best."""
    measure, cost = partition_of(cells).measure, partition_of(cells).cost
    points = measure.sample(int(np.clip(_SEARCH_BUDGET // len(cells), 20, 1000)))
    worst = 0.0
    for point, found in zip(points, cells.locate(points), strict=True):
        costs = cost.values(point, cells.sites)
        best = np.argmin(costs - cells.weights)
        if found < 0:  # Then even the best site must refuse the point.
            worst = max(
                worst, float(1 - costs[best] / max(cells.weights[best], costs[best], 1e-300))
            )
        elif best != found:
            pair = [found, best]
            size = (np.abs(costs[pair]) + np.abs(cells.weights[pair])).sum()
            # Moving a site by whole periods rounds it at the size that it had, though only once.
            sites = cells.sites[pair]
            wrapping = np.abs(cost.space.displacements(point, sites) * sites) * cost.space.periodic
            size += wrapping.sum() / 8
            worst = max(worst, -np.diff(costs[pair] - cells.weights[pair])[0] / (size or 1))
    return worst


def _rounding_of_masses(cells: Tessellation) -> float:
    """The part of the mass that lies within a rounding of the cells' faces.

    Vertices are rounded at the size of the whole source, which small parts far apart do not share.
    """
    measure, held = partition_of(cells).measure, cells.volumes > 0
    densities = cells.masses[held] / cells.volumes[held]
    return float(_EPSILON * measure.size * (cells.surface_areas[held] @ densities) / measure.mass)


def validate(solution: Result) -> Report:
    """The checks of `Solution.validate`."""
    given, source = partition_of(solution.cells), solution.cells.source
    cells = Tessellation(
        source,
        given.sites,
        solution.weights,
        solution.cells.cost,
        threads=given.threads,
        backend=given.backend,
        uptake=given.uptake,
        refinement=given.measure.refinement,
    )
    # Without its triangulation every cell is clipped, which is not how a solver measures it.
    partition_of(cells).diagram.shrink()
    masses = solution._split(cells.masses)
    checks = {}
    if solution._tol is not None:
        miss = solution._constraint.miss(masses, solution.targets, solution.weights)
        checks["masses"] = Check(miss, solution._tol)
    else:
        checks["converged"] = Check(float(not solution.converged), 0.0)
    if solution._tol and (on_finer_grid := partition_of(cells).finer_masses()) is not None:
        error = solution._constraint.miss(
            solution._split(on_finer_grid), solution.targets, solution.weights
        )
        checks["finer grid"] = Check(error, solution._tol)
    if (idle := solution.targets == 0).any():
        checks["zero targets"] = Check(float(masses[idle].sum()), 0.0)
    drift = np.abs(masses - solution.masses).max() / masses.max()
    # On the sphere the nodes of a rule depend on the order in which a cell's neighbours are listed.
    curved = given.measure.adaptive and given.measure.space.intrinsic_dim < given.measure.dim
    limit = max(100 * _ROUNDING, (solution._tol or 1e-6) if curved else 0)
    checks["reported masses"] = Check(float(drift), limit)

    accuracy = _ROUNDING
    if finer := given.measure.finer():
        accuracy = solution._tol or 1e-6
        if given.measure.adaptive and not solution._tol:
            # Cells that are promised no accuracy need none of their quadrature beyond their own.
            miss = solution._constraint.miss(masses, solution.targets, solution.weights)
            accuracy = max(accuracy, min(miss, _LOOSEST))
        better = partition_of(cells).diagram.integrals(finer).masses
        scale = np.maximum(better, np.bincount(solution.owner, solution.targets, len(cells)))
        errors = np.abs(cells.masses - better)[scale > 0] / scale[scale > 0]
        checks["quadrature"] = Check(float(errors.max()), accuracy)
    excess = cells.masses.sum() / given.measure.mass - 1
    if not given.uptake:
        rough = abs(excess) > accuracy and given.cost.affine and given.measure.dim > 1
        limit = max(accuracy, _rounding_of_masses(cells)) if rough else accuracy
        checks["cells fill the source"] = Check(abs(excess), limit)
    elif given.uptake.sharp:
        checks["cells fit in the source"] = Check(max(excess, 0.0), accuracy)

    # Fresh bounds must be in order, and overlap the reported ones.
    lowers, uppers = zip(solution._bounds_from(cells), solution.cost_bounds, strict=True)
    size = np.abs(cells.costs).sum() or 1.0
    checks["cost bounds"] = Check(float(max(max(lowers) - min(uppers), 0) / size), accuracy)
    checks["nearest site"] = Check(float(_worst_owner(cells)), 64 * _EPSILON)
    if solution._checks:
        checks |= solution._checks(solution)
    return Report(checks)
