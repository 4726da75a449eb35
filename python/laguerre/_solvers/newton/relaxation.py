"""Giving cells back to the sites that a step has taken them from."""

from __future__ import annotations

import numpy as np

from laguerre._base.checks import Floats
from laguerre._core.moves import relax
from laguerre._solvers.newton.neighbours import Neighbours
from laguerre._solvers.newton.state import State

# A cell with less than this part of its target is raised. Newton's step copes with any that has
# more. At ten times as much, the cells that are raised begin to take each other below it.
_FLOOR = 0.02
# Single cells that may be built: for each site, and besides.
_BUDGET_PER_SITE, _LEAST_BUDGET = 12, 3000
# A pass can miss a cell that it swallowed whole, which the next diagram then shows.
_PASSES = 3
# Once this part of the cells is empty, it pays to find how far their weights are from any mass.
_MANY = 0.05


def _goals(state: State) -> Floats:
    """A cell that was raised to a huge target would swallow all its neighbours."""
    targets = state.stage.problem.targets
    return np.asarray(np.minimum(targets, targets.mean()))


def is_fragile(state: State) -> bool:
    """Whether some cell is nearly empty."""
    least = _FLOOR / 4
    return state.least_ratio < least and bool((state.masses < least * _goals(state)).any())


def relaxed(state: State) -> State:
    """A state that, as a rule, has no nearly empty cell. It is the same one if that had none."""
    if not is_fragile(state):
        return state
    problem = state.stage.problem
    measure, mean = problem.measure, problem.targets.mean()
    goals = _goals(state)
    # A cell in a plane gains about this mass for each unit of weight. A tiny one gains less.
    rate = 4 * measure.mass / (measure.size * (np.ptp(problem.points, axis=0).max() or 1))
    steps = np.sqrt(goals / mean) * (mean / rate)
    budget = _BUDGET_PER_SITE * len(problem) + _LEAST_BUDGET
    for _ in range(_PASSES):
        needs = np.column_stack([state.masses, _FLOOR * goals, goals, steps])
        if len(empty := np.flatnonzero(state.masses == 0)) > _MANY * len(problem):
            rises = Neighbours(state).least_rises(empty)
            needs[empty, 3] = np.where((rises > 0) & (rises < np.inf), rises, steps[empty])
        weights, _, complete = relax(
            measure.core, state.diagram.native, state.weights, needs, budget, problem.threads
        )
        state = state.stage.at(weights)
        if not complete or not is_fragile(state):
            break
    return state
