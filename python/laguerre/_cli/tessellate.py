"""Build the Laguerre cells of given sites and weights."""

from __future__ import annotations

import argparse
import time

from laguerre._cells.export import SUFFIXES
from laguerre._cells.tessellation import tessellate
from laguerre._cli import cluster, outputs
from laguerre._cli.console import Console, Status, rounded
from laguerre._cli.problem import add_problem, add_uptake, read_problem, uptake_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags of `laguerre tessellate`."""
    sites = add_problem(parser)
    add_uptake(sites, "cut each cell by its site's ball")
    flag = sites.add_mutually_exclusive_group().add_argument
    flag("--weights", metavar="COL", help="the weights (default: 0, for Voronoi cells)")
    flag("--radii", metavar="COL", help="radii, whose squares are the weights")
    cluster.add_arguments(parser)
    outputs.add_arguments(parser, SUFFIXES)


def run(args: argparse.Namespace, console: Console) -> Status:
    """Tessellate, save and report."""
    problem = read_problem(args)
    outputs.check(args, problem)
    start = time.perf_counter()
    cells = tessellate(
        problem.source,
        problem.sites.points,
        problem.sites.weights,
        cost=args.cost or "quadratic",
        threads=args.threads,
        client=args.client,
        **uptake_options(args),
    )
    figures = {
        "empty_cells": int((cells.volumes == 0).sum()),
        "volume": float(cells.volumes.sum()),
        "cost": float(cells.costs.sum()),
        "seconds": rounded(time.perf_counter() - start),
    }
    outputs.save(args, problem, cells)
    console.report({**problem.figures(), **figures, "files": args.output})
    return Status.DONE
