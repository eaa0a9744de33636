"""Independent components, solved one at a time and combined through a structure."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import relicore as rc
import second_methods
from random_structures import random_structure
from relicore.availability import simulate, solve
from relicore.availability._deterministic import curves

TIMES = np.array([0, 0.3, 20, 25, 50, 400, 1000, 2500, 6000])
LIFE, REPAIR = rc.Weibull(scale=975, shape=2.5), rc.Exponential(rate=0.04)


def alone(life=LIFE, repair=REPAIR, **options):
    return rc.RepairableSystem("unit", {"unit": rc.Component(life=life, repair=repair, **options)})


def assert_covered(result, exact, slack=1e-13):
    """The stated error holds, and so do the promised absolute and relative accuracies."""
    gaps = abs(result.unavailability - exact)
    assert np.all(gaps <= result.error + slack)
    assert np.all(gaps <= np.minimum(1e-6, 1e-4 * np.asarray(exact) + slack))


@pytest.mark.parametrize("rate", [3e-3, 1e-6])
def test_perfect_repair_against_an_erlang_ring(rate):
    system = alone(rc.Gamma(shape=3, scale=1 / rate), rc.Gamma(shape=2, scale=12))
    exact = [second_methods.erlang_cycles(3, rate, 2, 1 / 12, t) for t in TIMES]
    assert_covered(solve(system, TIMES), exact, slack=0)


@pytest.mark.parametrize("duration", [25, 400])
def test_a_fixed_repair_time_on_its_kinks(duration):
    system = alone(rc.Exponential(rate=0.002), rc.Fixed(value=duration))
    up = [
        second_methods.series_with_one_fixed_repair_time(lambda r: 0.002 * r, duration, t)
        for t in TIMES
    ]
    assert_covered(solve(system, TIMES), 1 - np.array(up))


def test_a_rhythm_that_outlasts_hundreds_of_lives_is_not_missed():
    # Both laws are gamma with one scale, so the nth failure and repair have gamma laws too.
    system = alone(rc.Gamma(shape=9000, scale=0.01), rc.Gamma(shape=1000, scale=0.01))
    times, cycles = np.linspace(30_000, 30_100, 7), np.arange(400)[:, None] * 10_000
    failed, repaired = (stats.gamma.cdf(times, cycles + n, scale=0.01) for n in (9000, 10_000))
    exact = (failed - repaired).sum(axis=0)
    assert np.ptp(exact) > 0.15
    assert_covered(solve(system, times), exact, slack=1e-11)


@pytest.mark.parametrize(
    ("q", "age"),
    [(0.5, 0), (0.2, 1500), (rc.Discrete(values=[0.1, 0.7], probabilities=[0.4, 0.6]), 600)],
)
def test_kijima_two_against_the_method_of_lines(q, age):
    rule = (q.values, q.probabilities) if isinstance(q, rc.Discrete) else ([q], [1])
    life = rc.Weibull(scale=975, shape=3)
    times = TIMES[TIMES >= 400]  # earlier, that method still rings from its cut at the oldest age
    exact = second_methods.kijima_two_by_lines(life.hazard, 0.04, *rule, age, 8000, times, 150)
    assert_covered(solve(alone(life, q=q, age=age), times), exact, slack=1e-10)


@pytest.mark.parametrize(("q", "age"), [(0.4, 0), (0.9, 500), (1.3, 0)])
def test_kijima_one_against_the_g_renewal_equation(q, age):
    life = rc.Weibull(scale=975, shape=3)
    result = solve(alone(life, rc.Fixed(value=0), q=q, age=age, kijima=1), 2000)
    exact = second_methods.kijima_one_failures(life, q, age, 2000)
    assert result.availability == 1
    assert (
        abs(result.expected_failures - exact) <= result.errors["expected_failures"] + 1e-8 * exact
    )
    assert result.errors["expected_failures"] < 1e-5 * exact


@pytest.mark.parametrize("kijima", [1, 2])
@pytest.mark.parametrize("q", [0, 1])
@pytest.mark.parametrize(
    ("life", "repair", "age"),
    [
        (LIFE, REPAIR, 3000),
        (rc.Weibull(scale=500, shape=0.6), rc.Lognormal(mu=3, sigma=0.8), 0),
        (rc.Weibull(scale=900, shape=2, threshold=400), rc.Fixed(value=25), 0),
    ],
)
def test_the_general_equation_meets_perfect_and_minimal_repair(life, repair, age, q, kijima):
    # A random q is never recognised as a special case, even if it has one value.
    certain, options = rc.Discrete(values=[q], probabilities=[1]), {"age": age, "kijima": kijima}
    general = solve(alone(life, repair, q=certain, **options), TIMES)
    special = solve(alone(life, repair, q=q, **options), TIMES, tolerance=1e-8)
    assert np.all(
        abs(general.unavailability - special.unavailability) <= general.error + special.error
    )
    for name, error in general.errors.items():
        assert abs(getattr(general, name) - getattr(special, name)) <= error + special.errors[name]


@pytest.mark.parametrize(
    ("shape", "repair_rate"), [(0.5, 0.005), (4.7, 1)], ids=["singular", "lives of minutes"]
)
def test_the_general_equation_at_the_extremes_of_age(shape, repair_rate):
    laws = rc.Weibull(scale=1000, shape=shape), rc.Exponential(rate=repair_rate)
    times = np.linspace(0, 20_000, 9)
    general = solve(alone(*laws, q=rc.Discrete(values=[1], probabilities=[1])), times)
    special = solve(alone(*laws, q=1), times)
    assert_covered(general, special.unavailability, slack=special.error)
    gap = abs(general.expected_failures - special.expected_failures)
    assert gap <= general.errors["expected_failures"] + special.errors["expected_failures"]


def test_the_calendar_clock_against_its_differential_equation():
    def slopes(t, y):
        failing = LIFE.hazard(700 + t) * (1 - y[0])
        return [failing - 0.04 * y[0], y[0], failing]

    exact = integrate.solve_ivp(
        slopes, (0, 6000), [0, 0, 0], "DOP853", TIMES, rtol=1e-12, atol=1e-14
    ).y
    result = solve(alone(q=1, age=700, ageing="calendar"), TIMES)
    assert_covered(result, exact[0], slack=1e-11)
    assert abs(result.downtime - exact[1, -1]) <= result.errors["downtime"]
    assert abs(result.expected_failures - exact[2, -1]) <= result.errors["expected_failures"]


@pytest.mark.parametrize("q", [0, 0.5, 1])
@pytest.mark.parametrize(
    "life",
    [
        rc.Weibull(scale=3e6, shape=2.5),
        rc.Weibull(scale=12_000, shape=10),
        rc.Lognormal(mu=8.9, sigma=0.3),
    ],
)
def test_a_tiny_unavailability_keeps_its_digits(life, q):
    # A second failure is rarer still, so only the first needs counting.
    times = [1000, 1300]
    exact = [
        integrate.quad(lambda r, t=t: life.pdf(r) * REPAIR.sf(t - r), 0, t, epsabs=0)[0]
        for t in times
    ]
    assert 1e-13 < exact[0] < 1e-9
    assert_allclose(solve(alone(life, q=q), [*times, 3900]).unavailability[:2], exact, rtol=1e-5)


@pytest.mark.parametrize("age", [500, 1e7, 1e9])
def test_an_old_component_loses_nothing_to_cancellation(age):
    # Over so short a time the hazard is constant.
    rate = LIFE.hazard(age)
    times = np.array([1e-12, 1e-9]) / rate if age == 500 else np.array([1e-6, 0.3, 2]) / rate
    exact = rate / (rate + 0.04) * -np.expm1(-(rate + 0.04) * times)
    assert_allclose(solve(alone(q=1, age=age), times).unavailability, exact, rtol=1e-7)


def test_a_redundant_system_at_1e_11_with_its_totals():
    parts = {
        name: rc.Component(life=rc.Gamma(shape=2, scale=scale), repair=REPAIR)
        for name, scale in zip("abc", [4e4, 5e4, 6e4], strict=True)
    }
    times = [500, 3e4, 2e5]
    result = solve(rc.RepairableSystem(rc.parallel(*parts), parts), times)
    # Each component is a ring of three states, and the system their product.
    rings = [np.roll(np.diag([1 / c.life.scale] * 2 + [0.04]), 1, axis=1) for c in parts.values()]
    eye = np.eye(3)
    rates = sum(
        np.kron(np.kron(*factors[:2]), factors[2])
        for factors in ([ring if i == j else eye for j in range(3)] for i, ring in enumerate(rings))
    )
    exact = solve(rc.availability.StateModel.from_rates(rates, up=range(26)), times)
    assert 1e-11 < exact.unavailability[-1] < 2e-11
    assert_covered(result, exact.unavailability, slack=0)
    for name in ("mean_unavailability", "expected_failures"):
        assert abs(getattr(result, name) - getattr(exact, name)) <= result.errors[name]
        assert getattr(result, name) == pytest.approx(getattr(exact, name), rel=1e-6, abs=0)


def random_component(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    return rc.Component(
        life=pick(
            rc.Weibull(scale=3, shape=rng.uniform(0.6, 4)),
            rc.Weibull(scale=2, shape=2, threshold=1),
            rc.Lognormal(mu=1, sigma=0.6),
            rc.Gamma(shape=2.5, scale=1),
            rc.Exponential(rate=0.3),
        ),
        repair=pick(
            rc.Exponential(rate=2),
            rc.Fixed(value=0.4),
            rc.Lognormal(mu=-1, sigma=0.7),
            rc.Uniform(low=0.1, high=0.9),
        ),
        q=pick(
            0, 1, rng.uniform(0, 1), 1.1, rc.Uniform(low=0, high=1), rc.Gamma(shape=9, scale=0.05)
        ),
        kijima=pick(1, 2),
        age=pick(0, 2),
        ageing=pick("operating", "calendar"),
    )


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_against_simulation(seed):
    rng = np.random.default_rng(seed)
    structure, kinds = (
        random_structure(rng, list("abcd"), 2)[0],
        [random_component(rng) for _ in "12"],
    )
    system = rc.RepairableSystem(
        structure, {n: kinds[rng.integers(2)] for n in structure.components}
    )
    times = [0.4, 1, 2.7, 6, 10]
    result, sampled = solve(system, times), simulate(system, times, histories=200_000, seed=seed)
    for name in ("availability", "mean_availability", "expected_failures"):
        gap = abs(getattr(result, name) - getattr(sampled, name))
        assert np.all(gap <= 4.5 * sampled.standard_errors[name])


@pytest.mark.parametrize(
    "life",
    [rc.Uniform(low=400, high=1000), rc.Discrete(values=[700, 1100], probabilities=[0.5, 0.5])],
)
def test_lives_that_end_at_set_times(life):
    system = alone(life, rc.Gamma(shape=3, scale=30))
    result, sampled = solve(system, TIMES), simulate(system, TIMES, histories=400_000, seed=1)
    for name in ("availability", "mean_availability", "expected_failures"):
        gap = abs(getattr(result, name) - getattr(sampled, name))
        assert np.all(gap <= 4.5 * sampled.standard_errors[name])


def test_identical_components_are_solved_once(monkeypatch):
    made, build = [], curves.Curve.__init__
    monkeypatch.setattr(curves.Curve, "__init__", lambda *a: (made.append(a), build(*a))[1])
    parts = {
        f"c{i}": rc.Component(life=rc.Weibull(scale=975, shape=2.5), repair=REPAIR)
        for i in range(50)
    }
    result = solve(rc.RepairableSystem(rc.k_of_n(47, *parts), parts), TIMES)
    assert len(made) == 1
    expected = stats.binom.sf(3, 50, result.component_unavailability["c0"])
    assert_allclose(result.unavailability, expected, rtol=1e-11)


@pytest.mark.parametrize("q", [0, 0.5, 1])
@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_unit_of_time_makes_no_difference(unit, q):
    life, repair = rc.Weibull(scale=975 * unit, shape=2.5), rc.Uniform(low=0, high=50 * unit)
    scaled = solve(alone(life, repair, q=q), TIMES * unit)
    plain = solve(alone(LIFE, rc.Uniform(low=0, high=50), q=q), TIMES)
    assert np.all(abs(scaled.availability - plain.availability) <= scaled.error + plain.error)
    assert scaled.expected_failures == pytest.approx(plain.expected_failures, rel=1e-6)


def test_the_forms_of_a_request_and_its_result():
    result = solve(alone(), [[900, 0], [5, 900]])
    assert result.availability.shape == result.error.shape == (2, 2)
    assert (result.availability[0, 1], result.error[0, 1]) == (1, 0)
    single = solve(alone(), 900)
    assert (type(single.availability), single.availability) == (float, result.availability[0, 0])
    assert solve(alone(), horizon=900).times.tolist() == np.linspace(0, 900, 101).tolist()
    assert solve(alone(), 0).mean_availability == 1
    assert pickle.loads(pickle.dumps(result)) == result
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["method"] == "laplace"
    assert not result.availability.flags.writeable


def suspended_trio(**options):
    part = rc.Component(life=LIFE, repair=REPAIR, **options)
    return rc.RepairableSystem(rc.k_of_n(2, *"abc"), dict.fromkeys("abc", part), True)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (suspended_trio(q=0.5), {}, "failure rate of 'a' depends on its history.*use simulate"),
        (suspended_trio(q=1), {"method": "laplace"}, "needs a series structure.*use simulate"),
        (alone(q=0.5), {"method": "gauss-legendre"}, "needs a series structure.*simulate"),
        (alone(rc.Fixed(value=9), rc.Fixed(value=1)), {}, "ends at set times.*use simulate"),
        (alone(repair=rc.Fixed(value=0), q=1.5), {}, "repaired instantly.*use simulate"),
        (alone(), {"method": "laplase"}, "did you mean 'laplace'"),
        (alone(), {"times": [1]}, "either times or a horizon"),
        (alone(q=1), {"times": [1], "method": "gauss-legendre"}, "picks its own times"),
        (alone(), {"tolerance": 0}, "tolerance must be"),
        (alone(), {"horizon": -1}, "horizon must be"),
        (LIFE, {}, "system must be"),
    ],
)
def test_what_it_cannot_do_is_refused_with_the_reason(system, options, message):
    with pytest.raises(rc.ModelError, match=message):
        solve(system, **{"horizon": 3000, **options})


def test_an_overflow_is_an_error():
    with pytest.raises(rc.LimitError, match="orders of magnitude"):
        solve(alone(rc.Exponential(rate=1e300), rc.Exponential(rate=1e300)), 1e10)


def test_failure_to_converge_is_an_error_and_a_looser_tolerance_is_honest():
    system = alone(rc.Fixed(value=1000))  # its availability has a sharp corner at 2000
    with pytest.raises(rc.LimitError, match=r"did not converge.*at time 2000 .*use simulate"):
        solve(system, [1500, 2000])
    result = solve(system, [1500, 2000], tolerance=0.01)
    assert np.all(abs(result.unavailability - REPAIR.sf([500, 1000])) <= result.error)
