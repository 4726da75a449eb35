"""Capacities in dimension 1."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

import laguerre as lg

INTERVAL = lg.Box([0], [1])


def test_a_full_site_has_a_price():
    solution = lg.solve(INTERVAL, [0.75, 0.25], capacities=[np.inf, 0.3])
    assert_allclose(solution.masses, [0.7, 0.3], 1e-14)
    assert_allclose(solution.weights, [0, -0.2], 1e-13)


@given(
    st.lists(st.integers(0, 2), min_size=1, max_size=5).filter(any),
    st.lists(st.tuples(st.integers(-4, 12), st.integers(0, 5)), min_size=1, max_size=7),
    st.sampled_from([1, 1.25, 2, 50]),
    st.sampled_from([1, 2, 3]),
    st.booleans(),
)
def test_a_linear_program_agrees_across_gaps_and_ties(pixels, rows, room, power, periodic):
    """The program's costs are those at the middles of 120 steps, and so are within `miss`."""
    source = lg.Image(np.array(pixels, float), [0], [1], periodic=periodic)
    sites, limits = np.array(rows, float).T
    sites, limits[0] = sites / 8, limits[0] + 1
    limits *= room * source.mass / limits.sum()
    solution = lg.solve(source, sites, capacities=limits, cost=lg.Distance(power))
    assert solution.validate()

    distances = np.abs((np.arange(120)[:, None] + 0.5) / 120 - sites)
    distances = np.abs((distances + 0.5) % 1 - 0.5) if periodic else distances
    given_to = sparse.kron(np.ones((1, 120)), sparse.eye(len(sites)))
    taken_from = sparse.kron(sparse.eye(120), np.ones((1, len(sites))))
    masses = np.repeat(pixels, 120 // len(pixels)) / 120
    program = linprog((distances**power).ravel(), given_to, limits, taken_from, masses)
    miss = 10 * source.mass / 120**2
    assert_allclose(solution.cost, program.fun, atol=miss)
    from_weights = masses @ (distances**power - solution.weights).min(1) + limits @ solution.weights
    assert_allclose(from_weights, program.fun, atol=miss)


@pytest.mark.parametrize("cost", ["quadratic", "bilinear"])
def test_many_sites_of_which_some_have_no_limit(cost):
    ramp, random = lg.Box([0], [1], density=lambda x: 2 * x[:, 0]), np.random.default_rng(0)
    sites, limits = random.random(3000), random.uniform(0.5, 2, 3000) / 3000
    limits[::100] = np.inf
    solution = lg.solve(ramp, sites, capacities=limits, cost=cost, tol=1e-10)
    assert solution.validate()
    assert_allclose(solution.masses[solution.weights < 0], limits[solution.weights < 0], 1e-10)
    from_weights = lg.tessellate(ramp, sites, solution.weights, cost=cost)
    assert_allclose(from_weights.masses, solution.masses, atol=1e-8)


def test_archives_and_pickles_keep_the_masses():
    solution = lg.solve(INTERVAL, [0.1, 0.2, 0.9], capacities=[0.1, 0.2, 5], cost="distance")
    solution.save("run.npz")
    for copy in lg.load("run.npz"), pickle.loads(pickle.dumps(solution)):
        assert_allclose(copy.masses, [0.1, 0.2, 0.7], 1e-14)
        assert copy.validate()
