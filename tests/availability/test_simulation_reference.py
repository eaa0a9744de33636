"""Simulated measures against published tables and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import relicore as rc
from leite import CASES, system_of
from relicore.availability import simulate


def assert_agrees(result, measure, truth, truth_error=0):
    error = np.hypot(result.standard_errors[measure], truth_error)
    assert np.all(abs(getattr(result, measure) - np.asarray(truth)) <= 4.5 * error)


def alone(**component):
    return rc.RepairableSystem("unit", {"unit": rc.Component(**component)})


@pytest.mark.parametrize("name", CASES)
def test_leites_tables(name, instructions):
    case = CASES[name]
    result = simulate(system_of(case), case["times"], histories=60_000, seed=7)
    assert result.engine == ("event-loop" if case["suspend"] else instructions)
    assert_agrees(result, "availability", case["exact"], case.get("standard_error", 0))


def test_every_measure_of_a_markov_component(instructions):
    rate, mu, times = 0.3, 1.1, np.array([0, 0.2, 1, 3, 8])
    system = alone(life=rc.Exponential(rate=rate), repair=rc.Exponential(rate=mu))
    result = simulate(system, times, histories=2_000_000, seed=1)
    down = rate / (rate + mu) * -np.expm1(-(rate + mu) * times)
    downtime = (rate * 8 - down[-1]) / (rate + mu)
    assert_agrees(result, "unavailability", down)
    assert_agrees(result, "reliability", np.exp(-rate * times))
    assert_agrees(result, "downtime", downtime)
    assert_agrees(result, "mean_availability", 1 - downtime / 8)
    assert_agrees(result, "expected_failures", rate * (8 - downtime))


@pytest.mark.parametrize("kijima", [1, 2])
@pytest.mark.parametrize(
    ("life", "age", "horizon"),
    [
        (rc.Weibull(scale=2, shape=3), 1, 4),
        (rc.Weibull(scale=2, shape=0.5, threshold=1), 0, 40),
        (rc.Lognormal(mu=0, sigma=0.3), 0.5, 3),
        (rc.Gamma(shape=3, scale=0.5), 2000, 5),  # its survival underflowed long ago
        (rc.Weibull(scale=1, shape=4), 100, 2e-6),  # H is 1e8, so a difference of ages cancels
        (rc.Uniform(low=1, high=5), 2, 2.9),
    ],
)
def test_instant_minimal_repair_is_a_poisson_process(life, age, horizon, kijima, instructions):
    system = alone(life=life, repair=rc.Fixed(value=0), q=1, age=age, kijima=kijima)
    result = simulate(system, horizon, histories=50_000, seed=2)
    expected = life.cumulative_hazard(age + horizon) - life.cumulative_hazard(age)
    assert_agrees(result, "expected_failures", expected)
    error = result.standard_errors["expected_failures"]
    assert error == pytest.approx(np.sqrt(expected / 50_000), rel=0.03)


def test_minimal_repair_on_the_calendar_clock_obeys_its_differential_equation(instructions):
    life, times = rc.Gamma(shape=4, scale=1), np.linspace(0, 10, 6)
    system = alone(life=life, repair=rc.Exponential(rate=0.5), q=1, age=1, ageing="calendar")
    exact = integrate.solve_ivp(
        lambda t, up: 0.5 * (1 - up) - life.hazard(1 + t) * up,
        (0, 10),
        [1],
        t_eval=times,
        rtol=1e-9,
    )
    assert_agrees(simulate(system, times, histories=300_000, seed=3), "availability", exact.y[0])


def test_a_bridge_combines_its_components_exactly(instructions):
    bridge = rc.Structure.from_path_sets(map(list, ["ad", "be", "ace", "bcd"]))
    rates, times = dict(zip("abcde", [0.2, 0.5, 0.9, 0.4, 0.3], strict=True)), np.arange(5.0)
    repair = rc.Exponential(rate=1)
    parts = {n: rc.Component(life=rc.Exponential(rate=r), repair=repair) for n, r in rates.items()}
    down = {n: r / (r + 1) * -np.expm1(-(r + 1) * times) for n, r in rates.items()}
    result = simulate(rc.RepairableSystem(bridge, parts), times, histories=400_000, seed=4)
    assert_agrees(result, "unavailability", bridge.unreliability(down))


def test_downtime_quantiles_of_a_single_repair():
    # It fails at 10, and cannot fail again before 20.
    system = alone(life=rc.Fixed(value=10), repair=rc.Gamma(shape=2, scale=0.3))
    result = simulate(system, 19, histories=200_000, seed=5, quantiles=[0.001, 0.5, 0.99])
    for level, value in result.downtime_quantiles.items():
        error = result.standard_errors["downtime_quantiles"][level]
        assert abs(value - stats.gamma.ppf(level, 2, scale=0.3)) <= 4 * error < 0.3 * value


@pytest.mark.parametrize("unit", [2.0**-500, 1e-9, 3600, 2.0**500])
@pytest.mark.parametrize("suspend", [False, True])
def test_the_unit_of_time_makes_no_difference(unit, suspend, instructions):
    def run(unit):
        parts = {
            "a": rc.Component(
                life=rc.Weibull(scale=3 * unit, shape=2),
                repair=rc.Exponential(rate=1 / unit),
                q=0.5,
            ),
            "b": rc.Component(
                life=rc.Gamma(shape=2, scale=unit),
                repair=rc.Fixed(value=0.3 * unit),
                q=0.5,
                kijima=1,
            ),
        }
        system = rc.RepairableSystem(rc.series("a", "b"), parts, suspend)
        return simulate(system, np.array([1, 5, 20]) * unit, histories=1000, seed=6)

    plain, scaled = run(1.0), run(unit)
    np.testing.assert_array_equal(scaled.availability, plain.availability)
    assert scaled.mean_availability == pytest.approx(plain.mean_availability, rel=1e-9)
