"""Many independent solves, mapped over a Dask cluster.

How far are n random points from the uniform density on a square? Each draw is one solve, and Dask
hands them to whichever worker is free. On average n · W₂² grows as log(n) / 4π.

    python examples/many_solves.py [most points]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from dask.distributed import Client

import laguerre as lg

DRAWS = 20


def scaled_cost(count, seed):
    """Runs on a worker. It returns a number, since a whole solution would have to travel back."""
    square = lg.Box([0, 0], [1, 1])
    return count * lg.solve(square, square.sample(count, seed), threads=1).cost


def main(most=10_000):
    counts = np.geomspace(10, most, 7).astype(int).repeat(DRAWS)
    # For other machines, give the address of their scheduler instead.
    with Client(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        costs = client.gather(client.map(scaled_cost, counts.tolist(), range(len(counts))))

    sizes, means = counts[::DRAWS], np.reshape(costs, (-1, DRAWS)).mean(1)
    law = np.log(sizes) / (4 * np.pi)
    figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    ax.scatter(counts, costs, s=10, color="#8fa8c8", label="one draw")
    ax.plot(sizes, means, "o-", color="#1f3f6e", label="mean")
    ax.plot(sizes, law + (means - law).mean(), color="#f0502a", label="log(n) / 4π + constant")
    ax.set(xscale="log", xlabel="random points, $n$", ylabel="$n \\, W_2^2$")
    ax.legend(frameon=False)
    figure.savefig("many_solves.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
