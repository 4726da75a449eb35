"""The package's imports point one way. Those for annotations alone never run, and do not count."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import laguerre

PACKAGE = Path(laguerre.__file__).parent
ARCHITECTURE = Path(__file__).parents[2] / "docs" / "architecture.md"
# Both wait until they are called for: a result saves itself, and a client brings in the cluster.
UPWARDS = {("_solvers.solution", "_solvers.archive"), ("_client", "_cluster.cluster")}


def imported(node):
    """Every module that some code imports, and every name that may be one."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    typing_only = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if typing_only else ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from imported(child)


def name_of(file):
    return ".".join(file.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(file): file for file in PACKAGE.rglob("*.py*") if file.suffix != ".pyc"}


def module_of(name):
    name = name.removeprefix("laguerre.")
    return name if name in MODULES else name.rpartition(".")[0] or "__init__"


IMPORTS = {
    (module, module_of(name))
    for module, file in MODULES.items()
    for name in imported(ast.parse(file.read_text("utf-8")))
    if name.partition(".")[0] == "laguerre"
}
PARTS = {tuple(module.partition(".")[0] for module in pair) for pair in IMPORTS - UPWARDS}


def sort(pairs):
    """Raises an error that names a cycle, if there is one."""
    sorter = TopologicalSorter()
    for importer, module in pairs:
        if importer != module:
            sorter.add(importer, module)
    return list(sorter.static_order())


def test_no_modules_import_each_other():
    assert UPWARDS <= IMPORTS
    assert sort(IMPORTS - UPWARDS)


def test_no_parts_import_each_other():
    assert sort(PARTS)


def test_imports_point_down_the_list_in_the_manual():
    rows = re.findall(r"^\| (`_.*?) \|", ARCHITECTURE.read_text("utf-8"), re.MULTILINE)
    depth = {part: k for k, row in enumerate(rows) for part in re.findall(r"`(\w+)`", row)}
    assert {module.partition(".")[0] for module in MODULES if "." in module} <= depth.keys()
    assert not [(a, b) for a, b in PARTS if a in depth and b in depth and depth[a] > depth[b]]
