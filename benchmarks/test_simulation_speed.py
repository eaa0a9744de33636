"""The unit of work is an event: a component's failure or the end of its repair."""

import ctypes
import functools
import subprocess
from pathlib import Path

import numpy as np
import pytest
from workloads import HORIZON, PAIR, TIMES, pairs_in_series, repyability_pair

import relicore as rc

KIJIMA, PERFECT = 0.5, 0


def simulate(system, histories, threads=1):
    result = rc.availability.simulate(system, TIMES, histories=histories, seed=1, threads=threads)
    result.to_dict()  # so that every measure and its error is worked out
    return result


def events(result):
    return 2 * sum(result.component_failures.values()) * result.histories


@functools.cache
def reference(q):
    return simulate(pairs_in_series(1, q), 1_000_000)


def events_in(histories, q):
    return lambda _: events(reference(q)) * histories / reference(q).histories


def assert_same_answer(mean_availability, histories, q):
    ours = reference(q)
    error = ours.standard_errors["mean_availability"] * np.sqrt(1 + ours.histories / histories)
    assert abs(mean_availability - ours.mean_availability) < 5 * error


@pytest.mark.parametrize(("label", "q"), [("Kijima pair", KIJIMA), ("perfect pair", PERFECT)])
def test_pair(timed, label, q):
    system = pairs_in_series(1, q)
    result = timed(label, lambda: simulate(system, 400_000), events)
    assert_same_answer(result.mean_availability, result.histories, q)


def test_scalar_c_loop(timed, tmp_path):
    source, library = Path(__file__).with_name("scalar_pair.c"), tmp_path / "scalar_pair.so"
    subprocess.run(["cc", "-O3", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    loop, histories = ctypes.CDLL(library).simulate, 50_000
    pair = np.array([[*component, KIJIMA] for component in PAIR.values()])

    def run():
        (down, failed), totals = np.zeros((2, TIMES.size), dtype=np.int64), np.zeros(9)
        outputs = down.ctypes, failed.ctypes, totals.ctypes
        loop(pair.ctypes, TIMES.ctypes, TIMES.size, histories, *outputs)
        return 1 - totals[0] / histories / HORIZON

    answer = timed("scalar C loop", run, events_in(histories, KIJIMA), "Kijima pair", "4x")
    assert_same_answer(answer, histories, KIJIMA)


@pytest.mark.parametrize(
    ("engine", "q", "histories", "against", "target"),
    [
        ("python", KIJIMA, 1000, "Kijima pair", "250x"),
        ("numba", PERFECT, 40_000, "perfect pair", "10x"),
    ],
)
def test_repyability(timed, engine, q, histories, against, target):
    pytest.importorskip("numba").set_num_threads(1)
    diagram = repyability_pair(q)
    options = {"curve_points": TIMES.size, "control_variate": False, "conditional": False}
    result = timed(
        f"RePyability, {engine}",
        lambda: diagram.availability(
            HORIZON, mc_samples=histories, seed=1, engine=engine, **options
        ),
        events_in(histories, q),
        against,
        target,
    )
    assert_same_answer(result.sample_mean_availability, histories, q)


def test_two_threads(timed):
    system = pairs_in_series(1, KIJIMA)
    result = timed(
        "two threads", lambda: simulate(system, 800_000, 2), events, "Kijima pair", "1.8x"
    )
    assert_same_answer(result.mean_availability, result.histories, KIJIMA)


@pytest.mark.parametrize(("pairs", "target"), [(10, "at most 1.4x"), (100, "at most 2x")])
def test_many_components(timed, pairs, target):
    system = pairs_in_series(pairs, KIJIMA)
    label, histories = f"{2 * pairs} components", 400_000 // pairs
    result = timed(label, lambda: simulate(system, histories), events, "Kijima pair", target)
    assert result.mean_availability == pytest.approx(
        reference(KIJIMA).mean_availability ** pairs, abs=0.005
    )


def test_portable_build(timed, monkeypatch):
    monkeypatch.setenv("RELICORE_VECTOR", "portable")
    system = pairs_in_series(1, KIJIMA)
    result = timed("portable build", lambda: simulate(system, 200_000), events, "Kijima pair")
    assert result.engine == "portable"


def test_suspension(timed):
    system = pairs_in_series(1, KIJIMA, suspend_when_down=True)
    result = timed("with suspension", lambda: simulate(system, 50_000), events, "Kijima pair")
    assert result.engine == "event-loop"
