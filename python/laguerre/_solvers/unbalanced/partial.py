"""Partial transport and energies: one start after another, until one converges.

Adding a constant to all weights leaves the Laguerre cells as they are, and only grows the balls.
So any weights that give each site a Laguerre cell make a start, once they are high enough.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from laguerre._base.checks import Floats
from laguerre._core import balls
from laguerre._solvers.damped import Stop
from laguerre._solvers.monitor import Monitor, Outcome
from laguerre._solvers.newton.coarse import coarsened
from laguerre._solvers.problem import Problem
from laguerre._solvers.unbalanced import levels
from laguerre._solvers.unbalanced.prices import partial_weights
from laguerre._solvers.unbalanced.taking import Stage, State, converge, growth
from laguerre._sources.ball import unit_ball
from laguerre._sources.uptake import ACCURACY, Uptake, taken_from

# The diagrams without progress after which each start gives way to the next.
_HASTY, _STEADY, _PATIENT = 15, 40, 300
# Equal balls are no start if they leave more than this part of the cells empty.
_MOST_EMPTY = 0.1
# Beyond this Hellinger distance from the targets, a coarser level is the better start.
_NEAR = 0.6
# The quadrature under an energy aims at this part of `tol`.
_QUADRATURE_SHARE = 1e-3


def _free_weight(stage: Stage) -> float:
    """About the weight of a site with the mean target, if the density were even over its box."""
    measure, uptake = stage.problem.measure, stage.taken.uptake
    share = stage.problem.targets.mean() / measure.mass
    volume = float(np.ptp(measure.bounds, axis=0).prod())
    squares = (share * volume / unit_ball(measure.dim)) ** (2 / measure.dim)
    if uptake.sharp:
        return float(squares)
    filled = uptake.margin(share * len(stage.problem))
    if uptake.exponent == 1:
        bump = (math.pi * uptake.strength) ** (measure.dim / 2)
        return max(filled, uptake.margin(share * volume / bump))
    part = growth(stage.taken) * measure.dim / 2
    return max(filled, float(squares**part * uptake.margin(1) ** (1 - part)))


def _voronoi(stage: Stage, tol: float) -> State | Stop | None:
    """From equal balls, if the sites lie in the source and are not crowded."""
    weight, count = _free_weight(stage), len(stage.problem)
    state = stage.at(np.full(count, weight))
    if np.mean(state.masses == 0) > _MOST_EMPTY:
        return None
    ratio, power = stage.problem.targets.sum() / state.masses.sum(), growth(stage.taken)
    if not 0.5 < ratio < 2:
        better = weight * ratio**power if power else weight + stage.taken.uptake.margin(ratio)
        state = stage.at(np.full(count, better))
    if count > levels.COARSEST and _crowded(state):
        return None
    return converge(state, tol, _HASTY)


def _crowded(state: State) -> bool:
    """Whether many sites that follow each other along the curve have far too little room."""
    starts = np.arange(0, len(state.masses), levels.COARSEST)
    masses, targets = (
        np.add.reduceat(x, starts) for x in (state.masses, state.stage.problem.targets)
    )
    sizes = np.diff(starts, append=len(state.masses)) * state.stage.problem.targets.mean()
    return bool(np.mean(masses < 0.25 * np.minimum(targets, sizes)) > 0.1)


def _coarse(stage: Stage, tol: float) -> State | Stop | None:
    """From a rough solution for fewer sites."""
    if len(stage.problem) <= levels.COARSEST:
        return None
    fewer = Stage(coarsened(stage.problem), stage.taken, Monitor.silent())
    rough = _first_to_converge(fewer, levels.ROUGH)[1]
    if isinstance(rough, Stop):
        return None
    weights = levels.refined(
        fewer.problem, rough.weights, rough.diagram, rough.taken, stage.problem
    )
    return converge(stage.at(weights), tol, _HASTY)


def _auction(stage: Stage, tol: float) -> State | Stop | None:
    weights = partial_weights(stage.problem) if stage.taken.uptake.sharp else None
    return None if weights is None else converge(stage.at(weights), tol, _PATIENT)


def _with_the_total(stage: Stage, weights: Floats) -> State:
    """A constant in the weights multiplies all masses by one factor, if σ is an exponential."""
    state = stage.at(weights)
    if stage.taken.uptake.exponent > 1 or not state.masses.any():
        return state
    ratio = stage.problem.targets.sum() / state.masses.sum()
    return state if 0.5 < ratio < 2 else stage.at(weights + stage.taken.uptake.margin(ratio))


def _balanced(stage: Stage, tol: float) -> State | Stop | None:
    """From cells that fill the source. An energy is first so strong that σ varies little."""
    problem, uptake = stage.problem, stage.taken.uptake
    weights = levels.roughly_balanced(problem, stage.monitor)
    whole = problem.engine.diagram(weights).integrals(problem.measure)
    rows = problem.engine.sites.rows
    found = whole.masses[rows] > 0
    margins = weights[found] - whole.costs[rows[found]] / whole.masses[rows[found]]
    weights = weights - margins.min()
    if uptake.sharp:
        return converge(stage.at(weights), tol, _PATIENT)
    sigma, spread = problem.targets.sum() / problem.measure.mass, np.ptp(margins)
    scale = uptake.strength if uptake.exponent == 1 else uptake.margin(sigma) / (1 + uptake.power)
    if uptake.power <= 2:
        return converge(stage.at(weights + uptake.margin(sigma)), tol, _PATIENT)
    factor = max(spread / max(scale, 1e-300), 1.0)
    weights += factor * uptake.margin(sigma)
    while factor > 1:
        stronger = replace(stage.taken, uptake=replace(uptake, strength=factor * uptake.strength))
        easier = Stage(problem, stronger, Monitor.silent())
        rough = converge(_with_the_total(easier, weights), levels.ROUGH, _PATIENT)
        stage.monitor.tessellations += easier.monitor.tessellations
        if isinstance(rough, Stop):
            return rough
        weights, factor = rough.weights, factor / 2
    return converge(_with_the_total(stage, weights), tol, _PATIENT)


_STARTS: dict[str, Callable[[Stage, float], State | Stop | None]] = {
    "voronoi": _voronoi,
    "coarse": _coarse,
    "auction": _auction,
    "balanced": _balanced,
}


def _first_to_converge(
    stage: Stage, tol: float, weights: Floats | None = None
) -> tuple[str, State | Stop]:
    def given(stage: Stage, tol: float) -> State | Stop | None:
        state = None if weights is None else stage.at(weights)
        return converge(state, tol, _HASTY) if state and state.distance < _NEAR else None

    return levels.first_to_converge({"weights": given} | _STARTS, stage, tol)


def _full(stage: Stage, weights: Floats | None, tol: float) -> Outcome:
    """The ordinary cells, with the least weights whose balls hold them."""
    problem = stage.problem
    outcome = levels.balanced(problem, weights, stage.monitor, tol)
    diagram = outcome.cells[0] if outcome.cells else problem.engine.diagram(outcome.weights)
    enclosing = balls.enclosing_weights(stage.taken.core, diagram.native, problem.threads)
    return replace(outcome, weights=outcome.weights + (enclosing - outcome.weights).max())


def solve_partial(
    uptake: Uptake,
    problem: Problem,
    weights: Floats | None,
    monitor: Monitor,
    *,
    tol: float = 1e-6,
    max_iter: int = 2000,
) -> Outcome:
    """Solve to `tol`, or say why not."""
    monitor.max_iter = max_iter
    taken = taken_from(problem.measure, uptake)
    accuracy = float(np.clip(_QUADRATURE_SHARE * tol, ACCURACY, 1e-7))
    stage = Stage(problem, replace(taken, accuracy=accuracy), monitor)
    if taken.uptake.sharp and levels.is_balanced(problem, taken.mass - problem.targets.sum(), tol):
        return replace(_full(stage, weights, tol / 2), cells=None, tol=tol)
    name, result = _first_to_converge(stage, tol, weights)
    if isinstance(result, State):
        cells = (result.diagram, result.masses) if taken.uptake.sharp else None
        return Outcome(result.weights, None, cells, tol, start=name)
    best = np.full(len(problem), _free_weight(stage)) if monitor.best is None else monitor.best
    error = min(monitor.least_error, stage.at(best).error)
    failure = f"the error is {error:.3g}, above tol={tol:g}, and {result.reason}"
    return Outcome(best, failure, None, tol, start=name)
