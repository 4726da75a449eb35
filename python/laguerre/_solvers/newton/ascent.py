"""Newton's steps for rough states: they may empty cells, and need only raise the functional.

Keeping every cell above a threshold lets the most fragile one set the length of every step. Here a
step goes as far as Kantorovich's functional K gains, and the few cells that it empties are raised
again one by one, which gains more.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.lazy import lazy
from laguerre._solvers.damped import Stop, Trial, damped_newton
from laguerre._solvers.newton.gaps import Bridges
from laguerre._solvers.newton.limits import at_rounding, stalled
from laguerre._solvers.newton.line import Line
from laguerre._solvers.newton.neighbours import Neighbours
from laguerre._solvers.newton.prices import sample_count
from laguerre._solvers.newton.relaxation import is_fragile, relaxed
from laguerre._solvers.newton.rules import LINEAR_ITERATIONS, linear_accuracy
from laguerre._solvers.newton.state import Stage, State

# The linear solve shrinks its residual at least this much.
_LOOSEST = 0.02
# Trials along one line, and along one that is not the last resort.
_MOST_TRIALS, _FEW_TRIALS = 12, 3
# Each step begins at this many times the last.
_GROWTH = 16
# The damping of the Hessian begins at its most, and falls by this factor with each full step. Below
# its least it is left out.
_MOST_DAMPING, _EASING, _LEAST_DAMPING = 0.3, 4, 1e-3
# A step may not empty more consecutive cells than this, besides those that cross a gap and those
# that they land on. Raising a row of cells one by one takes about the cube of their number.
_LONGEST_RUN = 16
# Progress is to bring the spread, or the mass that has to cross gaps, below this part of its least.
_GAIN = 0.7
# The patience, once it is clear that rounding rules out `tol`.
_IF_HOPELESS = 12


class Patience(NamedTuple):
    """When to give up.

    Attributes:
        diagrams: After so many in a row without progress.
        crossing: If a component lacks the mass of more than so many cells. Sites that cross
            together may all land at one point, and are then slow to share the room.
    """

    diagrams: int
    crossing: float = math.inf


@dataclass
class _Watch:
    """Counts the diagrams since the last progress."""

    stage: Stage
    least_spread: float = math.inf
    least_crossing: float = math.inf
    last_progress: int = 0

    def idle(self, state: State, crossing: float) -> int:
        """`crossing` is the mass that has to cross gaps."""
        if 0 < crossing < _GAIN * self.least_crossing and state.least_ratio > 0:
            self.least_crossing, self.least_spread = crossing, math.inf
        if state.spread < _GAIN * self.least_spread:
            self.least_spread, self.last_progress = state.spread, self.stage.monitor.tessellations
        return self.stage.monitor.tessellations - self.last_progress


@dataclass
class _Ascent:
    """Both the rule and its measure of progress.

    Attributes:
        latest: The cells that were last looked at, with whatever has been computed of them.
        was_cut: Whether any step was shortened. Until then, damping is not worth its cost.
        rough: Whether the last step emptied cells, so that the next is unlikely to suit flips.
        record: The least spread so far.
    """

    tol: float
    patience: Patience
    watch: _Watch
    latest: Neighbours
    line: Line | None = None
    longest: float = 1.0
    damping: float = _MOST_DAMPING
    was_cut: bool = False
    rough: bool = True
    record: float = math.inf

    @lazy
    def samples(self) -> Floats:
        problem = self.watch.stage.problem
        return problem.measure.even_points(sample_count(problem))

    def test(self, state: State) -> Callable[[State, float], bool]:
        """A new least spread is progress too, and still shows when K is lost in rounding."""
        self.record = min(self.record, state.spread)
        return lambda trial, step: (
            trial.spread < (1 - step / 16) * self.record
            or (self.line is not None and self.line.gains(self._cells(trial), step))
        )

    def trials(self, state: State) -> Iterator[Trial[State] | Stop]:
        problem, derivative = state.stage.problem, state.derivative()
        labels = derivative.components()
        lacks = np.bincount(labels, problem.shares * state.masses.sum() - state.masses).astype(
            float
        )
        idle = self.watch.idle(state, np.abs(lacks).sum() / 2 if labels.any() else 0)
        if idle and (stop := at_rounding(state, derivative, self.tol)):
            yield stop
        if idle >= min(self.patience.diagrams, _IF_HOPELESS):
            reason = f"{idle} diagrams in a row brought the masses no nearer to their targets"
            stop = stalled(state, derivative, self.tol, reason)
            if stop.final or idle >= self.patience.diagrams:
                yield stop
        if state.least_ratio == 0:
            yield Trial(0.0, state)
        if (count := np.abs(lacks).max() / problem.targets.mean()) > self.patience.crossing:
            yield Stop(f"the mass of {count:.0f} cells has to cross a gap")

        # The damping vanishes with the residual, which keeps the convergence quadratic.
        residual = np.abs(problem.targets - state.masses).sum() / problem.targets.mean()
        self.damping = min(self.damping, residual)
        cells, hessian = self._cells(state), derivative
        if labels.any() or (self.was_cut and self.damping > _LEAST_DAMPING):
            derivative.shrink()
            hessian = cells.damped_derivative(self.damping)
        accuracy = linear_accuracy(min(state.error, 1), self.tol)

        def direction(masses: Floats) -> Floats:
            lack = _within(labels, problem.targets, masses) - masses
            found = hessian.solve(lack, problem.targets, _LOOSEST, accuracy, LINEAR_ITERATIONS)
            return found if np.isfinite(found).all() else np.zeros(len(found))

        change = direction(state.masses)
        imbalance = np.abs(lacks / np.bincount(labels, problem.targets)).max()
        if labels.any() and imbalance > self.tol / 2:
            attempts: list[tuple[Floats | None, int]] = [(self.samples, _FEW_TRIALS)]
            if imbalance > state.error / 2:
                attempts = [(self.samples, 1), (None, _MOST_TRIALS)]
            for samples, tries in attempts:
                # Once it is known where mass crosses, the other cells can make room for it.
                bridges = Bridges.of(cells, labels, lacks, samples)
                gains = bridges.crossed(self.longest * change)[1]
                across = bridges.crossed(self.longest * direction(state.masses + gains))[0]
                line = Line(cells, across, problem.shares * state.masses.sum())
                yield from self._along(line, 1.0, tries, _LONGEST_RUN + 2 * count)
        line = Line(cells, change, _within(labels, problem.targets, state.masses))
        yield from self._along(line, self.longest, _MOST_TRIALS, _LONGEST_RUN)
        reason = "no step along Newton's direction raises the functional"
        yield stalled(state, derivative, self.tol, reason)

    def take(self, state: State, step: float) -> State:
        self.line, self.rough = None, is_fragile(state)
        if step:
            self.was_cut |= step < 1
            self.longest = min(_GROWTH * step, 1.0)
            self.damping = min(self.damping / (step if step < 1 else _EASING), _MOST_DAMPING)
        state = self._cells(relaxed(state)).state
        state.report(step)
        return state

    def _cells(self, state: State) -> Neighbours:
        if self.latest.state is not state:
            self.latest = Neighbours(state)
        return self.latest

    def _along(self, line: Line, step: float, tries: int, run: float) -> Iterator[Trial[State]]:
        self.line, state = line, line.origin.state
        # Across a weak link the direction can be absurd. No two weights need differ by more than
        # the range of the cost.
        least, most = state.stage.problem.cost.range(state.stage.problem.points)
        reach = np.ptp(state.weights) + most.max() - least.min()
        step = min(step, reach / (np.ptp(line.change) or 1))
        for count in range(tries if line.change.any() else 0):
            weights = state.weights + step * line.change
            trial = None if self.rough else state.stage.near(state.diagram, weights)
            trial = trial or state.stage.at(weights)
            if np.diff(np.flatnonzero(np.r_[1, trial.masses, 1])).max() > run:
                step /= 2
                continue
            yield Trial(step, trial)
            if count + 1 < tries:
                # Where the estimate has failed twice, K may be lost in rounding.
                step *= np.clip(
                    line.peak(self._cells(trial), step), 0.1, 0.95 if count < 2 else 0.5
                )


def _within(labels: Indices, targets: Floats, masses: Floats) -> Floats:
    """The targets when the cells of each component can only share what it holds."""
    return np.asarray(
        targets * (np.bincount(labels, masses) / np.bincount(labels, targets))[labels]
    )


def ascend(state: State, tol: float, patience: Patience) -> State | Stop:
    """Take steps from any weights until the error is within `tol`."""
    rule = _Ascent(tol, patience, _Watch(state.stage), Neighbours(relaxed(state)))
    del state  # A diagram is large, so only the rule may keep it.
    rule.latest.state.report()
    return damped_newton(rule.latest.state, rule, rule, tol, rule.watch.stage.monitor.spent)
