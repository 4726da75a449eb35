"""One entry point for every method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from laguerre._base.checks import as_count, as_positive, as_threads, as_weights
from laguerre._base.errors import ConvergenceError, InputError
from laguerre._cells.round import check_round
from laguerre._cells.tessellation import Tessellation, partition_of
from laguerre._costs import CostLike, as_cost, as_sites
from laguerre._engines.choice import Layout, backend_for, layout_of
from laguerre._engines.client import as_backend
from laguerre._engines.protocol import EngineLost
from laguerre._solvers.memory import Memory
from laguerre._solvers.methods import chosen
from laguerre._solvers.monitor import Monitor, Outcome, Record, as_callback, progress_bar
from laguerre._solvers.problem import Problem, weights_by_row
from laguerre._solvers.repeats import snapped
from laguerre._solvers.solution import Solution
from laguerre._solvers.unbalanced.constraints import as_constraint
from laguerre._sources import Source, measure_of
from laguerre._sources.uptake import Energy


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword arguments of `solve`, as they were given."""

    method: str = "newton"
    cost: CostLike = "quadratic"
    partial: bool = False
    capacities: ArrayLike | None = None
    energy: Energy | None = None
    tol: float | None = None
    max_iter: int | None = None
    threads: int | None = None
    progress: bool = False
    callback: Callable[[Record], object] | None = None
    client: Any = None
    blocks: int | None = None
    options: dict[str, Any] = field(default_factory=dict)


def solve(
    source: Source,
    sites: ArrayLike,
    masses: ArrayLike | None = None,
    *,
    method: str = "newton",
    cost: CostLike = "quadratic",
    partial: bool = False,
    capacities: ArrayLike | None = None,
    energy: Energy | None = None,
    tol: float | None = None,
    weights: ArrayLike | None = None,
    max_iter: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    callback: Callable[[Record], object] | None = None,
    client: Any = None,
    blocks: int | None = None,
    **options: Any,
) -> Solution:
    """Find the weights whose Laguerre cells hold given masses.

    They maximise Kantorovich's functional `∫ min_i (c(x, y_i) - w_i) ρ(x) dx + Σ target_i w_i`,
    and sending each cell to its site is the optimal transport. The methods are those of
    [MT20][], and the default is the damped Newton method of [KMT19][].

    Args:
        source: The density.
        sites: `(n, dim)` points, inside the source or not.
        masses: `(n,)` proportions, rescaled to the source's mass; equal by default.
        method: `"newton"`, `"oliker-prussner"`, `"entropic"`, `"sinkhorn"` or `"auction"`.
        cost: `"quadratic"`, `"bilinear"` or `"distance"`; on a sphere also `"reflector"` or
            `"geodesic"`; or a `Distance`, `Metric` or `Cost`.
        partial: Take `masses` as they are, and leave the rest of the source where it is. Each cell
            then lies within the ball `|x - y_i|² ≤ w_i`.
        capacities: In place of `masses`, the most that each site may take, which may be `inf`.
        energy: Take `masses` as they are, from a density σρ that minimises the cost plus an
            `Energy`.
        tol: The largest relative error in a mass: 1e-6 by default, or 1e-3 for Oliker–Prussner.
            With curved facets it includes the error of their grid, and is 1e-4, or in 3D 1e-2.
        weights: A warm start.
        max_iter: The most iterations.
        threads: The most threads to use; all cores by default.
        progress: Show a progress bar on standard error.
        callback: Is called with the record of each iteration.
        client: A `dask.distributed.Client`, over whose workers the solve is spread.
        blocks: How many blocks that cuts the sites into; by default one for each worker,
            or more if they would hold over 500,000 sites.
        **options: The method's own: `textbook` for Newton, `scaling` for Oliker–Prussner, `eta`
            for the entropic method, `eta` and `samples` for Sinkhorn, and `epsilon` and `samples`
            for the auction, which has no `tol`.

    Raises:
        InputError: If an argument is unusable.
        ConvergenceError: If the method stops short. It carries the best result as `.solution`,
            and so does a `KeyboardInterrupt` or a `MemoryError`, once there is one.

    Examples:
        >>> import laguerre as lg
        >>> square = lg.Box([0, 0], [1, 1])
        >>> solution = lg.solve(square, [[0.25, 0.5], [0.75, 0.5]], [3, 1])
        >>> solution.masses.round(6)
        array([0.75, 0.25])
    """
    settings = Settings(
        method=method, cost=cost, partial=partial, capacities=capacities, energy=energy, tol=tol,
        max_iter=max_iter, threads=threads, progress=progress, callback=callback, client=client,
        blocks=blocks, options=options,
    )  # fmt: skip
    return solve_after(Memory(), source, sites, masses, weights, settings)


