"""One call of a differentiable solve, as functions of plain arrays."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Mapping
from copy import copy
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from laguerre._applications.derivatives.elements import Elements, argument_for, with_values
from laguerre._applications.derivatives.linearization import Arrays, Linearization
from laguerre._base.checks import Floats, as_floats
from laguerre._base.errors import InputError
from laguerre._base.lazy import lazy
from laguerre._solvers.solution import Solution
from laguerre._solvers.solve import solve
from laguerre._solvers.solver import Solver, solve_on, source_of
from laguerre._sources import Source, measure_of

# A call that is mapped or compiled has many solutions. It keeps the last ones, up to so many sites
# and values, each counted with an overhead; for the derivative of an earlier one it solves again.
_KEPT = 200_000
_OVERHEAD = 1000


class Transport(NamedTuple):
    """What the differentiable `solve` returns, as arrays of its framework.

    Attributes:
        cost: The optimal cost, a scalar.
        weights: `(n,)`, as in `Solution`.
        centroids: `(n, dim)`; NaN for a site of mass 0.
    """

    cost: Any
    weights: Any
    centroids: Any


def named_inputs(convert: Callable[[str, Any], Any], *given: Any) -> dict[str, Any]:
    """The sites, and the masses and values that were given, as a framework's arrays."""
    named = zip(("sites", "masses", "values"), given, strict=True)
    return {name: convert(name, x) for name, x in named if x is not None or name == "sites"}


def chosen_options(cost: object, tol: float | None, threads: int | None) -> dict[str, Any]:
    """Those that `transport_cost` names, with None for a default, so that a `Solver` may set it."""
    return {"cost": None if cost == "quadratic" else cost, "tol": tol, "threads": threads}


def _key(inputs: Arrays) -> bytes:
    digest = blake2b()
    for array in inputs.values():
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


def _check_solver(solver: object, source: Source, options: Mapping[str, Any]) -> None:
    if not isinstance(solver, Solver):
        raise InputError(f"solver must be a Solver, not {type(solver).__name__}")
    if source_of(solver) is not source:
        raise InputError("solver was made for another source; to change a density, use values=")
    if options:
        raise InputError(f"with solver=, give {next(iter(options))}= to the Solver instead")


class Call:
    """The arguments that no framework follows, and the solutions that derivatives will need.

    Attributes:
        inputs: The shapes of the sites, and of the masses and the values if they were given.
        outputs: The shapes of the results.
    """

    def __init__(
        self,
        source: Source,
        inputs: Mapping[str, tuple[int, ...]],
        solver: Solver | None,
        options: Mapping[str, Any],
        only_cost: bool,
    ) -> None:
        dim, sites = measure_of(source).dim, inputs["sites"]
        if sites[1:] != (dim,) and not len(sites) == dim == 1:
            raise InputError(f"sites must have shape (n, {dim}), one point a row, not {sites}")
        if inputs.get("masses", sites[:1]) != sites[:1]:
            raise InputError(f"masses must have shape {sites[:1]}, not {inputs['masses']}")
        if "values" in inputs:
            argument_for(source, inputs["values"])
        options = {name: value for name, value in options.items() if value is not None}
        if options.get("method", "newton") != "newton" or "client" in options:
            raise InputError("derivatives take method 'newton' on this machine, with no client=")
        if solver is not None:
            _check_solver(solver, source, options)
        self.inputs = dict(inputs)
        self.outputs = {"cost": ()} if only_cost else Transport((), sites[:1], sites)._asdict()
        self._source, self._solver, self._options = source, solver, options
        self._spare = solver  # Solves again for a derivative, with the masses that it had then.
        self._solutions: dict[bytes, Solution] = {}
        self._lock = threading.Lock()

    def evaluate(self, inputs: Arrays) -> list[Floats]:
        """The outputs. The cost is the dual, whose error is the square of that in the masses."""
        solution = self._solved(inputs, anew=True)
        lacks = solution.targets - solution.masses
        results = [np.array(solution.cost + np.einsum("i,i", solution.weights, lacks))]
        if "weights" in self.outputs:
            centroids = solution.cells.centroids[solution.owner]
            results += [solution.weights.copy(), centroids.reshape(self.inputs["sites"])]
        return results

    def push(self, inputs: Arrays, changes: Arrays) -> list[Floats]:
        """The changes in the outputs, for those in some of the inputs."""
        linear = self._linearization(inputs, "values" in changes)
        results = linear.push(self._as_rows(changes), "weights" not in self.outputs)
        return [results[name].reshape(shape) for name, shape in self.outputs.items()]

    def pull(self, inputs: Arrays, factors: Arrays, wanted: Collection[str]) -> list[Floats]:
        """The gradients in some of the inputs, of a sum of multiples of the outputs."""
        results = self._linearization(inputs, "values" in wanted).pull(
            self._as_rows(factors), wanted
        )
        return [results[name].reshape(self.inputs[name]) for name in wanted]

    def _as_rows(self, arrays: Arrays) -> Arrays:
        """In 1D, points may come as a vector."""
        return {
            name: array.reshape(len(array), -1) if name in ("sites", "centroids") else array
            for name, array in arrays.items()
        }

    def _linearization(self, inputs: Arrays, in_values: bool) -> Linearization:
        return Linearization(
            self._solved(inputs, anew=False),
            float(inputs["masses"].sum()) if "masses" in inputs else 1.0,
            self._elements if in_values else None,
            "capacities" in self._options,
        )

    @lazy
    def _elements(self) -> Elements:
        return Elements.of(self._source, self.inputs["values"])

    def _solved(self, inputs: Arrays, anew: bool) -> Solution:
        key = _key(inputs)
        with self._lock:  # JAX may call from several threads.
            if anew or key not in self._solutions:
                self._solutions.pop(key, None)
                self._solutions[key] = self._solve(inputs, self._solver if anew else self._spare)
                self._spare = copy(self._solver) if anew else self._spare
                size = _OVERHEAD + len(inputs["sites"]) + np.size(inputs.get("values", ())) // 10
                if len(self._solutions) > max(1, _KEPT // size):
                    del self._solutions[next(iter(self._solutions))]
            return self._solutions[key]

    def _solve(self, inputs: Arrays, solver: Solver | None) -> Solution:
        source = self._source
        if "values" in inputs:
            source = with_values(source, as_floats("values", inputs["values"]))
        if solver:
            return solve_on(solver, source, inputs["sites"], inputs.get("masses"))
        return solve(source, inputs["sites"], inputs.get("masses"), **self._options)
