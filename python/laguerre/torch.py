"""Optimal transport as functions that PyTorch can differentiate."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from laguerre._applications.derivatives.call import Call, Transport, chosen_options, named_inputs
from laguerre._base.checks import as_floats
from laguerre._base.errors import InputError, import_extra
from laguerre._costs import CostLike
from laguerre._solvers.solver import Solver
from laguerre._sources import Source

if TYPE_CHECKING:
    import torch
else:
    torch = import_extra("torch", "torch", "laguerre.torch")

__all__ = ["solve", "transport_cost"]


def _holds_tensors(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return any(map(_holds_tensors, values))
    return isinstance(values, torch.Tensor)


def _as_tensor(name: str, values: Any) -> torch.Tensor:
    """Lists of tensors are stacked, so that gradients reach them."""
    if not _holds_tensors(values):
        return torch.from_numpy(as_floats(name, values))
    if isinstance(values, torch.Tensor):
        if values.is_complex():
            raise InputError(f"{name} must be real numbers, not {values.dtype}")
        return values
    parts = [_as_tensor(name, part) for part in values]
    if len({part.shape for part in parts}) > 1:
        raise InputError(f"the rows of {name} must all have one shape")
    # Plain numbers and integers take the type and the device of the first floating-point tensor.
    kept = [_holds_tensors(x) and y.is_floating_point() for x, y in zip(values, parts, strict=True)]
    like = parts[kept.index(True)] if any(kept) else torch.empty(0, dtype=torch.float64)
    return torch.stack([x if keep else x.to(like) for x, keep in zip(parts, kept, strict=True)])


def _named(names: Any, tensors: Any) -> dict[str, Any]:
    """Some devices have no float64, so tensors leave them first."""
    return {
        name: tensor.detach().cpu().double().numpy(force=True)
        for name, tensor in zip(names, tensors, strict=True)
        if tensor is not None
    }


def _like(array: Any, tensor: torch.Tensor) -> torch.Tensor:
    """In the type and on the device of a tensor, unless that holds integers."""
    result = torch.from_numpy(array)
    return result.to(tensor.dtype).to(tensor.device) if tensor.is_floating_point() else result


def _one_by_one(apply: Callable[..., Any], info: Any, axes: Any, *arguments: Any) -> Any:
    """The rule for `vmap`."""
    if not info.batch_size:
        raise InputError("vmap over a solve needs at least one problem")
    pairs = list(zip(arguments, axes, strict=True))
    results = [
        apply(*(x if axis is None else x.select(axis, k) for x, axis in pairs))
        for k in range(info.batch_size)
    ]
    return tuple(map(torch.stack, zip(*results, strict=True))), (0,) * len(results[0])


class _Derivative(torch.autograd.Function):  # type: ignore[misc]
    """A function of tensors that works in NumPy. Differentiating it is an error, and not a zero."""

    @staticmethod
    def forward(function: Callable[..., Any], *tensors: Any) -> Any:
        return function(*tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *factors: Any) -> Any:
        raise NotImplementedError("solve and transport_cost have first derivatives only")

    jvp = backward

    @staticmethod
    def vmap(info: Any, axes: Any, *arguments: Any) -> Any:
        return _one_by_one(_Derivative.apply, info, axes, *arguments)


class _Solve(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(call: Call, *inputs: Any) -> Any:
        return tuple(_like(x, inputs[0]) for x in call.evaluate(_named(call.inputs, inputs)))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.call = inputs[0]
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*inputs[1:])
        ctx.save_for_forward(*inputs[1:])

    @staticmethod
    def backward(ctx: Any, *factors: Any) -> Any:
        call, count = ctx.call, len(ctx.call.inputs)
        wanted = {name: k for k, name in enumerate(call.inputs) if ctx.needs_input_grad[k + 1]}

        def pull(*tensors: Any) -> Any:
            inputs = _named(call.inputs, tensors[:count])
            results = call.pull(inputs, _named(call.outputs, tensors[count:]), wanted)
            return tuple(map(_like, results, [tensors[k] for k in wanted.values()]))

        found = iter(_Derivative.apply(pull, *ctx.saved_tensors, *factors))
        return None, *(next(found) if name in wanted else None for name in call.inputs)

    @staticmethod
    def jvp(ctx: Any, _: None, *changes: Any) -> Any:
        call, count = ctx.call, len(changes)

        def push(*tensors: Any) -> Any:
            parts = (_named(call.inputs, part) for part in (tensors[:count], tensors[count:]))
            return tuple(_like(x, tensors[0]) for x in call.push(*parts))

        return _Derivative.apply(push, *ctx.saved_tensors, *changes)

    @staticmethod
    def vmap(info: Any, axes: Any, *arguments: Any) -> Any:
        return _one_by_one(_Solve.apply, info, axes, *arguments)


def _run(source: Source, given: Any, solver: Any, options: Any, only_cost: bool) -> Any:
    inputs = named_inputs(_as_tensor, *given)
    shapes = {name: tuple(tensor.shape) for name, tensor in inputs.items()}
    return _Solve.apply(Call(source, shapes, solver, options, only_cost), *inputs.values())


# The compiler works on what comes before and after a solve, and leaves the solve to Python.
_uncompiled = torch.compiler.disable(_run)


def solve(
    source: Source,
    sites: torch.Tensor | ArrayLike,
    masses: torch.Tensor | ArrayLike | None = None,
    *,
    values: torch.Tensor | ArrayLike | None = None,
    solver: Solver | None = None,
    **options: Any,
) -> Transport:
    """The optimal cost, weights and centroids, differentiable in the sites, masses and values.

    It runs in float64 on the CPU; the results have the type and the device of `sites`. A backward
    pass is one linear solve. It works in forward mode and under `torch.func` and `torch.compile`,
    whose graph it breaks. There are no second derivatives.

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
        >>> import torch, laguerre as lg, laguerre.torch
        >>> pixels = torch.ones(2, 1, requires_grad=True)
        >>> result = laguerre.torch.solve(lg.Image([[1], [1]]), [[0, 0]], values=pixels)
        >>> result.centroids[0, 0].backward()
        >>> pixels.grad
        tensor([[-0.2500],
                [ 0.2500]])
    """
    return Transport(*_uncompiled(source, (sites, masses, values), solver, options, False))


def transport_cost(
    source: Source,
    sites: torch.Tensor | ArrayLike,
    masses: torch.Tensor | ArrayLike | None = None,
    *,
    cost: CostLike = "quadratic",
    tol: float | None = None,
    threads: int | None = None,
    values: torch.Tensor | ArrayLike | None = None,
    solver: Solver | None = None,
    **options: Any,
) -> torch.Tensor:
    """The `cost` of `solve` alone: `Σ_i ∫_{cell i} c(x, y_i) ρ(x) dx`. It takes the same arguments.

    Its derivatives need no linear solve.

    Examples:
        >>> import torch, laguerre as lg
        >>> from laguerre.torch import transport_cost
        >>> sites = torch.tensor([[1.0, 0.25]], requires_grad=True)
        >>> transport_cost(lg.Box([0, 0], [1, 1]), sites).backward()
        >>> sites.grad
        tensor([[ 1.0000, -0.5000]])
    """
    options |= chosen_options(cost, tol, threads)
    return _uncompiled(source, (sites, masses, values), solver, options, True)[0]
