"""Graphs of states: solved over time, and simulated."""

import itertools
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, sparse, stats

import relicore as rc
from leite import CASES, system_of
from relicore.availability import Failure, Repair, StateModel, simulate, solve
from relicore.availability._markov import uniformization

TIMES = np.array([0, 1e-3, 0.7, 5, 40])


def random_rates(rng, count, decades):
    return (
        10 ** rng.uniform(-decades, 1, (count, count))
        * (rng.random((count, count)) < 0.5)
        * (1 - np.eye(count))
    )


def precise(rates, up, t):
    """The probabilities of the states, then the downtime and the failures."""
    count, down = len(rates), ~np.isin(range(len(rates)), up)
    with mpmath.workdps(80):
        generator = mpmath.matrix(np.pad(rates, (0, 2)).tolist())
        for i in range(count):
            generator[i, i] = -sum(generator[i, :])
            generator[i, count], generator[i, count + 1] = int(down[i]), ~down[i] * rates[i] @ down
        return np.array(mpmath.expm(generator * t)[0, :].tolist()[0], dtype=float)


@pytest.mark.parametrize("dense_states", [100, 0], ids=["squaring", "jumps"])
@pytest.mark.parametrize("seed", range(6))
def test_constant_rates_against_mpmath(seed, dense_states, monkeypatch):
    monkeypatch.setattr(uniformization, "MAX_DENSE_STATES", dense_states)
    rates, up = random_rates(np.random.default_rng(seed), 6, 9), [0, 1, 2]
    result = solve(StateModel.from_rates(rates, up=up), TIMES)
    exact = np.array([precise(rates, up, t) for t in TIMES]).T
    assert_allclose(list(result.state_probabilities.values()), exact[:6], rtol=1e-10, atol=1e-29)
    assert np.all(abs(result.unavailability - exact[3:6].sum(axis=0)) <= result.error)
    assert abs(result.downtime - exact[6, -1]) <= result.errors["downtime"]
    assert abs(result.expected_failures - exact[7, -1]) <= result.errors["expected_failures"]


def test_a_very_stiff_chain():
    rates = np.array([[0, 2e-9, 0], [1e6, 0, 1e-9], [0, 1e-3, 0]])
    result = solve(StateModel.from_rates(rates, up=[0, 1]), [1, 1e9])
    assert_allclose(
        result.unavailability, [precise(rates, [0, 1], t)[2] for t in (1, 1e9)], rtol=1e-11
    )


def test_131072_states_against_independent_components():
    parts = {
        f"c{i}": rc.Component(
            life=rc.Exponential(rate=0.002 * (1 + i)), repair=rc.Exponential(rate=0.5)
        )
        for i in range(17)
    }
    system, times = rc.RepairableSystem(rc.k_of_n(9, *parts), parts), [0.5, 3, 10]
    chain, product = solve(system, times, method="markov"), solve(system, times)
    assert_allclose(chain.unavailability, product.unavailability, rtol=1e-9)
    assert chain.expected_failures == pytest.approx(product.expected_failures, rel=1e-6)


def queue(count, arrivals, service):
    rates = sparse.diags_array(
        [np.full(count - 1, arrivals), service * np.arange(1, count)], offsets=[1, -1]
    )
    return StateModel.from_rates(rates, up=range(12))


def test_a_large_chain_that_settles_is_followed_to_any_time():
    result = solve(queue(3000, 2.0, 1.0), [1, 2000])
    assert_allclose(
        result.unavailability, stats.poisson.sf(11, 2 * -np.expm1(-result.times)), rtol=1e-8
    )


def test_a_large_stiff_chain_is_refused(monkeypatch):
    monkeypatch.setattr(uniformization, "_TRIAL_WORK", 1e7)
    with pytest.raises(rc.LimitError, match=r"too stiff.*simulate"):
        solve(queue(3000, 2.0, 1.0), 1e9)


@pytest.mark.parametrize(
    "hazard",
    [
        rc.Weibull(scale=8, shape=3),
        rc.Weibull(scale=8, shape=0.3),
        rc.Weibull(scale=8, shape=0.8, threshold=2),
        rc.Weibull(scale=1e7, shape=2),
    ],
)
def test_calendar_rates_against_an_integral(hazard):
    model = StateModel(
        [("on", "off", hazard), ("off", "on", 0.8)], up=["on"], down=["off"], initial="on"
    )

    def down(t):  # failures counted by their cumulative hazard, which is never singular
        last = hazard.cumulative_hazard(t)
        lag = lambda u: t - hazard.threshold - hazard.scale * u ** (1 / hazard.shape)  # noqa: E731
        return integrate.quad(
            lambda u: np.exp(u - last - 0.8 * lag(u)), 0, last, epsabs=0, epsrel=1e-11
        )[0]

    result, exact = solve(model, TIMES), np.array([down(t) for t in TIMES])
    assert np.all(abs(result.unavailability - exact) <= np.minimum(result.error, 1e-4 * exact))
    sampled = simulate(model, TIMES, histories=50_000, seed=1)
    for name in ("availability", "downtime", "expected_failures"):
        gap = abs(getattr(result, name) - getattr(sampled, name))
        assert np.all(gap <= 4.5 * sampled.standard_errors[name])


