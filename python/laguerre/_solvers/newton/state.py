"""Weights with their cells measured, and the density that they are measured under."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from laguerre._checks import Floats
from laguerre._solvers.monitor import Monitor
from laguerre._solvers.problem import Problem

if TYPE_CHECKING:
    from laguerre._core.geometry2 import Diagram, Source


@dataclass(frozen=True, eq=False)
class Stage:
    """A problem under a stand-in for its source: `(1 - opacity) · source + opacity · haze`.

    The haze has the source's mass, and is positive on all of its box. It fills the gaps.

    Attributes:
        monitor: Hears of every diagram and every step, at full size only.
    """

    problem: Problem
    monitor: Monitor
    haze: Source | None = None
    opacity: float = 0.0

    def at(self, weights: Floats, near: State | None = None) -> State | None:
        """The state of some weights, or None if `near` is given and shows a site to be hidden."""
        weights = self.problem.centred(weights)
        self.monitor.tessellations += 1
        if near is None:
            return self.measure(weights, self.problem.sites.diagram(weights))
        diagram = near.diagram.with_weights(weights, self.problem.threads)
        return self.measure(weights, diagram) if diagram else None

    def measure(self, weights: Floats, diagram: Diagram) -> State:
        """The state of a diagram that is already built."""
        threads = self.problem.threads
        if not self.haze or self.opacity == 0:
            masses, conductances = diagram.measure(self.problem.source._core, threads)
            return State(self, weights, diagram, masses, conductances, masses)
        masses, conductances = diagram.measure(self.haze, threads)
        if self.opacity == 1:
            return State(self, weights, diagram, masses, conductances, None)
        true = diagram.measure(self.problem.source._core, threads)
        for hazy, clear in zip((masses, conductances), true, strict=True):
            hazy *= self.opacity
            hazy += (1 - self.opacity) * clear
        return State(self, weights, diagram, masses, conductances, true[0])


@dataclass(frozen=True, eq=False)
class State:
    """An iterate. `masses` and `conductances` are under the stage's density.

    Attributes:
        true_masses: Those under the source itself, if they were measured.
    """

    stage: Stage
    weights: Floats
    diagram: Diagram
    masses: Floats
    conductances: Floats
    true_masses: Floats | None

    @cached_property
    def error(self) -> float:
        """The largest relative error."""
        return self.stage.problem.error(self.masses)

    @cached_property
    def leanest(self) -> float:
        """The least ratio of a mass to its target."""
        return float((self.masses / self.stage.problem.targets).min())

    @cached_property
    def logs(self) -> Floats:
        """log(mass / target). No cell may be empty."""
        return np.log(self.masses / self.stage.problem.targets)

    @cached_property
    def merit(self) -> float:
        """The spread of `logs`: 0 at a solution only, and infinite if a cell is empty."""
        return float(self.logs.std()) if self.leanest > 0 else np.inf
