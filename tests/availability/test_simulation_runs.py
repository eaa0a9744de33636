"""How a simulation is asked for, shared out, stopped and returned."""

import copy
import json
import multiprocessing
import pickle
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import relicore as rc
from relicore.availability import simulate

LIFE, REPAIR = rc.Weibull(scale=975, shape=2.5), rc.Lognormal(mu=4, sigma=0.5)
PUMP = rc.Component(life=LIFE, repair=REPAIR, q=rc.Uniform(low=0, high=1))
TIMES = np.linspace(0, 5000, 11)


def trio(suspend=False):
    return rc.RepairableSystem(rc.k_of_n(2, *"abc"), dict.fromkeys("abc", PUMP), suspend)


@pytest.mark.parametrize("suspend", [False, True])
@pytest.mark.parametrize("length", [{"histories": 30_011}, {"tolerance": 0.001}])
def test_the_same_bits_for_any_thread_count(suspend, length, instructions):
    results = [simulate(trio(suspend), TIMES, seed=5, threads=n, **length) for n in (1, 2, 7)]
    assert results[0].to_dict() == results[1].to_dict() == results[2].to_dict()


@pytest.mark.parametrize("suspend", [False, True])
def test_shards_merge_to_the_same_bits_in_any_order(suspend):
    a, b, c = (
        simulate(trio(suspend), TIMES, seed=5, first_history=first, histories=count)
        for first, count in [(0, 7), (7, 1000), (1007, 994)]
    )
    whole = simulate(trio(suspend), TIMES, seed=5, histories=2001)
    assert c.merge(a).to_dict()["history_ranges"] == [[0, 7], [1007, 2001]]
    assert a.merge(b, c) == c.merge(a).merge(pickle.loads(pickle.dumps(b))) == whole


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"first_history": 99}, "history 99 is in two"),
        ({"seed": 6}, "different seed"),
        ({"times": TIMES * 2}, "different times"),
        ({"system": trio(True)}, "different system"),
        ({"quantiles": [0.5]}, "different quantiles"),
    ],
)
def test_only_parts_of_one_run_merge(change, message):
    common = {"system": trio(), "times": TIMES, "seed": 5, "histories": 100}
    with pytest.raises(rc.ModelError, match=message):
        simulate(**common).merge(simulate(**{**common, "first_history": 100, **change}))


def test_a_drawn_seed_is_recorded():
    first, second = simulate(trio(), TIMES, histories=100), simulate(trio(), TIMES, histories=100)
    assert first.downtime != second.downtime
    assert simulate(trio(), TIMES, histories=100, seed=first.seed) == first


def test_a_component_keeps_its_histories_when_the_structure_changes():
    other = rc.RepairableSystem(rc.series("z", "b"), {"z": PUMP, "b": PUMP})
    downtimes = [simulate(s, TIMES, seed=1).component_downtime["b"] for s in (trio(), other)]
    assert downtimes[0] == downtimes[1]


def test_a_tolerance_is_met_without_much_waste():
    result = simulate(trio(), TIMES, tolerance=5e-4, seed=1)
    assert result.converged
    assert 4e-4 < result.standard_error.max() <= 5e-4


def test_a_tolerance_that_is_not_met_says_so():
    result = simulate(trio(), TIMES, tolerance=1e-9, histories=3000, seed=1)
    assert (result.converged, result.histories) == (False, 3000)
    assert "tolerance not met" in repr(result)


def test_times_in_any_order_shape_and_number():
    plain = simulate(trio(), [100, 900, 3000], seed=1)
    shuffled = simulate(trio(), np.array([[3000, 100], [900, 100]]).T, seed=1)
    np.testing.assert_array_equal(shuffled.availability, plain.availability[[[2, 1], [0, 0]]])
    single = simulate(trio(), 3000, seed=1)
    assert (type(single.availability), single.availability) == (float, plain.availability[2])
    crowded = simulate(trio(), [*np.geomspace(1e-9, 3000, 100_000), 100, 900, 3000], seed=1)
    np.testing.assert_array_equal(crowded.availability[-3:], plain.availability)
    start = simulate(trio(), 0)
    assert (start.availability, start.mean_availability, start.standard_error) == (1, 1, 0)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_models_and_results_are_values(clone):
    result = simulate(trio(), TIMES, histories=100, seed=1)
    for value in (PUMP, trio(), result):
        assert (clone(value), hash(clone(value))) == (value, hash(value))
        with pytest.raises(AttributeError):
            value.q = 1
    assert eval(repr(trio()), {name: getattr(rc, name) for name in dir(rc)}) == trio()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert not clone(result).availability.flags.writeable


