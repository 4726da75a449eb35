"""The cells of a metric with one matrix, as those of the quadratic cost for other sites."""

from __future__ import annotations

import numpy as np

from laguerre._base.checks import Floats, Indices, frozen
from laguerre._base.lazy import lazy
from laguerre._cells.partition import Partition
from laguerre._costs.metric import Anisotropic, PowerForm
from laguerre._costs.quadratic import Quadratic
from laguerre._engines.cgal import ThisMachine
from laguerre._engines.protocol import Diagram, FacetIntegrals, Integrals


class FlatMetricPartition(Partition):
    cost: Anisotropic

    @lazy
    def masses(self) -> Floats:
        return self._power.masses

    @lazy
    def integrals(self) -> Integrals:
        masses, volumes, centroids, _ = self._power.integrals
        about_centroids = np.einsum("nij,ij", self._power.second_moments(), self.cost.matrices)
        costs = about_centroids + masses * self.cost.plain(centroids, self.sites)
        return Integrals(masses, volumes, centroids, frozen(np.where(masses > 0, costs, 0)))

    @lazy
    def facets(self) -> FacetIntegrals:
        facets = self._power.facets
        return facets._replace(conductances=frozen(facets.conductances / self._form.scale))

    def adopt(self, rows: Indices, diagram: Diagram, masses: Floats | None = None) -> None:
        """A solver's diagram is from a grid, and so of no use."""

    def adapt(self) -> None:
        self._power.adapt()
        self.measure = self._power.measure

    @lazy
    def _form(self) -> PowerForm:
        return self.cost.power_form(self.sites, self.measure.bounds.mean(0))

    @lazy
    def _power(self) -> Partition:
        cost, form = Quadratic(self.measure.space), self._form
        weights = form.weights(self.weights)
        return Partition(self.measure, cost, form.sites, weights, self.threads, ThisMachine())

    @lazy
    def _ordered(self) -> tuple[Indices, Diagram]:
        return self._power.rows, self._power.diagram
