import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from discrete.problems import COSTS, clouds, failed, matrix_of, optimum
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import laguerre as lg
from laguerre._discrete import auction as auction_module

JAM = lg.PointCost([(-1, 0), (-2, 0), (-3, 0)], [(0, 1), (0, -1), (10, 0)], power=1)


def with_forbidden_pairs(rng, shape, stand_in):
    allowed = rng.random(shape) < 0.2
    allowed[np.arange(shape[0]), rng.permutation(shape[1])[: shape[0]]] = True
    return np.where(allowed, rng.random(shape), stand_in)


KINDS = {
    "uniform": lambda rng, shape: rng.random(shape),
    "signed": lambda rng, shape: rng.normal(size=shape),
    "ties": lambda rng, shape: rng.integers(0, 3, shape),
    "large integers": lambda rng, shape: (
        rng.integers(0, 4, shape) + 2**40 * rng.integers(2, size=shape)
    ),
    "products": lambda rng, shape: np.outer(*map(np.arange, shape)),
    "equal rows": lambda rng, shape: np.broadcast_to(rng.random(shape[1]), shape),
    "sums": lambda rng, shape: rng.random((shape[0], 1)) + rng.random(shape[1]),
    "many magnitudes": lambda rng, shape: 10 ** rng.uniform(-20, 20, shape),
    "offset": lambda rng, shape: 1e9 + rng.random(shape),
    "forbidden": lambda rng, shape: with_forbidden_pairs(rng, shape, np.inf),
    "huge for forbidden": lambda rng, shape: with_forbidden_pairs(rng, shape, 1e30),
}


def assert_optimal(cost):
    matrix, match = matrix_of(cost), lg.auction(cost)
    best = optimum(matrix)
    assert len(set(match.assignment)) == len(matrix)
    assert match.total == pytest.approx(matrix[np.arange(len(matrix)), match.assignment].sum())
    finite = matrix[np.isfinite(matrix)]
    if np.array_equal(finite, finite.round()) and len(matrix) * np.ptp(finite) < 2**50:
        assert match.total == best
    else:
        assert match.total == pytest.approx(best, rel=1e-9, abs=0)
        assert match.gap <= 1e-9 * abs(match.total)
    assert failed(match) == set()


