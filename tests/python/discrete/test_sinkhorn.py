import math
from dataclasses import replace

import numpy as np
import ot
import pytest
from discrete.problems import COSTS, clouds, failed, matrix_of, optimum
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, xlogy

import laguerre as lg


def masses_for(cost, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.dirichlet(np.full(size, 3)) for size in matrix_of(cost).shape]


def assert_solves(a, b, cost, eta, tol=1e-6, **options):
    """The plan has the form and the marginals that make it the one optimum."""
    result = lg.sinkhorn(a, b, cost, eta=eta, tol=tol, **options)
    matrix, a, b = matrix_of(cost), np.ravel(a), np.ravel(b)
    plan = np.exp((result.u.reshape(-1, 1) + result.v.ravel() - matrix) / eta)
    np.testing.assert_allclose(plan.sum(axis=1), a, rtol=tol)
    np.testing.assert_allclose(plan.sum(axis=0), b * (a.sum() / b.sum()), rtol=tol)
    np.testing.assert_allclose(result.plan(), plan, rtol=tol, atol=1e-300)
    assert result.cost == pytest.approx(plan[plan > 0] @ matrix[plan > 0], rel=tol, abs=tol * eta)
    assert failed(result) == set()
    return result


def stopped_after(count, *problem, eta):
    with pytest.raises(lg.ConvergenceError, match=f"after {count} iterations") as caught:
        lg.sinkhorn(*problem, eta=eta, tol=1e-13, max_iter=count, textbook=True)
    return caught.value.solution


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("name", COSTS)
def test_the_plan_is_pots(name, textbook):
    matrix, (a, b) = matrix_of(COSTS[name]), masses_for(COSTS[name])
    eta = np.ptp(matrix) / 60
    result = assert_solves(a, b, COSTS[name], eta, 1e-10, textbook=textbook)
    theirs = ot.sinkhorn(a, b, matrix, eta, stopThr=1e-14, numItermax=10_000)
    np.testing.assert_allclose(result.plan(), theirs, rtol=1e-7)


def test_two_points_give_the_closed_form():
    stay = 1 / (1 + math.exp(-1 / 0.3))
    plan = lg.sinkhorn([1, 1], [5, 5], [[0, 1], [1, 0]], eta=0.3).plan()
    np.testing.assert_allclose(plan, [[stay, 1 - stay], [1 - stay, stay]], rtol=1e-14)


@pytest.mark.parametrize("name", COSTS)
def test_a_small_eta_gives_nearly_the_unsmoothed_cost(name):
    matrix, (a, b) = matrix_of(COSTS[name]), masses_for(COSTS[name])
    eta = 1e-6 * np.ptp(matrix)
    excess = assert_solves(a, b, COSTS[name], eta, 1e-8).cost - ot.emd2(a, b, matrix)
    assert -1e-8 * np.ptp(matrix) <= excess <= eta * math.log(matrix.size)


@pytest.mark.parametrize("eta", [1e-2, 1e-5])
@pytest.mark.parametrize("shape", [(1100, 1200), (4500, 30), (30, 1500)])
def test_a_start_from_coarse_points_ends_at_the_same_plan(shape, eta):
    cost = lg.PointCost(*clouds(*shape))
    assert_solves(*masses_for(cost), cost, eta)


@pytest.mark.parametrize("eta", [1e-8, 1e3, 1e200])
def test_the_plan_runs_from_the_assignment_to_the_product(eta):
    matrix = np.random.default_rng(0).random((40, 40))
    result = assert_solves(np.ones(40), np.ones(40), matrix, eta)
    assert result.cost == pytest.approx(optimum(matrix) if eta < 1 else matrix.sum() / 40, rel=1e-3)


