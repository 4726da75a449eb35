"""Kantorovich's functional K along a line of weights. It is concave, with the gradient ν - G(w)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from laguerre._base.checks import Floats
from laguerre._solvers.newton.neighbours import Neighbours

# A step must gain this part of what the first slope promises. A perfect one gains a half.
_ARMIJO = 0.05


@dataclass(frozen=True, eq=False)
class Line:
    """K for some targets, along a change of the weights from a state."""

    origin: Neighbours
    change: Floats
    targets: Floats

    def slope(self, cells: Neighbours) -> float:
        """The derivative of K along the line."""
        return float(np.einsum("i,i", self.targets - cells.state.masses, self.change))

    def _mean_slope(self, trial: Neighbours, step: float) -> float:
        # With masses from the same integration as the costs, most of their rounding cancels.
        before, after = self.origin.integrals, trial.integrals
        moved = (before.masses - after.masses) * self.origin.state.weights
        lacking = step * (self.targets - after.masses) * self.change
        return float((after.costs - before.costs + moved + lacking).sum() / step)

    def gains(self, trial: Neighbours, step: float) -> bool:
        """K has gained if it still rises. Otherwise it has to be integrated."""
        first, last = self.slope(self.origin), self.slope(trial)
        return first > 0 and (last >= 0 or self._mean_slope(trial, step) > _ARMIJO * first)

    def peak(self, trial: Neighbours, step: float) -> float:
        """About where K is highest, as a part of a step that went too far.

        The slope is taken to be linear, but for one level stretch: at the start, while a cell
        approaches some mass, or at the end, once it has all of it. K's gain gives the length.
        """
        first, last = self.slope(self.origin), self.slope(trial)
        if not last < 0 < first:
            return 0.5
        loss = min(max((first - self._mean_slope(trial, step)) / (first - last), 0), 1)
        zero = first / (first - last)
        return 1 - 2 * loss * (1 - zero) if loss < 0.5 else 2 * (1 - loss) * zero
