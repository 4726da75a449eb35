"""The engine whose geometry stays on the workers, and is fetched when it is asked for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from laguerre._base.checks import Floats, Indices
from laguerre._base.lazy import lazy
from laguerre._base.shapes import Shapes
from laguerre._engines.cgal import CgalDiagram, CgalEngine
from laguerre._engines.dask.block import Block, BlockMasses
from laguerre._engines.dask.halo import owners_of, split
from laguerre._engines.dask.joining import joined_by_site
from laguerre._engines.dask.laplacian import DaskConductances, DaskLaplacian
from laguerre._engines.dask.layout import Layout
from laguerre._engines.dask.pool import Remote, logger
from laguerre._engines.protocol import (
    Conductances,
    Engine,
    EngineLost,
    FacetIntegrals,
    Integrals,
    Laplacian,
)
from laguerre._engines.sites import SortedSites
from laguerre._sources import Measure
from laguerre._write.fields import Fields

if TYPE_CHECKING:
    from laguerre._core import geometry2 as core

# A coarse level with fewer sites is solved sooner on the client alone.
_WORTH_SPREADING = 50_000

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def _or_on_the_client(
    method: Callable[Concatenate[DaskDiagram, Arguments], Value],
) -> Callable[Concatenate[DaskDiagram, Arguments], Value]:
    """A result outlives its cluster."""

    @wraps(method)
    def wrapper(self: DaskDiagram, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        with suppress(EngineLost):
            return method(self, *args, **kwargs)
        return cast(Value, getattr(self._rescued, method.__name__)(*args, **kwargs))

    return wrapper


@dataclass(frozen=True, eq=False)
class DaskDiagram:
    """A `Diagram` in blocks whose borders agree. `empty` are the ranks that those leave out."""

    layout: Layout
    weights: Floats
    blocks: list[Remote]
    empty: Indices

    @property
    def native(self) -> core.Diagram:
        return self._whole.native

    def updated(self, weights: Floats, shrink: bool = False) -> DaskDiagram | None:
        built = self.layout.build(weights, self.blocks)
        return built and DaskDiagram(self.layout, weights, *built)

    def shrink(self) -> None:
        with suppress(EngineLost):
            self._everywhere(Block.shrink)

    def masses(self, measure: Measure) -> tuple[Floats, DaskConductances]:
        workers = self.layout.workers
        parts = [Remote(BlockMasses, block, workers.source(measure)) for block in self.blocks]
        masses, counts = zip(*workers.pool.each(BlockMasses.summary, parts), strict=True)
        return np.concatenate(masses), DaskConductances(parts, sum(counts))

    def derivative(
        self, conductances: Conductances, like: Laplacian | None = None
    ) -> DaskLaplacian:
        layout, own = self.layout, cast(DaskConductances, conductances)
        lender, threads = cast(DaskLaplacian | None, like), layout.sites.threads
        return DaskLaplacian(layout.workers.pool, layout.starts, self.blocks, own, lender, threads)

    @_or_on_the_client
    def integrals(self, measure: Measure) -> Integrals:
        count = len(self.weights)
        masses, volumes, costs = np.zeros((3, count))
        result = Integrals(masses, volumes, np.full((count, measure.dim), np.nan), costs)
        for rows, columns in self._everywhere(Block.cells, self.layout.workers.source(measure)):
            for whole, part in zip(result, columns, strict=True):
                whole[rows] = part
        return result

    @_or_on_the_client
    def facets(self, measure: Measure) -> FacetIntegrals:
        parts = self._everywhere(Block.facets, self.layout.workers.source(measure))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0][:, 0], kind="stable")
        return FacetIntegrals(*(column[order] for column in columns))

    @_or_on_the_client
    def shapes(self, measure: Measure, ranks: Indices, convex: bool) -> Shapes:
        workers, solid = self.layout.workers, measure.intrinsic_dim == 3
        # With no cell wanted, one block still gives the empty arrays.
        groups = list(split(owners_of(ranks, self.layout.starts))) or [(0, ranks)]
        calls = {
            k: (k, Block.shapes, self.blocks[k], workers.source(measure), ranks[own], convex, solid)
            for k, own in groups
        }
        return joined_by_site(list(workers.pool.run(calls).values()))

    @_or_on_the_client
    def locate(self, points: Floats) -> Indices:
        if not len(points):
            return np.empty(0, np.int32)
        found = self._everywhere(Block.locate, points)
        if len(self.empty):  # They may still own points outside the source.
            found.append(self._best_of(self.empty, points))
        # The core decides between the blocks' answers, so that ties fall as on one machine.
        return np.asarray(self.layout.sites.rows[self._best_of(np.unique(found), points)])

    def write_parts(
        self,
        measure: Measure,
        paths: Callable[[int], list[Path]],
        fields: Fields,
        convex: bool,
        wrap: bool,
    ) -> bool:
        layout, solid = self.layout, measure.intrinsic_dim == 3
        source, rows = layout.workers.source(measure), layout.sites.rows
        pieces = zip(paths(len(self.blocks)), np.split(rows, layout.starts[1:-1]), strict=True)
        calls = {
            k: (k, Block.write, self.blocks[k], source, path, convex, wrap, solid,
                {name: values[own] for name, values in fields.items()})
            for k, (path, own) in enumerate(pieces)
        }  # fmt: skip
        with suppress(EngineLost):
            return bool(layout.workers.pool.run(calls))
        return False

    @lazy
    def _whole(self) -> CgalDiagram:
        return CgalEngine(self.layout.sites).diagram(self.weights)

    @lazy
    def _rescued(self) -> CgalDiagram:
        logger.warning("the cluster is gone, so the cells are built on this machine")
        return self._whole

    def _everywhere(self, method: Callable[..., Any], *arguments: Any) -> list[Any]:
        columns = ([argument] * len(self.blocks) for argument in arguments)
        return self.layout.workers.pool.each(method, self.blocks, *columns)

    def _best_of(self, ranks: Indices, points: Floats) -> Indices:
        """Which of some ranks would own each point, if there were no others."""
        sites = self.layout.sites
        ranks = ranks[np.argsort(sites.rows[ranks])]
        given = sites.given[sites.rows[ranks]]
        few = SortedSites(self.layout.measure.core, given, sites.code, sites.threads)
        diagram = CgalEngine(few).diagram(self.weights[ranks[few.rows]])
        return np.asarray(ranks[diagram.locate(points)])


@dataclass(frozen=True, eq=False)
class DaskEngine:
    """An `Engine` on the workers."""

    layout: Layout

    @property
    def sites(self) -> SortedSites:
        return self.layout.sites

    def diagram(self, weights: Floats) -> DaskDiagram:
        built = self.layout.build(weights, None)
        assert built
        return DaskDiagram(self.layout, weights, *built)

    def beside(self, measure: Measure, sites: SortedSites) -> Engine:
        if len(sites) < min(_WORTH_SPREADING, len(self.sites)):
            return CgalEngine(sites)
        return DaskEngine(Layout(self.layout.workers, measure, sites))
