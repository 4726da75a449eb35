"""Reading saved solutions, of this format version and of all earlier ones."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from laguerre._base.checks import (
    MAX_SITES,
    Floats,
    Indices,
    as_masses,
    as_points,
    as_positive,
    as_weights,
    require,
)
from laguerre._base.errors import InputError
from laguerre._base.files import PathLike, reading
from laguerre._base.foreign import foreign_reader
from laguerre._base.version import __version__
from laguerre._cells.tessellation import Tessellation
from laguerre._costs import as_cost, as_sites
from laguerre._engines.choice import Layout, layout_of
from laguerre._engines.curved.engine import LEVELS
from laguerre._solvers.constraint import Balanced, Constraint
from laguerre._solvers.entropic.smoothed import Smoothed, check_smoothed
from laguerre._solvers.monitor import Record
from laguerre._solvers.sampled.saved import SavedPromise, unchecked
from laguerre._solvers.saved_costs import CostFunction, saved_cost
from laguerre._solvers.saving import FORMAT_VERSION, HISTORY, OPTIONS
from laguerre._solvers.solution import Solution
from laguerre._solvers.unbalanced.constraints import Capacities, Partial
from laguerre._sources import Density, Source, measure_of, restore
from laguerre._sources.density import DensityLike, has_order
from laguerre._sources.uptake import Energy, Uptake
from laguerre._write.fields import Fields, checked_fields

# A density function must agree with its saved values to this part of the largest.
_PROBE_TOLERANCE = 1e-6


class _Entries(dict[str, NDArray[Any]]):
    """The arrays of an archive, where one that is absent or misshapen is an InputError."""

    def __missing__(self, name: str) -> NDArray[Any]:
        raise InputError(f"it is not a saved solution, or is damaged: it has no entry {name!r}")

    def array(self, name: str, kinds: str, shape: tuple[int, ...]) -> Any:
        """An entry whose type is one of NumPy's `kinds`."""
        array = self[name]
        if array.shape != shape or (array.size and array.dtype.kind not in kinds):
            raise InputError(f"its entry {name!r} is damaged: {array.dtype}, shape {array.shape}")
        return array

    def value(self, name: str, kinds: str) -> Any:
        """An entry that is a single number or text."""
        return self.array(name, kinds, ()).item()

    def positive(self, name: str) -> float:
        """An entry that is a single number above zero."""
        return as_positive(name, self.value(name, "f"))


def _read_entries(path: Path) -> _Entries:
    with foreign_reader("a saved solution (.npz)"), zipfile.ZipFile(path) as archive:
        entries = _Entries()
        # The version comes first, since nothing else in a newer file need make sense.
        for name in sorted(archive.namelist(), key=lambda name: name != "format_version.npy"):
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    entries[name[:-4]] = np.lib.format.read_array(member, allow_pickle=False)
                    member.read()  # Reaching the end is what checks the checksum.
            if (version := entries.value("format_version", "iu")) > FORMAT_VERSION:
                raise InputError(
                    f"it has format version {version}, but Laguerre {__version__} reads up to "
                    f"version {FORMAT_VERSION}; install a newer release"
                )
    return entries


def _density(entries: _Entries, given: DensityLike) -> Density | None:
    """The function that the user gives again, once it is known for the one that was saved."""
    if "density.order" not in entries:
        if given is not None:
            raise InputError("its source has no density function, so density must be None")
        return None
    if given is None:
        raise InputError(
            "its source has a density function, which cannot be stored; "
            "give it again, as load(path, density=function)"
        )
    function = given.function if isinstance(given, Density) else given
    if isinstance(given, Density) and has_order(given):
        density = given
    elif "density.adaptive" in entries:
        density = Density(function)
    else:
        density = Density(function, order=entries.value("density.order", "iu"))
    points = as_points("density.points", entries["density.points"])
    saved, found = entries.array("density.values", "f", (len(points),)), density(points)
    if (differ := np.abs(found - saved) > _PROBE_TOLERANCE * saved.max(initial=0)).any():
        k = differ.argmax()
        raise InputError(
            f"density is not the function that it was solved with: at {points[k].tolist()} "
            f"that was {saved[k]:.9g}, and this is {found[k]:.9g}"
        )
    return density


