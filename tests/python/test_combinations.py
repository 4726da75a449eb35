"""The manual's tables of what works with what are true."""

from contextlib import nullcontext
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import laguerre as lg

PAGE = Path(__file__).parents[2] / "docs" / "combinations.md"
COUNT = 5
SQUARE = lg.Box([0, 0], [1, 1])
CORNERS = [[0, 0], [1, 0], [1, 1], [0, 1]]
TETRAHEDRON = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
SOURCES = {
    "`Box`": SQUARE,
    "Periodic `Box`": lg.Box([0, 0], [1, 1], periodic=True),
    "`Lattice`": lg.Lattice([[1, 0], [0.3, 1]]),
    "`Polygon`, `Polyhedron`": lg.Polygon([[0, 0], [1, 0], [0.4, 0.4], [0, 1]]),
    "`Image`": lg.Image([[1, 2], [3, 1]], upper=[1, 1]),
    "`Mesh` with a density": lg.Mesh(CORNERS, [[0, 1, 2], [0, 2, 3]], vertex_density=[1, 2, 1, 3]),
    "Density function": lg.Box([0, 0], [1, 1], density=lambda x: np.exp(x[:, 0])),
    "`Ball`": lg.Ball([0.5, 0.5], 0.5),
    "Surface": lg.Mesh(TETRAHEDRON, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]),
    "`Sphere`": lg.Sphere(),
    "Interval": lg.Box([0], [1]),
}


def matrices(dim):
    return np.eye(dim) * np.linspace(1, 1.5, COUNT)[:, None, None]


# Curved facets are solved roughly, to be quick.
OPTIONS = {
    "Bilinear": lambda _: {"cost": "bilinear"},
    "Distance": lambda _: {"cost": "distance", "tol": 0.05},
    "One matrix": lambda source: {"cost": lg.Metric(np.eye(source.dim) + 0.2)},
    "Matrices": lambda source: {"cost": lg.Metric(matrices(source.dim)), "tol": 0.05},
    "Function": lambda _: {"cost": lg.Cost(lambda x, y: ((x - y) ** 2).sum(1)), "tol": 0.05},
    "Geodesic": lambda _: {"cost": "geodesic", "tol": 0.05},
    "Reflector": lambda _: {"cost": "reflector"},
    "Partial": lambda source: {"masses": [source.mass / 10] * COUNT, "partial": True},
    "Capacities": lambda source: {"capacities": [source.mass / 4.5] * COUNT},
    "Energy": lambda source: {"masses": [source.mass / 10] * COUNT, "energy": lg.Energy(2, 0.1)},
    "Oliker–Prussner": lambda _: {"method": "oliker-prussner"},
    "Entropic": lambda _: {"method": "entropic", "tol": 1e-3},
    "Sinkhorn": lambda _: {"method": "sinkhorn", "samples": 200},
    "Auction": lambda _: {"method": "auction", "samples": 200},
}
MEMBERS = {
    "`integrate`": lambda cells: cells.integrate(lambda x, _: x),
    "`facets.integrate`": lambda cells: cells.facets.integrate(lambda x, _: x),
    "`boundary_facets`": lambda cells: cells.boundary_facets,
    "`surface_areas`": lambda cells: cells.surface_areas,
    "`triangulation`": lambda cells: cells.triangulation,
    "`mass_jacobian`": lambda cells: cells.mass_jacobian,
    "`mesh()`": lambda cells: cells.mesh(),
    "`voxels`": lambda cells: cells.voxels(4),
    "`.vti`": lambda cells: cells.save("cells.vti", shape=4),
    "`.vtu`": lambda cells: cells.save("cells.vtu"),
    "`.obj`": lambda cells: cells.save("cells.obj"),
    "`.geo`": lambda cells: cells.save("cells.geo"),
    "`.foam`": lambda cells: cells.save("cells.foam"),
}


def entries(heading):
    """For each entry of the table under a heading: its row, its column and whether it works."""
    section = PAGE.read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    header, _, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")]
        for line in section.splitlines()
        if line.startswith("|")
    )
    return [
        pytest.param(name, column, {"✓": True, "–": False}[cell], id=f"{name} with {column}")
        for name, *cells in rows
        for column, cell in zip(header[1:], cells, strict=True)
        if cell
    ]


def problem(name):
    """The source and the options that a source's, a cost's or a constraint's name stands for."""
    source = SOURCES.get(name, SOURCES["`Sphere`"] if name in ("Geodesic", "Reflector") else SQUARE)
    return source, {} if name in SOURCES else OPTIONS[name](source)


def refused_unless(works):
    return nullcontext() if works else pytest.raises(lg.InputError)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "dashboard_address": None, "set_as_default": False}
    with distributed.Client(n_workers=1, threads_per_worker=1, **options) as running:
        yield running


@pytest.mark.parametrize(
    ("row", "column", "works"), entries("Sources, costs, constraints and methods")
)
def test_a_combination_is_solved_or_refused_as_the_table_says(row, column, works, request):
    source, options = problem(row)
    sites = source.sample(COUNT)
    if column == "`exact=True`":
        options = {name: x for name, x in options.items() if name not in ("masses", "tol")}
        with refused_unless(works):
            cells = lg.tessellate(source, sites, np.full(COUNT, 0.1), exact=True, **options)
            assert float(cells.masses.sum()) == pytest.approx(source.mass)
        return
    if column == "`client=`":
        options["client"] = request.getfixturevalue("client")
    else:
        options = OPTIONS[column](source) | options
    if options.get("method") in ("auction", "sinkhorn"):
        options.pop("tol", None)
    with refused_unless(works):
        assert lg.solve(source, sites, **options).validate().ok


@cache
def cells_of(name):
    source, options = problem(name)
    return lg.solve(source, source.sample(COUNT), **options).cells


@pytest.mark.parametrize(("row", "column", "works"), entries("What the cells offer"))
def test_a_member_is_offered_or_refused_as_the_table_says(
    row, column, works, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    cells = cells_of(column)
    for name in row.split(", "):
        with refused_unless(works):
            result = MEMBERS[name](cells)
            assert result is not None or (tmp_path / f"cells{name.strip('`')}").exists()