@pytest.mark.parametrize("kind", KINDS)
def test_the_total_is_scipys_on_random_and_degenerate_matrices(kind):
    rng = np.random.default_rng(0)
    for spare in [0, 0, 1, 30] * 10:
        rows = rng.integers(1, 60)
        assert_optimal(KINDS[kind](rng, (rows, rows + spare)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("columns", [520, 700])
def test_a_start_from_coarse_prices_ends_at_the_optimum(kind, columns):
    assert_optimal(KINDS[kind](np.random.default_rng(1), (520, columns)))


@given(
    arrays(
        float,
        st.tuples(st.integers(1, 4), st.integers(4, 5)),
        elements=st.integers(-9, 9).map(float) | st.just(math.inf),
    )
)
def test_the_total_is_the_least_of_all_assignments(matrix):
    rows, columns = map(range, matrix.shape)
    best = min(
        matrix[rows, list(order)].sum() for order in itertools.permutations(columns, len(rows))
    )
    if best == math.inf:
        with pytest.raises(lg.InputError, match="no full matching"):
            lg.auction(matrix)
    else:
        assert lg.auction(matrix).total == best


@pytest.mark.parametrize("name", COSTS)
def test_each_kind_of_cost_gives_the_optimum_of_its_matrix(name):
    assert_optimal(COSTS[name])


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("layout", ["near", "far", "lattice", "repeated", "spare"])
def test_many_points_give_the_optimum_of_their_matrix(layout, power):
    x, y = clouds(600, 900 if layout == "spare" else 600)
    if layout == "far":
        y += 1000
    elif layout == "lattice":
        x, y = (30 * x).round(), (30 * y).round()
    elif layout == "repeated":
        x, y = x[np.arange(600) % 3], y[np.arange(600) % 7]
    assert_optimal(lg.PointCost(x, y, power))


@pytest.mark.parametrize("seed", range(20, 30))
def test_far_points_whose_costs_differ_only_by_rounding_are_matched(seed):
    rng = np.random.default_rng(seed)
    x, y = (rng.random(3) + rng.normal(0, 2e-14, (count, 3)) for count in (100, 300))
    cost = lg.PointCost(x + 1000, np.r_[y, rng.random((50, 3)) - 1])
    match = lg.auction(cost)
    assert match.total == pytest.approx(optimum(matrix_of(cost)), rel=1e-14)
    assert failed(match) == set()


def test_the_library_problem_of_size_100_costs_305(data):
    numbers = np.array((data / "assignment" / "assign100.txt").read_text().split(), dtype=int)
    assert lg.auction(numbers[1:].reshape(100, 100)).total == 305


def test_the_example_that_jams_without_epsilon_is_solved():
    assert lg.auction(JAM).total == pytest.approx(11 + math.sqrt(5) + math.sqrt(10), rel=1e-15)
    with pytest.raises(lg.InputError, match="epsilon must be positive"):
        lg.auction(JAM, epsilon=0)


@pytest.mark.parametrize("scaling", [True, False])
@pytest.mark.parametrize(
    ("matrix", "total"),
    [
        ([[5, 3, 8, 2, 9, 4, 7, 6]], 2),
        ([[7.5]], 7.5),
        (np.full((6, 6), 0.25), 1.5),
        (np.zeros((3, 4)), 0),
        ([[-1, -5], [-4, -9]], -10),
    ],
)
def test_small_and_flat_matrices_give_their_optimum(matrix, total, scaling):
    match = lg.auction(matrix, scaling=scaling)
    assert match.total == total
    assert match.validate().ok


@pytest.mark.parametrize("factor", [1e-300, 1e-12, 1e32, 1e270])
def test_scaling_the_costs_keeps_the_assignment_optimal(factor):
    rng = np.random.default_rng(2)
    for matrix in rng.random((40, 40)), rng.integers(-5, 5, (30, 40)):
        chosen = matrix[np.arange(len(matrix)), lg.auction(matrix * factor).assignment]
        assert math.fsum(chosen) == optimum(matrix)


@pytest.mark.parametrize("scaling", [True, False])
@pytest.mark.parametrize("columns", [50, 65])
@pytest.mark.parametrize("epsilon", [0.3, 0.02, 0.001])
def test_prices_give_slackness_and_bracket_the_optimum(epsilon, columns, scaling):
    matrix = matrix_of(lg.PointCost(*clouds(50, columns)))
    match = lg.auction(matrix, epsilon=epsilon, scaling=scaling)
    offers = matrix + match.prices
    assert (offers[np.arange(50), match.assignment] <= offers.min(axis=1) + epsilon).all()
    dual = offers.min(axis=1).sum() - match.prices.sum()
    assert dual <= optimum(matrix) <= match.total
    assert match.total - dual == pytest.approx(match.gap)
    assert match.gap <= 50 * epsilon
    assert failed(match) == set()


def test_a_large_epsilon_does_miss_the_optimum():
    matrix = matrix_of(lg.PointCost(*clouds(50, 50)))
    assert lg.auction(matrix, epsilon=0.3, scaling=False).total > optimum(matrix) + 0.1


@given(arrays(float, 12, elements=st.floats(-2, 2)))
def test_no_prices_give_a_dual_above_the_one_that_the_auction_attains(prices):
    matrix = np.random.default_rng(3).random((12, 12))
    match = lg.auction(matrix)
    attained = lg.c_transform(matrix, -match.prices).sum() - match.prices.sum()
    assert attained == pytest.approx(optimum(matrix), rel=1e-9)
    assert lg.c_transform(matrix, -prices).sum() - prices.sum() <= attained + match.gap + 1e-13


@pytest.mark.parametrize("epsilon", [1e-2, 1e-3, 1e-4])
def test_the_single_pass_takes_bids_in_proportion_to_one_over_epsilon(epsilon):
    matrix = matrix_of(JAM)
    # Two prices, each raised by 2ε at most, must make up for the distance to the third column.
    detour = (matrix[:, 2] - matrix[:, 0]).min()
    bids = lg.auction(JAM, epsilon=epsilon, scaling=False).bids
    assert detour / (2 * epsilon) <= bids <= 3 * (np.ptp(matrix) / epsilon + 1)


@pytest.mark.parametrize("epsilon", [1e-2, 1e-6, 1e-10])
@pytest.mark.parametrize("cost", [JAM, np.outer(np.arange(20), np.arange(20)) / 400])
def test_scaling_takes_bids_in_proportion_to_the_logarithm(cost, epsilon):
    matrix = matrix_of(cost)
    passes = math.ceil(math.log2(np.ptp(matrix) / epsilon))
    assert lg.auction(cost, epsilon=epsilon).bids <= 3 * len(matrix) ** 2 * passes


def test_a_single_pass_that_goes_on_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr(auction_module, "_MAX_SINGLE_BIDS", 1000)
    with pytest.raises(lg.ConvergenceError, match="scaling=True") as caught:
        lg.auction(JAM, epsilon=1e-9, scaling=False)
    assert caught.value.solution.total == pytest.approx(optimum(matrix_of(JAM)))


def test_an_epsilon_below_the_rounding_of_prices_is_an_error():
    matrix = np.random.default_rng(4).random((60, 60))
    with pytest.raises(lg.ConvergenceError, match="float64") as caught:
        lg.auction(matrix, epsilon=1e-30)
    assert caught.value.solution.total == optimum(matrix)


def test_each_check_fails_on_its_own_corruption():
    match = lg.auction(np.random.default_rng(5).random((20, 24)))
    assignment, unused = match.assignment, np.setdiff1d(np.arange(24), match.assignment)

    def corrupt(**changes):
        return failed(replace(match, **changes))

    assert corrupt() == set()
    assert "assignment" in corrupt(assignment=np.r_[assignment[1], assignment[1:]])
    assert "assignment" in corrupt(assignment=np.r_[-1, assignment[1:]])
    assert corrupt(assignment=assignment[::-1]) == {"total", "slackness", "gap"}
    assert corrupt(total=match.total + 1e-9) == {"total"}
    assert corrupt(prices=np.zeros(24), gap=100.0) == {"slackness"}
    assert corrupt(prices=match.prices + np.isin(np.arange(24), unused)) == {"gap"}
    assert corrupt(prices=np.full(24, np.nan)) == {"slackness", "gap"}


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ([[1, 2], [np.nan, 3]], r"cost\[1, 0\] = nan"),
        ([[1, -np.inf], [2, 3]], r"cost\[0, 1\] = -inf"),
        ([[1, 2], [np.inf, np.inf]], "row 1 is inf in every column"),
        ([[1, np.inf, np.inf], [0, 0, 0], [2, np.inf, np.inf]], "rows 0, 2 are finite in only 1"),
        (np.ones((3, 2)), "3 rows but only 2 columns"),
        (np.ones((0, 2)), "at least one row"),
        ([1, 2], "shape"),
        ([[1, 2], [3]], "rectangular"),
        ([["1", "2"]], "real numbers"),
    ],
)
def test_an_unusable_cost_is_named(cost, message):
    with pytest.raises(lg.InputError, match=message):
        lg.auction(cost)


def test_a_large_matrix_without_a_matching_is_refused_before_any_bid(monkeypatch):
    monkeypatch.delattr(auction_module, "scaled_passes")
    matrix = np.random.default_rng(6).random((800, 800))
    matrix[:401, 400:] = np.inf
    with pytest.raises(lg.InputError, match="401 rows"):
        lg.auction(matrix)


def test_any_layout_of_a_matrix_is_accepted_and_left_alone():
    matrix = np.random.default_rng(7).integers(100, size=(20, 60)).astype(float)
    for given_matrix in (
        matrix.astype("f4"),
        matrix.astype("u1"),
        np.asfortranarray(matrix),
        matrix[:, ::2],
        matrix,
    ):
        before = given_matrix.copy()
        given_matrix.flags.writeable = False
        assert lg.auction(given_matrix).total == optimum(before.astype(float))
        assert np.array_equal(given_matrix, before)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_threads_do_not_change_the_result(as_matrix):
    cost = lg.PointCost(*clouds(900, 1000))
    one, two = (lg.auction(matrix_of(cost) if as_matrix else cost, threads=k) for k in (1, 2))
    assert np.array_equal(one.assignment, two.assignment)
    assert np.array_equal(one.prices, two.prices)
    assert one.bids == two.bids
