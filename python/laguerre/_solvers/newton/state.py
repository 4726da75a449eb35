"""Weights with their cells measured."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from laguerre._base.checks import Floats
from laguerre._base.lazy import lazy
from laguerre._engines.protocol import Conductances, Diagram, Laplacian
from laguerre._solvers.monitor import Monitor
from laguerre._solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Stage:
    """A problem, and the monitor that hears of its every diagram and step.

    Attributes:
        goal: The problem whose errors are reported, if this one only leads up to it.
    """

    problem: Problem
    monitor: Monitor
    goal: Problem | None = None

    def at(self, weights: Floats) -> State:
        """The state of some weights."""
        weights = self._counted(weights)
        return self.measured(weights, self.problem.engine.diagram(weights))

    def near(self, last: Diagram, weights: Floats, shrink: bool = False) -> State | None:
        """The same from an earlier diagram, or None as soon as a site proves to have no cell."""
        weights = self._counted(weights)
        diagram = last.updated(weights, shrink)
        return self.measured(weights, diagram) if diagram else None

    def measured(self, weights: Floats, diagram: Diagram) -> State:
        """The state of a diagram that is already built."""
        return State(self, weights, diagram, *diagram.masses(self.problem.measure))

    def _counted(self, weights: Floats) -> Floats:
        self.monitor.tessellations += 1
        return (self.goal or self.problem).normalised(weights)


@dataclass(frozen=True, eq=False)
class State:
    """An iterate. Arrays are by rank.

    Attributes:
        conductances: What the derivative is made from, or None in a `slim` state.
    """

    stage: Stage
    weights: Floats
    diagram: Diagram
    masses: Floats
    conductances: Conductances | None

    @lazy
    def roots(self) -> Floats:
        """√(mass / target), which is nearly linear in the weights even for a vanishing cell."""
        return np.sqrt(self.masses / self.stage.problem.targets)

    @lazy
    def error(self) -> float:
        """The largest relative error."""
        return self.stage.problem.error(self.masses)

    @lazy
    def least_ratio(self) -> float:
        """The least ratio of a mass to its target."""
        return float(self.roots.min() ** 2)

    @lazy
    def spread(self) -> float:
        """The standard deviation of `roots`, which is 0 at a solution only."""
        return float(self.roots.std())

    def derivative(self, like: Laplacian | None = None) -> Laplacian:
        """∂mass_i / ∂w_j: the Hessian, negated. One `like` it lends its preconditioner."""
        conductances = self.conductances or self.diagram.masses(self.stage.problem.measure)[1]
        return self.diagram.derivative(conductances, like)

    def slim(self) -> State:
        """A copy that takes far less memory, and would have to measure its facets again."""
        return replace(self, conductances=None)

    def report(self, step: float | None = None) -> None:
        """Tell the monitor of this state, and of the step that led to it if there was one."""
        monitor, goal = self.stage.monitor, self.stage.goal
        error = goal.error(self.masses) if goal else self.error
        monitor.offer(self.weights, error)
        if step is not None:
            monitor.note(error, step)
