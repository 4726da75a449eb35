"""Steps to the fixed point of Sinkhorn's iteration that are much longer than its own.

Sinkhorn's step is Newton's step on the dual with a diagonal in place of the Hessian. L-BFGS
corrects it from the last few iterates, which is enough while `eta` is large. When it is not, a
sparse sample of the Hessian replaces the diagonal. Steps are in units of `eta`.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from laguerre._checks import Floats, Indices
from laguerre._core.sinkhorn import Network
from laguerre._discrete.semidual import Iterate

# These were chosen on points, clusters, grids and random matrices, with eta from 1e-8 to 1e-3 of
# the costs.
_SECANTS = 16
_SAMPLED_SHARES = 6, 2  # Heavy and light.
_LINEAR_TOLERANCE = 0.05
_LINEAR_STEPS = 30
_FIRST_DAMPING = 1e-4
# A Hessian is kept for as long as each step leaves no more than this part of the error.
_GOOD_PROGRESS = 0.8
_BACKTRACKS = 3

# With less damping, the rounding in the column sums would drive the steps.
_LEAST_DAMPING = 1e-14
# Times any damping or share that matters, this is still a normal number.
_LIGHTEST = 1e-250


class Accelerator:
    """Carries from one value of `eta` to the next whether Hessians have been needed."""

    def __init__(self) -> None:
        self.needs_hessian = False

    def iterates(self, iterate: Iterate) -> Iterator[Iterate]:
        """This iterate and, without end, others whose dual is ever higher."""
        yield iterate
        secants = Secants(iterate.marginals.b)
        patience = iterate.marginals.forward.patience(iterate.eta)
        solve: Callable[[Floats], Floats] = np.asarray
        damping, stale = _FIRST_DAMPING, True
        while True:
            patience -= 1
            self.needs_hessian |= patience < 0
            if self.needs_hessian and stale:
                del solve  # The largest thing in memory, so never two at once.
                solve = SampledHessian(iterate, damping * min(iterate.error, 1.0)).solve
            step = secants.step(iterate.deficit, solve)
            previous, iterate = iterate, iterate.moved(step)
            secants.record(step, previous.deficit - iterate.deficit)
            if iterate.improves_on(previous):
                stale = iterate.error > _GOOD_PROGRESS * previous.error
                damping = max(damping / 3, _LEAST_DAMPING)
            else:
                iterate = _retreat(previous, step, _BACKTRACKS if self.needs_hessian else 0)
                damping, stale = min(8 * damping, 1e6), True
            if not self.needs_hessian:
                damping, stale = _FIRST_DAMPING, True
            yield iterate


def _retreat(start: Iterate, step: Floats, tries: int) -> Iterate:
    """A part of the step that improves on the start or else Sinkhorn's own, which always does."""
    for _ in range(tries):
        step = step / 4
        if (trial := start.moved(step)).improves_on(start):
            return trial
    return start.moved(start.deficit)


class Secants:
    """The L-BFGS memory, in the inner product that `b` weighs."""

    def __init__(self, b: Floats) -> None:
        self._b = b
        self._pairs: deque[tuple[Floats, Floats, float]] = deque(maxlen=_SECANTS)

    def record(self, step: Floats, fall: Floats) -> None:
        """Learn that a step lowered the deficits by `fall`."""
        step, fall = step - self._b @ step, fall - self._b @ fall
        curvature = self._dot(step, fall)
        # Where a column sum has changed e-fold, so has the Hessian.
        if curvature > 0 and np.abs(fall).max() < 1:
            self._pairs.append((step, fall, curvature))
        else:
            self._pairs.clear()

    def step(self, deficit: Floats, solve: Callable[[Floats], Floats]) -> Floats:
        """The step `solve(deficit)`, corrected to agree with what has been learnt."""
        amounts = []
        for step, fall, curvature in reversed(self._pairs):
            amounts.append(self._dot(step, deficit) / curvature)
            deficit = deficit - amounts[-1] * fall
        result = solve(deficit)
        for step, fall, curvature in self._pairs:
            result = result + (amounts.pop() - self._dot(fall, result) / curvature) * step
        return result

    def _dot(self, first: Floats, second: Floats) -> float:
        return float(np.einsum("i,i,i", self._b, first, second))


class SampledHessian:
    """The Hessian in `u` and `-v` together is the Laplacian of the plan, seen as a network.

    A few entries of each row and of each column stand for the plan, however dense it is. Where
    `eta` is small, they are all that matter.
    """

    def __init__(self, iterate: Iterate, damping: float) -> None:
        marginals, draw = iterate.marginals, (iterate.eta, iterate.neglect, _SAMPLED_SHARES)
        a = np.maximum(marginals.a, _LIGHTEST)
        sums = np.maximum(iterate.column_sums, _LIGHTEST)
        across, odds_across = marginals.forward.sample_shares(-iterate.v, *draw)
        down, odds_down = marginals.backward.sample_shares(-iterate.u, *draw)
        rows = np.concatenate([across.row, down.col])
        columns = np.concatenate([across.col, down.row])
        entries = np.concatenate([across.data * a[across.row], down.data * sums[down.row]])
        del across, down
        # Each entry over the number of times that it is expected in the two draws.
        entries /= _chances(entries, a, odds_across, rows) + _chances(
            entries, sums, odds_down, columns
        )
        ground = max(damping, _LEAST_DAMPING) * np.concatenate([a, sums])
        self._network = Network(rows, columns + len(a), entries, ground)
        self._rows, self._sums = len(a), sums

    def solve(self, deficit: Floats) -> Floats:
        """Newton's step for the logarithms of the column sums."""
        flows = self._sums * (deficit - np.average(deficit, weights=self._sums))
        right = np.concatenate([np.zeros(self._rows), flows])
        return self._network.solve(right, _LINEAR_TOLERANCE, _LINEAR_STEPS)[self._rows :]


def _chances(entries: Floats, masses: Floats, odds: Floats, rows: Indices) -> Floats:
    """That the draw from each of these rows has its entry of the plan."""
    shares = np.maximum(entries / masses[rows], _LIGHTEST)
    chances: Floats = odds[rows, 0] * shares + odds[rows, 1] * shares**0.125
    return np.minimum(chances, 1.0)
