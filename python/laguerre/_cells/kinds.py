"""Which kind of `Partition` suits a source, a cost and a constraint."""

from __future__ import annotations

from laguerre._base.checks import Floats
from laguerre._cells.curved import GridPartition
from laguerre._cells.flat_metric import FlatMetricPartition
from laguerre._cells.line import LinePartition
from laguerre._cells.partition import Partition
from laguerre._cells.power import PowerPartition
from laguerre._cells.round import RoundPartition, TakenPartition, check_round
from laguerre._costs import Cost, CurvedCost
from laguerre._engines.cgal import ThisMachine
from laguerre._engines.protocol import Backend
from laguerre._sources import Measure
from laguerre._sources.ball import Ball
from laguerre._sources.uptake import Uptake, taken_from


def partition_for(
    measure: Measure,
    cost: Cost,
    sites: Floats,
    weights: Floats,
    threads: int,
    backend: Backend,
    uptake: Uptake | None,
) -> Partition:
    """The backend must be the one that `backend_for` chose."""
    check_round(measure, cost, uptake)
    if uptake:
        return TakenPartition(taken_from(measure, uptake), cost, sites, weights, threads, backend)
    kind: type[Partition] = PowerPartition if isinstance(backend, ThisMachine) else Partition
    if measure.dim == 1:
        kind = LinePartition
    elif isinstance(cost, CurvedCost):
        kind = FlatMetricPartition if cost.has_power_diagram else GridPartition
    elif isinstance(measure.source, Ball):
        kind = RoundPartition
    return kind(measure, cost, sites, weights, threads, backend)
