"""Saved solutions: NumPy archives with a format version and no pickle.

docs/formats.md describes the format. Every release reads all earlier versions, so the meaning of an
entry never changes. Readers ignore entries that they do not know: raise the version only for an
addition that an older reader would get wrong by ignoring it.
"""

from __future__ import annotations

import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from laguerre._base.files import PathLike, writing
from laguerre._base.version import __version__
from laguerre._cells.tessellation import partition_of
from laguerre._solvers.result import Result
from laguerre._solvers.sampled.saved import SavedPromise
from laguerre._solvers.saved_costs import cost_entries
from laguerre._sources import Measure
from laguerre._write.fields import checked_fields

# Version 2 adds the entry "constraint". A file without one is still written as version 1.
FORMAT_VERSION = 2

HISTORY = ("iteration", "error", "step", "seconds")
OPTIONS = {"tol": "f", "eta": "f", "epsilon": "f", "samples": "iu"}
# A density function is known again by its values at this many points.
_PROBES = 32


def _source_entries(measure: Measure) -> dict[str, Any]:
    kind, arguments = measure.recipe()
    entries = {"source": kind, **{f"source.{name}": value for name, value in arguments.items()}}
    if density := measure.function:
        points = measure.source.sample(_PROBES)
        entries["density.order"] = density.order
        entries["density.points"], entries["density.values"] = points, density(points)
    if measure.adaptive:
        accuracy, share, fits, probes, _ = measure.refinement or (None,) * 5
        entries |= {"density.adaptive": True, "density.accuracy": accuracy, "density.share": share}
        entries |= {"density.fits": fits, "density.probes": probes}
    return entries


def save_solution(
    solution: Result,
    path: PathLike,
    fields: Mapping[str, ArrayLike] | None = None,
    options: Mapping[str, Any] | None = None,
) -> None:
    """Write a solution, whole or not at all. This builds no cells, so it is quick after Ctrl-C.

    `options` are the arguments of `solve`, which a solution that was interrupted does not know.
    """
    cells = solution.cells
    extra = checked_fields(fields, len(cells), ())
    constraint = solution._constraint.entries()
    entries = {
        "format_version": FORMAT_VERSION if constraint else 1,
        **constraint,
        "laguerre_version": __version__,
        **_source_entries(partition_of(cells).measure),
        **cost_entries(cells.cost, partition_of(cells)),
        "sites": cells.sites,
        "weights": cells.weights,
        "targets": solution._targets,
        # In dimension 1 masses fix the cells, and capacities do not say what those are.
        "masses": partition_of(cells).layout.shares if constraint else None,
        "owner": solution.owner.astype(np.int64),
        "method": solution.method,
        "converged": solution.converged,
        "tol": solution._tol,
        "tessellations": solution.tessellations,
        "start": solution.start,
        **{f"history.{key}": [getattr(r, key) for r in solution.history] for key in HISTORY},
        "fields": np.array(list(extra), dtype=str),
        **{f"fields.{k}": values for k, values in enumerate(extra.values())},
        **{f"options.{name}": (options or {}).get(name) for name in OPTIONS},
    }
    if smoothed := solution.smoothed:
        entries |= {"smoothed.eta": smoothed.eta, "smoothed.tol": smoothed._tol}
    if promise := SavedPromise.of(solution):
        entries |= {f"sampled.{name}": value for name, value in vars(promise).items()}
    # np.savez would pickle an array of objects, and compresses several times more slowly.
    with (
        writing(path) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, value in entries.items():
            if value is not None:
                # These hardly shrink, and trying takes a second at a million sites.
                plain = name in ("sites", "weights")
                archive.compression = zipfile.ZIP_STORED if plain else zipfile.ZIP_DEFLATED
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)
