"""The source and the sites that a command line names."""

from __future__ import annotations

import argparse
import logging
import os
import re
import shlex
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from laguerre._base.checks import MAX_SITES
from laguerre._base.errors import InputError
from laguerre._base.files import as_path, reading
from laguerre._costs import COSTS
from laguerre._read import atoms
from laguerre._read.sites import Sites, read_sites
from laguerre._read.sources import read_source
from laguerre._read.tables.columns import role
from laguerre._read.tables.numerals import is_number
from laguerre._sources import Box, Image, Source, Sphere, georeferenced
from laguerre._sources.ball import Ball
from laguerre._sources.uptake import Energy

logger = logging.getLogger(__name__)

_BOXES = {"square": "box:0,0:1,1", "cube": "box:0,0,0:1,1,1"}
_COUNT = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[0-9]{1,2})?", re.I)
_COLUMN_FLAGS = ("masses", "capacities", "weights", "radii")


@dataclass(frozen=True)
class Problem:
    """A source and its sites, with the files that they came from."""

    source: Source
    sites: Sites
    files: list[str]

    def figures(self) -> dict[str, Any]:
        """What every report begins with."""
        return {"sites": len(self.sites), "source_mass": float(self.source.mass)}


def add_threads(parser: argparse.ArgumentParser) -> None:
    """Add `--threads`."""
    parser.add_argument("--threads", type=int, metavar="N", help="by default, one for each core")


def add_masses(sites: Any) -> None:
    """Add `--masses` to the group that `add_problem` returns."""
    sites.add_argument("--masses", metavar="COL", help="the targets' proportions (default: equal)")


def add_uptake(sites: Any, partial: str) -> None:
    """Add `--partial`, with its help, and `--energy` to the group that `add_problem` returns."""
    flag = sites.add_mutually_exclusive_group().add_argument
    flag("--partial", action="store_true", help=partial)
    flag(
        "--energy",
        type=float,
        nargs=2,
        metavar=("EXPONENT", "STRENGTH"),
        help="let the sites take a density that this energy prices",
    )


def uptake_options(args: argparse.Namespace) -> dict[str, Any]:
    """Whichever of those two flags was given, as an argument of `solve` or `tessellate`."""
    if args.energy:
        return {"energy": Energy(*args.energy)}
    return {"partial": True} if args.partial else {}


def add_problem(parser: argparse.ArgumentParser, *, optional: bool = False) -> Any:
    """Add SOURCE, SITES and the flags that say how to read them. Returns the group for sites."""
    arity: dict[str, Any] = {"nargs": "?"} if optional else {}
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a mesh, closed surface, picture, map or file of atoms; or square, cube, sphere, "
        "box:x0,y0:x1,y1, box:x0,y0,z0:x1,y1,z1, ball:x,y:r or ball:x,y,z:r",
        **arity,
    )
    parser.add_argument(
        "sites", metavar="SITES", help="a file of sites, or how many to draw at random", **arity
    )
    parser.add_argument(
        "--cost",
        choices=[cost.name for cost in COSTS],
        metavar="C",
        help="quadratic (the default), bilinear or, on the sphere, reflector",
    )
    add_threads(parser)

    flag = parser.add_argument_group("the source").add_argument
    flag("--periodic", action="store_true", help="join the opposite sides of a box or an image")
    flag("--periodic-axes", metavar="AXES", help="join them only along some axes, such as xy")
    flag("--surface", action="store_true", help="take a surface itself, not the solid inside")
    flag("--invert", action="store_true", help="take a picture's darkness as the density")
    flag("--density", metavar="FIELD", help="take a field of the mesh as the density")
    flag(
        "--crs",
        metavar="SYSTEM",
        help="work on a map in this coordinate system: file, equal-area, or one such as EPSG:27700",
    )
    flag("--within", metavar="FILE", help="keep the part inside this region or closed surface")
    flag("--frame", type=int, metavar="N", help="of a file of atoms, from 0; -1 is the last")

    sites = parser.add_argument_group("the sites", "COL is a column's name, or its index from 0")
    flag = sites.add_argument
    flag("--seed", type=int, default=0, metavar="N", help="of the random sites (default: 0)")
    flag("--columns", metavar="COL,COL[,COL]", help="the coordinates, if the header does not tell")
    flag("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', if in doubt")
    flag("--encoding", metavar="NAME", help="of a table in a code page, such as cp1251")
    return sites


def _refuse_flags(args: argparse.Namespace, flags: list[str], reason: str) -> None:
    for flag in flags:
        if (value := getattr(args, flag, None)) is not None and value is not False:
            raise InputError(f"--{flag.replace('_', '-')} {reason}")


def refuse_reading_flags(args: argparse.Namespace) -> None:
    """Where no SOURCE and SITES are given, flags on how to read them would do nothing."""
    flags = ["periodic", "periodic_axes", "surface", "invert", "density", "columns"]
    _refuse_flags(
        args, [*flags, "crs", "within", "frame", *_COLUMN_FLAGS], "needs SOURCE and SITES"
    )


def _periodic(args: argparse.Namespace, dim: int) -> list[bool]:
    if args.periodic_axes is None:
        return [args.periodic] * dim
    axes = set(args.periodic_axes.lower()) - {","}
    if not axes or not axes <= set("xyz"[:dim]):
        raise InputError(
            f"--periodic-axes must be some of the letters {'xyz'[:dim]}, not {args.periodic_axes!r}"
        )
    return [axis in axes for axis in "xyz"[:dim]]


