"""No model or result can be changed, yet its dicts and lists serve as plain ones do."""

import copy
import inspect
import json
import operator
import pickle
from collections.abc import Mapping

import numpy as np
import pytest
from scipy import stats

import catalogue
import relicore as rc
from folders import RELEASES
from relicore._immutable import Sealed
from relicore._results import Bounds

DICT_CHANGES = [
    *(("__setitem__", "x", 1), ("__delitem__", "x"), ("__ior__", {"x": 1}), ("clear",)),
    *(("pop", "x", 1), ("popitem",), ("setdefault", "x"), ("update", {"x": 1})),
]
LIST_CHANGES = [
    *(("__setitem__", slice(0), [1]), ("__delitem__", slice(1)), ("__iadd__", [1])),
    *(("__imul__", 2), ("append", 1), ("clear",), ("extend", [1]), ("insert", 0, 1), ("pop",)),
    *(("remove", 1), ("reverse",), ("sort",)),
]


def parts_of(value, seen):
    """The value, and all that can be reached from it by public attributes and by indexing."""
    if id(value) in seen:
        return
    seen[id(value)] = value
    yield value
    inner = []
    if isinstance(value, Sealed):
        names = [name for name in dir(value) if not name.startswith("_")]
        inner = [own for name in names if not inspect.isroutine(own := getattr(value, name))]
    elif isinstance(value, Mapping):
        inner = value.values()
    elif isinstance(value, list | tuple):
        inner = value
    elif hasattr(value, "kwds"):
        inner = [value.args, value.kwds]
    for own in inner:
        yield from parts_of(own, seen)


def outermost(value):
    """The models and results in what the catalogue's calls return."""
    if isinstance(value, Sealed):
        return [value]
    inner = value.values() if isinstance(value, dict) else value
    is_container = isinstance(value, dict | list | tuple)
    return [own for item in inner for own in outermost(item)] if is_container else []


def assert_immutable(value):
    for part in parts_of(value, {}):
        assert not isinstance(part, set | bytearray)
        if isinstance(part, Sealed):
            hash(part)
            with pytest.raises(AttributeError, match="cannot be changed"):
                part.anything = 1
        elif isinstance(part, np.ndarray):
            assert not part.flags.writeable, type(value)
        elif isinstance(part, dict | list):
            for method, *arguments in DICT_CHANGES if isinstance(part, dict) else LIST_CHANGES:
                with pytest.raises(TypeError, match="cannot be changed"):
                    getattr(part, method)(*arguments)


@pytest.fixture(scope="module")
def everything():
    return outermost([call() for call in catalogue.calls()])


@pytest.fixture(scope="module")
def fit():
    return rc.fitting.fit(rc.Weibull, [3, 5, 8, 13])


def through_pickle(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("again", [lambda own: own, copy.copy, copy.deepcopy, through_pickle])
def test_nothing_can_be_changed_at_any_depth(everything, again):
    for original in everything:
        other = again(original)
        assert_immutable(other)
        assert (other, hash(other)) == (original, hash(original))


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/pickles/*.pickle")), ids=lambda p: p.stem)
def test_the_pickles_of_each_release_load_as_immutable(path):
    for own in outermost(pickle.loads(path.read_bytes())):
        assert_immutable(own)


def test_to_dict_gives_plain_data_that_shares_nothing(everything):
    for result in (own for own in everything if hasattr(own, "to_dict")):
        before = json.dumps(result.to_dict())
        for part in list(parts_of(result.to_dict(), {})):
            assert type(part) in (dict, list, str, int, float, np.float64, bool, type(None))
            if isinstance(part, dict | list):
                part.clear()
        assert json.dumps(result.to_dict()) == before


def test_any_field_is_frozen_and_compares_by_value():
    given = {"a": [np.ones(2), {1}, ({"b": [float("nan")]},)], "c": np.array([[1], None], object)}
    result = Bounds(lower=given, upper=np.float64(1), assumes=None, method="")
    assert_immutable(result)
    assert result == through_pickle(result)
    given["a"][0][0] = 5
    assert (result.lower["a"][0][0], type(result.upper)) == (1, float)
    with pytest.raises(TypeError):
        result.lower["c"][0].append(2)
    with pytest.raises(ValueError, match="WRITEABLE"):
        result.lower["a"][0].flags.writeable = True


def test_dicts_and_lists_serve_as_plain_ones(fit):
    classes = rc.ageing.classify(rc.Weibull(scale=1, shape=2)).classes
    for own, kind, joined in ((fit.parameters, dict, operator.or_), (classes, list, operator.add)):
        plain = kind(own)
        assert isinstance(own, kind)
        assert (own, repr(own), json.dumps(own)) == (plain, repr(plain), json.dumps(plain))
        copies = [own.copy(), copy.copy(own), copy.deepcopy(own), through_pickle(own)]
        for other in (*copies, joined(own, kind()), joined(kind(), own)):
            assert (type(other), other) == (kind, plain)
    assert type(classes[:2]) is list
    assert rc.Weibull(**fit.parameters) == fit.lifetime


def test_they_serve_in_pandas(fit):
    pandas = pytest.importorskip("pandas")
    classes = rc.ageing.classify(rc.Weibull(scale=1, shape=2)).classes
    assert pandas.Series(fit.parameters).to_dict() == fit.parameters
    assert pandas.DataFrame([fit.parameters]).iloc[0].to_dict() == fit.parameters
    frame = pandas.DataFrame([classes], columns=classes)
    assert frame[classes].iloc[0].loc[classes].tolist() == classes


def test_they_serve_as_arguments(fit):
    histories = rc.fitting.Histories({"a": [1, 2], "b": [3]}, end=5)
    assert rc.fitting.Histories(histories.failure_times, end=histories.end) == histories
    held = rc.fitting.fit("weibull3", [3, 5, 8, 13], fixed=fit.parameters)
    assert held.parameters["shape"] == pytest.approx(fit.parameters["shape"])
    table = rc.sweep(lambda x: fit.parameters, {"x": [1]})
    assert table["shape"].tolist() == [fit.parameters["shape"]]


def test_later_changes_to_an_argument_do_not_reach_what_was_made_from_it():
    part = rc.Component(life=rc.Exponential(rate=1), repair=rc.Exponential(rate=2))
    system = rc.RepairableSystem(rc.series("a"), {"a": part})
    makers = [
        lambda x: rc.Exponential(rate=x),
        lambda x: rc.from_scipy(stats.fisk(x, scale=x)),
        lambda x: rc.Discrete(values=x, probabilities=[0.2, 0.3, 0.5]),
        lambda x: rc.sweeps.grid(x=x),
        lambda x: rc.sweep(lambda x: x, {"x": x}),
        lambda x: rc.fitting.Histories(x),
        lambda x: rc.fitting.LifeData(x),
        lambda x: rc.availability.Inspection(schedule=x),
        lambda x: rc.availability.solve(system, x),
        lambda x: rc.availability.simulate(system, x, histories=10, seed=1),
    ]
    for make in makers:
        given = np.array([1.0, 2, 3])
        made, expected = make(given), make(given.copy())
        given *= 2
        assert made == expected
