"""The obstacle problem that a Newton step within capacities solves.

With linearised masses, each site is *full* at a negative weight, or takes what it gets at weight 0,
or is *empty*, and would need a positive weight to get anything. Switching sites between those sets
cycles where sites lie far from the source, since a small change in a weight then fills or empties a
cell. So the sets follow from the maximum of a concave augmented Lagrangian, which Newton's method
with an exact line search finds.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from laguerre._base.checks import Floats
from laguerre._engines.laplacian import Multigrid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_STEPS, _HALVINGS = 20, 30
_LOOSEST, _LINEAR_ITERATIONS = 0.01, 200


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Masses that are linear in the weights, by a Laplacian with a positive diagonal term.

    Attributes:
        weights: At which the cells have `masses`. That of an empty cell may be positive.
    """

    weights: Floats
    masses: Floats
    capacities: Floats
    links: csr_array
    diagonal: Floats

    def solve(self, penalty: float, accuracy: float, threads: int) -> Floats:
        """The weights, at most 0, with relative errors of about `accuracy` in the masses.

        The sites that have room are held at 0 by `penalty` times their own conductance.
        """
        limits, degrees = self.capacities, self.links.sum(1) + self.diagonal
        stiffness = penalty * degrees
        # What each site would take, were it not for the bounds 0 and its capacity.
        demands = np.minimum(self.masses, limits) - stiffness * self.weights
        weights, masses = self.weights.copy(), self.masses.copy()
        for _ in range(_MOST_STEPS):
            lack = demands.clip(0, limits) - masses
            if (np.abs(lack) <= accuracy * limits).all():
                break
            held = (demands >= 0) & (demands < limits)
            laplacian = Multigrid.of(self.links, threads, self.diagonal + held * stiffness)
            change = laplacian.solve(lack, limits, _LOOSEST, accuracy / 2, _LINEAR_ITERATIONS)
            gains, falls = degrees * change - self.links @ change, stiffness * change
            low, step, high = 0.0, 1.0, 1.0
            for _ in range(_HALVINGS):
                lack = (demands - step * falls).clip(0, limits) - masses - step * gains
                low, high = (step, high) if np.einsum("i,i", lack, change) >= 0 else (low, step)
                if high - low < 1e-3 * high:
                    break
                step = (low + high) / 2
            weights += high * change
            masses += high * gains
            demands -= high * falls
        return np.where(demands >= limits, np.minimum(weights, 0), 0)