def test_progress_counts_up_and_can_cancel():
    calls = []
    result = simulate(trio(), TIMES, tolerance=0.002, progress=lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert calls[-1] == (result.histories, result.histories)
    with pytest.raises(ZeroDivisionError):
        simulate(trio(), TIMES, histories=10**12, progress=lambda done, _: 1 / (done < 50_000))


def mean_availability(seed):
    return simulate(trio(), TIMES, histories=20_000, seed=seed, threads=2).mean_availability


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_in_child_processes_after_use_in_the_parent(start):
    expected = [mean_availability(seed) for seed in range(2)]
    with multiprocessing.get_context(start).Pool(2) as pool:
        assert pool.map_async(mean_availability, range(2)).get(timeout=120) == expected


def test_from_many_threads_at_once():
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(mean_availability, [1] * 6)) == [mean_availability(1)] * 6


@pytest.mark.parametrize("suspend", [False, True])
@pytest.mark.parametrize("horizon", [10, 1e6], ids=["short histories", "long histories"])
def test_ctrl_c_stops_every_thread(suspend, horizon):
    program = f"""
        import signal, threading, relicore as rc
        signal.signal(signal.SIGINT, signal.default_int_handler)
        part = rc.Component(life=rc.Gamma(shape=2, scale=1), repair=rc.Fixed(value=0.1), q=0.5)
        system = rc.RepairableSystem(rc.series(*"abc"), dict.fromkeys("abc", part), {suspend})
        try:
            print("running", flush=True)
            rc.availability.simulate(system, {horizon}, histories=10**12, threads=3)
        except KeyboardInterrupt:
            print("threads left:", threading.active_count())
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=10)[0] == "threads left: 1\n"
        finally:
            child.kill()


def test_scipy_is_not_imported_until_it_is_needed():
    program = """
        import sys, relicore as rc
        part = rc.Component(life=rc.Weibull(scale=1, shape=2), repair=rc.Fixed(value=1))
        rc.availability.simulate(rc.RepairableSystem("a", {"a": part}), [0, 3]).to_dict()
        sys.exit("scipy" in sys.modules)
    """
    assert subprocess.run([sys.executable, "-c", textwrap.dedent(program)]).returncode == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q": -0.1}, "q must be a finite number, 0 or more, not -0.1"),
        ({"q": [0.1, 0.2]}, "q must be a single number"),
        ({"kijima": 3}, "kijima must be a whole number, from 1 to 2, not 3"),
        ({"age": float("nan")}, "age must be"),
        ({"ageing": "calender"}, "did you mean 'calendar'"),
        ({"repair": 8}, r"repair must be a lifetime, such as .*Fixed\(value=8\)"),
        ({"life": rc.Exponential(rate=[1, 2])}, "life must have single numbers"),
        ({"life": rc.Uniform(low=0, high=5), "age": 5}, "certain to have ended by 5"),
    ],
)
def test_bad_components(change, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.Component(**{"life": LIFE, "repair": REPAIR, **change})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((rc.series("pump"), {"pmup": PUMP}), "did you mean 'pump'"),
        (("pump", {"pump": LIFE}), r"components\['pump'\] must be a Component"),
        ((["pump"], {"pump": PUMP}), "structure must be a structure"),
        (("pump", {"pump": PUMP}, "no"), "suspend_when_down must be true or false"),
    ],
)
def test_bad_systems(arguments, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.RepairableSystem(*arguments)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("times", t) for t in ([], [1, -1], [np.nan], np.inf, "10", 1e-300)),
        *(("histories", n) for n in (0, 2.5, True)),
        *(("system", PUMP), ("seed", -1), ("seed", 0.5), ("threads", 0), ("tolerance", 0)),
        *(("quantiles", [95]), ("first_history", -1), ("progress", True)),
    ],
)
def test_bad_requests(field, value):
    with pytest.raises(rc.ModelError, match=f"^{field}"):
        simulate(**{"system": trio(), "times": TIMES, field: value})


@pytest.mark.parametrize("length", [{"histories": 10**13}, {"tolerance": 1e-300}])
def test_too_many_histories_are_refused(length):
    with pytest.raises(rc.LimitError, match="past the limit of 1,000,000,000,000"):
        simulate(trio(), TIMES, **length)


@pytest.mark.parametrize(
    "runaway",
    [
        rc.Component(life=rc.Weibull(scale=100, shape=3), repair=rc.Fixed(value=0), q=1.5),
        rc.Component(life=rc.Fixed(value=0), repair=rc.Fixed(value=0)),
        rc.Component(life=rc.Exponential(rate=1e9), repair=rc.Exponential(rate=1e9)),
    ],
)
def test_an_explosion_of_failures_is_stopped_and_named(runaway):
    system = rc.RepairableSystem(rc.parallel("pump", "seal"), {"pump": PUMP, "seal": runaway})
    with pytest.raises(rc.LimitError, match="mostly of 'seal'"):
        simulate(system, TIMES, seed=1)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("RELICORE_VECTOR", "sse9")
    with pytest.raises(rc.ModelError, match=r"RELICORE_VECTOR cannot be 'sse9'.*'portable'"):
        simulate(trio(), TIMES)
