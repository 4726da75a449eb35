"""Partial transport, capacities, energies and the Ball, through `solve`."""

import pickle

import numpy as np
import pytest
from balls.references import KINDS, kinds
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog

import laguerre as lg
from laguerre._engines.laplacian import Multigrid

SQUARE, CUBE = lg.Box([0, 0], [1, 1]), lg.Box([0, 0, 0], [1, 1, 1])
ISLANDS = lg.Image([[1, 0, 0, 2], [0, 0, 0, 0], [3, 0, 0.1, 0]], upper=[1, 1])
SITES = np.random.default_rng(0).random((12, 2))
PROBLEMS = {
    "partial": {"masses": np.linspace(0.02, 0.08, 12), "partial": True},
    "capacities": {"capacities": np.linspace(0.05, 0.15, 12)},
    "power": {"masses": np.linspace(0.02, 0.08, 12), "energy": lg.Energy(2, 0.01)},
    "entropy": {"masses": np.linspace(0.1, 0.2, 12), "energy": lg.Energy(1, 0.02)},
}
every_problem = pytest.mark.parametrize("arguments", PROBLEMS.values(), ids=PROBLEMS)


def layout(name, source, count):
    unit = np.random.default_rng(1).random((count, source.dim))
    return {"spread": unit, "clustered": 0.3 + 1e-3 * unit, "outside": unit + 3}[name]


def test_one_site_takes_a_ball():
    disc = lg.solve(SQUARE, [[0.5, 0.5]], [0.2], partial=True, tol=1e-13)
    assert_allclose([disc.weights[0], disc.cost], [0.2 / np.pi, 0.1 * 0.2 / np.pi], 1e-12)
    ball = lg.solve(CUBE, [[0.5, 0.5, 0.5]], [0.2], partial=True, tol=1e-13)
    weight = (0.15 / np.pi) ** (2 / 3)
    assert_allclose([ball.weights[0], ball.cost], [weight, 0.12 * weight], 1e-12)
    assert ball.cells.locate([[0.5, 0.5, 0.6], [0, 0, 0]]).tolist() == [0, -1]
    assert ball.transport([[0.5, 0.5, 0.6], [0, 0, 0.1]]).tolist() == [[0.5] * 3, [0, 0, 0.1]]


@pytest.mark.parametrize("room", [2, np.inf])
def test_a_full_site_has_a_price(room):
    solution = lg.solve(SQUARE, [[0.25, 0.5], [0.75, 0.5]], capacities=[0.3, room], tol=1e-12)
    assert_allclose(solution.masses, [0.3, 0.7], 1e-12)
    assert_allclose(solution.weights, [-0.2, 0], 1e-11)


@pytest.mark.parametrize("source", [SQUARE, CUBE, ISLANDS, lg.Ball([0.5, 0.5], 0.5)], ids=repr)
@pytest.mark.parametrize("name", ["spread", "clustered", "outside"])
@pytest.mark.parametrize("share", [1e-4, 0.5, 0.999])
def test_newton_converges_from_droplets_to_a_nearly_full_source(source, name, share):
    masses = np.full(80, share * source.mass / 80)
    solution = lg.solve(source, layout(name, source, 80), masses, partial=True)
    assert_allclose(solution.masses, masses, 1e-6)
    assert solution.validate()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", [*KINDS, "islands"])
def test_masses_that_fill_the_source_give_the_ordinary_cells(name, dim):
    islands = (
        lg.Image((np.indices([3] * dim) % 2).sum(0) == 0, upper=[1] * dim) if dim == 3 else ISLANDS
    )
    source = islands if name == "islands" else kinds(name, dim)[0]
    sites, masses = layout("spread", source, 30), np.full(30, source.mass / 30)
    ordinary = lg.solve(source, sites, tol=1e-11)
    for arguments in {"masses": masses, "partial": True}, {"capacities": masses}:
        solution = lg.solve(source, sites, tol=1e-11, **arguments)
        assert_allclose(solution.cells.centroids, ordinary.cells.centroids, atol=1e-9)
        assert solution.validate()


