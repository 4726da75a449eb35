import numpy as np
import pytest
from discrete.problems import COSTS, clouds, matrix_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array
from scipy.special import logsumexp

import laguerre as lg


def expected(matrix, v, eta):
    return (matrix - v).min(axis=1) if eta == 0 else -eta * logsumexp((v - matrix) / eta, axis=1)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("name", COSTS)
def test_the_transform_is_the_dense_formula(name, axis):
    matrix = matrix_of(COSTS[name]) if axis else matrix_of(COSTS[name]).T
    rng = np.random.default_rng(0)
    v = rng.normal(size=matrix.shape[1]) * matrix.std()
    v[rng.random(len(v)) < 0.2] = -np.inf
    for eta in 0, 1e-9, 1e-3, 0.3, 50:
        found = lg.c_transform(COSTS[name], v, eta=eta, axis=axis)
        np.testing.assert_allclose(found, expected(matrix, v, eta), rtol=1e-13, atol=1e-14)


@given(
    seed=st.integers(0, 1000),
    dim=st.integers(1, 4),
    power=st.sampled_from([0.5, 1, 1.5, 2, 4]),
    slope=st.floats(-5, 5),
    shift=st.sampled_from([0, 3, 1e4]),
    eta=st.sampled_from([0, 1e-4, 1e-2]),
)
def test_skipping_far_points_loses_nothing_under_steep_potentials(
    seed, dim, power, slope, shift, eta
):
    x, y = clouds(20, 700, dim, seed)
    cost = lg.PointCost(x + shift, y, power)
    matrix, v = matrix_of(cost), slope * y[:, 0] + (y**2).sum(axis=1)
    np.testing.assert_allclose(
        lg.c_transform(cost, v, eta=eta), expected(matrix, v, eta), rtol=1e-13, atol=1e-13
    )


def test_on_a_grid_it_is_the_squared_distance_transform():
    seeds = np.random.default_rng(1).random((40, 33, 5)) < 0.003
    found = lg.c_transform(lg.GridCost(seeds.shape), np.where(seeds, 0, -np.inf))
    assert np.array_equal(found, (distance_transform_edt(~seeds) ** 2).round())


@pytest.mark.parametrize("eta", [1, 1e-2, 1e-4])
def test_the_smoothed_transform_lies_within_eta_log_m_of_the_minimum(eta):
    flat = lg.c_transform(np.zeros((1, 50)), np.zeros(50), eta=eta)
    assert flat == pytest.approx(-eta * np.log(50))
    cost, v = COSTS["points"], np.linspace(0, 0.1, 210)
    below = lg.c_transform(cost, v) - lg.c_transform(cost, v, eta=eta)
    assert 0 <= below.min() <= below.max() <= eta * np.log(210)


def test_a_row_with_nothing_to_choose_from_is_inf():
    for eta in 0, 1:
        assert list(lg.c_transform([[np.inf, 1], [2, 3]], [0, -np.inf], eta=eta)) == [np.inf, 2]
        assert list(lg.c_transform(lg.GridCost(2), [-np.inf] * 2, eta=eta)) == [np.inf] * 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.c_transform([[1, 2]], [0]), r"v must have shape \(2,\)"),
        (lambda: lg.c_transform([[1, 2]], [0, np.nan]), r"v\[1\] = nan"),
        (lambda: lg.c_transform([[1, 2]], [0, np.inf]), r"v\[1\] = inf"),
        (lambda: lg.c_transform([[1, 2]], [0, 0], eta=-1), "eta"),
        (lambda: lg.c_transform([[1, 2]], [0, 0], axis=2), "axis"),
        (lambda: lg.c_transform(csr_array([[1, 2]]), [0, 0]), "dense"),
        (lambda: lg.PointCost([[0, 0]], [[0, 0, 0]]), r"y must have shape \(n, 2\)"),
        (lambda: lg.PointCost([[0, np.nan]], [[0, 0]]), r"x\[0, 1\] = nan"),
        (lambda: lg.PointCost([], [0]), "x must have shape"),
        (lambda: lg.PointCost([0], [1], power=0), "power"),
        (lambda: lg.PointCost([0], [1e30], power=20), "scale x and y down"),
        (lambda: lg.GridCost((3, 0)), "shape"),
        (lambda: lg.GridCost((2.5, 2)), "shape"),
        (lambda: lg.GridCost(()), "shape"),
        (lambda: lg.GridCost((10**6, 10**6)), "at most"),
    ],
)
def test_an_unusable_argument_is_named(call, message):
    with pytest.raises(lg.InputError, match=message):
        call()
