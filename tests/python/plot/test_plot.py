from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import laguerre as lg
from laguerre._plot import plot_convergence

SQUARE = lg.Box([0, 0], [1, 1])
PAIR = lg.tessellate(SQUARE, [[0.25, 0.5], [0.75, 0.5]], [0.25, 0])
LOW, HIGH = (np.array(colormaps["viridis"](end)[:3]) for end in (0.0, 1.0))


@pytest.fixture
def ax():
    return Figure().add_subplot()


def seen_at(ax, *points):
    """The colours that are drawn at points of the axes."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    x, y = ax.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[-1 - y, x, :3] / 255


@pytest.mark.parametrize("color", ["masses", "weights", [5, -1], {"$ a": [1, 0]}])
def test_cells_take_the_colour_of_their_value(ax, color):
    assert PAIR.plot(ax, color=color) is ax
    assert seen_at(ax, (0.7, 0.2), (0.8, 0.2)) == pytest.approx(np.array([HIGH, LOW]), abs=0.01)
    assert ax.get_aspect() == 1


def test_text_gets_a_legend_and_an_unknown_value_is_grey(ax):
    PAIR.plot(ax, color={"phase": ["iron", "_slag"]})
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_slag", "iron"]
    PAIR.plot(ax, color=[np.nan, 1])
    assert seen_at(ax, (0.5, 0.2)) == pytest.approx(0.8, abs=0.01)


def test_equal_masses_have_one_colour_despite_the_tolerance(ax):
    sites = SQUARE.sample(9)
    solution = lg.solve(SQUARE, sites)
    solution.plot(ax, color="masses")
    assert np.ptp(ax.collections[0].get_facecolors(), axis=0).max() < 0.01


def test_a_hole_stays_blank(ax):
    shell = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    lg.tessellate(lg.Polygon(3 * shell, [shell + 1]), [[0.5, 0.5]]).plot(ax)
    hole, *ring = seen_at(ax, (1.5, 1.5), (0.5, 1.4), (2.5, 1.6), (1.4, 2.5))
    assert hole.tolist() == [1, 1, 1]
    assert ring[0].tolist() == ring[1].tolist() == ring[2].tolist() != [1, 1, 1]


def test_an_image_lies_upright_under_the_edges(ax):
    lg.tessellate(lg.Image([[0, 1], [2, 4]], [10, 20], [14, 22]), [[12, 21]]).plot(ax)
    greys = seen_at(ax, (11, 20.5), (11, 21.5), (13, 20.5), (13, 21.5))[:, 0]
    assert greys == pytest.approx([0, 0.25, 0.5, 1], abs=0.01)


def test_cells_on_an_image_have_the_colours_of_their_key(ax):
    lg.tessellate(lg.Image([[1], [9]], upper=[1, 1]), PAIR.sites).plot(ax, color=[1, 0])
    assert seen_at(ax, (0.1, 0.2), (0.9, 0.2)) == pytest.approx(np.array([HIGH, LOW]), abs=0.01)


def test_sites_are_wrapped_with_their_cells(ax):
    channel = lg.Box([0, 0], [1, 1], periodic=[True, False])
    lg.tessellate(channel, [[1.125, 0.5], [-2.25, 0.25]]).plot(ax, wrap=True)
    assert ax.lines[-1].get_xydata().tolist() == [[0.125, 0.5], [0.75, 0.25]]


def test_in_3d_a_cell_that_is_enclosed_is_hidden_and_the_top_is_up(ax):
    cube = lg.Box([0, 0, 0], [1, 1, 1])
    sites = [[0.5, 0.5, 0.5], *(0.5 + 0.3 * np.vstack([-np.eye(3), np.eye(3)]))]
    lg.tessellate(cube, sites).plot(ax, color=[0, 1, 1, 1, 1, 1, np.nan])
    picture = np.asarray(ax.images[0].get_array(), dtype=float)
    red, green, blue, alpha = np.moveaxis(picture, 2, 0)
    grey = (red == green) & (green == blue) & (alpha > 0)
    assert not ((blue > 4 * green) & (red > 4 * green)).any()
    assert 0.1 < grey.mean() < 0.3
    assert np.nonzero(grey)[0].mean() < len(picture) / 3


def test_no_crack_shows_between_the_flat_pieces_of_a_sphere(ax):
    lg.tessellate(lg.Sphere(), [[0, 0, 1]]).plot(ax)
    picture = np.asarray(ax.images[0].get_array(), dtype=int)
    rim = len(picture) // 5
    # Shading changes little from piece to piece. A crack would be drawn as an edge, in ink.
    assert np.abs(np.diff(picture[rim:-rim, rim:-rim], axis=0)).max() < 25


@pytest.mark.parametrize("color", ["age", [1, 2, 3], {"a": [1, 2], "b": [1, 2]}, [[1, 2], [3, 4]]])
def test_a_colour_that_is_no_field_is_refused(ax, color):
    with pytest.raises(lg.InputError, match="color must be"):
        PAIR.plot(ax, color=color)


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_a_saved_picture_is_the_same_every_time(tmp_path, name, start):
    contents = []
    for _ in range(2):
        PAIR.save(tmp_path / name)
        contents.append((tmp_path / name).read_bytes())
    assert contents[0] == contents[1]
    assert contents[0].startswith(start)


def test_convergence_is_drawn_on_a_logarithmic_scale(ax):
    errors = {"fast": [0.1, 1e-3, 0], "slow": [0.5, 0.25]}
    histories = {
        name: [SimpleNamespace(iteration=k, error=error) for k, error in enumerate(values, 1)]
        for name, values in errors.items()
    }
    plot_convergence(histories, ax)
    assert {line.get_label(): list(line.get_ydata()) for line in ax.lines} == errors
    assert ax.get_yscale() == "log"
