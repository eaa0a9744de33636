"""What is exported is recorded, and programs that were written for a release keep working."""

import ast
import contextlib
import inspect
from collections.abc import Mapping, Set

import numpy as np
import pytest

import catalogue
import public_calls
import relicore as rc
from api_record import RECORD, exports, lines
from folders import RELEASES
from packages import each_package, package_of
from relicore._results import Result

# A private class may stand behind one of these, since its users need only the interface.
INTERFACES = (rc.Lifetime, rc.allocation.CostCurve, Mapping, list)


def test_the_api_is_as_recorded():
    """To record a change that is meant, run tests/support/api_record.py."""
    assert lines() == RECORD.read_text().splitlines()


def arguments_of(line):
    """A line's positional arguments in order, its keywords, and the defaults of them all."""
    given = ast.parse(f"def f({line.partition('(')[2]}: pass").body[0].args
    placed = [own.arg for own in given.posonlyargs + given.args]
    named = [own.arg for own in given.args + given.kwonlyargs]
    pairs = [*zip(placed[::-1], given.defaults[::-1], strict=False)]
    pairs += zip((own.arg for own in given.kwonlyargs), given.kw_defaults, strict=True)
    defaults = {name: ast.unparse(value) for name, value in pairs if value}
    return placed + ["*"] * bool(given.vararg), {*named, *["**"] * bool(given.kwarg)}, defaults


def takes_every_call_of(line, earlier):
    if "(" not in line or "(" not in earlier:
        return line == earlier
    placed, named, defaults = arguments_of(line)
    old_placed, old_named, old_defaults = arguments_of(earlier)
    added = {*placed, *named} - {*old_placed, *old_named, "*", "**"}
    return (
        placed[: len(old_placed)] == old_placed
        and named >= old_named
        and defaults.items() >= old_defaults.items()
        and added <= defaults.keys()
    )


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("f(a, b=1, *, c, d=2)", True),
        ("f(a=0, b=1, e=3, *, c=0, d=2, g=4, **more)", True),
        ("f(a, b=1, c=0, d=2)", True),
        ("f(a, b=1, *, c, d=2, e)", False),
        ("f(a, e=3, b=1, *, c, d=2)", False),
        ("f(a, *, b=1, c, d=2)", False),
        ("f(a, /, b=1, *, c, d=2)", False),
        ("f(a, b=1, *, c, d=3)", False),
        ("f(a, b, *, c, d=2)", False),
        ("f(a, b=1, *, c)", False),
        ("f", False),
    ],
)
def test_a_signature_may_only_grow(line, expected):
    assert takes_every_call_of(line, "f(a, b=1, *, c, d=2)") == expected


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASES.iterdir()))
def test_every_line_of_a_released_record_still_holds(release):
    present = {line.partition("(")[0]: line for line in lines()}
    broken = [
        earlier
        for earlier in (RELEASES / release / RECORD.name).read_text().splitlines()
        if not takes_every_call_of(present.get(earlier.partition("(")[0], ""), earlier)
    ]
    assert broken == []


def classes_in(value):
    """The classes of relicore's that a user can reach from a value, by its items and attributes."""
    if isinstance(value, np.ndarray):
        value = list(value.flat) if value.dtype.hasobject else None
    inside = []
    if isinstance(value, Mapping):
        inside += value.values()
    elif isinstance(value, list | tuple | Set):
        inside += value
    if type(value).__module__.startswith("relicore"):
        if isinstance(value, Result) or not isinstance(value, INTERFACES):
            yield type(value)
        inside += [getattr(value, name) for name in dir(value) if not name.startswith("_")]
    for inner in inside:
        yield from classes_in(inner)


@pytest.fixture(scope="module")
def returned_classes(tmp_path_factory):
    calls = [call for call in public_calls.every_call() if not str(call).startswith("plot.")]
    with contextlib.chdir(tmp_path_factory.mktemp("calls")):
        return set(classes_in([call() for call in (*catalogue.calls(), *calls)]))


def test_classes_are_found_at_any_depth(returned_classes):
    assert {rc.availability.Event, rc.availability.Spares, rc.Bounds} <= returned_classes


@each_package
def test_every_class_that_a_call_returns_is_exported(package, returned_classes):
    private = returned_classes - {own for _, own in exports() if inspect.isclass(own)}
    assert {own for own in private if package_of(own.__module__) == package} == set()
