"""Optimal transport as functions that JAX can differentiate, compile and map."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from laguerre._applications.derivatives.call import Call, Transport, chosen_options, named_inputs
from laguerre._base.checks import Floats, as_floats
from laguerre._base.errors import InputError, import_extra
from laguerre._costs import CostLike
from laguerre._solvers.solver import Solver
from laguerre._sources import Source

if TYPE_CHECKING:
    import jax
else:
    jax = import_extra("jax", "jax", "laguerre.jax")

from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

__all__ = ["solve", "transport_cost"]

_jnp = jax.numpy


def _as_array(name: str, values: Any) -> Any:
    """What holds no array of JAX's stays in NumPy, since JAX may round it to 32 bits."""
    if not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)):
        return as_floats(name, values)
    array = _jnp.asarray(values)
    if _jnp.iscomplexobj(array):
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    return array if _jnp.issubdtype(array.dtype, _jnp.floating) else array.astype(float)


def _on_host(function: Callable[..., list[Floats]], types: Any, *arrays: Any) -> list[Any]:
    """Call a function of float64 arrays, now or when a compiled program runs.

    That may be on a thread where JAX has 32 bits, so float64 crosses as pairs of 32-bit words.
    """
    if not any(isinstance(array, jax.core.Tracer) for array in arrays):
        results = function(*(np.asarray(array, float) for array in arrays))
        return [_jnp.asarray(x, kind.dtype) for x, kind in zip(results, types, strict=True)]

    def unpacked(array: Any) -> Floats:
        x = np.array(array, order="C")
        return x.view(float)[..., 0] if x.dtype == np.uint32 else x.astype(float)

    def packed(x: Floats, kind: Any) -> Any:
        if kind.dtype != float:
            return x.astype(kind.dtype)
        return np.ascontiguousarray(x[..., None]).view(np.uint32)

    cast, words = jax.lax.bitcast_convert_type, partial(jax.ShapeDtypeStruct, dtype=np.uint32)
    results = jax.pure_callback(
        lambda *given: list(map(packed, function(*map(unpacked, given)), types)),
        [words((*kind.shape, 2)) if kind.dtype == float else kind for kind in types],
        *(cast(x, np.uint32) if x.dtype == float else x for x in arrays),
        vmap_method="sequential",
    )
    return [cast(x, np.float64) if x.dtype == np.uint32 else x for x in results]


@dataclass(frozen=True, eq=False)
class _Solve:
    """A solve as a function of those inputs that are arrays of JAX's, and its derivative.

    Attributes:
        constants: The other inputs.
        inputs: The types of the former, by name.
        varied: The names of those that the derivative is in.
        transposed: Whether it goes from the outputs to them.
    """

    call: Call
    constants: dict[str, Floats]
    inputs: dict[str, Any]
    outputs: list[Any]
    varied: tuple[str, ...] = ()
    transposed: bool = False

    @property
    def fixed(self) -> int:
        """The derivative's first operands are the inputs, and the cost so that it runs later."""
        return len(self.inputs) + 1

    @property
    def types(self) -> list[Any]:
        """Of the derivative's results."""
        return [self.inputs[name] for name in self.varied] if self.transposed else self.outputs

    def evaluate(self, *arrays: Floats) -> list[Floats]:
        return self.call.evaluate(self._named(arrays))

    def derivative(self, *arrays: Floats) -> list[Floats]:
        inputs, linear = self._named(arrays), arrays[self.fixed :]
        if self.transposed:
            factors = dict(zip(self.call.outputs, linear, strict=True))
            return self.call.pull(inputs, factors, self.varied)
        return self.call.push(inputs, dict(zip(self.varied, linear, strict=True)))

    def _named(self, arrays: Sequence[Floats]) -> dict[str, Floats]:
        return self.constants | dict(zip(self.inputs, arrays, strict=False))


def _apply(*operands: Any, of: _Solve) -> list[Any]:
    return _on_host(of.derivative, of.types, *operands)


def _transpose(factors: Any, *operands: Any, of: _Solve) -> list[Any]:
    fixed, linear = operands[: of.fixed], operands[of.fixed :]
    other = replace(of, transposed=not of.transposed)
    results = _derivative.bind(*fixed, *map(ad.instantiate_zeros, factors), of=other)
    pairs = zip(results, linear, strict=True)
    return [None] * of.fixed + [x if ad.is_undefined_primal(given) else None for x, given in pairs]


def _differentiate(operands: Any, changes: Any, *, of: _Solve) -> Any:
    if not all(isinstance(change, ad.Zero) for change in changes[: of.fixed]):
        raise InputError("solve and transport_cost have first derivatives only, which have no JVP")
    linear = map(ad.instantiate_zeros, changes[of.fixed :])
    bind = partial(_derivative.bind, of=of)
    return bind(*operands), bind(*operands[: of.fixed], *linear)


