"""The core's multigrid solver, for a graph that is given as a SciPy array."""

from __future__ import annotations

from typing import TYPE_CHECKING

from laguerre._core.laplacian import Laplacian

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def laplacian_of(links: csr_array, threads: int) -> Laplacian:
    """The Laplacian of symmetric links with nothing on their diagonal. Negative ones count as 0."""
    unit = links.data.max(initial=0) or 1.0
    return Laplacian(links.indptr, links.indices, links.data.clip(0) / unit, unit, threads)
