"""The examples in the docstrings run, and give what they show."""

import doctest
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from matplotlib import pyplot

import relicore as rc
from folders import EXAMPLES

PACKAGE = Path(rc.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_examples(name, tmp_path, monkeypatch):
    """Each starts with no names at all, in a scratch folder that has a copy of examples/."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    failed, attempted = doctest.testmod(import_module(name), globs={}, verbose=False)
    pyplot.close("all")
    assert not failed
    source = Path(import_module(name).__file__).read_text(encoding="utf-8")
    assert attempted >= source.count(">>> "), "doctest did not find them all"