def test_the_weights_of_a_full_source_are_the_least_that_cover_it():
    solution = lg.solve(SQUARE, [[0.25, 0.5], [0.75, 0.5]], [0.5, 0.5], partial=True)
    assert_allclose(solution.weights, 0.25**2 + 0.5**2)


@pytest.mark.parametrize("kind", ["partial", "capacities"])
def test_a_linear_program_on_a_grid_agrees(kind):
    """Pixels cost no less than their centres, and whole ones h² / 6 more for each unit of mass."""
    side, arguments = 40, PROBLEMS[kind]
    pixels = (np.indices([side, side]).reshape(2, -1).T + 0.5) / side
    costs = ((pixels[:, None] - SITES) ** 2).sum(2)
    taken = sparse.kron(sparse.eye(side**2), np.ones((1, 12))), np.full(side**2, side**-2.0)
    given = sparse.kron(np.ones((1, side**2)), sparse.eye(12)), next(iter(arguments.values()))
    limited, exact = (taken, given) if kind == "partial" else (given, taken)
    program = linprog(costs.ravel(), *limited, *exact)
    weights = (program.eqlin if kind == "partial" else program.ineqlin).marginals
    solution = lg.solve(SQUARE, SITES, **arguments)
    assert program.fun < solution.cost < program.fun + solution.masses.sum() / (6 * side**2)
    assert_allclose(solution.weights, weights, atol=4e-3)
    assert_allclose(solution.masses, given[0] @ program.x, atol=4e-3)


@pytest.mark.parametrize("name", ["spread", "clustered", "outside"])
@pytest.mark.parametrize(
    ("source", "cost"),
    [
        (SQUARE, "quadratic"),
        (CUBE, "bilinear"),
        (ISLANDS, "quadratic"),
        (lg.Box([0, 0], [1, 1], periodic=True), "quadratic"),
        (lg.Sphere(), "reflector"),
    ],
    ids=repr,
)
def test_only_full_sites_have_a_price(source, cost, name):
    sites = layout(name, source, 60)
    if cost == "reflector":
        sites /= np.linalg.norm(sites, axis=1, keepdims=True)
    limits = np.random.default_rng(2).uniform(0.5, 2.5, 60) * source.mass / 60
    solution = lg.solve(source, sites, capacities=limits, cost=cost)
    priced = solution.weights < 0
    assert solution.weights.max() == 0
    assert priced.any()
    assert (solution.masses < (1 + 1e-6) * limits).all()
    assert_allclose(solution.masses[priced], limits[priced], 1e-6)
    assert solution.validate()


@pytest.mark.parametrize("source", [SQUARE, CUBE], ids=repr)
def test_far_sites_fill_up_in_the_order_of_their_distances(source):
    """From 300 widths away, where in the source a cell lies changes its price only as much as
    moving its site by 1 / 300 does.
    """
    random = np.random.default_rng(5)
    sites, limits = random.random((250, source.dim)), 10 ** random.uniform(-4, 0, 250)
    sites[:, 0] += 300
    limits *= 1.5 / limits.sum()
    solution = lg.solve(source, sites, capacities=limits, max_iter=60)
    order = np.argsort(sites[:, 0])
    last = sites[order[np.searchsorted(np.cumsum(limits[order]), 1)], 0]
    nearer, further = sites[:, 0] < last - 0.01, sites[:, 0] > last + 0.01
    assert_allclose(solution.masses[nearer], limits[nearer], 1e-6)
    assert not solution.masses[further].any()


@pytest.mark.parametrize("name", ["spread", "clustered", "outside"])
@pytest.mark.parametrize("exponent", [1, 1.1, 2, 5])
def test_an_energy_may_take_more_than_the_source_has(name, exponent):
    energy = lg.Energy(exponent, 0.02)
    solution = lg.solve(SQUARE, layout(name, SQUARE, 20), np.full(20, 0.1), energy=energy)
    assert_allclose(solution.masses, 0.1, 1e-6)
    assert solution.validate()


