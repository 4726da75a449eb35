"""Targets over many decades: from even targets to the true ones.

A tiny cell sits at a vertex of its neighbours' diagram, and is lost whenever a step changes that
vertex. So the large cells are settled first, and the tiny ones shrink afterwards.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from laguerre._solvers.damped import Stop
from laguerre._solvers.newton import starts
from laguerre._solvers.newton.state import Stage, State
from laguerre._solvers.problem import Problem

# Targets are wide if more than this part of them is below this part of their mean.
_MANY, _TINY = 0.01, 0.01
# Targets are raised to a floor, which begins at their mean and falls by this factor.
_RATE = 0.1


def has_wide_targets(problem: Problem) -> bool:
    """Whether the continuation pays. Across a gap it does not, as each stage moves mass over it."""
    tiny = problem.targets < _TINY * problem.targets.mean()
    return bool(tiny.mean() > _MANY) and problem.measure.well_connected


def _raised(stage: Stage, floor: float) -> Stage:
    targets = np.maximum(stage.problem.targets, floor)
    targets *= stage.problem.targets.sum() / targets.sum()
    return replace(stage, problem=replace(stage.problem, targets=targets), goal=stage.problem)


def continued(stage: Stage, tol: float) -> tuple[str | None, State | Stop]:
    """Solve roughly under each floor in turn, and then to `tol` with none."""
    floor, least = stage.problem.targets.mean(), stage.problem.targets.min()
    start, state = starts.first_to_converge(starts.COLD_STARTS, _raised(stage, floor), starts.ROUGH)
    while isinstance(state, State) and state.stage is not stage:
        floor *= _RATE
        following, aim = (_raised(stage, floor), starts.ROUGH) if floor > least else (stage, tol)
        state = starts.converge(replace(state, stage=following), aim, starts.QUICK, hasty=True)
    return start, state
