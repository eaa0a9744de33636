"""Imports run one way: between packages, within each, and through the folders of kernels."""

import ast
import graphlib
import re

from packages import LAYERS, SOURCE, each_package, modules, package_of

MODULES = modules()
# Each may cimport only from those before it.
KERNEL_FOLDERS = (
    *("common", "lifetimes", "structures", "simulation", "solvers"),
    *("inspection", "maintenance", "allocation", "fitting"),
)


def names_imported(node):
    """Imports inside functions count, but not those that only a type checker makes."""
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from names_imported(child)


def imported_by(module):
    """The modules of relicore that it imports, or takes a name from."""
    names = names_imported(ast.parse(MODULES[module].read_text(encoding="utf-8")))
    found = (name if name in MODULES else name.rpartition(".")[0] for name in names)
    return {name for name in found if name.partition(".")[0] == "relicore"}


def test_imports_between_packages_run_one_way():
    upward = [
        (module, imported)
        for module in MODULES.keys() - {"relicore", "relicore.__main__"}
        for imported in imported_by(module)
        if LAYERS.index(package_of(imported)) > LAYERS.index(package_of(module))
    ]
    assert upward == []


@each_package
def test_imports_within_a_package_make_no_circle(package):
    own = {module for module in MODULES if package_of(module) == package}
    graph = {module: imported_by(module) & own for module in own}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == own  # or it names a circle


def test_cimports_run_one_way():
    kernels, upward = SOURCE / "_kernels", []
    for path in kernels.rglob("*.p[xy][dix]"):
        home = KERNEL_FOLDERS.index(path.relative_to(kernels).parts[0])
        statement = r"^\s*(?:from|c?import) +(?:relicore\._kernels\.|\.\.)(\w+)"
        folders = re.findall(statement, path.read_text(encoding="utf-8"), re.MULTILINE)
        upward += [(path.name, own) for own in folders if KERNEL_FOLDERS.index(own) > home]
    assert upward == []
