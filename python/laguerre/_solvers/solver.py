"""Many solves on one source, each of which starts from the last."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from laguerre._base.checks import as_floats, as_masses, as_positive, as_threads
from laguerre._base.errors import InputError
from laguerre._costs import as_cost
from laguerre._solvers.memory import Memory
from laguerre._solvers.prediction import Forecast, forecast
from laguerre._solvers.solution import Solution
from laguerre._solvers.solve import Settings, solve_after
from laguerre._sources import Source, measure_of
from laguerre._sources.uptake import Energy


class Solver:
    """Solves for sites that move, as in a simulation or an optimisation.

    It keeps the order of the sites, their triangulation and the multigrid from one call to the
    next, and predicts the weights from the last cells and the last move. If the sites have jumped,
    or their number has changed, it starts afresh. So each result meets `tol` whatever came before,
    and later calls leave it unchanged.

    Args:
        source: The density.
        masses: `(n,)` proportions, as for `solve`. The other arguments are those of `solve` too.

    Examples:
        >>> import laguerre as lg
        >>> square = lg.Box([0, 0], [1, 1])
        >>> solver, sites = lg.Solver(square), square.sample(200)
        >>> _ = solver.solve(sites)
        >>> solver.solve(1.001 * sites).start
        'previous'
    """

    def __init__(
        self,
        source: Source,
        masses: ArrayLike | None = None,
        *,
        cost: Any = "quadratic",
        tol: float | None = None,
        threads: int | None = None,
        partial: bool = False,
        energy: Energy | None = None,
    ) -> None:
        as_cost(cost, measure_of(source))
        as_threads(threads)
        tol = None if tol is None else as_positive("tol", tol)
        self._source = source
        self._masses = None if masses is None else as_masses("masses", masses)
        self._settings = Settings(
            cost=cost, tol=tol, threads=threads, partial=partial, energy=energy
        )
        self._memory = Memory()
        self._last: Solution | None = None
        self._forecast: Forecast | None = None

    def solve(self, sites: ArrayLike, masses: ArrayLike | None = None) -> Solution:
        """The solution for these sites. `masses` replaces the last ones, for later calls too.

        After an error or an interrupt, the next call starts from the last solve that succeeded.
        """
        return solve_on(self, self._source, sites, masses)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_memory": Memory()}

    def __repr__(self) -> str:
        return f"<Solver on {self._source!r}>"


def source_of(solver: Solver) -> Source:
    """The one that it was made with."""
    return solver._source


def solve_on(
    solver: Solver, source: Source, sites: ArrayLike, masses: ArrayLike | None
) -> Solution:
    """`Solver.solve`, for this call on another source in the same space."""
    points = as_floats("sites", sites, copy=False)
    if masses is not None:
        solver._masses = as_masses("masses", masses, len(points) if points.ndim else None)
    elif solver._masses is not None and points.ndim and len(points) != len(solver._masses):
        raise InputError(
            f"there are {len(points):,} sites, but the solver has masses for "
            f"{len(solver._masses):,}; pass masses for these sites"
        )
    settings, last, guess = solver._settings, solver._last, None
    if last:
        balanced = not settings.partial and settings.energy is None
        guess = forecast(last, solver._forecast, points, balanced)
    weights = guess.weights if guess else None
    solution = solve_after(solver._memory, source, points, solver._masses, weights, settings)
    if solution.start == "weights":
        solution.start = "previous"
    # A correction that made up for other masses says nothing about the next move.
    steady = last and guess and np.array_equal(last.targets, solution.targets)
    solver._last, solver._forecast = solution, guess if steady else None
    return solution
