"""The two step rules that keep every cell above a threshold: the paper's, and the quick one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from laguerre._base.checks import Floats
from laguerre._engines.protocol import Laplacian
from laguerre._solvers.damped import Progress, Stop, Trial, damped_newton, halvings
from laguerre._solvers.newton.limits import at_rounding
from laguerre._solvers.newton.state import State

# The paper solves for the direction exactly, and halves without end. These stand in for that.
_EXACT_REDUCTION, _EXACT_ITERATIONS = 1e-10, 500
_SHORTEST_OF_THE_PAPER = 2.0**-39

# A step may not shrink the smallest cell, or one at its target, below this part.
_THRESHOLD = 0.1
# Below this spread the Hessian changes little, and its preconditioner is kept.
_SETTLED = 0.1
# From a rough start a whole step nearly always empties some cell, and this one seldom does.
_FIRST_STEP = 0.7
# The linear solve shrinks its residual at least this much, so that the direction is of descent.
_LOOSEST = 0.05
# The step itself leaves an error near the square of the last, so the solve aims at this part of it.
_FORCING = 0.1
# Within this many times `tol` that is often an overestimate, and an accurate step is the last one.
_LAST_STEP = 50
LINEAR_ITERATIONS = 200


def _lack(state: State) -> Floats:
    return np.asarray(state.stage.problem.shares * state.masses.sum() - state.masses)


@dataclass(frozen=True)
class _Textbook:
    """Solve `DG(w) v = ν - G(w)`, and try `w + 2^-l v` for l = 0, 1, ..."""

    tol: float

    def trials(self, state: State) -> Iterator[Trial[State] | Stop]:
        derivative, lack = state.derivative(), _lack(state)
        labels = derivative.components()
        stuck = (np.bincount(labels, lack) / np.bincount(labels))[labels]
        if labels.any() and np.linalg.norm(stuck) > np.linalg.norm(lack) / 2:
            yield Stop(
                "the Hessian is singular, as the source has a gap: drop textbook=True", final=True
            )
        v = derivative.solve(lack, np.ones(len(lack)), _EXACT_REDUCTION, np.inf, _EXACT_ITERATIONS)
        for step in halvings(1, _SHORTEST_OF_THE_PAPER):
            yield Trial(step, state.stage.near(state.diagram, state.weights + step * v))
            if stop := at_rounding(state, derivative, self.tol):
                yield stop
        yield Stop("no step along Newton's direction lowers the residual")

    def take(self, state: State, step: float) -> State:
        state.report(step)
        return state


def descend_by_the_book(state: State, tol: float) -> State | Stop:
    """The paper's algorithm: keep every cell above half the least mass or target of the start, and
    take the longest step 2^-l that shrinks the residual's norm by the factor 1 - 2^-(l + 1).
    """
    epsilon = min(state.masses.min(), state.stage.problem.targets.min()) / 2
    progress = Progress[State](
        residual=lambda state: float(np.linalg.norm(_lack(state))),
        decrease=1 / 2,
        least=lambda state: state.masses.min(),
        threshold=lambda _: epsilon,
    )
    state.report()
    return damped_newton(state, _Textbook(tol), progress, tol, state.stage.monitor.spent)


def linear_accuracy(error: float, tol: float) -> float:
    """The relative error in a mass that the linear solve may leave."""
    left = _FORCING * error**2
    return max(0.3 * tol, left if left > _LAST_STEP * tol else 0, 1e-6 * error)


def _direction(state: State, derivative: Laplacian, tol: float) -> tuple[Floats, float]:
    """Newton's direction for making √(mass / target) constant on each component of the Hessian.

    Also returns the error that this leaves, because no mass moves between components.
    """
    masses = state.masses
    # √(mass · target): the change in a mass, over twice that in its root.
    means = masses / state.roots
    labels = derivative.components()
    if labels.any():
        totals = np.bincount(labels, masses)
        level = (totals / np.bincount(labels, means))[labels]
        wanted = np.bincount(labels, state.stage.problem.targets)
        ratios = totals / wanted * (wanted.sum() / totals.sum())
        imbalance = float(np.abs(ratios - 1).max())
    else:
        level, imbalance = masses.sum() / means.sum(), 0.0
    accuracy = linear_accuracy(state.error, tol)
    lack = 2 * (level * means - masses)
    return derivative.solve(lack, means, _LOOSEST, accuracy, LINEAR_ITERATIONS), imbalance


@dataclass
class _Roots:
    """Newton's steps on √(mass / target). Each begins at twice the length of the last.

    Attributes:
        shortest: The shortest step that is tried.
        last: The state that they were last tried from.
    """

    tol: float
    shortest: float
    longest: float
    last: State
    last_error: float = np.inf

    def trials(self, state: State) -> Iterator[Trial[State] | Stop]:
        if state.least_ratio == 0:
            yield Stop("a cell is empty")
        settled = state.stage.problem.measure.well_connected and state.spread < _SETTLED
        lender = state.stage.problem.lender
        lender.derivative = lender.derivative if settled else None
        lender.derivative = derivative = state.derivative(lender.derivative)
        self.last = state = state.slim()
        if state.error > self.last_error / 2 and (stop := at_rounding(state, derivative, self.tol)):
            yield stop
        self.last_error = state.error
        change, imbalance = _direction(state, derivative, self.tol)
        if imbalance > state.error / 2:
            yield Stop("mass has to cross a gap that no cell spans")
        derivative.shrink()
        nearest = state.diagram  # Only the latest diagram keeps its triangulation.
        for step in halvings(self.longest, self.shortest):
            trial = state.stage.near(nearest, state.weights + step * change, shrink=True)
            nearest = trial.diagram if trial else nearest
            yield Trial(step, trial)
            del trial
        short = Stop(f"steps fell below {self.shortest:.2g} of Newton's")
        yield at_rounding(state, derivative, self.tol) or short

    def take(self, state: State, step: float) -> State:
        state.report(step)
        self.last, self.longest = state, min(2 * step, 1.0)
        return state


_PROGRESS = Progress[State](
    residual=lambda state: state.spread,
    decrease=1 / 16,
    least=lambda state: state.least_ratio,
    threshold=lambda least: _THRESHOLD * min(least, 1),
)


def descend(state: State, tol: float, shortest: float) -> tuple[State, Stop | None]:
    """Take steps, none shorter than `shortest`. Returns the last state, and why it is not within
    `tol` if it is not.
    """
    state.report()
    rule = _Roots(tol, shortest, 1.0 if state.spread < _SETTLED else _FIRST_STEP, state)
    del state  # A diagram is large, so only the rule may keep it.
    result = damped_newton(rule.last, rule, _PROGRESS, tol, rule.last.stage.monitor.spent)
    return rule.last, result if isinstance(result, Stop) else None