def test_the_cost_includes_the_energy():
    """σ = 4 - r² on a disc of radius 2, so both ∫r²σ and ½∫σ² are 32π / 3."""
    plane = lg.Box([-5, -5], [5, 5])
    solution = lg.solve(plane, [[0, 0]], [8 * np.pi], energy=lg.Energy(2, 0.5), tol=1e-12)
    assert_allclose([solution.cells.costs[0], solution.cost], np.pi / 3 * np.array([32, 64]))


@every_problem
def test_bounds_hold_before_convergence_and_close_after_it(arguments):
    best = lg.solve(SQUARE, SITES, tol=1e-11, **arguments)
    assert_allclose(best.cost_bounds, best.cost, 1e-8)
    with pytest.raises(lg.ConvergenceError, match="max_iter") as caught:
        lg.solve(SQUARE, SITES, max_iter=1, **arguments)
    early = caught.value.solution
    assert early.cost_bounds[0] < best.cost < early.cost_bounds[1]
    assert not early.validate().checks["masses"].ok


@every_problem
def test_the_gradient_is_that_of_the_cost(arguments):
    moves, step = np.random.default_rng(3).standard_normal(SITES.shape), 1e-5
    up, here, down = (
        lg.solve(SQUARE, SITES + t * moves, tol=1e-11, **arguments) for t in (step, 0, -step)
    )
    assert_allclose((here.gradient() * moves).sum(), (up.cost - down.cost) / (2 * step), 1e-4)


@every_problem
def test_a_solution_is_its_own_warm_start(arguments):
    first = lg.solve(SQUARE, SITES, **arguments)
    again = lg.solve(SQUARE, SITES, weights=first.weights, **arguments)
    assert (again.start, again.iterations) == ("weights", 0)


@every_problem
def test_repeated_sites_share_a_cell_and_zeros_get_none(arguments):
    (name, amounts), *rest = arguments.items()
    split = np.r_[amounts[0] / 4, amounts[1:], 3 * amounts[0] / 4, 0]
    sites = np.vstack([SITES, SITES[0], [0.5, 0.5]])
    solution = lg.solve(SQUARE, sites, **{name: split, **dict(rest)})
    whole = lg.solve(SQUARE, SITES, **arguments).masses
    assert_allclose(solution.masses, np.r_[whole[0] / 4, whole[1:], 3 * whole[0] / 4, 0], 1e-5)
    assert solution.validate()


@every_problem
def test_archives_and_pickles_keep_the_problem(arguments):
    solution = lg.solve(SQUARE, SITES, **arguments)
    solution.save("run.npz")
    assert np.load("run.npz")["format_version"] == 2  # Which the first release refuses.
    for copy in lg.load("run.npz"), pickle.loads(pickle.dumps(solution)):
        assert_array_equal(copy.targets, solution.targets)
        assert_allclose(copy.masses, solution.masses, 1e-8)
        assert_allclose(copy.cost_bounds, solution.cost_bounds, 1e-7)
        assert copy.validate()


def test_a_balanced_problem_is_still_saved_as_version_1():
    lg.solve(lg.Ball([0.5, 0.5], 0.6), SITES).save("run.npz")
    assert np.load("run.npz")["format_version"] == 1
    assert lg.load("run.npz").cells.source.radius == 0.6


def test_validation_refuses_a_price_at_a_site_with_room():
    lg.solve(SQUARE, SITES, **PROBLEMS["capacities"]).save("run.npz")
    entries = dict(np.load("run.npz"))
    for shift in -0.01, 0.01:  # The cells stay as they are.
        np.savez("moved.npz", **entries | {"weights": entries["weights"] + shift})
        assert not lg.load("moved.npz").validate().checks["masses"].ok


