"""Each check of `validate()` fails on the fault that it is there for."""

import numpy as np
import pytest
from discrete.problems import failed
from solvers.sources import SQUARE

import laguerre as lg


def fresh(source=SQUARE):
    return lg.solve(source, SQUARE.sample(40), np.arange(40))


def moved(weights, row, amount):
    return weights + amount * (np.arange(len(weights)) == row)


def test_a_true_solution_passes_and_prints():
    report = fresh().validate()
    assert report.ok
    assert all(name in str(report) for name in report.checks)


def test_a_wrong_weight_is_found():
    solution = fresh()
    solution.cells.weights = moved(solution.weights, 5, 1e-7)
    assert "masses" in failed(solution)


def test_a_cell_for_a_zero_target_is_found():
    solution = fresh()
    solution.cells.weights = moved(solution.weights, 0, 0.01 - solution.weights[0])
    assert "zero targets" in failed(solution)


def test_misreported_masses_and_bounds_are_found():
    solution = fresh()
    solution.masses = solution.masses * 1.001
    solution.cost_bounds = (1.001 * solution.cost, np.inf)
    assert failed(solution) == {"reported masses", "cost bounds"}


def test_cells_that_do_not_fill_the_source_are_found():
    solution = fresh(lg.Box([0, 0], [1, 1]))
    solution.cells.source.mass *= 1 + 1e-8
    assert failed(solution) == {"cells fill the source"}


def test_tiny_parts_far_apart_fill_the_source_as_well_as_their_coordinates_allow():
    triangle = np.array([[0, 0], [7, 2], [3, 9]]) / 1e4
    source = lg.Mesh(np.vstack([triangle, triangle + 3e4]), [[0, 1, 2], [3, 4, 5]])
    solution = lg.solve(source, 3e4 * SQUARE.sample(7), tol=1e-3)
    check = solution.validate().checks["cells fill the source"]
    # Coordinates of 3e4 are rounded to 4e-12, in parts that are 1e-3 wide.
    assert check.value <= check.limit < 1e-6
    source.mass *= 1 + 1e-6
    assert "cells fill the source" in failed(solution)


def test_a_wrong_diagram_is_found(monkeypatch):
    solution = fresh()
    monkeypatch.setattr(lg.Tessellation, "locate", lambda _, points: np.ones(len(points), int))
    assert failed(solution) == {"nearest site"}


@pytest.mark.parametrize(("order", "enough"), [(2, False), (11, True)])
def test_too_low_a_quadrature_is_found(order, enough):
    waves = lg.Density(lambda x: 2 + np.sin(20 * x[:, 0] * x[:, 1]), order=order)
    solution = lg.solve(lg.Box([0, 0], [1, 1], density=waves), SQUARE.sample(20), tol=1e-3)
    solution._tol = 1e-9
    assert solution.validate().checks["quadrature"].ok == enough


def test_sites_many_periods_away_that_nearly_coincide_raise_no_false_alarm():
    strip = lg.Box([0, 0], [1, 1e-3], periodic=True)
    solution = lg.solve(strip, [[0.5, 0.5], [0.5, 1]], method="auction", samples=80)
    assert solution.validate().checks["nearest site"].ok
