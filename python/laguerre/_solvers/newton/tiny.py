"""Targets over many decades: the large cells first, and the tiny ones between them afterwards.

A tiny cell sits at a vertex of its neighbours' diagram, and is lost whenever a step changes that
vertex. It hardly moves its neighbours, so it is left out until they are settled.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._solvers.newton.state import State
from laguerre._solvers.problem import Problem, weights_by_row

# A target is tiny below this part of the mean of so many that follow each other along the curve.
_TINY, _BLOCK = 0.03, 16
# Fewer tiny targets than this part of all are not worth a level.
_MANY = 0.1


def large_ranks(problem: Problem) -> Indices | None:
    """The sites whose targets are not tiny, or None if that is nearly all of them."""
    blocks = np.arange(len(problem)) // _BLOCK
    means = np.bincount(blocks, problem.targets) / np.bincount(blocks)
    large = np.flatnonzero(problem.targets >= _TINY * means[blocks])
    return large if len(large) < (1 - _MANY) * len(problem) else None


def restricted(problem: Problem, large: Indices) -> Problem:
    """Each of some sites also takes the targets of those that follow it."""
    targets = np.add.reduceat(problem.targets, np.r_[0, large[1:]])
    points = problem.points[large]
    fewer = Problem.sorted(problem.measure, problem.cost, points, targets, problem.threads)[0]
    return replace(fewer, engine=problem.engine.beside(problem.measure, fewer.engine.sites))


def extended(settled: State, problem: Problem, large: Indices) -> Floats:
    """The same cells, with weights at which the other sites have none yet."""
    fewer, ranks = settled.stage.problem, np.full(len(problem), -1)
    ranks[large[fewer.rows]] = np.arange(len(fewer))
    return weights_by_row(fewer, settled.weights, ranks, problem.points, problem.cost)