@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 40), st.integers(1, 40)),
    log_eta=st.floats(-6, 1),
    unevenness=st.sampled_from([0, 1, 10]),
    kind=st.sampled_from(["random", "ties", "points", "clusters"]),
    scale=st.sampled_from([1e-12, 1, 1e32]),
)
def test_any_problem_is_solved(seed, shape, log_eta, unevenness, kind, scale):
    rng = np.random.default_rng(seed)
    a, b = (rng.random(size) ** unevenness for size in shape)
    if kind in ("random", "ties"):
        matrix = rng.normal(size=shape).round(0 if kind == "ties" else 15)
    else:
        x, y = clouds(*shape, seed=seed)
        if kind == "clusters":
            x, y = x / 50 + rng.integers(2, size=x.shape), y / 50 + rng.integers(2, size=y.shape)
        matrix = matrix_of(lg.PointCost(x, y))
    assert_solves(a, b, scale * matrix, scale * 10**log_eta)


def test_each_marginal_of_two_narrow_gaussians_is_met_far_into_the_tails():
    x, y = np.indices((32, 30))
    a, b = np.exp(-((x - 8) ** 2 + (y - 9) ** 2) / 4), np.exp(-((x - 22) ** 2 + (y - 20) ** 2) / 9)
    assert a.min() < 1e-100
    result = assert_solves(a, b, lg.GridCost(a.shape), eta=0.5)
    assert result.u.shape == result.v.shape == result.gradient().shape == a.shape


def test_clusters_that_exchange_little_mass_converge():
    rng = np.random.default_rng(1)
    points = rng.normal(0, 0.02, (400, 2)) + rng.random((8, 2))[np.arange(400) % 8]
    b = 1 + rng.random(400) / 100
    assert_solves(np.ones(400), b, lg.PointCost(points, points), 1e-3, 1e-9, max_iter=500)


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("name", ["matrix", "points", "grid"])
def test_zero_masses_give_zero_rows_and_columns(name, textbook):
    a, b = masses_for(COSTS[name])
    a[::3] = b[1::4] = 0
    result = assert_solves(
        a, b, COSTS[name], 1e-3 * np.ptp(matrix_of(COSTS[name])), textbook=textbook
    )
    assert np.array_equal(result.plan().any(axis=1), a > 0)
    assert np.array_equal(result.plan().any(axis=0), b > 0)
    assert np.array_equal(result.u == -np.inf, a == 0)
    assert np.array_equal(result.v == -np.inf, b == 0)
    assert not result.gradient()[b == 0].any()
    assert not result.hessian()[b == 0].any()


@pytest.mark.parametrize("total", [1e-250, 7, 1e250])
def test_the_plan_has_the_mass_of_a(total):
    a, b = masses_for(COSTS["points"])
    plan = lg.sinkhorn(total * a, 3 * b, COSTS["points"], eta=0.01).plan()
    np.testing.assert_allclose(plan.sum(axis=0), total * b, rtol=1e-6)


@pytest.mark.parametrize("forbidden", [np.inf, 1e9, 1e200])
def test_forbidden_pairs_carry_nothing(forbidden):
    rng = np.random.default_rng(2)
    matrix = np.where(
        np.arange(30)[:, None] % 3 == np.arange(60) % 3, rng.random((30, 60)), forbidden
    )
    b = np.repeat(rng.random(20), 3)
    b[::3] = b.sum() / 60
    assert not assert_solves(np.ones(30), b, matrix, eta=1e-3).plan()[matrix > 1].any()


def test_a_plan_on_the_edge_of_what_is_allowed_is_found():
    matrix = np.where(np.tri(6), 1.0, np.inf)
    plan = assert_solves(np.ones(6), np.ones(6), matrix, eta=0.1).plan()
    np.testing.assert_allclose(plan, np.eye(6), atol=1e-5)


def test_the_smoothed_primal_and_dual_meet_and_other_potentials_fall_short():
    matrix, (a, b), eta = matrix_of(COSTS["points"]), masses_for(COSTS["points"]), 0.01
    result = lg.sinkhorn(a, b, matrix, eta=eta, tol=1e-11)
    plan = result.plan()
    primal = (matrix * plan + eta * (xlogy(plan, plan) - plan)).sum()

    def dual(u, v):
        return a @ u + b @ v - eta * np.exp((u[:, None] + v - matrix) / eta).sum()

    assert dual(result.u, result.v) == pytest.approx(primal, abs=1e-11)
    for nudge in np.random.default_rng(3).normal(0, eta / 100, (5, len(b))):
        assert dual(result.u, result.v + nudge) < primal - 1e-8


