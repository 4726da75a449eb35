"""Find the weights whose cells hold the target masses."""

from __future__ import annotations

import argparse
import time
from typing import Any

from laguerre._base.errors import ConvergenceError, InputError
from laguerre._cells.export import ARCHIVE, SUFFIXES
from laguerre._cli import cluster, outputs
from laguerre._cli.console import Console, Status, complain, rounded
from laguerre._cli.problem import add_masses, add_problem, add_uptake, read_problem, uptake_options
from laguerre._cli.resuming import rescue, resumed
from laguerre._solvers.methods import METHODS
from laguerre._solvers.solution import Solution
from laguerre._solvers.solve import solve

_OPTIONS = ("tol", "max_iter", "eta", "epsilon", "samples")


def add_solver_arguments(parser: argparse.ArgumentParser) -> Any:
    """Add the flags that are passed on to the methods, and return their group."""
    group = parser.add_argument_group("the solver")
    flag = group.add_argument
    flag("--tol", type=float, metavar="T", help="the largest relative error in a mass")
    flag("--max-iter", type=int, metavar="N", help="the most iterations")
    flag("--eta", type=float, metavar="X", help="the smoothing, for entropic and sinkhorn")
    flag("--epsilon", type=float, metavar="X", help="the least bid, for auction")
    flag("--samples", type=int, metavar="N", help="points of the source, for sinkhorn and auction")
    return group


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those of these flags that were given, as arguments of `solve`."""
    return {name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags of `laguerre solve`."""
    sites = add_problem(parser, optional=True)
    add_masses(sites)
    sites.add_argument(
        "--capacities", metavar="COL", help="in place of masses, the most each takes"
    )
    add_uptake(sites, "take the masses as they are, and leave the rest")
    flag = add_solver_arguments(parser).add_argument
    flag("--method", choices=METHODS, metavar="M", help=f"{', '.join(METHODS)} (default: newton)")
    flag(
        "--resume",
        metavar="FILE",
        help="start from the weights in a .npz; without SOURCE and SITES, go on with its problem",
    )
    flag("--validate", action="store_true", help="tessellate afresh and check the result")
    cluster.add_arguments(parser)
    outputs.add_arguments(parser, [*SUFFIXES, ARCHIVE])


def solution_figures(solution: Solution, seconds: float) -> dict[str, Any]:
    """What is reported of a solution."""
    return {
        "method": solution.method,
        "converged": bool(solution.converged),
        "iterations": solution.iterations,
        "tessellations": solution.tessellations,
        "error": solution.error,
        "cost": solution.cost,
        "cost_bounds": solution.cost_bounds,
        "seconds": rounded(seconds),
    }


def run(args: argparse.Namespace, console: Console) -> Status:
    """Solve, save and report."""
    if args.sites is None and (args.source is not None or args.resume is None):
        raise InputError("solve needs SOURCE and SITES, as in: laguerre solve square 1000")
    problem, settings = resumed(args) if args.resume else (read_problem(args), {})
    outputs.check(args, problem)
    settings |= {name: getattr(args, name) for name in ("method", "cost") if getattr(args, name)}
    settings |= solver_options(args) | {"threads": args.threads, "progress": console.progress}
    settings["client"] = args.client
    settings |= uptake_options(args)
    limited = settings.pop("limited", False) or args.capacities is not None
    amounts: dict[str, Any] = {"capacities" if limited else "masses": problem.sites.masses}
    start, status = time.perf_counter(), Status.DONE
    try:
        solution = solve(problem.source, problem.sites.points, **(amounts | settings))
    except ConvergenceError as error:
        complain(str(error))
        solution, status = error.solution, Status.NOT_CONVERGED
    except (KeyboardInterrupt, MemoryError) as stop:
        if (best := getattr(stop, "solution", None)) is not None:
            rescue(args, problem, best, settings)
        else:
            complain("there were no weights yet to save")
        raise
    seconds = time.perf_counter() - start
    files = args.output if solution.converged else rescue(args, problem, solution, settings)
    try:
        figures = problem.figures() | solution_figures(solution, seconds)
        if args.validate and solution.converged:
            figures["validated"] = bool(report := solution.validate())
            if not report:
                complain(repr(report))
                status = Status.NOT_CONVERGED
        if solution.converged:
            outputs.save(args, problem, solution)
    except (KeyboardInterrupt, MemoryError, OSError, InputError):
        if solution.converged:
            rescue(args, problem, solution, settings)
        raise
    console.report(figures | {"files": files})
    return status
