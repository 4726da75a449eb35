import numpy as np
import pytest

import laguerre as lg

RANDOM = np.random.default_rng(0)
TENT = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 0.5, 0.4]]
ROOF = [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
SOURCES = {
    "square": lg.Box([0, 0], [1, 1]),
    "torus": lg.Box([0, 0], [1, 2], periodic=True),
    "slab": lg.Box([0, 0, 0], [1, 1, 1], periodic=[True, False, True]),
    "image": lg.Image(RANDOM.random((5, 4)), upper=[1, 1]),
    "voxels": lg.Image(RANDOM.random((3, 4, 2)), upper=[1, 1, 1], periodic=True),
    "polygon": lg.Polygon([[0, 0], [1, 0], [1, 1], [0.5, 0.3], [0, 1]]),
    "function": lg.Box([0, 0], [1, 1], density=lambda x: 1 + x[:, 0] * x[:, 1]),
    "cap": lg.Sphere(half_angle=2),
    "surface": lg.Mesh(TENT, ROOF, vertex_density=[1, 2, 3, 4, 0]),
}


@pytest.mark.parametrize("count", [1, 2, 12])
@pytest.mark.parametrize("cost", ["quadratic", "bilinear"])
@pytest.mark.parametrize("name", SOURCES)
def test_the_jacobian_matches_central_differences(name, cost, count):
    source, random = SOURCES[name], np.random.default_rng(1)
    sites, weights = source.sample(count), random.normal(0, 0.02, count)
    if np.any(periodic := getattr(source, "periodic", False)):
        sites[::2] += 2 * periodic
        cost = "quadratic"
    if cost == "bilinear":
        weights = (weights - (sites**2).sum(1)) / 2
    moves = random.normal(size=sites.shape)

    def at(step):
        return lg.tessellate(source, sites + 1e-6 * step * moves, weights, cost=cost)

    expected = (8 * (at(1).masses - at(-1).masses) - at(2).masses + at(-2).masses) / 12e-6
    assert at(0).mass_jacobian @ moves.ravel() == pytest.approx(expected, abs=1e-7)


def test_a_bisector_moves_half_as_fast_as_a_site():
    cells = lg.tessellate(SOURCES["square"], [[0.25, 0.5], [0.75, 0.5]])
    assert cells.mass_jacobian.toarray() == pytest.approx(np.outer([1, -1], [0.5, 0, 0.5, 0]))