def _box(text: str, args: argparse.Namespace) -> Source:
    try:
        lower, upper = ([float(x) for x in corner.split(",")] for corner in text.split(":")[1:])
    except ValueError:
        raise InputError(
            f"a box is written box:x0,y0:x1,y1 or box:x0,y0,z0:x1,y1,z1, not {text!r}"
        ) from None
    return Box(lower, upper, periodic=_periodic(args, len(lower)))


def _ball(text: str) -> Source:
    try:
        _, centre, radius = text.split(":")
        numbers = [float(x) for x in centre.split(",")], float(radius)
    except ValueError:
        raise InputError(f"a ball is written ball:x,y:r or ball:x,y,z:r, not {text!r}") from None
    return Ball(*numbers)


def _holds_atoms(name: str) -> bool:
    with reading(name) if as_path(name).is_file() else nullcontext() as file:
        return file is not None and atoms.format_of(file) is not None


def _frame(args: argparse.Namespace, name: str) -> int | None:
    """`--frame` applies to whichever of SOURCE and SITES holds atoms."""
    return args.frame if args.frame is not None and _holds_atoms(name) else None


def _crs_for_sites(args: argparse.Namespace, source: Source) -> str | None:
    if args.source == "sphere":
        return "sphere"
    if args.crs is not None:
        return source.crs or "file"
    return source.crs if args.within is not None else None


def _source(args: argparse.Namespace) -> Source:
    name = _BOXES.get(args.source, args.source)
    if name == "sphere" or name.startswith(("box:", "ball:")):
        _refuse_flags(
            args, ["surface", "invert", "density", "crs", "within"], "needs a file as SOURCE"
        )
        _warn_of_namesake(args.source)
        if name.startswith("box:"):
            return _box(name, args)
        source = Sphere() if name == "sphere" else _ball(name)
    else:
        _require_file("SOURCE", name, "square, cube, sphere or a box such as box:0,0:2,1")
        flags = ["surface", "invert", "density", "decimal", "crs", "within"]
        options = {flag: getattr(args, flag) for flag in flags}
        source = read_source(name, frame=_frame(args, name), **options)
    if not isinstance(source, Image):
        _refuse_flags(args, ["periodic", "periodic_axes"], "needs a box or an image as SOURCE")
    elif any(periodic := _periodic(args, source.dim)):
        return georeferenced(Image(source.values, *source.bounds, periodic=periodic), source.crs)
    return source


def _likely_flag(name: str, values: Any) -> str | None:
    """The flag that a column may be meant for. A few cells of text do not rule it out."""
    if values.dtype.kind == "U" and 2 * sum(map(is_number, values.tolist())) < len(values):
        return None
    roles = map(role, [name, *re.findall(r"[^\W\d_]{3,}", name)])
    return next((found for found in roles if found in _COLUMN_FLAGS), None)


def _tell_of_unused(args: argparse.Namespace, sites: Sites) -> None:
    """Name the columns that look as if they were meant for a flag."""
    flags = [flag for flag in _COLUMN_FLAGS if hasattr(args, flag)]
    chosen = any(getattr(args, flag) is not None for flag in flags)
    unused = []
    for name, values in sites.fields.items():
        flag = _likely_flag(name, values)
        # Where masses are wanted, a column of "weights" is more likely to be them than not.
        flag = "masses" if flag == "weights" and "masses" in flags else flag
        if flag in flags and not chosen:
            advice = f"--{flag} {shlex.quote(name)}"
            logger.warning("the column %r was not used; to use it, give %s", name, advice)
        elif flag == "masses":
            unused.append(repr(name))
    if unused:
        why = "" if "masses" in flags else "; only solve and compare take masses"
        logger.info("not used as masses: %s%s", ", ".join(unused), why)


def _warn_of_namesake(word: str) -> None:
    if as_path(word).is_file():
        logger.warning(
            "%s was not taken for the file of that name; for that, write ./%s", word, word
        )


def _require_file(argument: str, name: str, others: str) -> None:
    if not os.path.lexists(as_path(name)):
        raise InputError(f"{name}: No such file; {argument} is a file, {others}")


def _sites(args: argparse.Namespace, source: Source) -> Sites:
    if _COUNT.fullmatch(args.sites):
        _refuse_flags(args, ["columns", *_COLUMN_FLAGS], "needs a file as SITES")
        _warn_of_namesake(args.sites)
        count = float(args.sites)
        if not 1 <= count <= MAX_SITES or count % 1:
            raise InputError(f"SITES must be a count from 1 to {MAX_SITES:,}, not {args.sites}")
        return Sites(source.sample(int(count), seed=args.seed), None, None, {})
    _require_file("SITES", args.sites, "or a count such as 1000")
    flags = ["columns", "decimal", "encoding", *_COLUMN_FLAGS]
    options = {flag: getattr(args, flag, None) for flag in flags}
    options |= {"crs": _crs_for_sites(args, source), "frame": _frame(args, args.sites)}
    sites = read_sites(args.sites, dim=source.dim, **options)
    _tell_of_unused(args, sites)
    return sites


def read_problem(args: argparse.Namespace) -> Problem:
    """The problem that the arguments describe."""
    if args.frame is not None and not any(map(_holds_atoms, [args.source, args.sites])):
        raise InputError("--frame needs a file of atoms as SOURCE or SITES")
    source, files = _source(args), [args.source, args.sites, args.within]
    return Problem(source, _sites(args, source), [*filter(None, files)])
