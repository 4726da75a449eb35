"""Calls that are too long or too large end in an exception, soon."""

import numpy as np
import pytest
from discrete.problems import clouds

import laguerre as lg

LONG_CALLS = {
    "auction": lambda: lg.auction(lg.PointCost(*clouds(100_000, 100_000))),
    "single pass": lambda: lg.auction([[0, 0, 9]] * 3, epsilon=1e-12, scaling=False),
    "sinkhorn": lambda: lg.sinkhorn(
        *np.ones((2, 100_000)), lg.PointCost(*clouds(100_000, 100_000)), eta=0.01, textbook=True
    ),
    "grid": lambda: lg.c_transform(lg.GridCost(500_000), np.zeros(500_000), eta=1e12),
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_a_long_call_within_a_second_of_work(name, ctrl_c):
    ctrl_c.press_after(0.4)
    with pytest.raises(KeyboardInterrupt):
        LONG_CALLS[name]()
    assert ctrl_c.was_heeded()


def test_a_plan_or_hessian_too_large_to_store_is_refused():
    ones = np.ones((200, 200))
    result = lg.sinkhorn(ones, ones, lg.GridCost(ones.shape), eta=0.01, textbook=True)
    with pytest.raises(lg.InputError, match=r"40,000 × 40,000 matrix of 11\.9 GiB.*sparse_plan"):
        result.plan()
    with pytest.raises(lg.InputError, match="the Hessian"):
        result.hessian()
    assert np.array_equal(result.sparse_plan().indices, np.arange(40_000))


def test_a_matrix_too_large_to_convert_is_refused():
    with pytest.raises(lg.InputError, match="PointCost"):
        lg.auction(np.broadcast_to(np.float32(1), (100_000, 100_000)))
