"""Awkward problems for `solve`, each with its right answer."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from solvers.sources import ISLANDS, SQUARE, grid, solved

import laguerre as lg


def unit_box(dim):
    return lg.Box([0] * dim, [1] * dim)


@pytest.mark.parametrize(
    "masses", [[0.2, 0.2, 0.2, 0.2, 0.18], np.full(5, 0.2, np.float32), [3, 1, 4, 1, 5]]
)
def test_masses_are_proportions(masses):
    box = lg.Box([0, 0], [2, 3])
    shares = np.array(masses, float) / np.sum(masses, dtype=float)
    assert_allclose(solved(box, box.sample(5), masses).masses, 6 * shares, rtol=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("cost", ["quadratic", "bilinear"])
def test_zero_targets_get_empty_cells_and_finite_weights(dim, cost):
    masses = np.arange(30) % 3
    solution = solved(unit_box(dim), unit_box(dim).sample(30), masses, cost=cost)
    assert_array_equal(solution.cells.volumes[masses == 0], 0)
    assert np.isfinite(solution.weights).all()
    assert np.isfinite(solution.gradient()).all()
    assert solution.targets @ solution.weights == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("dim", [2, 3])
def test_targets_over_six_decades_are_each_met(dim):
    masses = np.logspace(0, -6, 200)
    solution = solved(unit_box(dim), unit_box(dim).sample(200), masses)
    assert_allclose(solution.masses, masses / masses.sum(), rtol=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_one_central_site_costs_a_twelfth_for_each_axis(dim):
    solution = solved(unit_box(dim), [[0.5] * dim])
    assert solution.cost == pytest.approx(dim / 12, rel=1e-14)
    assert solution.cost_bounds[0] <= dim / 12 <= solution.cost_bounds[1]


@pytest.mark.parametrize("side", [4, 16])
def test_a_far_grid_keeps_its_own_cells(side):
    centres = grid(side)
    solution = solved(SQUARE, np.add(centres, [100, 0]), tol=1e-9)
    assert_allclose(solution.cells.centroids, centres, atol=1e-8)
    assert solution.cost == pytest.approx(10_000 + 1 / (6 * side**2), abs=1e-7)
    assert_allclose(solution.transport(centres), np.add(centres, [100, 0]))


def test_two_islands_are_solved_though_the_hessian_is_zero():
    solution = solved(ISLANDS, [[-1, 0.5], [1, 0.5]])
    assert solution.cells.hessian.count_nonzero() == 0
    assert_allclose(solution.masses, 0.5)


@pytest.mark.parametrize("crossing", [0.25, 1e-2, 1e-5])
def test_mass_crosses_a_gap(crossing):
    solution = solved(ISLANDS, [[-1, 0.5], [1, 0.5]], [0.5 + crossing, 0.5 - crossing])
    facet = solution.cells.cell(0)[0].vertices[:, 0].max()
    assert facet == pytest.approx(0.5 + crossing, abs=1e-6)


def test_weights_are_not_unique_on_a_disconnected_support():
    sites = [[-1, 0.5], [1, 0.5]]
    for weights in ([0.9, -0.9], [-0.5, 0.5]):
        assert_allclose(solved(ISLANDS, sites, weights=weights).weights, weights)


def test_sites_at_one_position_share_a_cell():
    sites = [[0.75, 0.5], [0.25, 0.5], [0.25, 0.5], [0.25, 0.5], [0.75, 0.5]]
    solution = solved(SQUARE, sites, [2, 0, 1, 3, 2], tol=1e-12)
    assert_array_equal(solution.owner, [0, 1, 2, 2, 0])
    assert_allclose(solution.cells.masses, [0.5, 0, 0.5, 0, 0])
    assert_allclose(solution.masses, [0.25, 0, 0.125, 0.375, 0.25])
    assert solution.weights[2] == solution.weights[3]


def test_all_sites_at_one_position():
    assert_allclose(solved(SQUARE, np.full((50, 2), 0.3)).masses, 0.02)


def test_periodic_images_of_a_site_are_one_position():
    torus = lg.Box([0, 0], [1, 1], periodic=True)
    solution = solved(torus, [[0.25, 0.5], [3.25, -0.5], [0.75, 0.5]], [1, 2, 1])
    assert_array_equal(solution.owner, [0, 0, 2])
    assert_allclose(solution.transport([[0.95, 0.5], [0.8, 1.4]]), [[1.25, 0.5], [0.75, 1.5]])


def close_pair(distance):
    sites = SQUARE.sample(50)
    sites[7] = sites[3] + [distance, 0]
    return sites


def test_two_sites_a_billionth_apart_are_solved():
    solved(SQUARE, close_pair(1e-9))


@pytest.mark.parametrize("distance", [1e-14, 1.2e-16])
def test_sites_too_close_for_float64_are_named(distance):
    with pytest.raises(lg.ConvergenceError, match=r"error is \d.*float64") as caught:
        lg.solve(SQUARE, close_pair(distance), tol=1e-9)
    assert "site 3" in str(caught.value)
    assert "site 7" in str(caught.value)


def test_sites_above_each_other_on_a_flat_surface_have_no_solution():
    flat = lg.Mesh([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [[0, 1, 2], [0, 2, 3]])
    with pytest.raises(lg.ConvergenceError, match="no solution") as caught:
        lg.solve(flat, [[0.5, 0.5, 1], [0.5, 0.5, 2]])
    assert "site 0" in str(caught.value)
    assert "site 1" in str(caught.value)


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize(
    ("limit", "reason"), [({"max_iter": 1}, "max_iter=1"), ({"tol": 1e-18}, "float64")]
)
def test_stopping_short_is_an_error_with_the_best_result(limit, reason, textbook):
    with pytest.raises(lg.ConvergenceError, match=reason) as caught:
        lg.solve(SQUARE, SQUARE.sample(300), textbook=textbook, **limit)
    best = caught.value.solution
    assert not best.converged
    assert not best.validate().ok
    assert best.iterations <= limit.get("max_iter", 20)
    assert best.tessellations < 60
    assert best.cost_bounds[0] <= solved(SQUARE, SQUARE.sample(300), tol=1e-10).cost + 1e-12
    assert best.cost_bounds[1] >= solved(SQUARE, SQUARE.sample(300), tol=1e-10).cost - 1e-12
    assert pickle.loads(pickle.dumps(caught.value)).solution.error == pytest.approx(best.error)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sites": [[0, 0], [np.nan, 1]]}, "sites.*row 1"),
        ({"sites": [[0, 0, 0]]}, r"sites must have shape \(n, 2\)"),
        ({"sites": []}, "sites is empty"),
        ({"masses": [1, -1]}, "masses.*row 1"),
        ({"masses": [0, 0]}, "masses.*positive"),
        ({"masses": [1]}, r"masses must have shape \(2,\)"),
        ({"weights": [0, np.inf]}, "weights.*row 1"),
        ({"method": "simplex"}, "method must be one of"),
        ({"cost": "reflector"}, "cost must be"),
        ({"eta": 0.1}, "no option 'eta'"),
        ({"tol": 0}, "tol"),
        ({"threads": 0}, "threads"),
        ({"callback": 3}, "callback"),
        ({"source": "square"}, "source must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(lg.InputError, match=message):
        lg.solve(**{"source": SQUARE, "sites": [[0, 0], [1, 1]], **arguments})


def test_the_callback_gets_the_history_and_only_the_bar_prints(capsys):
    records = []
    solution = lg.solve(SQUARE, SQUARE.sample(100), callback=records.append)
    assert tuple(records) == solution.history
    assert [record["iteration"] for record in records] == list(range(1, solution.iterations + 1))
    assert records[-1].error == pytest.approx(solution.error)
    assert capsys.readouterr() == ("", "")
    lg.solve(SQUARE, SQUARE.sample(100), progress=True)
    assert "newton" in capsys.readouterr().err


@pytest.mark.parametrize("cause", [KeyboardInterrupt, MemoryError])
def test_an_interrupt_carries_the_best_weights(cause):
    def interrupt(record):
        if record.iteration == 2:
            raise cause

    with pytest.raises(cause) as caught:
        lg.solve(SQUARE, SQUARE.sample(100), callback=interrupt)
    assert caught.value.solution.error == pytest.approx(caught.value.solution.history[-1].error)


@pytest.mark.parametrize("cost", ["quadratic", "bilinear"])
def test_the_gradient_is_that_of_the_optimal_cost(cost):
    sites, move = SQUARE.sample(20), 1e-5 * np.random.default_rng(0).standard_normal((20, 2))
    ahead, here, behind = (
        lg.solve(SQUARE, sites + k * move, cost=cost, tol=1e-12) for k in (1, 0, -1)
    )
    assert (here.gradient() * move).sum() == pytest.approx((ahead.cost - behind.cost) / 2, rel=1e-5)
