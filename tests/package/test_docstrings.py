"""Every public name has a NumPy-style docstring that matches it, and whose examples run."""

import doctest
import inspect
import re
import shutil
from importlib import import_module

import pytest
from matplotlib import pyplot

from api_record import exports
from folders import EXAMPLES
from packages import each_package, modules, package_of
from relicore._results import Result

# Users receive these, as they do results, and never call their constructors.
RECEIVED = {"Design", "SetFamily", "Study", "SweepTable", "SystemLifetime"}
LONGEST_ANNOTATION = 100  # characters; `ArrayLike`, if it is spelled out, takes several hundred


def members_of(kind):
    """A class's public methods and properties, unless it has them from Python's own classes."""
    for base in kind.__mro__:
        for name, own in vars(base).items() if base.__module__.startswith("relicore") else ():
            if not name.startswith("_") and hasattr(own, "__get__"):
                yield name, getattr(kind, name), base


def public(package):
    """Each function, class, method and property that the package defines, by its name."""
    found = {}
    for name, own in exports():
        if package_of(own.__module__) == package:
            found[name] = own
        for member, inner, base in members_of(own) if inspect.isclass(own) else ():
            if package_of(base.__module__) == package:
                found[f"{name}.{member}"] = inner
    return found


def section(own, title):
    """The names that a section of a docstring describes, in order."""
    text = inspect.getdoc(own) or ""
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^[\w ]+\n-+$|\Z)", text, re.DOTALL | re.MULTILINE)
    entries = re.findall(r"^(\S.*?)(?: :.*)?$", found[1] if found else "", re.MULTILINE)
    return [name.strip("\\* ") for entry in entries for name in entry.split(",")]


def is_received(own):
    return inspect.isclass(own) and (issubclass(own, Result | tuple) or own.__name__ in RECEIVED)


def signatures(package):
    """Those of the functions, methods and constructors that users call."""
    for name, own in public(package).items():
        is_error = inspect.isclass(own) and issubclass(own, Exception)
        if callable(own) and not is_error and not is_received(own):
            yield name, own, inspect.signature(own)


@each_package
def test_every_public_name_has_a_docstring(package):
    # A class must have its own, while a method may have that of the one that it overrides.
    assert [
        name
        for name, own in public(package).items()
        if not (own.__doc__ if inspect.isclass(own) else inspect.getdoc(own))
    ] == []


@each_package
def test_the_parameters_are_those_of_the_signature(package):
    wrong = {}
    for name, own, signature in signatures(package):
        described = section(own, "Parameters") + section(own, "Other Parameters")
        if sorted(described) != sorted(signature.parameters.keys() - {"self"}):
            wrong[name] = described
    assert wrong == {}


@each_package
def test_every_result_describes_its_fields(package):
    wrong = {}
    for name, kind in public(package).items():
        if is_received(kind):
            described = {field for base in kind.__mro__ for field in section(base, "Attributes")}
            declared = {field for base in kind.__mro__ for field in inspect.get_annotations(base)}
            fields = {own for own in (*declared, *getattr(kind, "_fields", ())) if own[0] != "_"}
            if faults := (fields - described) | (described - fields - set(dir(kind))):
                wrong[name] = faults
    assert wrong == {}


@each_package
def test_every_function_has_an_example(package):
    functions = {name: own for name, own in exports() if inspect.isfunction(own)}
    own = functions.keys() & public(package).keys()
    assert [name for name in sorted(own) if ">>> " not in functions[name].__doc__] == []


@each_package
def test_help_shows_short_signatures(package):
    """A module with public names needs `from __future__ import annotations`."""
    too_long = []
    for name, _, signature in signatures(package):
        annotations = [own.annotation for own in signature.parameters.values()]
        shown = map(inspect.formatannotation, [*annotations, signature.return_annotation])
        if max(map(len, shown)) > LONGEST_ANNOTATION:
            too_long.append(name)
    assert too_long == []


PROMPTS = {name: path.read_text(encoding="utf-8").count(">>> ") for name, path in modules().items()}


@pytest.mark.parametrize("module", [name for name in PROMPTS if PROMPTS[name]])
def test_the_examples_give_what_they_show(module, tmp_path, monkeypatch):
    """Each starts with no names at all, in a scratch folder that has a copy of examples/."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    failed, attempted = doctest.testmod(import_module(module), globs={}, verbose=False)
    pyplot.close("all")
    assert not failed
    assert attempted >= PROMPTS[module], "doctest did not find them all"
