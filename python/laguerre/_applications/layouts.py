"""Sites with their cells, and steps that move them towards their centroids."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from laguerre._applications.quasi_newton import Curvature
from laguerre._base.checks import Floats
from laguerre._base.lazy import lazy
from laguerre._cells.tessellation import Tessellation
from laguerre._solvers.memory import Memory
from laguerre._solvers.monitor import Monitor
from laguerre._solvers.solve import Settings, solve_after
from laguerre._sources import Source, measure_of

# The error in the masses at the end, which is `solve`'s default.
FINAL = 1e-6
# On the way it is this part of the largest offset, which takes one Newton step as a rule. At 0.3
# the error in the cost hides the descent where the source has thin parts.
INEXACT = 0.02
# Parts of the quasi-Newton step that are tried before Lloyd's, which always lowers the cost.
_STEPS = (1.0, 0.25)
# While the mean offset is above this part of a radius, cells change too much to learn from.
_FAR = 0.5
# To leave a saddle, sites are shaken by this part of a radius and given so many steps.
_SHAKE, _PROBES = 0.03, 8


@dataclass(frozen=True, eq=False)
class Layout:
    """Sites with their cells: Voronoi cells if `targets` is None, and otherwise ones that hold
    nearly those masses. With `on_surface`, a centroid stands for the point of the source nearest
    to it, which is where a site on the source costs least.
    """

    cells: Tessellation
    targets: Floats | None
    on_surface: bool = False

    @lazy
    def cost(self) -> float:
        """The optimal cost. The dual is off only by the square of the error in the masses."""
        cells = self.cells
        return float(cells.costs.sum()) if self.targets is None else cells.dual(self.targets)

    @lazy
    def has_empty_cell(self) -> bool:
        """Whether a site that should have a cell has none."""
        return bool(self.wanting.any())

    @property
    def wanting(self) -> NDArray[np.bool_]:
        """The sites that should have a cell and have none."""
        return (self.cells.masses <= 0) & (self.targets is None or self.targets > 0)

    @lazy
    def pulls(self) -> Floats:
        """From each site to its centroid."""
        sites = self.cells.sites
        goals = np.where(self.inverse > 0, self.cells.centroids, sites)
        if self.on_surface:
            goals = measure_of(self.cells.source).projected(goals)
        return np.where(self.inverse > 0, goals - sites, 0)

    @lazy
    def inverse(self) -> Floats:
        """The inverse Hessian of the cost if the cells stood still, as a column."""
        masses: Floats = self.cells.masses[:, None]
        return 0.5 / np.where(masses > 0, masses, np.inf)

    @lazy
    def gradient(self) -> Floats:
        return np.asarray(-2 * self.cells.masses[:, None] * self.pulls)

    @lazy
    def squared_radii(self) -> Floats:
        """The mean of |x - y_i|² over each cell."""
        return np.abs(2 * self.inverse[:, 0] * self.cells.costs)

    @lazy
    def offsets(self) -> Floats:
        """How far each site is from its centroid, in radii: from 0 to 1, which is for no cell."""
        squares, known = (self.pulls**2).sum(1), self.squared_radii > 0
        ratios = np.divide(squares, self.squared_radii, out=self.wanting * 1.0, where=known)
        return np.asarray(np.sqrt(ratios))

    @property
    def offset(self) -> float:
        return float(self.offsets.max())


@dataclass(frozen=True, eq=False)
class Descent:
    """Lowers the optimal cost by moving the sites."""

    source: Source
    targets: Floats | None
    threads: int
    random: np.random.Generator
    monitor: Monitor
    on_surface: bool
    memory: Memory = field(default_factory=Memory)

    def at(self, sites: Floats, weights: Floats | None, tol: float) -> Layout:
        """The layout of some sites, from a warm start, with masses to within `tol`."""
        if self.on_surface:
            moving = np.ones(len(sites), bool) if self.targets is None else self.targets > 0
            sites = np.where(moving[:, None], measure_of(self.source).projected(sites), sites)
        if self.targets is None:
            self.monitor.tessellations += 1
            zeros = np.zeros(len(sites))
            cells = Tessellation(self.source, sites, zeros, "quadratic", threads=self.threads)
            return Layout(cells, None, self.on_surface)
        settings = Settings(tol=tol, threads=self.threads or None)
        solution = solve_after(self.memory, self.source, sites, self.targets, weights, settings)
        self.monitor.tessellations += solution.tessellations
        return Layout(solution.cells, self.targets, self.on_surface)

    def centroids(self, layout: Layout) -> Floats:
        """Where Lloyd's step puts the sites. One with no cell goes to split a costly one."""
        sites = layout.cells.sites + layout.pulls
        if layout.has_empty_cell:
            wanting, costs = np.flatnonzero(layout.wanting), np.abs(layout.cells.costs)
            hosts = self.random.choice(len(sites), len(wanting), p=costs / costs.sum())
            spread = layout.squared_radii - (layout.pulls**2).sum(1)
            noise = self.random.uniform(-0.5, 0.5, (len(hosts), self.source.dim))
            sites[wanting] = sites[hosts] + np.sqrt(np.abs(spread[hosts, None])) * noise
        return sites

    def steps(self, layout: Layout, tol: float) -> Iterator[tuple[Layout, float]]:
        """Better and better layouts, each with its part of the quasi-Newton step: 0 for Lloyd's."""
        curvature = Curvature()
        while True:
            cells = layout.cells
            accuracy = INEXACT * layout.offset
            far = layout.offsets.mean() > _FAR
            better, step = None, 0.0
            if curvature and not layout.has_empty_cell:
                direction = curvature.direction(layout.gradient, layout.inverse)
                for part in _STEPS:
                    trial = self.at(cells.sites + part * direction, cells.weights, accuracy)
                    if trial.cost < layout.cost and not trial.has_empty_cell:
                        better, step = trial, part
                        break
            if better is None:
                curvature.forget()
                # Weights are what carries a cell away from its site, and the site is following.
                weights = np.zeros(len(cells)) if far else cells.weights
                better = self.at(self.centroids(layout), weights, accuracy)
            if not (far or layout.has_empty_cell):
                curvature.learn(better.cells.sites - cells.sites, better.gradient - layout.gradient)
            layout = self.finished(better) if better.offset <= tol else better
            yield layout, step

    def below_saddle(self, layout: Layout, tol: float) -> Layout | None:
        """A layout of clearly lower cost, if a few steps from a shaken copy of this one find it.

        Steps keep any symmetry of the start, such as that of sites on a line, so they can end at a
        saddle of the cost.
        """
        noise = self.random.uniform(-1, 1, layout.cells.sites.shape)
        sites = layout.cells.sites + _SHAKE * np.sqrt(layout.squared_radii)[:, None] * noise
        found = self.at(sites, layout.cells.weights, INEXACT * _SHAKE)
        steps, goal = self.steps(found, 0), (1 - max(tol, _SHAKE) ** 2) * layout.cost
        for _ in range(_PROBES):
            if found.cost < goal or found.offset < _SHAKE**2:
                break
            found, _ = next(steps)
        return found if found.cost < goal else None

    def finished(self, layout: Layout) -> Layout:
        """The same layout with accurate masses, and its sites inside a periodic box."""
        sites = measure_of(self.source).space.wrapped(layout.cells.sites)
        if self.targets is None and np.array_equal(sites, layout.cells.sites):
            return layout
        return self.at(sites, layout.cells.weights, FINAL)