@pytest.mark.parametrize("method", ["newton", "oliker-prussner", "auction"])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_ball_is_shared_out_like_any_source(dim, method):
    ball = lg.Ball(np.ones(dim), 2)
    assert lg.solve(ball, ball.sample(10), method=method).validate()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"partial": True}, "needs masses.*which is 1"),
        ({"energy": lg.Energy(2, 1)}, "energy= needs masses"),
        ({"masses": [0.1] * 12, "partial": True}, "add up to 1.2, but the source has only 1"),
        ({"capacities": [0.05] * 12}, "add up to 0.6, but the source has 1"),
        ({"capacities": [1] * 11}, r"shape \(12,\)"),
        ({"capacities": [np.nan] * 12}, "zero, positive or inf"),
        ({"capacities": [1] * 12, "masses": [1] * 12}, "cannot be combined with masses"),
        ({"capacities": [1] * 12, "partial": True}, "cannot be combined with partial"),
        ({"capacities": [1] * 12, "method": "auction"}, "takes the default method 'newton'"),
        ({**PROBLEMS["partial"], "textbook": True}, "not textbook="),
        ({**PROBLEMS["partial"], "cost": "bilinear"}, "quadratic cost only"),
        ({**PROBLEMS["partial"], "client": object()}, "one machine only"),
        ({**PROBLEMS["partial"], "energy": lg.Energy(2, 1)}, "give only one"),
        ({"masses": [1] * 12, "energy": 2}, "must be an Energy"),
        ({"masses": [1] * 12, "partial": "yes"}, "True or False"),
    ],
)
def test_what_is_not_offered_is_refused(arguments, message):
    with pytest.raises(lg.InputError, match=message):
        lg.solve(SQUARE, SITES, **arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.Energy(0.5, 1), "at least 1"),
        (lambda: lg.Energy(2, 0), "strength must be positive"),
        (lambda: lg.Ball([0], 1), "2 or 3 coordinates"),
        (lambda: lg.Ball([0, 0], -1), "radius must be positive"),
        (lambda: lg.solve(lg.Ball([0, 0], 1), SITES, method="entropic"), "does not take a Ball"),
        (lambda: lg.tessellate(lg.Ball([0, 0], 1), SITES, exact=True), "rational masses"),
        (lambda: lg.tessellate(lg.Ball([0, 0], 1), SITES).mesh(), "flat sides"),
        (lambda: lg.tessellate(SQUARE, SITES, partial=True).triangulation, "flat sides"),
        (lambda: lg.tessellate(lg.Sphere(), [[0, 0, 1]], partial=True), "only capacities="),
        (lambda: lg.tessellate(SQUARE, [[0, 0]], [1e4], energy=lg.Energy(1, 1)), "overflows"),
    ],
)
def test_other_refusals(call, message):
    with pytest.raises(lg.InputError, match=message):
        call()


def test_multigrid_keeps_pairs_of_droplets_together():
    """Each pair is a component of the Hessian, in which only one cell has a free surface."""
    links = sparse.csr_array(sparse.kron(sparse.eye(100), [[0, 1], [1, 0]]))
    laplacian = Multigrid.of(links, 1, np.tile([1.0, 0], 100))
    labels = laplacian.components()
    assert_array_equal(labels[::2], labels[1::2])
    found = laplacian.solve(np.ones(200), np.ones(200), 1e-10, np.inf, 100)
    assert_allclose(found, np.tile([2, 3], 100), 1e-6)


@pytest.mark.parametrize("kind", ["partial", "capacities"])
def test_tol_holds_for_a_density_function_with_a_kink(kind):
    """The same density is affine on each triangle of a mesh."""
    points = [[x, y] for x in (0, 0.37, 1) for y in (0, 1)]
    values = np.array([0.5 + 2 * abs(x - 0.37) for x, _ in points])
    mesh = lg.Mesh(points, [[0, 1, 2], [1, 2, 3], [2, 3, 4], [3, 4, 5]], vertex_density=values)
    function = lg.Box([0, 0], [1, 1], density=lambda x: 0.5 + 2 * np.abs(x[:, 0] - 0.37))
    solution = lg.solve(function, SITES, tol=1e-8, **PROBLEMS[kind])
    exact = lg.tessellate(mesh, SITES, solution.weights, partial=kind == "partial")
    assert_allclose(solution.masses, exact.masses, 1e-8)
    assert solution.validate()
