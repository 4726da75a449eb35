"""From a solution under a haze to one under the source itself."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from laguerre._solvers.newton.descent import Stall, descend
from laguerre._solvers.newton.state import State

if TYPE_CHECKING:
    from laguerre._core.geometry2 import Source

# Stages on the way are solved this roughly, until an attempt to finish has failed.
ROUGH = 0.5
# The haze is dropped once every cell holds this part of its target in the source itself,
_NOURISHED = 0.05
# and taken up again if steps then get shorter than this.
_LEAST_FINAL_STEP = 1 / 64
# Each stage has this part of the opacity before.
_FADING = 0.4
# A haze that is fainter than this is lost in the rounding of the masses.
_FAINTEST = 1e-15


def fade(state: State, haze: Callable[[float], Source], tol: float, least: float) -> State:
    """Lower the opacity, with `haze(opacity)` as the haze, until Newton can do without."""
    clear = replace(state.stage, haze=None, opacity=0.0)
    stage_tol, retry = ROUGH, 1.0
    state = descend(state, stage_tol, least)
    while (opacity := state.stage.opacity) > _FAINTEST:
        final = clear.measure(state.weights, state.diagram, state.true)
        true = final.true
        if opacity <= retry and final.leanest > _NOURISHED:
            with suppress(Stall):
                return descend(final, tol, max(least, _LEAST_FINAL_STEP))
            retry = opacity / 10
        del final
        opacity *= _FADING
        if retry < 1:  # A little mass has to cross a gap, and only an accurate stage shows where.
            stage_tol = max(min(ROUGH, opacity), tol / 4)
        derivative = state.derivative()
        stage = replace(clear, haze=haze(opacity), opacity=opacity)
        state = stage.measure(state.weights, state.diagram, true)
        del true  # Conductances are large.
        state = descend(state, stage_tol, least, derivative)
    raise Stall