def _refinement(entries: _Entries, source: Source) -> tuple[Any, ...] | None:
    """How far the solver refined the quadrature of a density function."""
    if "density.accuracy" not in entries or not measure_of(source).adaptive:
        return None
    dim = measure_of(source).space.intrinsic_dim
    probes = entries.array("density.probes", "f", (entries["density.probes"].size // dim * dim,))
    require("density.probes", probes, np.isfinite(probes), "finite")
    accuracy, share = entries.positive("density.accuracy"), entries.positive("density.share")
    return accuracy, share, entries.value("density.fits", "iu"), tuple(probes.tolist())


def _source(entries: _Entries, density: DensityLike) -> Source:
    kind, function = entries.value("source", "U"), _density(entries, density)
    arguments = {
        k.removeprefix("source."): v for k, v in entries.items() if k.startswith("source.")
    }
    arguments = {name: array if array.ndim else array.item() for name, array in arguments.items()}
    try:
        return restore(kind, arguments, function)
    except (TypeError, KeyError, IndexError) as error:
        raise InputError(f"the entries of its {kind} are damaged ({error})") from error


def _constraint(entries: _Entries, source: Source) -> Constraint:
    measure = measure_of(source)
    if "constraint" not in entries:
        return Balanced(measure)
    kind = entries.value("constraint", "U")
    if kind == "energy":
        energy = Energy(entries.positive("energy.exponent"), entries.positive("energy.strength"))
        return Partial(measure, Uptake(energy.exponent, energy.strength))
    if kind not in ("partial", "capacities"):
        raise InputError(f"its entry 'constraint' is damaged: {kind!r}")
    return Partial(measure, Uptake()) if kind == "partial" else Capacities(measure)


def _layout(entries: _Entries, source: Source, owner: Indices, targets: Floats) -> Layout:
    if source.dim == 1:
        if "constraint" in entries:
            targets = as_masses("masses", entries["masses"], len(targets))
        return layout_of(None, owner, targets, 1)
    level = entries.value("cost.grid", "iu") if "cost.grid" in entries else None
    if level is not None and level not in LEVELS:
        raise InputError(f"its entry 'cost.grid' is damaged: {level}")
    return Layout(grid=level)


def _history(entries: _Entries) -> tuple[Record, ...]:
    shape = (entries["history.error"].size,)
    columns = [entries.array(f"history.{key}", "iuf", shape).tolist() for key in HISTORY]
    return tuple(map(Record, *columns))


def _promise(entries: _Entries, targets: Floats) -> SavedPromise:
    samples = entries.value("sampled.samples", "iu")
    if not 1 <= samples <= MAX_SITES:
        raise InputError(f"its entry 'sampled.samples' is damaged: {samples}")
    probes = as_points("sampled.probes", entries["sampled.probes"])
    limit = entries.positive("sampled.limit")
    if "sampled.eta" in entries:
        return SavedPromise(samples, probes, limit, entries.positive("sampled.eta"))
    assignment = entries.array("sampled.assignment", "i", (samples,))
    valid = np.isin(assignment, np.flatnonzero(targets))
    require("sampled.assignment", assignment, valid, "the row of a site with a target")
    capacities = entries.array("sampled.capacities", "i", targets.shape)
    return SavedPromise(samples, probes, limit, None, assignment, capacities)


def _of_method(entries: _Entries, cells: Tessellation, targets: Floats) -> dict[str, Any]:
    """What the entropic, Sinkhorn and auction methods add to the arguments of a `Solution`."""
    if "smoothed.eta" in entries:
        eta, tol = entries.positive("smoothed.eta"), entries.positive("smoothed.tol")
        return {"smoothed": Smoothed(cells, targets, eta=eta, tol=tol), "checks": check_smoothed}
    if "sampled.samples" in entries:
        return {"checks": _promise(entries, targets)}
    return {"checks": unchecked} if entries.value("method", "U") in ("sinkhorn", "auction") else {}


def _options(entries: _Entries) -> dict[str, Any]:
    """The options of `solve` that a solution was found with, as far as its file tells."""
    limit = "tol" if "sampled.eta" in entries else "epsilon"
    places = {"tol": "tol", "smoothed.tol": "tol", "smoothed.eta": "eta", "sampled.eta": "eta"}
    places |= {"sampled.limit": limit, "sampled.samples": "samples"}
    places |= {f"options.{name}": name for name in OPTIONS}
    return {name: entries.value(k, OPTIONS[name]) for k, name in places.items() if k in entries}


def load_run(
    path: PathLike, density: DensityLike = None, function: CostFunction = None
) -> tuple[Solution, Fields, dict[str, Any]]:
    """A saved solution, the fields that were saved with it, and its options."""
    with reading(path) as file:
        entries = _read_entries(file)
        source = _source(entries, density)
        cost = saved_cost(entries, entries.value, measure_of(source), function)
        sites = as_sites(entries["sites"], as_cost(cost, measure_of(source)))
        count = len(sites)
        owner = entries.array("owner", "i", (count,))
        require("owner", owner, (owner >= 0) & (owner < count), "a row of the sites")
        weights = as_weights(entries["weights"], count)
        require("weights", weights, weights == weights[owner], "the same for sites of one cell")
        constraint = _constraint(entries, source)
        targets = as_masses("targets", entries["targets"], count)
        refinement, layout = _refinement(entries, source), _layout(entries, source, owner, targets)
        cells = Tessellation(
            source,
            sites,
            weights,
            cost,
            uptake=constraint.uptake,
            refinement=refinement,
            layout=layout,
        )
        solution = Solution(
            cells,
            targets,
            owner.astype(np.intp),
            method=entries.value("method", "U"),
            converged=entries.value("converged", "b"),
            history=_history(entries),
            tessellations=entries.value("tessellations", "iu"),
            start=entries.value("start", "U") if "start" in entries else None,
            tol=entries.positive("tol") if "tol" in entries else None,
            constraint=constraint,
            **_of_method(entries, cells, targets),
        )
        names = entries.array("fields", "U", (entries["fields"].size,)).tolist()
        fields = {name: entries[f"fields.{k}"] for k, name in enumerate(names)}
        return solution, checked_fields(fields, count, ()), _options(entries)


def load(path: PathLike, *, density: DensityLike = None, cost: CostFunction = None) -> Solution:
    """Restore a solution that `solution.save("name.npz")` stored, in this or an earlier release.

    The file holds the source, sites, targets, weights and history, and no pickle. The cells are
    built again when they are first asked for.

    Args:
        path: The `.npz` file.
        density: The source's density function, if it had one, since a function cannot be stored.
            It is checked against a few values that were.
        cost: Likewise, the function of a `Cost`.

    Raises:
        InputError: The file is damaged, has a newer format, or needs its `density` or `cost`.

    Examples:
        >>> import laguerre as lg
        >>> square = lg.Box([0, 0], [1, 1])
        >>> lg.solve(square, [[0.25, 0.5], [0.75, 0.5]], [3, 1]).save("run.npz")
        >>> lg.load("run.npz").masses.round(6)
        array([0.75, 0.25])
    """
    return load_run(path, density, cost)[0]
