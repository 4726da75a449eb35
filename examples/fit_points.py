"""Fitting a point cloud to a density by gradient descent in PyTorch.

The loss is the squared Wasserstein distance itself, with no sampling and no smoothing. The points
are free here, but could as well be the output of a network.

    python examples/fit_points.py [points]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import torch

import laguerre as lg
from laguerre.torch import transport_cost

STEPS, SHOWN = 30, (0, 4, 30)


def spiral(pixels=200):
    """A density of mass 1 with two arms."""
    x, y = (np.indices((pixels, pixels)) + 0.5) / pixels * 2 - 1
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    values = 0.002 + np.exp(2.5 * (np.cos(2 * angle - 12 * radius) - 1) - (radius / 0.75) ** 6)
    return lg.Image(values / values.mean() / 4, [-1, -1], [1, 1])


def main(count=800):
    density = spiral()
    torch.manual_seed(0)
    points = (0.1 * torch.randn(count, 2, dtype=torch.float64) - 0.55).requires_grad_()
    optimizer = torch.optim.SGD([points], lr=0.06 * count, momentum=0.5)

    losses, clouds = [], []
    for _ in range(STEPS + 1):
        optimizer.zero_grad()
        loss = transport_cost(density, points, tol=1e-3)
        loss.backward()
        losses.append(loss.item())
        clouds.append(points.detach().numpy().copy())
        optimizer.step()
    print(f"The loss fell from {losses[0]:.3g} to {losses[-1]:.3g}.")

    figure, axes = plt.subplots(1, 4, figsize=(10, 2.7), layout="constrained")
    for ax, step in zip(axes, SHOWN, strict=False):
        ax.imshow(density.values.T, "Blues", origin="lower", extent=(-1, 1, -1, 1), alpha=0.55)
        ax.scatter(*clouds[step].T, s=2.5, color="#b2182b", linewidths=0)
        ax.set(title=f"step {step}", xticks=[], yticks=[], xlim=(-1, 1), ylim=(-1, 1))
    axes[3].semilogy(losses, color="#b2182b")
    axes[3].set(xlabel="step", title="loss $W_2^2$")
    axes[3].spines[["top", "right"]].set_visible(False)
    figure.savefig("fit_points.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