def test_the_textbook_iteration_is_the_papers():
    matrix, (a, b), eta = COSTS["matrix"], masses_for(COSTS["matrix"]), 0.1
    v = np.zeros(len(b))
    for count in range(1, 5):
        u = eta * (np.log(a) - logsumexp((v - matrix) / eta, axis=1))
        result = stopped_after(count, a, b, matrix, eta=eta)
        np.testing.assert_allclose(result.u, u, atol=1e-13)
        np.testing.assert_allclose(result.v, v, atol=1e-13)
        v = eta * (np.log(b) - logsumexp((u[:, None] - matrix) / eta, axis=0))


@pytest.mark.parametrize("eta", [0.15, 0.25, 0.5])
def test_the_textbook_iteration_contracts_at_the_proven_rate(eta):
    # With nearly equal masses this cost is the worst case: the true rate is tanh²(1 / 2η).
    problem = [0.5, 0.5], [0.5001, 0.4999], [[0, 1], [1, 0]]
    fixed = lg.sinkhorn(*problem, eta=eta, tol=1e-13).v
    distances = np.array(
        [np.ptp(stopped_after(k, *problem, eta=eta).v - fixed) for k in range(1, 8)]
    )
    rates = distances[1:] / distances[:-1]
    assert (rates <= 1 - math.exp(-1 / eta)).all()
    np.testing.assert_allclose(rates, math.tanh(1 / (2 * eta)) ** 2, rtol=1e-3)


def test_the_acceleration_keeps_the_fixed_point_in_a_fraction_of_the_iterations():
    problem = *masses_for(COSTS["points"]), COSTS["points"]
    fast, plain = (lg.sinkhorn(*problem, eta=1e-3, tol=1e-9, textbook=t) for t in (False, True))
    assert np.ptp(fast.v - plain.v) < 1e-9
    assert fast.iterations < plain.iterations / 10


@pytest.mark.parametrize("name", ["matrix", "points", "grid"])
def test_the_gradient_and_hessian_are_the_derivatives_of_the_dual(name):
    matrix, (a, b) = matrix_of(COSTS[name]), masses_for(COSTS[name])
    eta = np.ptp(matrix) / 30
    result = stopped_after(2, 3 * a, b, COSTS[name], eta=eta)
    way = np.random.default_rng(4).normal(size=len(b)) * eta * 1e-3
    low, middle, high = (
        3 * (b @ v - eta * a @ logsumexp((v - matrix) / eta, axis=1))
        for v in (result.v - way, result.v, result.v + way)
    )
    hessian = result.hessian()
    assert result.gradient() @ way == pytest.approx((high - low) / 2, rel=1e-4, abs=0)
    assert way @ hessian @ way == pytest.approx(high - 2 * middle + low, rel=1e-5, abs=0)
    assert np.array_equal(hessian, hessian.T)
    values, vectors = np.linalg.eigh(hessian)
    assert abs(values[-1]) < 1e-9 * -values[-2]
    np.testing.assert_allclose(np.abs(vectors[:, -1]), len(b) ** -0.5)


@pytest.mark.parametrize("name", ["matrix", "points", "grid"])
def test_the_sparse_plan_is_the_dense_one_above_the_threshold(name):
    a, b = masses_for(COSTS[name])
    a[0] = b[2] = 0
    result = lg.sinkhorn(a, b, COSTS[name], eta=np.ptp(matrix_of(COSTS[name])) / 300)
    plan = result.plan()
    plan[plan < 1e-4 * a[:, None]] = 0
    np.testing.assert_allclose(result.sparse_plan(1e-4).toarray(), plan, rtol=1e-11)


