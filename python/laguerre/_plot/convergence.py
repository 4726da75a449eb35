"""The error of one or more solvers, iteration by iteration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

from laguerre._plot.figure import axes_or_new, import_matplotlib

# Okabe and Ito's colours, which stay apart for colour-blind readers; markers do so in grey.
_STYLES = [("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"), ("#cc79a7", "D"), ("#e69f00", "v")]
# Past this many iterations a linear axis would crush the short runs beside the long ones.
_LONG = 100
_MARKERS = 25


def plot_convergence(histories: Mapping[str, Sequence[Any]], ax: Any = None) -> Any:
    """Draw each history's error against its iterations, and return the axes."""
    ax = axes_or_new(ax)
    last = 0
    for (label, history), (colour, marker) in zip(histories.items(), cycle(_STYLES)):
        iterations = [record.iteration for record in history]
        last = max([last, *iterations])
        ax.plot(
            iterations,
            [record.error for record in history],
            label=label,
            color=colour,
            marker=marker,
            markersize=4,
            markevery=1 if len(history) <= _MARKERS else 2 / _MARKERS,
            linewidth=1.3,
        )
    if any(record.error > 0 for history in histories.values() for record in history):
        ax.set_yscale("log", nonpositive="mask")
    if last > _LONG:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.set_xlim(left=-0.1)
    else:
        ax.xaxis.set_major_locator(import_matplotlib("ticker").MaxNLocator(integer=True))
    ax.set(xlabel="iteration", ylabel="largest relative error of a mass")
    ax.grid(color="0.9", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    if len(histories) > 1:
        ax.legend(frameon=False)
    return ax
