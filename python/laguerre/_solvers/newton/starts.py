"""Initial weights for Newton's method, from the quickest to the surest.

Each start returns weights, or None if it does not suit the problem.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from laguerre._base.checks import Floats
from laguerre._solvers.damped import Stop
from laguerre._solvers.monitor import Monitor
from laguerre._solvers.newton.ascent import Patience, ascend
from laguerre._solvers.newton.coarse import coarsened, refined
from laguerre._solvers.newton.histograms import follow_the_source
from laguerre._solvers.newton.prices import auction_weights
from laguerre._solvers.newton.relaxation import is_fragile
from laguerre._solvers.newton.rules import descend
from laguerre._solvers.newton.state import Stage, State
from laguerre._solvers.newton.tiny import extended, large_ranks, restricted
from laguerre._solvers.problem import Problem

logger = logging.getLogger("laguerre")

# No more sites than this are solved without a coarser level, or a look at where they lie.
_FEW = 100
# A target this many times the mean pushes sites far aside, which coarse levels foresee.
_HUGE = 100
# A coarse level is only a start, so it is solved roughly.
ROUGH = 0.5
# Tiny cells are put between large ones that are this near to their targets.
_SETTLED = 0.05
# Shorter steps than these are left to `ascend`. On a well-connected source they soon lengthen,
# and need no whole diagram on this machine if the others are on a cluster.
_SHORTEST, _SHORTEST_IF_CONNECTED = 2.0**-3, 2.0**-10

# The later a start comes, the more the next one costs.
QUICK, _STEADY, _SURE = Patience(12, crossing=30), Patience(40), Patience(60)


class Start(NamedTuple):
    """`name` is what `Solution.start` says."""

    name: str
    weights: Callable[[Problem], Floats | None]
    patience: Patience


def voronoi(problem: Problem) -> Floats | None:
    """Each site's nearest points, if the sites lie as if they were drawn from the source."""
    even = problem.targets.max() < _HUGE * problem.targets.mean()
    if len(problem) == 1 or (len(problem) > _FEW and even and follow_the_source(problem)):
        return problem.cost.voronoi_weights(problem.points)
    return None


def _unbalanced(state: State) -> bool:
    """Whether some component of the Hessian is a cell or more from the mass that it needs."""
    problem = state.stage.problem
    if problem.measure.well_connected:
        return False
    lacks = np.bincount(state.derivative().components(), problem.targets - state.masses)
    return bool(np.abs(lacks).max() > problem.targets.mean())


def coarse(problem: Problem) -> Floats | None:
    """From a rough solution for a few times fewer sites."""
    if len(problem) <= _FEW or not problem.cost.affine:
        return None
    fewer = coarsened(problem)
    # A level that fails has an auction of its own, which costs far less than one on the next.
    starts = COLD_STARTS if len(fewer) <= _FEW else [_COARSE, _AUCTION]
    _, rough = first_to_converge(starts, Stage(fewer, Monitor.silent()), ROUGH)
    while isinstance(rough, State) and _unbalanced(rough):
        # Each part must hold its mass to within a cell, or the next level has many to send across.
        rough = ascend(rough, rough.error / 4, _STEADY)
    if isinstance(rough, Stop):
        logger.debug("the level of %d sites was given up: %s", len(fewer), rough.reason)
        return None
    return refined(rough, problem)


def without_tiny(problem: Problem) -> Floats | None:
    """From a solution for the sites whose targets are not tiny."""
    if len(problem) <= _FEW or (large := large_ranks(problem)) is None:
        return None
    stage = Stage(restricted(problem, large), Monitor.silent())
    _, settled = first_to_converge(COLD_STARTS[:-2], stage, _SETTLED)
    return None if isinstance(settled, Stop) else extended(settled, problem, large)


def stretched(problem: Problem) -> Floats | None:
    """The sites stretched over the space, if the source fills it."""
    measure = problem.measure
    if measure.well_connected or measure.space.intrinsic_dim < measure.dim:
        return problem.cost.covering_weights(problem.points)
    return None


def anywhere(problem: Problem) -> Floats:
    """Weights that suit no problem well, for when all else has failed."""
    weights = problem.cost.covering_weights(problem.points)
    return problem.cost.voronoi_weights(problem.points) if weights is None else weights


_COARSE = Start("coarse", coarse, _STEADY)
_AUCTION = Start("auction", auction_weights, _STEADY)

COLD_STARTS = (
    Start("coarse", without_tiny, _STEADY),
    Start("voronoi", voronoi, Patience(12, crossing=3)),
    _COARSE,
    Start("stretched", stretched, QUICK),
    _AUCTION,
    Start("auction", partial(auction_weights, refinement=8), _STEADY),
    Start("stretched", anywhere, _SURE),
)


def converge(state: State, tol: float, patience: Patience, hasty: bool = False) -> State | Stop:
    """Quick steps while they are long, and careful ones after that.

    `hasty` says that short steps would stay short, as when a few cells are to become tiny.
    """
    connected = state.stage.problem.measure.well_connected
    quick = state.least_ratio > 0 and (connected or not is_fragile(state))
    handed = [state]
    del state  # A diagram is large.
    if quick:
        shortest = _SHORTEST_IF_CONNECTED if connected and not hasty else _SHORTEST
        *handed, stop = descend(handed.pop(), tol, shortest)
        if not stop or stop.final:
            return stop or handed[0]
    return ascend(handed.pop(), tol, patience)


def first_to_converge(
    starts: Iterable[Start], stage: Stage, tol: float
) -> tuple[str | None, State | Stop]:
    """Try one start after another. Returns the name of the last, and where it ended."""
    name, stop = None, Stop("no start suits the problem")
    for start in starts:
        if (weights := start.weights(stage.problem)) is None:
            continue
        name, result = start.name, converge(stage.at(weights), tol, start.patience)
        if isinstance(result, State) or result.final:
            return name, result
        stop = result
        if stage.monitor.logs:
            logger.info("the start %r was dropped: %s", name, stop.reason)
    return name, stop
