"""The derivatives that PyTorch and JAX share, against closed forms and differences of solves."""

import numpy as np
import pytest
from applications.differentiable import PROBLEMS, SQUARE, bump, problem

import laguerre as lg
from laguerre._applications.derivatives.call import Call

STEP = 1e-5


def call_of(source, inputs, only_cost=False, **options):
    inputs = {name: np.array(x, float) for name, x in inputs.items()}
    shapes = {name: x.shape for name, x in inputs.items()}
    return Call(source, shapes, None, options, only_cost), inputs


def check_against_differences(source, inputs, options, only_cost=False):
    call, inputs = call_of(source, inputs, only_cost, **options)
    random = np.random.default_rng(0)
    factors = {name: random.normal(size=shape) for name, shape in call.outputs.items()}
    gradients = call.pull(inputs, factors, list(inputs))
    for (name, x), gradient in zip(inputs.items(), gradients, strict=True):
        change = random.normal(size=x.shape) * (x if name == "masses" else 0.3)
        above, below = (call.evaluate(inputs | {name: x + h * change}) for h in (STEP, -STEP))
        expected = [(a - b) / (2 * STEP) for a, b in zip(above, below, strict=True)]
        for found, slope in zip(call.push(inputs, {name: change}), expected, strict=True):
            assert found == pytest.approx(slope, abs=2e-6), name
        total = sum((f * slope).sum() for f, slope in zip(factors.values(), expected, strict=True))
        assert (gradient * change).sum() == pytest.approx(total, abs=5e-6), name


@pytest.mark.parametrize("name", PROBLEMS)
def test_both_modes_match_central_differences(name):
    check_against_differences(*PROBLEMS[name])


def test_cells_on_a_sphere_match_central_differences():
    source, inputs, options = problem(lg.Sphere(), count=6)
    check_against_differences(source, inputs | {"sites": 0.8 * inputs["sites"]}, options)


def test_the_cost_has_derivatives_on_a_line_and_under_a_metric():
    line = lg.Image([1, 3, 2])
    inputs = {"sites": [0.2, 1.1, 4], "masses": [1, 2.4, 1.5]}
    check_against_differences(line, inputs, {"tol": 1e-12}, only_cost=True)
    check_against_differences(*problem(SQUARE, cost=lg.Metric([[2, 1], [1, 3]])), only_cost=True)


def test_cells_far_smaller_than_their_balls_match_central_differences():
    image, inputs, options = PROBLEMS["partial image"]
    sites = np.array([[60, 0.1], [60.02, 0.4], [60.01, 0.6], [59.99, 0.9]])
    call, inputs = call_of(image, inputs | {"sites": sites}, **options | {"tol": 1e-10})
    for name, x in inputs.items():
        change = np.random.default_rng(0).normal(size=x.shape) * (x if name == "masses" else 0.3)
        above, below = (call.evaluate(inputs | {name: x + h * change}) for h in (STEP, -STEP))
        for found, a, b in zip(call.push(inputs, {name: change}), above, below, strict=True):
            assert found == pytest.approx((a - b) / (2 * STEP), rel=1e-4, abs=1e-4), name


def test_the_cost_has_derivatives_under_an_energy_and_under_capacities():
    check_against_differences(*problem(SQUARE, energy=lg.Energy(2, 0.1)), only_cost=True)
    image, inputs, options = PROBLEMS["image"]
    inputs = {name: inputs[name] for name in ("sites", "values")}
    check_against_differences(image, inputs, options | {"capacities": [0.1, 1, 0.3, 9]}, True)


def test_two_sites_have_the_closed_form():
    # Cells [0, ¼] and [¼, 1] along x. The cost is 1/12 + ∫(x - ¼)² + ∫(x - ¾)², and w₀ - w₁ = -¼.
    given = {"sites": [[0.25, 0.5], [0.75, 0.5]], "masses": [1, 3]}
    call, inputs = call_of(SQUARE, given, tol=1e-12)
    assert call.evaluate(inputs)[0] == pytest.approx(13 / 96, abs=1e-11)
    sites, masses = call.pull(inputs, {"cost": np.ones(())}, list(inputs))
    assert sites == pytest.approx(np.array([[1 / 16, 0], [3 / 16, 0]]), abs=1e-11)
    assert masses == pytest.approx([-3 / 64, 1 / 64], abs=1e-11)
    # Raising the second site by t tilts the facet to x = ¼ - 2t (y - ½), so ∫y changes by ∓t / 6.
    centroids = call.push(inputs, {"sites": np.array([[0, 0], [0, 1.0]])})[2]
    assert centroids == pytest.approx(np.array([[0, -2 / 3], [0, 2 / 9]]), abs=1e-7)


@pytest.mark.parametrize("dim", [2, 3])
def test_facets_in_the_walls_of_pixels_have_the_derivatives_of_a_box(dim):
    # Many cells meet at each corner of a grid, which gives them faces of no size.
    sites = (np.indices([4] * dim).reshape(dim, -1).T + 0.5) / 4
    change, found = np.random.default_rng(0).normal(size=len(sites)), []
    for source in lg.Box([0] * dim, [1] * dim), lg.Image(np.ones([8] * dim), upper=[1] * dim):
        call, inputs = call_of(source, {"sites": sites, "masses": np.ones(len(sites))})
        _, weights, centroids = call.push(inputs, {"masses": change})
        masses = -lg.tessellate(source, sites).hessian @ weights
        assert masses == pytest.approx((change - change.mean()) / len(sites), abs=1e-7)
        found.append(centroids)
    assert found[1] == pytest.approx(found[0], abs=1e-7)


