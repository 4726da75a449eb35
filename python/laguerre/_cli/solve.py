"""Find the weights whose cells hold the target masses."""

from __future__ import annotations

import argparse
import logging
import shlex
import time
from itertools import count
from typing import Any

import numpy as np

from laguerre._cli import cluster, outputs
from laguerre._cli.console import Console, Status, complain, rounded
from laguerre._cli.problem import (
    Problem,
    add_masses,
    add_problem,
    read_problem,
    refuse_reading_flags,
)
from laguerre._errors import ConvergenceError, InputError
from laguerre._io.export import ARCHIVE, SUFFIXES
from laguerre._io.files import as_path, suffix_of
from laguerre._io.sites import Sites
from laguerre._solvers.archive import load_with_fields, stored_options
from laguerre._solvers.solution import Solution
from laguerre._solvers.solve import METHODS, solve

logger = logging.getLogger(__name__)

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
    add_masses(add_problem(parser, optional=True))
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


def _resumed(args: argparse.Namespace) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the arguments of `solve` that come from the saved solution."""
    saved, fields = load_with_fields(args.resume)
    cells = saved.cells
    if args.source is None:
        refuse_reading_flags(args)
        problem = Problem(cells.source, Sites(cells.sites, saved.targets, None, fields), [])
    else:
        problem = read_problem(args)
        if problem.sites.points.shape != cells.sites.shape:
            raise InputError(
                f"{args.resume} has weights for {len(cells):,} sites in {cells.source.dim}D, "
                f"but SITES gives {len(problem.sites):,} in {problem.source.dim}D"
            )
        if not np.array_equal(problem.sites.points, cells.sites):
            logger.warning("the weights in %s were found for other sites", args.resume)
    settings = {"weights": cells.weights, "cost": cells.cost, "method": saved.method}
    if args.method not in (None, saved.method):
        return problem, settings
    # A method's own options are in the units of one problem, and their defaults follow it.
    return problem, settings | (
        stored_options(saved) if args.source is None else {"tol": saved._tol}
    )


def _refuge(args: argparse.Namespace) -> str:
    """Where unfinished weights go: the archive that was asked for, or else a name not yet taken."""
    for name in args.output:
        if suffix_of(name) == ARCHIVE:
            return str(name)
    stem = as_path(args.output[0]).with_suffix("") if args.output else "laguerre"
    names = (f"{stem}.partial{k if k > 1 else ''}{ARCHIVE}" for k in count(1))
    return next(name for name in names if not as_path(name).exists())


def _rescue(args: argparse.Namespace, problem: Problem, best: Solution) -> list[str]:
    """Save the best weights, and say how to go on from them. Returns the files written."""
    name = _refuge(args)
    try:
        best.save(name, fields=problem.sites.fields)
    except (InputError, OSError) as error:
        complain(f"the best weights could not be saved: {error}")
        return []
    complain(f"the best weights are in {name}; to go on, add --resume {shlex.quote(name)}")
    return [name]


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
    problem, settings = _resumed(args) if args.resume else (read_problem(args), {})
    outputs.check(args, problem)
    settings |= {name: getattr(args, name) for name in ("method", "cost") if getattr(args, name)}
    settings |= solver_options(args) | {"threads": args.threads, "progress": console.progress}
    settings["client"] = args.client
    start, status = time.perf_counter(), Status.DONE
    try:
        solution = solve(problem.source, problem.sites.points, problem.sites.masses, **settings)
    except ConvergenceError as error:
        complain(str(error))
        solution, status = error.solution, Status.NOT_CONVERGED
    except (KeyboardInterrupt, MemoryError) as stop:
        if (best := getattr(stop, "solution", None)) is not None:
            _rescue(args, problem, best)
        else:
            complain("there were no weights yet to save")
        raise
    seconds = time.perf_counter() - start
    files = args.output if solution.converged else _rescue(args, problem, solution)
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
            _rescue(args, problem, solution)
        raise
    console.report(figures | {"files": files})
    return status
