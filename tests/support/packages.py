"""The packages of relicore, for tests that hold each of them to the project's standards."""

from pathlib import Path

import pytest

import relicore as rc

SOURCE = Path(rc.__file__).parent
# Each may import only from those before it. "" stands for the modules at the top of relicore.
LAYERS = (
    *("", "_kernels", "lifetimes", "structures", "laplace", "fault_trees", "ageing", "inspection"),
    *("maintenance", "availability", "allocation", "fitting", "sweeps", "studies"),
    *("plot", "_validation", "cli"),
)

each_package = pytest.mark.parametrize("package", LAYERS, ids=lambda name: name or "top")


def package_of(module):
    """Which of the layers holds the module that has this dotted name."""
    name = [*module.split("."), ""][1]
    return name if (SOURCE / name).is_dir() else ""


def modules():
    """The path of each Python module, by its dotted name."""
    paths = sorted(SOURCE.rglob("*.py"))
    names = (".".join(path.relative_to(SOURCE.parent).with_suffix("").parts) for path in paths)
    return {name.removesuffix(".__init__"): path for name, path in zip(names, paths, strict=True)}