def _one_by_one(operands: Any, axes: Any, *, of: _Solve) -> Any:
    pairs = enumerate(zip(operands, axes, strict=True))
    mapped = {k: _jnp.moveaxis(x, axis, 0) for k, (x, axis) in pairs if axis is not None}
    results = jax.lax.map(
        lambda rows: _derivative.bind(*(rows.get(k, x) for k, x in enumerate(operands)), of=of),
        mapped,
    )
    return results, [0] * len(results)


# A linear map that JAX can transpose, which gives it both the forward and the reverse mode.
_derivative = Primitive("laguerre_derivative")
_derivative.multiple_results = True
_derivative.def_impl(_apply)
_derivative.def_abstract_eval(
    lambda *_, of: [jax.core.ShapedArray(kind.shape, kind.dtype) for kind in of.types]
)
mlir.register_lowering(_derivative, mlir.lower_fun(_apply, multiple_results=True))
ad.primitive_jvps[_derivative] = _differentiate
ad.primitive_transposes[_derivative] = _transpose
batching.primitive_batchers[_derivative] = _one_by_one


def _run(source: Source, given: Any, solver: Any, options: Any, only_cost: bool) -> Any:
    inputs = named_inputs(_as_array, *given)
    call = Call(source, {name: x.shape for name, x in inputs.items()}, solver, options, only_cost)
    arrays = {name: x for name, x in inputs.items() if isinstance(x, jax.Array)}
    kind = arrays["sites"].dtype if "sites" in arrays else _jnp.result_type(float)
    whole = _Solve(
        call,
        {name: x for name, x in inputs.items() if name not in arrays},
        {name: jax.ShapeDtypeStruct(x.shape, x.dtype) for name, x in arrays.items()},
        [jax.ShapeDtypeStruct(shape, kind) for shape in call.outputs.values()],
    )
    function = jax.custom_jvp(lambda *x: _on_host(whole.evaluate, whole.outputs, *x))

    def with_derivative(operands: Any, changes: Any) -> Any:
        results, zero = function(*operands), jax.custom_derivatives.SymbolicZero
        pairs = zip(arrays, changes, strict=True)
        varied = {name: change for name, change in pairs if not isinstance(change, zero)}
        of = replace(whole, varied=tuple(varied))
        return results, _derivative.bind(*operands, results[0], *varied.values(), of=of)

    function.defjvp(with_derivative, symbolic_zeros=True)
    return function(*arrays.values())


def solve(
    source: Source,
    sites: jax.Array | ArrayLike,
    masses: jax.Array | ArrayLike | None = None,
    *,
    values: jax.Array | ArrayLike | None = None,
    solver: Solver | None = None,
    **options: Any,
) -> Transport:
    """The optimal cost, weights and centroids, differentiable in the sites, masses and values.

    It runs in float64 on the CPU; the results have the type of `sites`. A derivative is one linear
    solve. It works under `grad`, `jvp`, `jit` and `vmap`, with `source` held fixed. Under the last
    two, an error in the solve arrives as JAX's own runtime error. There are no second derivatives.

    Args:
        source: The density.
        sites: `(n, dim)` points.
        masses: `(n,)`, as for `laguerre.solve`.
        values: In place of the pixels of an `Image`, or of the `vertex_density` or the
            `simplex_density` of a `Mesh`, whichever has their length.
        solver: A `Solver` of this source, for warm starts. It has the options then.
        **options: As for `laguerre.solve`. `tol` is also about the accuracy of the derivatives.

    Returns:
        A named tuple of `cost`, `weights` and `centroids`.

    Examples:
        >>> import jax, laguerre as lg, laguerre.jax
        >>> image = lg.Image([[1], [1]])
        >>> middle = lambda v: laguerre.jax.solve(image, [[0, 0]], values=v).centroids[0, 0]
        >>> jax.grad(middle)(jax.numpy.ones((2, 1))).tolist()
        [[-0.25], [0.25]]
    """
    return Transport(*_run(source, (sites, masses, values), solver, options, False))


def transport_cost(
    source: Source,
    sites: jax.Array | ArrayLike,
    masses: jax.Array | ArrayLike | None = None,
    *,
    cost: CostLike = "quadratic",
    tol: float | None = None,
    threads: int | None = None,
    values: jax.Array | ArrayLike | None = None,
    solver: Solver | None = None,
    **options: Any,
) -> jax.Array:
    """The `cost` of `solve` alone: `Σ_i ∫_{cell i} c(x, y_i) ρ(x) dx`. It takes the same arguments.

    Its derivatives need no linear solve.

    Examples:
        >>> import jax, laguerre as lg
        >>> from laguerre.jax import transport_cost
        >>> sites = jax.numpy.array([[1.0, 0.25]])
        >>> jax.grad(transport_cost, argnums=1)(lg.Box([0, 0], [1, 1]), sites).tolist()
        [[1.0, -0.5]]
    """
    options |= chosen_options(cost, tol, threads)
    return _run(source, (sites, masses, values), solver, options, True)[0]
