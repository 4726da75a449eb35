"""One problem by five methods, all judged by the same exact cells.

Each method stops at its own default tolerance, on the masses that it works on. The exact cells of
its weights then give its true error, and bounds that are sure to hold the optimal cost.

    python examples/five_solvers.py [sites]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import laguerre as lg

METHODS = ["newton", "oliker-prussner", "entropic", "sinkhorn", "auction"]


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
        left.loglog(steps, np.where(errors > 0, errors, np.nan), ".-", markersize=3)
        misses = np.sort(np.abs(solution.masses / solution.targets - 1))
        right.semilogy(np.linspace(0, 100, count), misses, label=method)
    left.set(title="What each method measures", xlabel="iteration", ylabel="largest relative error")
    right.set(title="What its exact cells hold", xlabel="% of the cells", ylabel="relative error")
    figure.legend(loc="outside lower center", ncols=len(METHODS), frameon=False)
    figure.savefig("five_solvers.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
