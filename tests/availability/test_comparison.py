"""Two designs on common random numbers."""

import json
import pickle

import numpy as np
import pytest

import plain_simulator
import relicore as rc
from random_plants import TIMES, Smooth, clockwork, random_plant
from relicore.availability import StateModel, compare, simulate, solve


def pair(repair_rate=0.5, repair_cost=10, **options):
    life, repair = rc.Weibull(scale=5, shape=2), rc.Exponential(rate=repair_rate)
    part = rc.Component(life=life, repair=repair, q=0.3, repair_cost=repair_cost)
    return rc.RepairableSystem(rc.parallel("a", "b"), {"a": part, "b": part}, **options)


@pytest.mark.parametrize("seed", range(8))
def test_the_error_is_that_of_the_differences_between_histories(seed):
    first = random_plant(seed, Smooth, False)
    parts = {name: part._with(repair_cost=900, q=0.1) for name, part in first.components.items()}
    second = rc.RepairableSystem(**{**first._arguments(), "components": parts, "crews": 1})
    result = compare(first, second, TIMES, histories=20, seed=seed)
    a, b = (plain_simulator.simulate(system, TIMES, 20, seed) for system in (first, second))
    for name in ("downtime", "expected_failures", "cost"):
        gaps = getattr(b, name) - getattr(a, name)
        assert result.differences[name] == pytest.approx(gaps.mean(), rel=1e-9, abs=1e-12)
        if gaps.std() > 1e-9:
            assert result.standard_errors[name] == pytest.approx(gaps.std(ddof=1) / 20**0.5)
    assert result.differences["mean_availability"] == pytest.approx(
        -result.differences["downtime"] / 12
    )
    assert result.standard_errors["cost_rate"] == result.standard_errors["cost"] / 12


def test_each_design_is_what_simulate_gives_on_any_number_of_threads():
    first, second = pair(), pair(crews=1, downtime_cost=3)
    result = compare(first, second, TIMES, histories=40_001, seed=5, threads=3)
    assert result.first == simulate(first, TIMES, histories=40_001, seed=5)
    assert result.second == simulate(second, TIMES, histories=40_001, seed=5)
    assert result == compare(first, second, TIMES, histories=40_001, seed=5, threads=1)
    assert pickle.loads(pickle.dumps(result)) == result
    assert json.loads(json.dumps(result.to_dict()))["intervals"]["cost"] == list(
        result.interval("cost")
    )


def test_the_interval_covers_the_exact_difference_and_is_narrow():
    first, second = pair(repair_cost=0), pair(0.52, repair_cost=0)
    exact = solve(second, 30).mean_availability - solve(first, 30).mean_availability
    results = [compare(first, second, 30, histories=500, seed=seed) for seed in range(200)]
    covered = [low < exact < high for low, high in (r.interval(confidence=0.9) for r in results)]
    assert 0.84 < np.mean(covered) < 0.96
    apart = np.sqrt(2) * results[0].first.standard_errors["mean_availability"]
    assert results[0].standard_errors["mean_availability"] < apart / 4


def test_an_error_is_zero_only_where_no_history_could_differ():
    assert set(compare(pair(), pair(), 30, histories=50).standard_errors.values()) == {0}
    fixed = [rc.RepairableSystem("a", {"a": clockwork(3, repair)}) for repair in (1, 2)]
    assert compare(*fixed, 10, histories=5).interval("downtime") == (2, 2)
    unseen = compare(pair(repair_cost=0), pair(repair_cost=0, crews=1), 0.01, histories=100, seed=1)
    assert unseen.differences["downtime"] == unseen.standard_errors["cost"] == 0
    assert unseen.standard_errors["mean_availability"] == pytest.approx(0.01)
    assert compare(pair(), pair(crews=1), 30, histories=1).interval() == (-np.inf, np.inf)


def test_a_state_model_can_be_either_design():
    model = StateModel(
        [("on", "off", 0.1), ("off", "on", 1)], up=["on"], down=["off"], initial="on"
    )
    result = compare(model, pair(), 30, histories=2000, seed=1)
    assert result.differences["cost"] == result.second.cost
    assert result.standard_errors["cost"] == pytest.approx(result.second.standard_errors["cost"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((pair(), "pump", 1), "second: system must be"),
        ((pair(), pair(), 0), "times must reach past 0"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(rc.ModelError, match=message):
        compare(*arguments)


def test_progress_can_stop_it():
    def stop(done, planned):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(pair(), pair(crews=1), 30, histories=10**10, progress=stop)
