"""Damped Newton steps for partial transport and for energies.

The Hessian is the Laplacian of the facets plus a diagonal from the free surfaces. It is invertible
on each component that has one, so weights are absolute, and no constant is removed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from laguerre._base.checks import MAX_WEIGHT, Floats
from laguerre._base.lazy import lazy
from laguerre._core import balls
from laguerre._core.moves import relax
from laguerre._engines.laplacian import Multigrid
from laguerre._engines.protocol import Diagram
from laguerre._solvers.damped import Progress, Stop, Trial, damped_newton, halvings
from laguerre._solvers.monitor import Monitor
from laguerre._solvers.newton.rules import LINEAR_ITERATIONS, linear_accuracy
from laguerre._solvers.problem import Problem
from laguerre._solvers.unbalanced.limits import at_rounding
from laguerre._solvers.unbalanced.trust import TrustRegion
from laguerre._sources.uptake import Taken

# A step may not shrink the smallest cell, or one at its target, below this part.
_THRESHOLD = 0.1
# The linear solve shrinks its residual at least this much.
_LOOSEST = 0.05
# Shorter steps than this are left to the ascent.
_SHORTEST = 1 / 8
# A cell with less than this part of its target is raised, by so many trials for each site at most.
_FLOOR, _TRIALS_PER_SITE = 0.02, 100
# Raising is slow, so a step may empty only so many cells, and this part of all besides.
_FEW, _MOST_EMPTIED = 20, 0.1
# A pass can miss a cell that it swallowed whole, which the next diagram then shows.
_PASSES = 6
# The accuracy of the rough quadrature under an energy, and the least error that it is used for.
_ROUGH, _ROUGH_DOWN_TO = 1e-4, 1e-2
# A diagonal below this part of a component's conductances is lost in the single precision of the
# linear solver.
_LEAST_DIAGONAL = 1e-10


@dataclass(frozen=True, eq=False)
class Stage:
    """A problem with absolute targets, and the density that its sites take."""

    problem: Problem
    taken: Taken
    monitor: Monitor

    def at(self, weights: Floats) -> State:
        """The state of some weights."""
        self.monitor.tessellations += 1
        weights = weights.clip(-MAX_WEIGHT, MAX_WEIGHT)
        return self._measured(weights, self.problem.engine.diagram(weights))

    def near(self, last: Diagram, weights: Floats) -> State | None:
        """The same from an earlier diagram, or None as soon as a site proves to have no cell."""
        least = 0 if self.taken.uptake.exponent > 1 else -MAX_WEIGHT
        if not least < weights.min() <= weights.max() < MAX_WEIGHT:
            return None
        self.monitor.tessellations += 1
        diagram = last.updated(weights)
        return self._measured(weights, diagram) if diagram else None

    @lazy
    def rough(self) -> Taken:
        """With a quadrature that is many times quicker, for states far from a solution."""
        return self.taken if self.taken.uptake.sharp else replace(self.taken, accuracy=_ROUGH)

    def _measured(self, weights: Floats, diagram: Diagram) -> State:
        def under(taken: Taken) -> State:
            masses, *terms = balls.measure(taken.core, diagram.native, self.problem.threads)
            masses[~(masses < 1e250)] = 0  # An exponential that overflows is as useless as no mass.
            return State(self, taken, weights, diagram, masses, *terms)

        far = self.rough is not self.taken and self.monitor.least_error > 10 * _ROUGH_DOWN_TO
        if far and (state := under(self.rough)).error > _ROUGH_DOWN_TO:
            return state
        return under(self.taken)


@dataclass(frozen=True, eq=False)
class State:
    """An iterate. Arrays are by rank.

    Attributes:
        taken: The stage's, with the quadrature that gave the masses.
    """

    stage: Stage
    taken: Taken
    weights: Floats
    diagram: Diagram
    masses: Floats
    conductances: Floats
    diagonal: Floats

    @lazy
    def ratios(self) -> Floats:
        """Of the masses to their targets."""
        return self.masses / self.stage.problem.targets

    @lazy
    def least_ratio(self) -> float:
        return float(self.ratios.min())

    @lazy
    def error(self) -> float:
        """The largest relative error."""
        return max(float(self.ratios.max()) - 1, 1 - self.least_ratio)

    @lazy
    def distance(self) -> float:
        """Hellinger's, from the targets, as a part of their own size."""
        squares = (np.sqrt(self.ratios) - 1) ** 2
        return float(np.sqrt(np.einsum("i,i", self.stage.problem.shares, squares)))

    @lazy
    def value(self) -> float:
        """The cost of the cells, with their energy.

        The cost of a far site is mostly its weight times its mass. That term is taken from
        `masses`, so that it cancels in the functional whatever the error of the quadrature.
        """
        taken, rows = self.taken, self.stage.problem.engine.sites.rows
        integrals = self.diagram.integrals(taken)
        masses, costs = integrals.masses[rows], integrals.costs[rows]
        energies = taken.uptake.energies(self.weights, masses, costs)
        return float((costs + energies + self.weights * (self.masses - masses)).sum())

    def derivative(self, extra: Floats | float = 0.0) -> Multigrid:
        """∂mass_i / ∂w_j, with more on its diagonal."""
        threads, native = self.stage.problem.threads, self.diagram.native
        return Multigrid(
            balls.mass_derivative(native, self.conductances, self.diagonal + extra, threads),
            threads,
        )

    def stalled(self, derivative: Multigrid, tol: float) -> Stop | None:
        errors = np.abs(self.ratios - 1)
        return at_rounding(self.stage.problem, self.weights, errors, derivative.diagonal(), tol)


