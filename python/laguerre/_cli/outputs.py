"""The files that a command writes: checked before the work, and saved after it."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from typing import Any

from laguerre import _plot
from laguerre._cli.problem import Problem
from laguerre._errors import InputError
from laguerre._io.export import ARCHIVE, PICTURES, SUFFIXES, check_output, save_picture
from laguerre._io.files import as_path, check_writable, output_suffix


def add_arguments(parser: argparse.ArgumentParser, suffixes: Collection[str]) -> None:
    """Add `-o`, and the flags that shape the cells' files if those are among `suffixes`."""
    flag = parser.add_argument_group("output").add_argument
    flag(
        *("-o", "--output"),
        action="append",
        default=[],
        metavar="FILE",
        help=f"a file to write, one of {' '.join(suffixes)}; may be repeated",
    )
    parser.set_defaults(suffixes=suffixes, convex=False, color=None)
    if set(SUFFIXES) <= set(suffixes):
        flag("--convex", action="store_true", help="write convex pieces only")
        flag(
            "--color",
            metavar="FIELD",
            help=f"colour pictures by {', '.join(_plot.QUANTITIES)} or a column of SITES",
        )


def suffix_of(path: str) -> str:
    """A file's suffix in lower case."""
    return as_path(path).suffix.lower()


def _color(name: str | None, problem: Problem) -> Any:
    fields = problem.sites.fields
    if name in fields:
        return {name: fields[name]}
    if name not in (None, *_plot.QUANTITIES):
        names = ", ".join([*_plot.QUANTITIES, *fields])
        raise InputError(f"--color must be one of {names}, not {name!r}")
    return name


def check(args: argparse.Namespace, problem: Problem) -> None:
    """Refuse now whatever would stop the outputs from being written later."""
    inputs = [path for path in map(as_path, problem.files) if path.is_file()]
    for name in args.output:
        if output_suffix(name, args.suffixes) == ARCHIVE:
            check_writable(name)
        else:
            check_output(name, problem.source.dim)
        if as_path(name).exists() and any(map(as_path(name).samefile, inputs)):
            raise InputError(f"cannot write {name}: it is an input; choose another name")
    _color(args.color, problem)


def save(args: argparse.Namespace, problem: Problem, result: Any) -> None:
    """Write a tessellation or a solution. An archive goes first, since the rest follow from it."""
    for name in sorted(args.output, key=lambda name: suffix_of(name) != ARCHIVE):
        if suffix_of(name) in PICTURES:
            save_picture(name, lambda ax: result.plot(ax, color=_color(args.color, problem)))
        else:
            result.save(name, fields=problem.sites.fields, convex=args.convex)
