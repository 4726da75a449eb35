"""Optimal quantization: moving sites until each is at the centroid of its cell."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from laguerre._applications.quasi_newton import Curvature
from laguerre._applications.scatter import SURVEY, scatter
from laguerre._checks import MAX_SITES, Floats, as_count, as_generator, as_positive, as_threads
from laguerre._errors import ConvergenceError, InputError
from laguerre._report import Check
from laguerre._solvers.monitor import Monitor, Record
from laguerre._solvers.solution import Solution
from laguerre._solvers.solve import _progress_bar, solve
from laguerre._sources.base import Source, as_source
from laguerre._tessellation import Tessellation, as_sites, as_targets

# The error in the masses at the end, which is `solve`'s default.
_FINAL = 1e-6
# On the way it is this part of the largest offset, which takes one Newton step as a rule. At 0.3
# the error in the cost hides the descent where the source has thin parts.
_INEXACT = 0.02
# Parts of the quasi-Newton step that are tried before Lloyd's, which always lowers the cost.
_STEPS = (1.0, 0.25)
# While the mean offset is above this part of a radius, cells change too much to learn from.
_FAR = 0.5
# After so many steps that lower neither the cost nor the offset, only rounding is left.
_PATIENCE = 20


@dataclass(frozen=True, eq=False)
class _Layout:
    """Sites with their cells: Voronoi cells if `targets` is None, and otherwise ones that hold
    nearly those masses.
    """

    cells: Tessellation
    targets: Floats | None

    @cached_property
    def cost(self) -> float:
        """The optimal cost. The dual is off only by the square of the error in the masses."""
        cells = self.cells
        return float(cells.costs.sum()) if self.targets is None else cells.dual(self.targets)

    @cached_property
    def starved(self) -> bool:
        """Whether a site that should have a cell has none."""
        return bool(self.wanting.any())

    @property
    def wanting(self) -> NDArray[np.bool_]:
        """The sites that should have a cell and have none."""
        return (self.cells.masses <= 0) & (self.targets is None or self.targets > 0)

    @cached_property
    def pulls(self) -> Floats:
        """From each site to its centroid."""
        return np.where(self.inverse > 0, self.cells.centroids - self.cells.sites, 0)

    @cached_property
    def inverse(self) -> Floats:
        """The inverse Hessian of the cost if the cells stood still, as a column."""
        masses: Floats = self.cells.masses[:, None]
        return 0.5 / np.where(masses > 0, masses, np.inf)

    @cached_property
    def gradient(self) -> Floats:
        return np.asarray(-2 * self.cells.masses[:, None] * self.pulls)

    @cached_property
    def squared_radii(self) -> Floats:
        """The mean of |x - y_i|² over each cell."""
        return np.abs(2 * self.inverse[:, 0] * self.cells.costs)

    @cached_property
    def offsets(self) -> Floats:
        """How far each site is from its centroid, in radii: from 0 to 1, which is for no cell."""
        squares, known = (self.pulls**2).sum(1), self.squared_radii > 0
        ratios = np.divide(squares, self.squared_radii, out=self.wanting * 1.0, where=known)
        return np.asarray(np.sqrt(ratios))

    @property
    def offset(self) -> float:
        return float(self.offsets.max())


@dataclass(frozen=True, eq=False)
class _Descent:
    """Lowers the optimal cost by moving the sites."""

    source: Source
    targets: Floats | None
    threads: int
    random: np.random.Generator
    monitor: Monitor

    def at(self, sites: Floats, weights: Floats | None, tol: float) -> _Layout:
        """The layout of some sites, from a warm start, with masses to within `tol`."""
        if self.targets is None:
            self.monitor.tessellations += 1
            zeros = np.zeros(len(sites))
            cells = Tessellation(self.source, sites, zeros, "quadratic", threads=self.threads)
            return _Layout(cells, None)
        threads = self.threads or None
        solution = solve(
            self.source, sites, self.targets, weights=weights, tol=tol, threads=threads
        )
        self.monitor.tessellations += solution.tessellations
        return _Layout(solution.cells, self.targets)

    def centroids(self, layout: _Layout) -> Floats:
        """Where Lloyd's step puts the sites. One with no cell goes to split a costly one."""
        sites = layout.cells.sites + layout.pulls
        if layout.starved:
            wanting, costs = np.flatnonzero(layout.wanting), np.abs(layout.cells.costs)
            hosts = self.random.choice(len(sites), len(wanting), p=costs / costs.sum())
            spread = layout.squared_radii - (layout.pulls**2).sum(1)
            noise = self.random.uniform(-0.5, 0.5, (len(hosts), self.source.dim))
            sites[wanting] = sites[hosts] + np.sqrt(np.abs(spread[hosts, None])) * noise
        return sites

    def steps(self, layout: _Layout, tol: float) -> Iterator[tuple[_Layout, float]]:
        """Better and better layouts, each with its part of the quasi-Newton step: 0 for Lloyd's."""
        curvature = Curvature()
        while True:
            cells = layout.cells
            accuracy = _INEXACT * layout.offset
            far = layout.offsets.mean() > _FAR
            better, step = None, 0.0
            if curvature and not layout.starved:
                direction = curvature.direction(layout.gradient, layout.inverse)
                for part in _STEPS:
                    trial = self.at(cells.sites + part * direction, cells.weights, accuracy)
                    if trial.cost < layout.cost and not trial.starved:
                        better, step = trial, part
                        break
            if better is None:
                curvature.forget()
                # Weights are what carries a cell away from its site, and the site is following.
                weights = np.zeros(len(cells)) if far else cells.weights
                better = self.at(self.centroids(layout), weights, accuracy)
            if not (far or layout.starved):
                curvature.learn(better.cells.sites - cells.sites, better.gradient - layout.gradient)
            layout = self.finished(better) if better.offset <= tol else better
            yield layout, step

    def finished(self, layout: _Layout) -> _Layout:
        """The same layout with accurate masses, and its sites inside a periodic box."""
        sites, (lower, upper) = layout.cells.sites, self.source.bounds
        outside = self.source._periodic & ((sites < lower) | (sites >= upper))
        if outside.any():
            sites = np.where(outside, lower + (sites - lower) % (upper - lower), sites)
        elif self.targets is None:
            return layout
        return self.at(sites, layout.cells.weights, _FINAL)


