"""Starts from a simpler problem: one with fewer sites, or a balanced one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from laguerre._base.checks import Floats
from laguerre._engines.protocol import Diagram
from laguerre._engines.sites import SortedSites
from laguerre._solvers.damped import Stop
from laguerre._solvers.monitor import Monitor, Outcome
from laguerre._solvers.newton.driver import newton
from laguerre._solvers.problem import Problem
from laguerre._sources import Measure

# No more sites than this are solved without a coarser level.
COARSEST = 50
# A start is solved only to this tolerance.
ROUGH = 0.3
_TERMS = {2: 8, 3: 12}

State = TypeVar("State")


def first_to_converge(
    starts: Mapping[str, Callable[..., State | Stop | None]], *arguments: object
) -> tuple[str, State | Stop]:
    """The name of the last start that was tried, and where it ended. One that does not suit the
    problem returns None.
    """
    name, last = "", Stop("no start suits the problem")
    for name, start in starts.items():
        result = start(*arguments)
        if result is not None and (not isinstance(result, Stop) or result.final):
            return name, result
        last = result or last
    return name, last


def refined(
    coarse: Problem, weights: Floats, diagram: Diagram, measure: Measure, fine: Problem
) -> Floats:
    """A smoothed c-transform of the potential at the centroids of coarse cells under a measure."""
    centroids = diagram.integrals(measure).centroids[coarse.engine.sites.rows]
    found = ~np.isnan(centroids[:, 0])
    levels = fine.cost.values(centroids[found], coarse.points[found]) - weights[found]
    planes = SortedSites(fine.measure.core, centroids[found], fine.cost.code, fine.threads)
    terms = int(np.clip(len(levels) / 3, 4, _TERMS[measure.intrinsic_dim]))
    dual = planes.native_diagram(levels[planes.rows])
    return dual.smooth_minimum(fine.engine.sites.core, terms, fine.threads)


def is_balanced(problem: Problem, room: float, tol: float) -> bool:
    """Whether the mass, or the capacity, that would be left over is lost in `tol`."""
    return room < min(tol, 1e-6) / 4 * problem.measure.mass


def balanced(problem: Problem, weights: Floats | None, monitor: Monitor, tol: float) -> Outcome:
    """Newton's method for the same targets, taken as proportions of all of the source."""
    whole = replace(problem, targets=problem.shares * problem.measure.mass)
    assert monitor.max_iter is not None
    return newton(whole, weights, monitor, tol=tol, max_iter=monitor.max_iter)


def roughly_balanced(problem: Problem, monitor: Monitor) -> Floats:
    """Weights near those of `balanced`, whose diagrams count but whose steps do not."""
    silent = Monitor.silent()
    outcome = balanced(problem, None, silent, ROUGH)
    monitor.tessellations += silent.tessellations
    return outcome.weights