def growth(taken: Taken) -> float:
    """The mass of a free ball grows as its weight to the power 1 / this; 0 if exponentially."""
    return 1 / (taken.uptake.power + taken.dim / 2)


def _direction(
    state: State, derivative: Multigrid, floating: NDArray[np.bool_], tol: float
) -> Floats:
    """Newton's direction for √(mass / target), which is nearly linear even for a vanishing cell.

    That alone would ask each component for too little mass in all, and move its free surface too
    far. So the roots aim at a level, which gives the total the change that suits a free ball.
    """
    labels, targets = derivative.components(), state.stage.problem.targets
    means = targets * np.sqrt(state.ratios)
    totals, power = np.bincount(labels, state.masses), growth(state.stage.taken)
    logs = np.log(np.bincount(labels, targets) / totals)
    gains = np.where(floating, 0, np.expm1(power * logs) / power if power else logs)
    levels = totals * (1 + gains / 2) / np.bincount(labels, means)
    lack = 2 * (levels[labels] * means - state.masses)
    return derivative.solve(
        lack, means, _LOOSEST, linear_accuracy(min(state.error, 1), tol), LINEAR_ITERATIONS
    )


@dataclass
class _Quick:
    """Steps that keep every cell. Each begins at twice the length of the last."""

    tol: float
    last: State
    longest: float = 1.0

    def trials(self, state: State) -> Iterator[Trial[State] | Stop]:
        derivative = state.derivative()
        labels, diagonal = derivative.components(), derivative.diagonal()
        floating = np.bincount(labels, state.diagonal - _LEAST_DIAGONAL * diagonal) <= 0
        ratios = np.bincount(labels, state.masses) / np.bincount(
            labels, state.stage.problem.targets
        )
        if (np.abs(ratios[floating] - 1) > min(state.error, 1) / 2).any():
            yield Stop("mass has to cross a gap that no cell spans")
        change = _direction(state, derivative, floating, self.tol)
        del derivative
        for step in halvings(self.longest, _SHORTEST):
            yield Trial(step, state.stage.near(state.diagram, state.weights + step * change))
        yield Stop("the steps are short")

    def take(self, state: State, step: float) -> State:
        state.stage.monitor.record(state.weights, state.error, step)
        self.last, self.longest = state, min(2 * step, 1.0)
        return state


_PROGRESS = Progress[State](
    residual=lambda state: state.distance,
    decrease=1 / 16,
    least=lambda state: state.least_ratio,
    threshold=lambda least: _THRESHOLD * min(least, 1),
)


def _relaxed(state: State) -> State:
    """A state in which the cells that were nearly empty have been raised, one by one."""
    stage, targets = state.stage, state.stage.problem.targets
    steps = targets / stage.taken.mass * stage.taken.size**2 / 4
    budget, threads = _TRIALS_PER_SITE * (len(targets) + 30), stage.problem.threads
    for _ in range(_PASSES):
        if state.least_ratio >= _FLOOR / 4:
            break
        needs = np.column_stack([state.masses, _FLOOR * targets, targets, steps])
        native = state.diagram.native
        state = stage.at(relax(stage.rough.core, native, state.weights, needs, budget, threads)[0])
    return state


@dataclass
class _Ascent:
    """Steps that may empty cells, which are then raised again."""

    tol: float
    region: TrustRegion[State]

    def trials(self, state: State) -> Iterator[Trial[State] | Stop]:
        targets = state.stage.problem.targets
        lack, accuracy = targets - state.masses, linear_accuracy(min(state.error, 1), self.tol)
        derivative = state.derivative(self.region.diagonal(lack))
        stalled = state.stalled(derivative, self.tol)
        if stalled and self.region.idle > 2:
            yield stalled
        change = derivative.solve(lack, targets, _LOOSEST, accuracy, LINEAR_ITERATIONS)
        allowed = np.count_nonzero(state.masses == 0) + _FEW + _MOST_EMPTIED * len(targets)
        if state.distance > 1:  # Then even empty cells are nearer to their targets.
            allowed += len(targets)
        for trial in self.region.along(state, change, state.stage.at):
            found = trial.state if isinstance(trial, Trial) else None
            if found is None or np.count_nonzero(found.masses == 0) <= allowed:
                yield trial
        yield stalled or Stop("no step along Newton's direction raises the functional")

    def take(self, state: State, step: float) -> State:
        state = _relaxed(state)
        state.stage.monitor.record(state.weights, state.error, step)
        return state


def converge(state: State, tol: float, patience: float) -> State | Stop:
    """Quick steps while they are long, and careful ones after that."""
    stage = state.stage
    stage.monitor.offer(state.weights, state.error)
    if state.least_ratio > 0:
        quick = _Quick(tol, state)
        result = damped_newton(state, quick, _PROGRESS, tol, stage.monitor.spent)
        if isinstance(result, State) or result.final:
            return result
        state = quick.last
    region = TrustRegion[State](stage.problem.targets, stage.taken.size**2, patience)
    return damped_newton(_relaxed(state), _Ascent(tol, region), region, tol, stage.monitor.spent)
