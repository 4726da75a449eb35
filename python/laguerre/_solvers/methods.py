"""The methods of `solve`, and which of them suits a constraint and an engine."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

from laguerre._base.checks import Floats
from laguerre._base.errors import InputError
from laguerre._engines.curved.engine import Grids, default_tol
from laguerre._engines.line import OnALine
from laguerre._engines.protocol import Backend
from laguerre._solvers.accuracy import solve_accurately, with_quadrature_for
from laguerre._solvers.constraint import Constraint
from laguerre._solvers.monitor import Monitor, Outcome
from laguerre._solvers.problem import Problem
from laguerre._sources.ball import Ball

# Each is `driver(problem, weights or None, monitor, *, tol=..., max_iter=..., options) -> Outcome`.
# Its keyword arguments are the options that it takes, and their defaults.
METHODS = {
    "newton": ("newton.driver", "newton"),
    "oliker-prussner": ("oliker_prussner.driver", "oliker_prussner"),
    "entropic": ("entropic.driver", "entropic"),
    "sinkhorn": ("sampled.sinkhorn", "sinkhorn"),
    "auction": ("sampled.auction", "auction"),
}
# What is offered where the cells are not those of the core's power diagrams.
_OTHER_ENGINES: dict[type, tuple[str, dict[str, tuple[str, str]]]] = {
    Grids: (
        "for this cost",
        {"newton": ("curved.driver", "newton")} | {k: METHODS[k] for k in ("sinkhorn", "auction")},
    ),
    OnALine: ("in dimension 1", {"newton": ("quantiles", "quantiles")}),
}
# The cells of a method that works on sample points are seldom nearer their targets than this.
_SAMPLED_TOL = 1e-3


def _driver(method: str, backend: Backend | None = None) -> Callable[..., Outcome]:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be one of {', '.join(map(repr, METHODS))}, not {method!r}")
    where, offered = _OTHER_ENGINES.get(type(backend), ("", METHODS))
    if method not in offered:
        raise InputError(
            f"method must be {' or '.join(map(repr, offered))} {where}, not {method!r}"
        )
    return _imported(*offered[method])


def _imported(module: str, name: str) -> Callable[..., Outcome]:
    driver: Callable[..., Outcome] = getattr(import_module(f"laguerre._solvers.{module}"), name)
    return driver


def options_of(method: str, backend: Backend | None = None) -> list[str]:
    """The options that a method takes. Asking imports it."""
    parameters = inspect.signature(_driver(method, backend)).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


def _check_options(method: str, options: dict[str, Any], backend: Backend) -> None:
    known = options_of(method, backend)
    if unknown := [option for option in options if option not in known]:
        raise InputError(
            f"method {method!r} has no option {unknown[0]!r}; it takes {', '.join(known)}"
        )


def _driver_under(
    constraint: Constraint, method: str, options: dict[str, Any], backend: Backend
) -> Callable[..., Outcome]:
    driver = _driver(method, backend)
    _check_options(method, options, backend)
    if method == "entropic" and isinstance(constraint.measure.source, Ball):
        raise InputError("method 'entropic' does not take a Ball; every other method does")
    if constraint.driver and (method != "newton" or "textbook" in options):
        other = f"method {method!r}" if method != "newton" else "textbook="
        raise InputError(f"{constraint.argument} takes the default method 'newton', not {other}")
    if constraint.driver and isinstance(backend, OnALine):
        return _imported("unbalanced.line", "within_capacities")
    if constraint.driver and isinstance(backend, Grids):
        return _imported("curved.driver", "within_capacities")
    return constraint.driver or driver


def chosen(
    method: str, constraint: Constraint, backend: Backend, options: dict[str, Any]
) -> Callable[[Problem, Floats | None, Monitor], tuple[Problem, Outcome]]:
    """A method with its options, once they are checked.

    It returns the problem too, since a density function's quadrature is refined to suit `tol`.
    """
    driver, measure = _driver_under(constraint, method, options, backend), constraint.measure
    if isinstance(backend, Grids) and method == "newton":
        options = {"tol": default_tol(backend.cost, measure)} | options

    def run(problem: Problem, warm: Floats | None, monitor: Monitor) -> tuple[Problem, Outcome]:
        if not measure.adaptive:
            return problem, driver(problem, warm, monitor, **options)
        if "samples" in options_of(method):
            problem = with_quadrature_for(problem, constraint, _SAMPLED_TOL)
            return problem, driver(problem, warm, monitor, **options)
        tol = options.get("tol", inspect.signature(driver).parameters["tol"].default)
        return solve_accurately(
            lambda part, guess, aim: driver(part, guess, monitor, **options | {"tol": aim}),
            with_quadrature_for(problem, constraint, tol),
            constraint,
            warm,
            tol,
        )

    return run
