"""How the masses of cells change as their sites move."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from laguerre._errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from laguerre._tessellation import Tessellation


def mass_jacobian(cells: Tessellation) -> csr_array:
    """`Tessellation.mass_jacobian`.

    Moving a site changes its cost by ∇_y c, which moves its facets as lowering its weight by as
    much would. ∇_y c is affine in x, so its mean over a facet is its value at the facet's centre.
    """
    from scipy.sparse import csr_array

    if cells.cost == "reflector":
        raise InputError("mass_jacobian needs the quadratic or the bilinear cost, not 'reflector'")
    facets, (count, dim) = cells.facets, cells.sites.shape
    i, j = facets.pairs.T.astype(np.int64)
    near = far = -facets._centres
    if cells.cost == "quadratic":
        images = cells.sites[j] + facets.shifts * np.ptp(cells.source.bounds, axis=0)
        near, far = 2 * (cells.sites[i] - facets._centres), 2 * (images - facets._centres)
    conductances = np.where(i != j, facets._conductances, 0)[:, None]
    values = np.concatenate([conductances * slope for slope in (-near, near, -far, far)])
    rows = np.concatenate([i, j, j, i]).repeat(dim)
    columns = np.concatenate([i, i, j, j])[:, None] * dim + np.arange(dim)
    return csr_array((values.ravel(), (rows, columns.ravel())), shape=(count, count * dim))
