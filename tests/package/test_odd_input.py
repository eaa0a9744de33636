"""Odd arguments and damaged files get an answer or a clear error. `make fuzz` tries far more."""

import inspect

import numpy as np
import pytest
from test_public_api import exports

import damaged_files
import odd_arguments
import relicore as rc
from public_calls import LIFE, every_call


@pytest.mark.parametrize("call", every_call(), ids=str)
def test_a_mistake_in_any_argument(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not odd_arguments.has_nan(odd_arguments.put_to_use(call()))
    spoiled = odd_arguments.spoiled(call, odd_arguments.MISTAKES)
    assert {name: fault for name, odd in spoiled if (fault := odd_arguments.fault_of(odd))} == {}


def test_every_public_function_is_tried():
    tried = {inspect.unwrap(call.function) for call in every_call()}
    assert [name for name, own in exports() if inspect.isfunction(own) and own not in tried] == []


@pytest.mark.parametrize("reader", ["model", "data", "open-psa"])
def test_damaged_files(reader, tmp_path):
    damaged_files.put_originals_in(tmp_path)
    faults = {seed: damaged_files.fault_of(reader, seed, tmp_path) for seed in range(150)}
    assert {seed: fault for seed, fault in faults.items() if fault} == {}


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: LIFE.sf(range(10**12)), rc.LimitError, "t has more values than memory"),
        (lambda: LIFE.sf(np.ones((1,) * 32)), rc.LimitError, "32 axes"),
        (lambda: rc.ColdStandby(lives=range(10**12)), rc.LimitError, "lives has 1,000,000,000,000"),
        (lambda: rc.ColdStandby(lives=np.array(1)), rc.ModelError, "lives must be a list"),
        (lambda: rc.ExponentialPower(rate=5e-324, shape=1), rc.ModelError, "1e-300 or more"),
        (lambda: rc.sweep(LIFE.sf, {"t": [1]})["T"], KeyError, "^the table has no column 'T'"),
    ],
)
def test_what_is_said_of_extremes(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_extremes_that_have_an_answer():
    assert rc.InverseGaussian(mean=1e262, shape=1e302).sf(5e-324) == 1
    ceaseless = rc.inspection.periodic(LIFE, inspection_cost=1, downtime_cost=1, period=5e-324)
    assert ceaseless.cost == ceaseless.relative_error == np.inf
    assert 0 < rc.fitting.bartlett_test([5e-324, 40, 90]).statistic < np.inf
    table = rc.sweep(LIFE.sf, {"t": [1, 2, 3]})
    assert table.quantiles("t", [[[0, 1]]]).tolist() == [[[1, 3]]]
