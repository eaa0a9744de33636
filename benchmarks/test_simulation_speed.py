"""The unit of work is an event: a component's failure or the end of its repair."""

import ctypes
import functools
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
from workloads import HORIZON, PAIR, TIMES, pairs_in_series, repyability_pair

import relicore as rc
from relicore._kernels.simulation.lanes import instruction_sets

KIJIMA, PERFECT = 0.5, 0
RIVALS = {"python": "RePyability", "numba": "RePyability with numba"}


def events(result):
    return 2 * sum(result.component_failures.values()) * result.histories


def simulating(q, histories=100_000, pairs=1, threads=1, suspend=False, crews=None):
    return running(pairs_in_series(pairs, q, suspend, crews), histories // pairs, threads)


def running(system, histories, threads=1):
    def run():
        options = {"histories": histories, "seed": 1, "threads": threads}
        result = rc.availability.simulate(system, TIMES, **options)
        assert 0 < result.to_dict()["mean_availability"] < 1  # works out every measure and error
        return events(result)

    return run


@functools.cache
def reference(q, crews):
    system = pairs_in_series(1, q, crews=crews)
    return rc.availability.simulate(system, TIMES, histories=1_000_000, seed=2)


def events_if_right(mean_availability, histories, q, crews=None):
    """A rival's work counts only if its answer is ours."""
    ours = reference(q, crews)
    error = ours.standard_errors["mean_availability"] * np.sqrt(1 + ours.histories / histories)
    assert abs(mean_availability - ours.mean_availability) < 5 * error
    return events(ours) * histories / ours.histories


@pytest.mark.parametrize("instructions", instruction_sets())
def test_against_a_scalar_c_loop(race, tmp_path, monkeypatch, instructions):
    source, library = Path(__file__).with_name("scalar_pair.c"), tmp_path / "scalar_pair.so"
    subprocess.run(["cc", "-O3", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    loop, histories = ctypes.CDLL(library).simulate, 15_000
    pair = np.array([[*component, KIJIMA] for component in PAIR.values()])

    def rival():
        (down, failed), totals = np.zeros((2, TIMES.size), dtype=np.int64), np.zeros(9)
        outputs = down.ctypes, failed.ctypes, totals.ctypes
        loop(pair.ctypes, TIMES.ctypes, TIMES.size, histories, *outputs)
        return events_if_right(1 - totals[0] / histories / HORIZON, histories, KIJIMA)

    monkeypatch.setenv("RELICORE_VECTOR", instructions)
    target = None if instructions == "portable" else 7
    race(
        f"simulating the pair, {instructions}", "a scalar C loop", simulating(KIJIMA), rival, target
    )


def repyability_simulating(engine, q, crews=None):
    pytest.importorskip("numba").set_num_threads(1)
    diagram, histories = repyability_pair(q, crews), {"python": 1000, "numba": 40_000}[engine]
    options = {"curve_points": TIMES.size, "control_variate": False, "conditional": False}

    def run():
        result = diagram.availability(
            HORIZON, mc_samples=histories, seed=1, engine=engine, **options
        )
        return events_if_right(result.sample_mean_availability, histories, q, crews)

    return run


@pytest.mark.parametrize(
    ("engine", "q", "target"), [("python", KIJIMA, 250), ("numba", PERFECT, 10)]
)
def test_against_repyability(race, engine, q, target):
    rival = repyability_simulating(engine, q)
    label = "the pair" if q else "the pair, perfect repair"
    race(label, RIVALS[engine], simulating(q, 300_000), rival, target)


@pytest.mark.parametrize(
    ("coupling", "engine", "q", "target"),
    [
        # RePyability cannot suspend, but a parallel pair has the same histories either way.
        ({"suspend": True}, "python", KIJIMA, 50),
        ({"crews": 1}, "python", KIJIMA, 50),
        ({"crews": 1}, "numba", PERFECT, 3),
    ],
)
def test_coupled_against_repyability(race, coupling, engine, q, target):
    rival = repyability_simulating(engine, q, coupling.get("crews"))
    label = f"the pair with {'one crew' if 'crews' in coupling else 'suspension'}"
    race(
        label if q else f"{label}, perfect repair",
        RIVALS[engine],
        simulating(q, **coupling),
        rival,
        target,
    )


@pytest.mark.parametrize("pairs", [10, 100, 1000])
def test_the_cost_of_a_coupled_event_grows_as_the_logarithm(race, pairs):
    """The pair has a crew, and the large plants one for every three pairs, so most are busy."""
    large = simulating(KIJIMA, 64_000, pairs, crews=pairs // 3)
    labels = f"{2 * pairs:,} components with crews", "the pair with one crew"
    race(*labels, large, simulating(KIJIMA, 64_000, crews=1), round(1 / math.log2(2 * pairs), 2), 7)


def test_a_plant_with_every_option(race):
    """Here an event is a line of the log."""
    system = rc.read_model(Path(__file__).parents[1] / "examples/pump_station.toml").system
    lines = np.mean([len(rc.availability.event_log(system, HORIZON, seed=s)) for s in range(200)])

    def run():
        rc.availability.simulate(system, TIMES, histories=20_000, seed=1, threads=1).to_dict()
        return lines * 20_000

    label = "every kind of option, for each line of its log"
    race(label, "the pair with one crew", run, simulating(KIJIMA, 30_000, crews=1))


@pytest.mark.parametrize(
    ("label", "change", "target"),
    [
        ("the pair on two threads", {"threads": 2, "histories": 400_000}, 1.8),
        ("20 components", {"pairs": 10}, round(1 / 1.4, 2)),
        ("200 components", {"pairs": 100}, 1 / 2),
    ],
)
def test_against_our_own_pair(race, label, change, target):
    race(label, "the pair", simulating(KIJIMA, **change), simulating(KIJIMA), target)


OTHER_LAWS = {
    "lognormal lives": {"life": rc.Lognormal(mu=6.3, sigma=0.5)},
    "gamma lives": {"life": rc.Gamma(shape=4, scale=160)},
    "lognormal repair times": {"repair": rc.Lognormal(mu=3, sigma=0.5)},
    "a uniform q": {"q": rc.Uniform(low=0.2, high=0.8)},
    "a beta q": {"q": rc.Beta(a=3, b=3)},
}


@pytest.mark.parametrize("label", OTHER_LAWS)
def test_other_laws_against_the_pair(race, label):
    pair = pairs_in_series(1, KIJIMA)
    parts = {name: own._with(**OTHER_LAWS[label]) for name, own in pair.components.items()}
    other = running(rc.RepairableSystem(pair.structure, parts), 100_000)
    race(f"the pair with {label}", "the pair", other, simulating(KIJIMA))
