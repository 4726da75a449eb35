from __future__ import annotations
import os, time
import numpy as np
from laguerre._solvers.monitor import Monitor, Outcome
from laguerre._solvers.newton.state import Stage, State


def newton(problem, weights, monitor, *, tol=1e-6, max_iter=500, textbook=False):
    st = Stage(problem, monitor).at(np.zeros(len(problem)) if weights is None else weights)
    tau = 1
    while st.error > tol:
        lap = st.diagram.mass_derivative(st.conductances, problem.threads)
        b = -st.masses * (st.logs - st.masses @ st.logs / st.masses.sum())
        d, it, res = lap.solve(b, st.masses, 1e-3, 100, problem.threads)
        tau = min(1, 4 * tau)
        while True:
            new = st.stage.at(st.weights + tau * d, st)
            if new and new.merit < st.merit:
                break
            tau /= 2
            if tau < 1e-6:
                return Outcome(st.weights, "stalled")
        st = new
        monitor.record(st.weights, st.error, tau)
    return Outcome(st.weights, None, (st.diagram, st.masses), tol)
