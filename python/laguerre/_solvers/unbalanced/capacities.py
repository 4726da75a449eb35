"""A semi-smooth Newton method for capacities.

The weights maximise Kantorovich's functional over w ≤ 0, so `min(-w, capacity - mass) = 0`. A step
solves that condition for the linearised masses, which is an obstacle problem. Sites with room may
have no cell.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.lazy import lazy
from laguerre._core.moves import relax
from laguerre._engines.cgal import CgalEngine
from laguerre._engines.protocol import Diagram, Integrals
from laguerre._engines.sites import SortedSites
from laguerre._solvers.damped import Stop, Trial, damped_newton
from laguerre._solvers.monitor import Monitor, Outcome
from laguerre._solvers.newton.coarse import coarsened
from laguerre._solvers.problem import Problem
from laguerre._solvers.unbalanced import levels
from laguerre._solvers.unbalanced.limits import at_rounding
from laguerre._solvers.unbalanced.obstacle import Obstacle
from laguerre._solvers.unbalanced.trust import TrustRegion, gain

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The diagrams without progress after which each start gives way to the next.
_HASTY, _STEADY, _PATIENT = 25, 200, 500
# A cell with a negative weight is raised if it has less than this part of an average one.
_FLOOR = 0.02
# Raising takes one trial for each site, and so many more. Sites that should stay empty would outbid
# each other for long.
_LEAST_TRIALS = 5000
# The penalty of the obstacle problem is this over the error, so convergence stays quadratic. From
# 10 to 100 it makes no difference.
_PENALTY = 10
# As a part of the largest error. It keeps the Hessian invertible where all masses are right.
_LEAST_DIAGONAL = 1e-3
# Voronoi cells are no start if they put more than this part of the source over the capacities.
_MOST_EXCESS = 0.3


def capacity_errors(masses: Floats, capacities: Floats, weights: Floats) -> Floats:
    """The relative excess over each capacity, or the room left despite a negative weight."""
    excess = masses / capacities - 1
    return np.where(weights < 0, np.abs(excess), excess.clip(0))


@dataclass(frozen=True, eq=False)
class State:
    """An iterate. Arrays are by rank."""

    problem: Problem
    monitor: Monitor
    weights: Floats
    diagram: Diagram
    masses: Floats

    @lazy
    def errors(self) -> Floats:
        return capacity_errors(self.masses, self.problem.targets, self.weights)

    @property
    def error(self) -> float:
        return float(self.errors.max())

    @lazy
    def distance(self) -> float:
        return float(np.linalg.norm(np.log1p(self.errors)))

    @lazy
    def integrals(self) -> Integrals:
        return self.diagram.integrals(self.problem.measure)

    @property
    def value(self) -> float:
        """The cost of the cells."""
        return float(self.integrals.costs.sum())

    def links(self) -> csr_array:
        """The conductances between sites."""
        from scipy.sparse import csr_array

        facets, count = self.diagram.facets(self.problem.measure), len(self.masses)
        i, j = np.argsort(self.problem.engine.sites.rows)[facets.pairs.T]
        kept = (i != j) & (facets.conductances > 0)
        upper = csr_array((facets.conductances[kept], (i[kept], j[kept])), shape=(count, count))
        return csr_array(upper + upper.T)


def _at(problem: Problem, monitor: Monitor, weights: Floats) -> State:
    """The state of some weights. A site that could take all of the source is never full."""
    monitor.tessellations += 1
    weights = np.where(problem.targets < problem.measure.mass, np.minimum(weights, 0), 0.0)
    diagram = problem.engine.diagram(weights)
    return State(problem, monitor, weights, diagram, problem.masses(diagram))


def _hosts(state: State, empty: Indices) -> tuple[Indices, Floats]:
    """For some sites, the cell whose centroid each would win first, and the weight that takes.

    That centroid is the owner of the site, if centroids are taken as sites with the potential as
    their weights.
    """
    problem, held = state.problem, np.flatnonzero(state.masses > 0)
    centroids = state.integrals.centroids[problem.engine.sites.rows[held]]
    held, centroids = held[~np.isnan(centroids[:, 0])], centroids[~np.isnan(centroids[:, 0])]
    potential = problem.cost.values(centroids, problem.points[held]) - state.weights[held]
    points = SortedSites(problem.measure.core, centroids, problem.cost.code, problem.threads)
    best = CgalEngine(points).diagram(potential[points.rows]).locate(problem.points[empty])
    return held[best], problem.cost.values(centroids[best], problem.points[empty]) - potential[best]


def _direction(state: State, links: csr_array, radius: float, tol: float) -> Floats:
    """The Hessian says nothing of an empty cell, so it is linked to the one where it would open."""
    from scipy.sparse import csr_array

    problem, weights = state.problem, state.weights.copy()
    if problem.cost.affine and (empty := np.flatnonzero(state.masses == 0)).size:
        hosts, halving = _hosts(state, empty)
        degrees = np.maximum(links.sum(1)[hosts], state.masses[hosts] / radius)
        weights[empty] = np.maximum(halving - state.masses[hosts] / degrees, weights[empty])
        leaves = csr_array((degrees / 2, (empty, hosts)), shape=links.shape)
        links = csr_array(links + leaves + leaves.T)
    error = min(state.error, 1)
    diagonal = np.maximum(state.errors, _LEAST_DIAGONAL * error) * problem.targets / radius
    model = Obstacle(weights, state.masses, problem.targets, links, diagonal)
    accuracy = max(0.3 * tol, 0.03 * error**2, 1e-6 * error)
    return model.solve(_PENALTY / error, accuracy, problem.threads) - state.weights


def _relaxed(state: State) -> State:
    """Raise the weights of empty cells that are below 0, one by one, if that gains."""
    problem, masses = state.problem, state.masses
    goals = np.minimum(problem.targets, masses.mean())
    floors = np.where(state.weights < 0, _FLOOR * goals, 0)
    if not isinstance(problem.engine, CgalEngine) or (masses >= floors / 4).all():
        return state
    steps = goals / problem.measure.mass * problem.measure.size**2 / 4
    needs, budget = np.column_stack([masses, floors, goals, steps]), len(masses) + _LEAST_TRIALS
    core, native = problem.measure.core, state.diagram.native
    raised = _at(
        problem,
        state.monitor,
        relax(core, native, state.weights, needs, budget, problem.threads)[0],
    )
    return raised if gain(state, raised, problem.targets) > 0 else state


@dataclass
class _Rule:
    tol: float
    region: TrustRegion[State]

    def trials(self, state: State) -> Iterator[Trial[State] | Stop]:
        problem, links = state.problem, state.links()
        stalled = at_rounding(problem, state.weights, state.errors, links.sum(1), self.tol)
        if stalled and self.region.idle > 2:
            yield stalled
        change = _direction(state, links, self.region.radius, self.tol)
        yield from self.region.along(state, change, partial(_at, problem, state.monitor))
        yield stalled or Stop("no step along Newton's direction raises the functional")

    def take(self, state: State, step: float) -> State:
        state = _relaxed(state)
        state.monitor.record(state.weights, state.error, step)
        return state


def _descend(state: State, tol: float, patience: float) -> State | Stop:
    problem = state.problem
    state.monitor.offer(state.weights, state.error)
    least, most = problem.cost.range(problem.points)
    radius = float(np.where(np.isfinite(most), most - least, 1).mean())
    region = TrustRegion[State](problem.targets, radius, patience)
    return damped_newton(state, _Rule(tol, region), region, tol, state.monitor.spent)


def descend_from(
    problem: Problem, monitor: Monitor, weights: Floats, tol: float
) -> tuple[State, Stop | None]:
    """The best state that steps from some weights reach, and why it is not within `tol`, if so."""
    result = _descend(_at(problem, monitor, weights), tol, _PATIENT)
    if isinstance(result, State):
        return result, None
    return _at(problem, monitor, weights if monitor.best is None else monitor.best), result


def is_near(masses: Floats, capacities: Floats) -> bool:
    """Whether cells are over their capacities by so little that they make a start."""
    return bool((masses - capacities).clip(0).sum() < _MOST_EXCESS * masses.sum())


def _from_near(state: State, tol: float) -> State | Stop | None:
    near = is_near(state.masses, state.problem.targets) or len(state.masses) <= levels.COARSEST
    return _descend(state, tol, _HASTY) if near else None


def _voronoi(problem: Problem, monitor: Monitor, tol: float) -> State | Stop | None:
    """From the cells that there would be with no limits."""
    return _from_near(_at(problem, monitor, np.zeros(len(problem))), tol)


def _coarse(problem: Problem, monitor: Monitor, tol: float) -> State | Stop | None:
    """From a rough solution for fewer sites."""
    if len(problem) <= levels.COARSEST or not problem.cost.affine:
        return None
    fewer = coarsened(problem)
    rough = _first_to_converge(fewer, Monitor.silent(), levels.ROUGH / 3)[1]
    if isinstance(rough, Stop):
        return None
    weights = levels.refined(fewer, rough.weights, rough.diagram, problem.measure, problem)
    # Where the density varies by decades, rough steps pass mass on by a few cells at a time.
    return _descend(_at(problem, monitor, weights), tol, _STEADY + len(problem) / 4)


def _balanced(problem: Problem, monitor: Monitor, tol: float) -> State | Stop | None:
    """From cells in proportion to the capacities."""
    weights = levels.roughly_balanced(problem, monitor)
    return _descend(_at(problem, monitor, weights - weights.max()), tol, _PATIENT)


_STARTS: dict[str, Callable[[Problem, Monitor, float], State | Stop | None]] = {
    "voronoi": _voronoi,
    "coarse": _coarse,
    "balanced": _balanced,
}


def _first_to_converge(
    problem: Problem, monitor: Monitor, tol: float, weights: Floats | None = None
) -> tuple[str, State | Stop]:
    def given(problem: Problem, monitor: Monitor, tol: float) -> State | Stop | None:
        return None if weights is None else _from_near(_at(problem, monitor, weights), tol)

    return levels.first_to_converge({"weights": given} | _STARTS, problem, monitor, tol)


def solve_capacities(
    problem: Problem,
    weights: Floats | None,
    monitor: Monitor,
    *,
    tol: float = 1e-6,
    max_iter: int = 2000,
) -> Outcome:
    """Solve to `tol`, or say why not. The problem's targets are the capacities."""
    monitor.max_iter = max_iter
    if levels.is_balanced(problem, problem.targets.sum() - problem.measure.mass, tol):
        outcome = levels.balanced(problem, weights, monitor, tol / 2)
        return replace(outcome, weights=outcome.weights - outcome.weights.max(), tol=tol)
    name, result = _first_to_converge(problem, monitor, tol, weights)
    if isinstance(result, State):
        return Outcome(result.weights, None, (result.diagram, result.masses), tol, start=name)
    best = np.zeros(len(problem)) if monitor.best is None else monitor.best
    failure = f"the error is {monitor.least_error:.3g}, above tol={tol:g}, and {result.reason}"
    return Outcome(best, failure, None, tol, start=name)