def test_each_check_fails_on_its_own_corruption():
    a, b = masses_for(COSTS["points"])
    a[0] = 0
    result = lg.sinkhorn(a, b, COSTS["points"], eta=0.01, tol=1e-9)

    def corrupt(**changes):
        return failed(replace(result, **changes))

    assert corrupt() == set()
    assert corrupt(cost=result.cost * (1 + 1e-9)) == {"cost"}
    assert corrupt(u=result.u + 1e-10 * (np.arange(len(a)) == 5)) == {"rows", "columns"}
    assert "columns" in corrupt(v=result.v + 1e-10 * (np.arange(len(b)) == 5))
    assert "support" in corrupt(u=np.r_[0, result.u[1:]])
    assert "support" in corrupt(v=np.r_[np.nan, result.v[1:]])
    assert failed(stopped_after(2, a, b, COSTS["points"], eta=0.01)) == {"columns"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eta": 1e-4, "max_iter": 1}, "after 1 iterations"),
        ({"eta": 1e-2, "tol": 1e-18}, "float64"),
        ({"eta": 1e-1, "tol": 1e-18, "textbook": True}, "float64"),
        ({"eta": 1e-14}, "float64"),
        ({"eta": 1e-250}, "float64"),
    ],
)
@pytest.mark.parametrize("shape", [(30, 40), (1000, 5)])
def test_a_solve_that_falls_short_says_why_and_keeps_a_finite_plan(shape, options, message):
    cost = lg.PointCost(*clouds(*shape))
    a, b = masses_for(cost)
    with pytest.raises(lg.ConvergenceError, match=message) as caught:
        lg.sinkhorn(a, b, cost, **options)
    result = caught.value.solution
    assert result.iterations < 1000
    np.testing.assert_allclose(result.plan().sum(axis=1), a)
    assert not result.validate().ok


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a": [1, -1]}, r"a\[1\] = -1"),
        ({"b": [np.nan, 1]}, r"b\[0\] = nan"),
        ({"a": [0, 0]}, "a must have at least one positive"),
        ({"b": [1, 1, 1]}, r"b must have shape \(2,\)"),
        ({"cost": [[0, np.nan], [1, 0]]}, r"cost\[0, 1\] = nan"),
        ({"cost": [[0, np.inf], [1, np.inf]]}, "column 1 has mass"),
        ({"cost": [[0, np.inf], [1, 0]], "a": [1.001, 1]}, "no plan with the marginals"),
        ({"cost": [[0, np.inf], [np.inf, 0]], "a": [2, 1], "textbook": True}, "no plan with the"),
        ({"eta": 0}, "eta must be positive"),
        ({"tol": -1}, "tol must be positive"),
        ({"max_iter": 0}, "max_iter"),
        ({"threads": 0}, "threads"),
    ],
)
def test_an_unusable_argument_is_named(changes, message):
    with pytest.raises(lg.InputError, match=message):
        lg.sinkhorn(**{"a": [1, 1], "b": [1, 1], "cost": np.eye(2), "eta": 0.1, **changes})


@pytest.mark.parametrize(
    "cost", [COSTS["matrix"], lg.PointCost(*clouds(1000, 500)), lg.GridCost((30, 30))]
)
def test_threads_do_not_change_the_result(cost):
    eta = 1e-4 * np.ptp(matrix_of(cost))
    one, two = (lg.sinkhorn(*masses_for(cost), cost, eta=eta, threads=k) for k in (1, 2))
    assert np.array_equal(one.u, two.u)
    assert np.array_equal(one.v, two.v)
    assert one.cost == two.cost


@pytest.mark.parametrize("eta", [0.3, 6])
def test_a_start_from_a_coarse_grid_with_holes_ends_at_the_same_plan(eta):
    x, y = np.indices((37, 41))
    ring = 1.0 * (np.hypot(x - 15, y - 20) > 6)
    assert_solves(ring, np.exp(-((x - 25) ** 2 + y**2) / 300), lg.GridCost(x.shape), eta)


def test_neighbours_merged_across_a_gap_between_clusters_do_not_stall_the_solve():
    rng = np.random.default_rng(0)
    points = rng.random((12, 2))[rng.integers(12, size=2400)] + rng.normal(0, 0.01, (2400, 2))
    cost = lg.PointCost(points[:1200], points[1200:])
    assert_solves(np.ones(1200), np.ones(1200), cost, 1e-3, max_iter=300)
