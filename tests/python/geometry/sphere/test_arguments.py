"""A sphere's samples, bounds and copies, and the input that it takes or refuses."""

import pickle
from math import cos, sin

import numpy as np
import pytest
from geometry.sphere.inputs import (
    SPHERE,
    UP,
    costs_between,
    near,
    scattered,
    unit,
)
from scipy.stats import kstest

import laguerre as lg


def test_samples_follow_the_density():
    heights = lg.Sphere(UP, 2).sample(5000) @ UP
    assert kstest(heights, "uniform", (cos(2), 1 - cos(2))).pvalue > 0.01
    points = lg.Sphere(density=lambda x: 1 + x[:, 0]).sample(5000)
    assert np.linalg.norm(points, axis=1) == near(1)
    assert kstest(points[:, 0], lambda x: (1 + x) ** 2 / 4).pvalue > 0.01


def test_bounds_are_those_of_the_cap():
    assert np.array_equal(SPHERE.bounds, [[-1] * 3, [1] * 3])
    expected = np.array([[-sin(1), -1, -sin(1)], [sin(1), -cos(1), sin(1)]])
    assert lg.Sphere([0, -2, 0], 1).bounds == near(expected)


def test_the_reflector_locates_directions_of_any_length():
    cells = lg.tessellate(SPHERE, *scattered("reflector"), cost="reflector")
    points = SPHERE.sample(200)
    expected = (costs_between(points, cells.sites, "reflector") - cells.weights).argmin(1)
    for length in (1e-200, 1, 30):
        assert np.array_equal(cells.locate(length * points), expected)
    with pytest.raises(lg.InputError, match="row 1 is"):
        cells.locate([[1, 0, 0], [0, 0, 0]])


def test_single_precision_directions_are_scaled_and_the_input_is_kept():
    given = SPHERE.sample(20).astype(np.float32).astype(float)
    before = given.copy()
    cells = lg.tessellate(SPHERE, given, cost="reflector")
    assert np.array_equal(given, before)
    assert cells.sites == near(unit(given), 1e-15)


def test_pickling_and_saving_keep_every_digit(tmp_path):
    cap = lg.Sphere([1, 2, 3], 1.1)
    solution = lg.solve(cap, -cap.sample(20), cost="reflector")
    solution.save(tmp_path / "run.npz")
    for copy in (pickle.loads(pickle.dumps(solution)), lg.load(tmp_path / "run.npz")):
        assert repr(copy.cells.source) == repr(cap)
        assert np.array_equal(copy.cells.sites, solution.cells.sites)
        assert np.array_equal(copy.cells.costs, solution.cells.costs)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.Sphere([0, 0, 0]), "axis"),
        (lambda: lg.Sphere([0, 1]), "axis"),
        (lambda: lg.Sphere([0, np.nan, 1]), "axis"),
        (lambda: lg.Sphere(half_angle=0), "half_angle"),
        (lambda: lg.Sphere(half_angle=1e-9), "half_angle"),
        (lambda: lg.Sphere(half_angle=90), "radians"),
        (lambda: lg.Sphere(half_angle=np.nan), "half_angle"),
        (lambda: lg.tessellate(SPHERE, [[0, 1]]), "sites"),
        (lambda: lg.tessellate(SPHERE, [UP, 2 * UP], cost="reflector"), "row 1 has length 2"),
        (lambda: lg.tessellate(SPHERE, [UP], exact=True), "exact"),
    ],
)
def test_unusable_arguments_are_named(call, message):
    with pytest.raises(lg.InputError, match=message):
        call()
