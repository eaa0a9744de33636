"""What a sweep adds to its points, how it scales on Dask, and the cost of one scalar call."""

import itertools
from functools import partial

import numpy as np
import pytest
from workloads import TIMES, pairs_in_series

import relicore as rc


def best_age(shape):
    life = rc.Weibull(scale=1000, shape=shape)
    policy = rc.maintenance.age_replacement(life, preventive_cost=1, failure_cost=5)
    return {"interval": policy.interval, "cost_rate": policy.cost_rate}


def availability(q):
    result = rc.availability.simulate(
        pairs_in_series(1, q), TIMES, histories=8000, seed=1, threads=1
    )
    return {"availability": result.mean_availability}


SWEEPS = {
    "simulations": (availability, "q", np.linspace(0, 0.6, 100), False),
    "best ages one by one": (best_age, "shape", np.linspace(1.5, 4, 8000), False),
    "best ages in chunks": (best_age, "shape", np.linspace(1.5, 4, 1_500_000), True),
}


@pytest.mark.parametrize("kept", [False, True])
@pytest.mark.parametrize("label", SWEEPS)
def test_against_a_bare_loop(race, tmp_path, label, kept):
    function, name, values, vectorized = SWEEPS[label]
    folders = (tmp_path / str(number) if kept else None for number in itertools.count())

    def sweep():
        options = {"output": next(folders), "vectorized": vectorized, "threads": 1}
        return len(rc.sweep(function, {name: values}, **options))

    def loop():
        arguments = np.array_split(values, 90) if vectorized else values.tolist()
        assert [function(**{name: argument}) for argument in arguments]
        return len(values)

    sweep()
    race(f"sweeping {label}{', to disk' * kept}", "a bare loop", sweep, loop, 0.95, rounds=11)


def test_quick_points_on_the_default_threads(race, monkeypatch):
    monkeypatch.setenv("RELICORE_NUM_THREADS", "2")
    shapes = np.linspace(1.5, 4, 8000)
    race(
        "sweeping best ages one by one, on the default threads",
        "a bare loop",
        lambda: len(rc.sweep(best_age, {"shape": shapes})),
        lambda: len([best_age(shape) for shape in shapes.tolist()]),
        0.95,
        rounds=11,
    )


def test_two_dask_workers_against_one(race):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    points = {"q": np.linspace(0, 0.6, 600)}
    with (
        distributed.LocalCluster(n_workers=1, **options) as small,
        distributed.LocalCluster(n_workers=2, **options) as large,
        small.get_client() as one,
        large.get_client() as two,
    ):
        ours, rival = (
            partial(lambda on: len(rc.sweep(availability, points, on)), on) for on in (two, one)
        )
        assert rc.sweep(availability, points, one) == rc.sweep(availability, points, two)
        race("sweeping on two Dask workers", "one worker", ours, rival, 1.7, rounds=5)


def test_a_scalar_call(time_trial):
    bridge = rc.Structure.from_path_sets(map(list, ["ad", "be", "ace", "bcd"]))
    chances = dict(zip("abcde", np.linspace(0.8, 0.95, 5), strict=True))

    def formula(a, b, c, d, e):
        return c * (a + b - a * b) * (d + e - d * e) + (1 - c) * (a * d + b * e - a * d * b * e)

    call = partial(bridge.reliability, chances)
    found = time_trial("one call of a bridge's reliability", call, 10e-6, calls=20_000)
    assert found == pytest.approx(formula(**chances))