@pytest.mark.parametrize(("count", "repair_rate"), [(2, 1e4), (10, 0.5)], ids=["stiff", "large"])
def test_calendar_rates_against_independent_components(count, repair_rate):
    part = rc.Component(
        life=rc.Weibull(scale=30, shape=2),
        repair=rc.Exponential(rate=repair_rate),
        q=1,
        ageing="calendar",
    )
    names = [f"c{i}" for i in range(count)]
    system = rc.RepairableSystem(rc.k_of_n(count // 2, *names), dict.fromkeys(names, part))
    chain, inverted = solve(system, TIMES[2:], method="markov"), solve(system, TIMES[2:])
    assert np.all(
        abs(chain.unavailability - inverted.unavailability) <= chain.error + inverted.error
    )
    assert_allclose(chain.unavailability, inverted.unavailability, rtol=1e-5)


def test_a_function_as_a_rate():
    model = StateModel([(0, 1, lambda t: 0.05 * (1 + np.sin(t)))], up=[0], down=[1], initial=0)
    result = solve(model, TIMES)
    assert np.all(
        abs(result.availability - np.exp(-0.05 * (TIMES + 1 - np.cos(TIMES)))) <= result.error
    )
    with pytest.raises(rc.ModelError, match="simulate cannot take"):
        simulate(model, TIMES)
    with pytest.raises(rc.ModelError, match=r"the rate at time .* must be"):
        solve(StateModel([(0, 1, lambda t: 1 - t)], up=[0], down=[1], initial=0), 5)


def graph_of(system):
    """A state for each set of failed components."""
    names = list(system.components)
    states = [s for n in range(len(names) + 1) for s in itertools.combinations(names, n)]
    up = [s for s in states if system.structure.reliability({n: float(n not in s) for n in names})]
    transitions = [
        (
            s,
            tuple(n for n in names if (n in s) != (n == name)),
            (Repair if name in s else Failure)(name),
        )
        for s in states
        for name in names
        if name in s or s in up or not system.suspend_when_down
    ]
    down = [s for s in states if s not in up]
    return StateModel(transitions, up=up, down=down, initial=(), components=system.components)


@pytest.mark.parametrize("name", ["table1-used", "table3-test7", "table4-test4"])
def test_leites_systems_as_graphs(name):
    case = CASES[name]
    result = simulate(graph_of(system_of(case)), case["times"], histories=30_000, seed=1)
    error = np.hypot(result.standard_error, case.get("standard_error", 0))
    assert np.all(abs(result.availability - case["exact"]) <= 4.5 * error)
    assert_allclose(result.state_probabilities[()], result.availability)
    assert_allclose(sum(result.state_probabilities.values()), 1)


def test_minimal_repair_by_the_calendar_is_a_markov_chain():
    case = CASES["table4-test9"]
    result = solve(graph_of(system_of(case)), case["times"])
    assert result.method == "markov"
    assert np.all(abs(result.availability - case["exact"]) <= result.error + 1e-9)


@pytest.mark.parametrize(("q", "kijima"), [(0.6, 1), (rc.Uniform(low=0, high=1), 2), (1, 2)])
def test_a_suspended_system_and_its_graph_agree_in_every_measure(q, kijima):
    parts = {
        name: rc.Component(
            life=rc.Weibull(scale=scale, shape=3),
            repair=rc.Exponential(rate=1) if q == 1 else rc.Uniform(low=0.5, high=2),
            q=q,
            kijima=kijima,
            age=1,
            ageing="calendar" if name == "b" or q == 1 else "operating",
        )
        for name, scale in zip("abc", [3, 4, 5], strict=True)
    }
    system, times = rc.RepairableSystem(rc.k_of_n(2, *parts), parts, True), [1, 4, 10]
    direct, graph = (
        simulate(m, times, histories=40_000, seed=s)
        for s, m in enumerate([system, graph_of(system)])
    )
    for name in ("availability", "reliability", "expected_failures", "downtime"):
        assert np.all(
            abs(getattr(direct, name) - getattr(graph, name)) <= 6 * direct.standard_errors[name]
        )
    for name, part in itertools.product(
        ["component_failures", "component_downtime", "failure_share"], parts
    ):
        gap = getattr(direct, name)[part] - getattr(graph, name)[part]
        assert abs(gap) <= 6 * direct.standard_errors[name][part]
    if q == 1:
        assert np.all(
            abs(solve(system, times).availability - direct.availability)
            <= 4 * direct.standard_error
        )


def test_a_start_that_may_be_down_and_each_states_probability():
    rates = random_rates(np.random.default_rng(3), 5, 1)
    model = StateModel.from_rates(
        rates, up=[True, False, True, True, False], initial={0: 0.7, 1: 0.3}
    )
    exact, sampled = solve(model, TIMES), simulate(model, TIMES, histories=40_000, seed=1)
    for state, errors in sampled.standard_errors["state_probabilities"].items():
        assert np.all(
            abs(sampled.state_probabilities[state] - exact.state_probabilities[state])
            <= 4.5 * errors
        )
    gap = sampled.expected_failures - exact.expected_failures
    assert abs(gap) <= 4 * sampled.standard_errors["expected_failures"]
    assert simulate(model, 1e-9, seed=1).expected_failures == 0
    halves = [
        simulate(model, TIMES, histories=20_000, seed=1, first_history=n, threads=3)
        for n in (0, 20_000)
    ]
    assert halves[0].merge(pickle.loads(pickle.dumps(halves[1]))) == sampled


@pytest.mark.parametrize(("running", "failure"), [(None, 8), ({"paused": ["pump"]}, 5)])
def test_which_clocks_run_in_each_state(running, failure):
    # It pauses from time 2 to 5. A repair of 4 waits from time 9 to 20 for a part.
    pump = rc.Component(life=rc.Fixed(value=5), repair=rc.Fixed(value=5))
    model = StateModel(
        [
            ("first", "paused", rc.Fixed(value=2)),
            ("first", "broken", Failure("pump")),
            ("paused", "second", rc.Fixed(value=5)),
            ("second", "broken", Failure("pump")),
            ("broken", "waiting", rc.Fixed(value=9)),
            ("broken", "done", Repair("pump")),
            ("waiting", "resumed", rc.Fixed(value=20)),
            ("resumed", "done", Repair("pump")),
        ],
        up=["first", "paused", "second", "done"],
        down=["broken", "waiting", "resumed"],
        initial="first",
        components={"pump": pump},
        running=running,
    )
    result = simulate(model, [failure - 0.5, failure, 30], histories=2)
    assert result.availability.tolist() == [1, 0, 1]
    assert (result.downtime, result.component_downtime["pump"]) == (16, 5)


PUMP = rc.Component(life=rc.Weibull(scale=1, shape=2), repair=rc.Fixed(value=0))
SIMPLE = {"transitions": [("on", "off", 1)], "up": ["on"], "down": ["off"], "initial": "on"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transitions": [("on", "of", 1)]}, r"transitions\[0\] has 'of'.*did you mean 'off'"),
        ({"transitions": [("on", "off", -1)]}, r"the rate of transitions\[0\] must be"),
        ({"transitions": [("on", "on", 1)]}, "another state"),
        ({"transitions": [("on", "off")]}, r"must be \(source, target, cause\)"),
        (
            {"transitions": [("on", "off", Failure("pmp"))], "components": {"pump": PUMP}},
            "mean 'pump'",
        ),
        ({"transitions": [("on", "off", Failure("p"))] * 2, "components": {"p": PUMP}}, "twice"),
        ({"components": {"pump": PUMP}}, "which no transition names"),
        ({"down": ["off", "on"]}, "listed twice"),
        ({"up": "on"}, "up must be a list"),
        ({"up": [["on"]]}, "a state must be"),
        ({"initial": {"on": 0.5}}, "sum to 1"),
        ({"initial": ["on"]}, "initial has"),
    ],
)
def test_bad_graphs(change, message):
    with pytest.raises(rc.ModelError, match=message):
        StateModel(**SIMPLE | change)


@pytest.mark.parametrize(
    ("rates", "up", "message"),
    [
        ([[-1, 2], [1, -2]], [0], "a row holds the rates out of one state"),
        ([[0, -1], [1, 0]], [0], r"rates\[0, 1\] must be 0 or more"),
        ([[0, 1, 2]], [0], "square"),
        (sparse.csr_array([[0, np.nan], [1, 0]]), [0], "must be a finite number"),
        (np.zeros((3, 3)), [1, 1, 0], "up must list different states"),
        (np.zeros((3, 3)), [3], "up must list different states"),
    ],
)
def test_bad_matrices(rates, up, message):
    with pytest.raises(rc.ModelError, match=message):
        StateModel.from_rates(rates, up=up)


def test_ages_are_left_to_simulation_and_an_endless_cycle_is_stopped():
    stuck = rc.Component(life=rc.Fixed(value=0), repair=rc.Fixed(value=0))
    cycle = {"transitions": [("on", "off", Failure("p")), ("off", "on", Repair("p"))]}
    with pytest.raises(rc.ModelError, match=r"depends on its history.*use simulate"):
        solve(StateModel(**SIMPLE | cycle, components={"p": PUMP}), 1)
    with pytest.raises(rc.LimitError, match="a cycle that takes no time"):
        simulate(StateModel(**SIMPLE | cycle, components={"p": stuck}), 1)