def solve_after(
    memory: Memory,
    source: Source,
    sites: ArrayLike,
    masses: ArrayLike | None,
    weights: ArrayLike | None,
    settings: Settings,
) -> Solution:
    """One solve of a `Solver`, which reuses what is in its memory. That of `solve` is empty."""
    method, cost, client = settings.method, settings.cost, settings.client
    measure, options = measure_of(source), dict(settings.options)
    ground_cost = as_cost(cost, measure)
    points = as_sites(sites, ground_cost)
    if measure.space.intrinsic_dim < measure.dim:  # Directions are always rounded.
        points = snapped(points)
    constraint, amounts = as_constraint(
        measure, masses, settings.partial, settings.capacities, settings.energy
    )
    check_round(measure, ground_cost, constraint.uptake, client)
    targets = constraint.targets(amounts, len(points))
    start = None if weights is None else as_weights(weights, len(points))
    if settings.tol is not None:
        options["tol"] = as_positive("tol", settings.tol)
    if settings.max_iter is not None:
        options["max_iter"] = as_count("max_iter", settings.max_iter)
    if client is not None and method != "newton":
        raise InputError(f"client= takes method 'newton' only, not {method!r}")
    threads = as_threads(settings.threads)
    machines = as_backend(client, settings.blocks, measure, len(points), threads)
    backend = backend_for(ground_cost, machines, Layout())
    callback = as_callback(settings.callback)
    method_run = chosen(method, constraint, backend, options)
    if recalled := memory.problem(measure, ground_cost, points, targets, start):
        problem, ranks = recalled
    else:
        problem, ranks = Problem.sorted(measure, ground_cost, points, targets, threads)
        problem = problem.with_engine(machines)
    warm = None if start is None else start[problem.rows]

    def solution_at(outcome: Outcome) -> Solution:
        by_rank = outcome.weights
        if not outcome.cells:
            by_rank = constraint.normalised(by_rank, problem.shares)
        by_row = weights_by_row(problem, by_rank, ranks, points, ground_cost)
        by_row = np.minimum(by_row, constraint.ceiling)
        owner = np.where(ranks < 0, np.arange(len(points)), problem.rows[ranks])
        diagram = outcome.cells[0] if outcome.cells else None
        shares = targets
        if measure.dim == 1 and constraint.driver and outcome.cells:  # Capacities are not masses.
            shares = np.bincount(problem.rows, outcome.cells[1], len(points)).astype(float)
        cells = Tessellation(
            source, points, by_row, cost, threads=problem.threads, backend=machines,
            uptake=constraint.uptake, refinement=problem.measure.refinement,
            layout=layout_of(diagram, owner, shares, measure.dim),
        )  # fmt: skip
        if outcome.cells and len(problem) == len(points):
            partition_of(cells).adopt(problem.rows, *outcome.cells)
        return Solution(
            cells,
            targets,
            owner,
            method=method,
            converged=outcome.failure is None,
            history=tuple(monitor.history),
            tessellations=monitor.tessellations,
            start=outcome.start or (None if warm is None else "weights"),
            tol=outcome.tol,
            constraint=constraint,
            checks=outcome.checks,
            smoothed=outcome.smoothed and outcome.smoothed(cells, targets),
        )

    with progress_bar(method, settings.progress) as bar:
        monitor = Monitor(callback, bar)
        try:
            problem, outcome = method_run(problem, warm, monitor)
        except EngineLost as lost:
            last = next(w for w in (monitor.best, warm, np.zeros(len(problem))) if w is not None)
            outcome = Outcome(last, f"{lost}. Pass this error's .solution.weights to start again")
        except (KeyboardInterrupt, MemoryError) as interrupt:
            if monitor.best is not None:
                best = solution_at(Outcome(monitor.best, "it was interrupted"))
                interrupt.solution = best  # type: ignore[union-attr]
            raise
    if outcome.cells and not outcome.failure and len(problem) == len(points):
        memory.keep(problem, outcome.cells[0])
    problem.lender.derivative = None
    solution = solution_at(outcome)
    if outcome.failure:
        raise ConvergenceError(f"{method} did not converge: {outcome.failure}", solution)
    return solution