def test_a_free_disc_follows_its_site():
    call, inputs = call_of(SQUARE, {"sites": [[0.5, 0.4]], "masses": [0.1]}, partial=True)
    _, weights, centroids = call.push(inputs, {"sites": np.array([[2, 3]]), "masses": np.ones(1)})
    assert (weights, centroids[0]) == (pytest.approx([1 / np.pi]), pytest.approx([2, 3]))


def test_a_pixel_of_value_0_has_its_one_sided_derivative():
    image, inputs, options = PROBLEMS["image"]
    lit = np.array([[0, 0], [0, 1.0], [0, 0]])
    call, inputs = call_of(image, inputs | {"values": inputs["values"] * (1 - lit)}, **options)
    ends = [call.evaluate(inputs | {"values": inputs["values"] + h * lit}) for h in (1e-7, 0)]
    for found, a, b in zip(call.push(inputs, {"values": lit}), *ends, strict=True):
        assert found == pytest.approx((a - b) / 1e-7, abs=2e-5)


@pytest.mark.parametrize(
    ("site", "weight"), [([0.5, 0.5], 0), ([2, 0.5], 0.75), ([0.6, 0.5], -0.09)]
)
def test_a_zero_mass_has_its_one_sided_derivative(site, weight):
    # The first mass to go to the new site is that at x = 1, for which it saves 2 δ (½) - δ².
    call, inputs = call_of(SQUARE, {"sites": [[0.5, 0.5], site], "masses": [2, 0]})
    assert call.pull(inputs, {"cost": np.ones(())}, ["masses"])[0] == pytest.approx([0, weight / 2])


def test_gradients_do_not_depend_on_the_threads():
    image = lg.Image(np.random.default_rng(0).uniform(1, 2, (9, 9)))
    given, found = {"sites": image.sample(300), "values": image.values}, []
    for threads in (1, 2):
        call, inputs = call_of(image, given, threads=threads)
        found.append(call.pull(inputs, {"centroids": inputs["sites"]}, list(inputs)))
    assert all(map(np.array_equal, *found))


def test_a_solution_that_was_dropped_is_found_again():
    call, inputs = call_of(SQUARE, {"sites": [[0.0, 0.0]]})
    for k in range(300):
        call.evaluate({"sites": np.full((1, 2), float(k))})
    assert call.pull(inputs, {"cost": np.ones(())}, ["sites"])[0][0] == pytest.approx([-1, -1])


PAIR = {"sites": [[0.25, 0.5], [2.75, 0.5]]}
SMALL = PAIR | {"masses": [0.1, 0.2]}


@pytest.mark.parametrize(
    ("source", "given", "options", "cause"),
    [
        (SQUARE, PAIR | {"masses": [1, 0]}, {}, r"masses\[1\] is 0"),
        (SQUARE, {"sites": [[0, 0], [1, 1], [0, 0]]}, {}, "sites 0 and 2 coincide"),
        (lg.Image([[1], [0], [1]]), PAIR, {}, "2 groups"),
        (lg.Box([0, 0], [3, 1]), PAIR | {"masses": [1.5, 1.5]}, {"partial": True}, "take all"),
        (SQUARE, SMALL, {"energy": lg.Energy(2, 1)}, "energy="),
        (SQUARE, PAIR, {"capacities": [0.6, 0.6]}, "capacities="),
        (lg.Ball([0, 0], 3), SMALL, {"partial": True}, "on a Ball"),
        (SQUARE, PAIR, {"cost": "distance"}, "costs other than"),
        (lg.Box([0], [1]), {"sites": [0, 1]}, {}, "1D"),
        (lg.Sphere(), {"sites": np.eye(3)}, {"cost": "reflector"}, "costs other than"),
    ],
)
def test_a_derivative_that_does_not_exist_or_is_not_offered_is_refused(
    source, given, options, cause
):
    call, inputs = call_of(source, given, **options)
    assert np.isfinite(call.pull(inputs, {"cost": np.ones(())}, ["sites"])[0]).all()
    with pytest.raises(lg.InputError, match=cause):
        call.pull(inputs, {"centroids": np.ones_like(inputs["sites"])}, ["sites"])
    with pytest.raises(lg.InputError, match=cause):
        call.push(inputs, {"sites": np.ones_like(inputs["sites"])})


FOUR = [[0, 0], [1, 0], [0, 1], [0.3, 0.3]], [[0, 1, 3], [1, 2, 3], [2, 0, 3], [0, 1, 2]]


@pytest.mark.parametrize(
    ("source", "values", "options", "cause"),
    [
        (SQUARE, [1], {}, "not this Box"),
        (lg.Mesh(*FOUR, density=bump), [1] * 4, {}, "no density function"),
        (lg.Mesh(*FOUR), [1] * 4, {}, "ambiguous"),
        (lg.Mesh(*FOUR), [1] * 5, {}, "each of the 4 vertices"),
        (lg.Image([[1, 2]]), [[1], [2]], {}, r"shape \(1, 2\)"),
        (lg.Image([[1, 2]]), [[1, 2]], {"method": "sinkhorn"}, "'newton'"),
    ],
)
def test_unusable_arguments_are_refused_before_any_solve(source, values, options, cause):
    with pytest.raises(lg.InputError, match=cause):
        call_of(source, PAIR | {"values": values}, **options)
