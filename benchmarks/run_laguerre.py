"""Time Laguerre on one benchmark case and print a line of JSON.

usage: python run_laguerre.py CASE N [SEED [THREADS]]

Each case has a process of its own, so that the peak memory is its own too.
"""

from __future__ import annotations

import json
import re
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cases
import numpy as np

import laguerre as lg
from laguerre import _core


def time_the_core() -> dict[str, float]:
    """From now on, add the seconds of each call into the core to the result, by kind of work."""
    seconds: dict[str, float] = defaultdict(float)

    def timed(function: Callable[..., Any], kind: str) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments)
            seconds[kind] += time.perf_counter() - start
            return result

        return call

    calls = [(_core.laplacian.Laplacian, "solve", "linear")]
    builders = "__init__", "with_weights", "pass_on"
    for core in (_core.geometry2, _core.geometry3):
        calls += [
            (core.Diagram, name, "diagrams") for name in builders if hasattr(core.Diagram, name)
        ]
        calls += [(core.Diagram, name, "cells") for name in ("measure", "cells")]
        calls += [(core.Diagram, "mass_derivative", "linear"), (core.Sites, "__init__", "start")]
        calls += [(core.Diagram, "smooth_minimum", "start")]
    for owner, name, kind in calls:
        setattr(owner, name, timed(getattr(owner, name), kind))
    return seconds


def peak_memory() -> float:
    """Of this process, in GB. Unlike `ru_maxrss`, it does not start from that of the parent."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e9


def source_of(case: cases.Case) -> lg.Source:
    lower, upper = np.zeros(case.sites.shape[1]), np.ones(case.sites.shape[1])
    return lg.Box(lower, upper) if case.density is None else lg.Image(case.density, lower, upper)


def in_new_process(script: str, *arguments: object, python: str = sys.executable) -> Any:
    """The line of JSON that a runner prints."""
    command = [python, script, *map(str, arguments)]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(output.splitlines()[-1])


def run(name: str, n: int, seed: int = 0, threads: int | None = None) -> dict[str, Any]:
    small, case = cases.make(name, 2000, seed), cases.make(name, n, seed)
    # Imports are not timed, as sdot's aren't.
    lg.solve(source_of(small), small.sites, small.masses)
    parts = time_the_core()
    start = time.perf_counter()
    solution = lg.solve(source_of(case), case.sites, case.masses, threads=threads)
    seconds = time.perf_counter() - start
    parts = {**parts, "python": seconds - sum(parts.values())}
    peak = peak_memory()
    report = solution.validate()
    assert report.ok, report
    return {"seconds": seconds, "diagrams": solution.tessellations, "peak": peak, "parts": parts}


if __name__ == "__main__":
    print(json.dumps(run(sys.argv[1], *(int(float(word)) for word in sys.argv[2:]))))
