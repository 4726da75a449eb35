"""One problem by five methods, all judged by the same exact cells.

Each method stops at its own default tolerance, on the masses that it works on. The exact cells of
its weights then give its true error, and bounds that are sure to hold the optimal cost.

    python examples/five_solvers.py [sites]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg

# With colours that the colour-blind can tell apart, and a marker for print in grey.
METHODS = {
    "newton": {"color": "#0072b2", "marker": "o"},
    "oliker-prussner": {"color": "#e69f00", "marker": "s"},
    "entropic": {"color": "#009e73", "marker": "^"},
    "sinkhorn": {"color": "#cc79a7", "marker": "D"},
    "auction": {"color": "#222222", "marker": "v"},
}


def main(count=200):
    square = lg.Box([0, 0], [1, 1])
    sites = square.sample(count) ** 1.5
    solutions = {method: lg.solve(square, sites, method=method) for method in METHODS}

    print(f"{'method':<16}{'iterations':>11}{'error':>10}  the optimal cost lies in")
    for method, solution in solutions.items():
        lower, upper = solution.cost_bounds
        print(
            f"{method:<16}{solution.iterations:>11}{solution.error:>10.1e}  "
            f"[{lower:.8f}, {upper:.8f}]"
        )

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    for method, solution in solutions.items():
        steps, errors = np.transpose([(r.iteration, r.error) for r in solution.history])
        style = {"markersize": 3.5, "linewidth": 1.2, **METHODS[method]}
        left.loglog(steps, np.where(errors > 0, errors, np.nan), **style)
        misses = np.sort(np.abs(solution.masses / solution.targets - 1))
        right.semilogy(np.linspace(0, 100, count), misses, label=method, markevery=0.1, **style)
    left.set(title="What each method measures", xlabel="iteration", ylabel="largest relative error")
    right.set(title="What its exact cells hold", xlabel="% of the cells", ylabel="relative error")
    figure.legend(loc="outside lower center", ncols=len(METHODS), frameon=False)
    figure.savefig("five_solvers.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