def _at_centroids(tol: float, solution: Solution) -> dict[str, Check]:
    return {"sites at centroids": Check(_Layout(solution.cells, solution.targets).offset, tol)}


def _targets(masses: str | ArrayLike, count: int, total: float) -> Floats | None:
    if masses is not None and not isinstance(masses, str):
        return as_targets(masses, count, total)
    if masses not in ("free", "equal"):
        raise InputError(f"masses must be 'free', 'equal' or an array, not {masses!r}")
    return None if masses == "free" else as_targets(None, count, total)


def quantize(
    source: Source,
    sites: int | ArrayLike,
    *,
    masses: str | ArrayLike = "free",
    seed: int | None = 0,
    tol: float = 1e-3,
    max_iter: int = 5000,
    threads: int | None = None,
    progress: bool = False,
    callback: Callable[[Record], object] | None = None,
) -> Solution:
    """Move sites to a local minimum of the cost `Σ_i ∫_{cell i} |x - y_i|² ρ(x) dx`.

    There each site is at the centroid of its cell. Free masses give a centroidal Voronoi
    tessellation, and equal ones blue noise. The steps are those of limited-memory BFGS with
    Lloyd's step as the preconditioner, and each solve starts from the weights of the last.

    Args:
        source: The density.
        sites: How many sites, or `(n, dim)` points to start from.
        masses: `"free"`, `"equal"` or `(n,)` proportions, which are met to 1e-6. A site whose
            proportion is 0 stays where it is.
        seed: For the start, and for placing a site that has no cell.
        tol: The largest *offset*: the distance from a site to its centroid, as a part of the
            root-mean-square distance from the site to its cell's mass.
        max_iter: The most steps.
        threads: The most threads to use; all cores by default.
        progress: Show a progress bar on standard error.
        callback: Is called with the record of each step, whose `error` is the largest offset.

    Returns:
        The solution, with the new sites as `cells.sites`. With free masses its weights are 0 and
        its targets are the masses of the cells.

    Raises:
        InputError: If an argument is unusable.
        ConvergenceError: If it stops short. It carries the last result as `.solution`, and so
            does a `KeyboardInterrupt`.

    Examples:
        >>> import laguerre as lg
        >>> solution = lg.quantize(lg.Box([0, 0], [4, 1]), [[1, 0.2], [2, 0.3]], masses=[1, 3])
        >>> solution.cells.sites.round(2)
        array([[0.5, 0.5],
               [2.5, 0.5]])
    """
    if isinstance(sites, numbers.Number):
        start, count = None, as_count("sites", sites, 1)
        if count > MAX_SITES:
            raise InputError(f"sites must be at most {MAX_SITES:,}, not {count:,}")
    else:
        start = as_sites(source, sites, "quadratic")
        count = len(start)
    targets = _targets(masses, count, as_source(source).mass)
    tol, max_iter = as_positive("tol", tol), as_count("max_iter", max_iter)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    monitor = Monitor(callback)
    descent = _Descent(source, targets, as_threads(threads), as_generator(seed), monitor)

    def solution_at(layout: _Layout, converged: bool) -> Solution:
        return Solution(
            layout.cells,
            layout.cells.masses if targets is None else targets,
            np.arange(count),
            method="quantize",
            converged=converged,
            history=tuple(monitor.history),
            tessellations=monitor.tessellations,
            tol=_FINAL,
            checks=partial(_at_centroids, tol),
        )

    if start is None:
        start = scatter(source, count, targets, descent.random, descent.threads)
        monitor.tessellations += SURVEY
    layout = descent.at(start, None, _INEXACT)
    if layout.offset <= tol:
        layout = descent.finished(layout)
    steps, idle, least_cost, least_offset = descent.steps(layout, tol), 0, math.inf, math.inf
    with _progress_bar("quantize") if progress else nullcontext() as monitor.bar:
        try:
            while layout.offset > tol or layout.starved:
                if len(monitor.history) == max_iter:
                    raise ConvergenceError(f"it took all of max_iter = {max_iter} steps")
                if idle == _PATIENCE:
                    raise ConvergenceError("the cost no longer falls")
                layout, step = next(steps)
                idle = 0 if layout.cost < least_cost or layout.offset < least_offset else idle + 1
                least_cost = min(least_cost, layout.cost)
                least_offset = min(least_offset, layout.offset)
                monitor.record(layout.cells.weights, layout.offset, step)
        except ConvergenceError as error:
            raise ConvergenceError(
                f"quantize stopped at an offset of {layout.offset:.2g}, not {tol:g}: {error}",
                solution_at(layout, False),
            ) from None
        except KeyboardInterrupt as interrupt:
            interrupt.solution = solution_at(layout, False)  # type: ignore[attr-defined]
            raise
    return solution_at(layout, True)
