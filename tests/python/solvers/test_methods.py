"""What the five methods have in common."""

import pickle

import numpy as np
import pytest
from solvers.sources import CUBE, SQUARE, posed

import laguerre as lg

METHODS = ["newton", "oliker-prussner", "entropic", "sinkhorn", "auction"]


@pytest.fixture(params=["oliker-prussner", "entropic"])
def method(request):
    return request.param


@pytest.mark.parametrize("kind", ["square", "torus", "image", "polyhedron"])
def test_the_cost_bounds_of_the_five_methods_share_a_point(kind):
    problem = posed(kind, "quadratic")
    lowers, uppers = zip(*(lg.solve(*problem, method=m).cost_bounds for m in METHODS), strict=True)
    assert max(lowers) <= min(uppers) < max(lowers) * (1 + 1e-4)


@pytest.mark.parametrize("name", METHODS)
def test_the_cost_bounds_hold_an_optimum_that_is_known(name):
    # Sites in a row get slabs, as wide as their targets.
    sites, ends = np.array([0.1, 0.2, 0.6, 1.5]), np.array([0, 0.4, 0.5, 0.7, 1])
    optimum = (((ends[1:] - sites) ** 3 - (ends[:-1] - sites) ** 3) / 3).sum() + 1 / 12
    solution = lg.solve(SQUARE, [[x, 0.5] for x in sites], np.diff(ends), method=name)
    lower, upper = solution.cost_bounds
    assert 0.99 * optimum < lower <= optimum <= upper < 1.5 * optimum


def test_zero_targets_get_nothing_and_repeated_sites_share(method):
    sites = SQUARE.sample(5)[[0, 1, 2, 0, 3, 4, 3]]
    targets = np.array([1, 0, 2, 3, 0, 1, 3]) / 10
    solution = lg.solve(SQUARE, sites, targets, method=method)
    assert (solution.smoothed or solution).masses == pytest.approx(targets, rel=1e-3, abs=0)
    assert (solution.cells.masses[[1, 3, 4]] == 0).all()
    assert solution.weights[0] == solution.weights[3]
    assert np.isfinite(solution.weights).all()
    assert solution.validate().ok


def test_one_site_takes_all(method):
    solution = lg.solve(SQUARE, [[0.5, 0.5]], method=method)
    assert solution.cost == pytest.approx(1 / 6)
    assert solution.validate().ok


@pytest.mark.parametrize(("source", "count"), [(SQUARE, 200), (CUBE, 40)], ids=["2D", "3D"])
def test_results_do_not_depend_on_the_threads(method, source, count):
    one, two = (
        lg.solve(source, source.sample(count), method=method, tol=1e-2, threads=threads)
        for threads in (1, 2)
    )
    assert one.iterations > 0
    assert np.array_equal(one.weights, two.weights)


@pytest.mark.parametrize(
    ("limit", "reason"), [({"max_iter": 1}, "max_iter=1"), ({"tol": 1e-18}, "(?i)raise tol")]
)
def test_a_limit_that_cannot_be_met_is_an_error_with_the_best_result(method, limit, reason):
    with pytest.raises(lg.ConvergenceError, match=reason) as caught:
        lg.solve(SQUARE, SQUARE.sample(15), method=method, **limit)
    assert not caught.value.solution.converged
    assert not caught.value.solution.validate().ok


def test_a_solution_survives_pickling(method):
    solution = lg.solve(SQUARE, SQUARE.sample(6), method=method)
    report = pickle.loads(pickle.dumps(solution)).validate()
    assert report.ok
    assert report.checks.keys() == solution.validate().checks.keys()


LONG = {
    "oliker-prussner": lambda: (SQUARE, SQUARE.sample(4000)),
    "entropic": lambda: (CUBE, CUBE.sample(400)),
}


def test_ctrl_c_stops_a_solve_within_a_second_of_work(method, ctrl_c):
    def start_timer(record):
        if record.iteration == 1:
            ctrl_c.press_after(0.1)

    with pytest.raises(KeyboardInterrupt) as caught:
        lg.solve(*LONG[method](), method=method, tol=1e-10, callback=start_timer)
    assert ctrl_c.was_heeded()
    assert not caught.value.solution.converged
