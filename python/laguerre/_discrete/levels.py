"""Coarse versions of a problem between points, which serve while `eta` is large."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from laguerre._checks import Floats, Indices
from laguerre._discrete.kernels import PointKernel
from laguerre._discrete.semidual import Iterate, Marginals

_GROUP = 4
# Below this an iteration is too quick for a coarser one to save anything.
_MIN_POINTS = 1000
# A point that shares its mass among fewer partners than this feels that they are coarse.
_MIN_PARTNERS = 12


def coarse_levels(marginals: Marginals) -> list[Marginals]:
    """The problem, followed by ever coarser ones. Only points that are not a grid have any."""
    larger = max(len(marginals.log_a), len(marginals.log_b))
    if type(marginals.forward) is not PointKernel or larger < _MIN_POINTS:
        return [marginals]
    rows, log_a = _merged(marginals.log_a, larger)
    columns, log_b = _merged(marginals.log_b, larger)
    forward = marginals.forward.restricted(rows, columns)
    return [marginals, *coarse_levels(Marginals(forward, forward.transposed(), log_a, log_b))]


def _merged(log_masses: Floats, larger: int) -> tuple[Indices, Floats]:
    """The heaviest of each group of neighbours, and the group's mass. A small side stays whole."""
    if len(log_masses) < larger / 2:
        return np.arange(len(log_masses)), log_masses
    padded = np.pad(log_masses, (0, -len(log_masses) % _GROUP), constant_values=-np.inf)
    groups = padded.reshape(-1, _GROUP)
    heaviest = _GROUP * np.arange(len(groups)) + groups.argmax(axis=1)
    return heaviest, np.logaddexp.reduce(groups, axis=1)


def is_too_coarse(iterate: Iterate, full: Marginals) -> bool:
    """Whether a smaller `eta` would tell this level from the full problem."""
    level, eta = iterate.marginals, iterate.eta
    image = iterate.v + eta * iterate.deficit
    for kernel, log_masses, own, others, count in (
        (level.forward, level.log_a, iterate.u, iterate.v, len(full.log_b)),
        (level.backward, level.log_b, image, iterate.u, len(full.log_a)),
    ):
        log_partners = (kernel.transform(-others) - own) / eta + log_masses
        if len(others) < count and np.exp(log_masses) @ log_partners < np.log(_MIN_PARTNERS):
            return True
    return False


def lifted(iterate: Iterate, level: Marginals) -> Floats:
    """The potentials `v` that a coarser iterate implies for the columns of this level."""
    if level is iterate.marginals:
        return iterate.v
    to_coarse_rows = replace(level.backward, columns=iterate.marginals.forward.rows)
    offers = to_coarse_rows.transform(-iterate.u, iterate.eta, iterate.neglect)
    return iterate.eta * level.log_b + offers
