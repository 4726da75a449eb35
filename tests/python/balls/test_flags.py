"""`--partial`, `--capacities`, `--energy` and `ball:` on the command line."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import laguerre as lg
from laguerre._cli import main


@pytest.fixture(autouse=True)
def sites(empty_folder_and_no_display):
    Path("s.csv").write_text("x,y,m,places,r\n0.25,0.5,0.1,0.3,0.1\n0.75,0.5,0.05,inf,0.2\n")


def column(name):
    return np.genfromtxt("out.csv", delimiter=",", names=True)[name]


@pytest.mark.parametrize(
    ("flags", "weights"),
    [("--masses m --partial", np.array([0.1, 0.05]) / np.pi), ("--capacities places", [-0.2, 0])],
)
def test_an_unfinished_solve_goes_on_with_its_own_problem(flags, weights):
    assert main(f"solve square s.csv {flags} --max-iter 0 -o run.npz".split()) != 0
    assert main(["solve", "--resume", "run.npz", "--validate", "-o", "out.csv"]) == 0
    assert_allclose(column("weight"), weights, 1e-5)


def test_an_energy_is_resumed_too():
    energy = lg.Energy(2, 0.5)
    lg.solve(lg.Box([-5, -5], [5, 5]), [[0, 0]], [8 * np.pi], energy=energy).save("run.npz")
    assert main(["solve", "--resume", "run.npz", "-o", "out.csv"]) == 0
    assert_allclose(column("weight"), 4, 1e-5)


def test_an_energy_is_given_by_its_exponent_and_strength():
    """σ = 20 (w - r²), whose mass is 10πw²."""
    energy = ["--energy", "2", "0.025", "-o", "out.csv"]
    assert main(["solve", "square", "s.csv", "--masses", "m", *energy]) == 0
    assert_allclose(10 * np.pi * column("weight") ** 2, [0.1, 0.05], 1e-5)
    assert main(["tessellate", "square", "s.csv", "--radii", "r", *energy]) == 0
    assert_allclose(column("mass"), 10 * np.pi * np.array([0.1, 0.2]) ** 4)


def test_radii_give_balls():
    assert (
        main(["tessellate", "square", "s.csv", "--radii", "r", "--partial", "-o", "out.csv"]) == 0
    )
    assert_allclose(column("volume"), np.pi * np.array([0.01, 0.04]))


def test_a_ball_is_a_source():
    assert main(["solve", "ball:1,2,3:2", "5", "-o", "out.csv"]) == 0
    assert_allclose(column("mass"), 32 * np.pi / 15, 1e-6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve ball:1,2 5", "ball:x,y:r"),
        ("solve square s.csv --masses m --energy 0.5 1", "at least 1"),
        ("solve square 5 --partial", "needs masses"),
        ("solve square s.csv --masses m --capacities places", "not both"),
        ("solve square s.csv --capacities m", "add up to 0.15"),
    ],
)
def test_refusals(line, message, capsys):
    assert main(line.split()) != 0
    assert message in capsys.readouterr().err
