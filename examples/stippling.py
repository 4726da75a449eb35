"""Stippling a photograph: every dot stands for the same amount of ink.

The photograph is Matplotlib's sample of Grace Hopper. For one of your own, there is also the
command `laguerre stipple photo.png -n 20000 -o dots.svg`.

    python examples/stippling.py [dots]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data
from matplotlib.collections import EllipseCollection

import laguerre as lg


def draw_dots(ax, centres, diameter):
    place = {"units": "xy", "offsets": centres, "offset_transform": ax.transData}
    ax.add_collection(EllipseCollection(diameter, diameter, 0, color="k", lw=0, zorder=3, **place))


def main(count=20_000):
    photograph = plt.imread(get_sample_data("grace_hopper.jpg", asfileobj=False))[:460, 26:486]
    darkness = 1 - photograph @ [0.299, 0.587, 0.114] / 255
    ink = lg.Image(0.01 + 0.7 * darkness[::-1].T ** 2)  # Squaring adds contrast.

    solution = lg.quantize(ink, count, masses="equal", tol=0.1)
    print(solution)

    figure, (whole, detail) = plt.subplots(1, 2, figsize=(9, 4.6), layout="compressed")
    diameter = np.sqrt(4 / np.pi * ink.mass / count)
    solution.plot(detail)
    for ax, limits in [(whole, (0, 460, 0, 460)), (detail, (145, 245, 220, 320))]:
        draw_dots(ax, solution.cells.sites, diameter)
        ax.axis(limits)
        ax.set(aspect="equal", xticks=[], yticks=[])
    detail.images[0].remove()
    whole.add_patch(plt.Rectangle((145, 220), 100, 100, fill=False, color="#f0502a", zorder=4))
    detail.collections[0].set_linewidth(0.5)
    whole.set_title(f"{count:,} dots")
    detail.set_title("Their cells hold equal ink")
    figure.savefig("stippling.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
