"""The flow of least cost that sends mass across gaps, against SciPy's linear programming."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import laguerre as lg
from laguerre._core.auction import cheapest_flow


@pytest.mark.parametrize("seed", range(40))
def test_the_flow_is_optimal_and_its_potentials_prove_it(seed):
    rng = np.random.default_rng(seed)
    nodes, arcs = rng.integers(2, 15), rng.integers(1, 60)
    tails, heads = rng.integers(nodes, size=(2, arcs))
    capacities, costs = rng.random(arcs), rng.normal(1, 1, arcs).round(seed % 4)
    incidence = np.eye(nodes)[:, tails] - np.eye(nodes)[:, heads]
    supplies = incidence @ (capacities * rng.random(arcs))
    amounts, potentials = cheapest_flow(tails, heads, capacities, costs, supplies)
    best = linprog(costs, A_eq=incidence, b_eq=supplies, bounds=np.c_[0 * costs, capacities])
    assert_allclose(incidence @ amounts, supplies, atol=1e-13)
    assert costs @ amounts == pytest.approx(best.fun, abs=1e-9)
    reduced = costs - potentials @ incidence
    assert_allclose(amounts[reduced > 1e-12], 0, atol=1e-14)
    assert_allclose(amounts[reduced < -1e-12], capacities[reduced < -1e-12])


def test_what_the_arcs_cannot_carry_stays():
    amounts, potentials = cheapest_flow([0, 0], [1, 1], [1, 2], [5, 7], [4, -4])
    assert (list(amounts), list(potentials)) == ([1, 2], [7, 0])


@pytest.mark.parametrize(("head", "capacity", "cost"), [(2, 1, 1), (1, -1, 1), (1, 1, np.nan)])
def test_a_bad_arc_is_refused(head, capacity, cost):
    with pytest.raises(lg.InputError, match="each arc needs"):
        cheapest_flow([0], [head], [capacity], [cost], [1, -1])
