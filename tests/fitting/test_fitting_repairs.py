"""Fits to repair histories, trend tests and the mean cumulative function."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import relicore as rc
from plain_likelihoods import LAWS, check_maximum
from relicore import fitting
from relicore.fitting import NoMaximumError, fit_power_law, fit_repairable

WEIBULL = rc.Weibull(scale=100, shape=3)


def simulated(rng, life, q, kijima, ends):
    histories = []
    for end in ends:
        age, times = 0, [0]
        while times[-1] <= end:
            gap = rc.Used(life=life, age=age).rvs(rng=rng)
            times.append(times[-1] + gap)
            age = age + q * gap if kijima == 1 else q * (age + gap)
        histories.append(times[1:-1])
    return histories


def log_likelihood(family, histories, ends, kijima, q, **parameters):
    total = 0
    for times, end in zip(histories, ends, strict=True):
        age = 0
        for number, gap in enumerate(map(mp.mpf, np.diff([0, *times, end]))):
            sf, density = LAWS[family](age + gap, **parameters)
            total += mp.log(density() if number < len(times) else sf)
            total -= mp.log(LAWS[family](age, **parameters)[0]) if age else 0
            age = age + q * gap if kijima == 1 else q * (age + gap)
    return total


@pytest.mark.parametrize("kijima", [1, 2])
@pytest.mark.parametrize(
    "life",
    [
        WEIBULL,
        rc.Weibull(scale=30, shape=0.5),
        rc.Gamma(shape=6, scale=15),
        rc.Lognormal(mu=4, sigma=0.3),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_highest_peak_is_found(life, kijima, seed):
    rng = np.random.default_rng(seed)
    ends = [*rng.uniform(200, 600, 4), 5]
    histories = simulated(rng, life, rng.uniform(0.1, 0.6), kijima, ends)
    found = fit_repairable(type(life), histories, kijima, end=ends)
    check_maximum(
        found,
        lambda values: log_likelihood(found.family, histories, ends, kijima, **values),
        {**found.parameters, "q": found.q},
    )
    for q in np.linspace(0, 1, 41) ** 2:
        try:
            held = fit_repairable(type(life), histories, kijima, end=ends, fixed={"q": q})
        except NoMaximumError:
            continue
        assert held.log_likelihood <= found.log_likelihood + 1e-9


@pytest.mark.parametrize("end", [None, 400])
def test_the_power_law_has_its_closed_form(end):
    times = np.array(simulated(np.random.default_rng(1), WEIBULL, 1, 1, [400])[0])
    last = end or times[-1]
    shape = len(times) / np.log(last / times).sum()
    found = fit_power_law(times, end=end)
    assert found.parameters == pytest.approx(
        {"scale": last / len(times) ** (1 / shape), "shape": shape}, rel=1e-10
    )
    assert found.standard_errors["shape"] == pytest.approx(shape / len(times) ** 0.5)


def test_a_long_history_keeps_its_digits():
    times = np.random.default_rng(2).exponential(size=200_000).cumsum() ** (1 / 1.5)
    shape = len(times) / np.log(times[-1] / times).sum()
    assert fit_power_law(times).parameters["shape"] == pytest.approx(shape, rel=1e-8)


def test_perfect_repair_is_a_fit_to_the_gaps():
    found = fit_repairable(rc.Weibull, {"a": [3, 8, 10], "b": [6]}, end={"a": 14}, fixed={"q": 0})
    assert found.parameters == pytest.approx(fitting.fit(rc.Weibull, [3, 5, 2, 6], [4]).parameters)


def test_a_bound_on_q_is_noted_and_can_be_raised():
    histories = simulated(np.random.default_rng(3), WEIBULL, 2, 1, [150] * 40)
    bounded, free = (fit_repairable(rc.Weibull, histories, 1, end=150, max_q=q) for q in (1, 10))
    assert (bounded.q, bounded.notes[0], bounded.interval("q").upper) == (
        1,
        "q is at its bound of 1",
        1,
    )
    assert (free.notes, free.interval("q").lower > 1) == ((), True)
    assert free.q == pytest.approx(2, abs=3 * free.standard_errors["q"])
    assert (
        fit_repairable(rc.Weibull, histories, 2, end=150, max_q=100).log_likelihood
        > bounded.log_likelihood
    )


def test_the_fitted_component_gives_back_the_failures():
    histories = simulated(np.random.default_rng(4), WEIBULL, 0.5, 2, [800] * 60)
    found = pickle.loads(pickle.dumps(fit_repairable(rc.Weibull, histories, end=800)))
    system = rc.RepairableSystem(rc.series("a"), {"a": found.component(repair=rc.Fixed(value=0))})
    result = rc.availability.simulate(system, [800], histories=20_000, seed=1)
    assert result.expected_failures == pytest.approx(found.failures / 60, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"failure_times": [5, 3]}, rc.ModelError, "cumulative sum"),
        ({"failure_times": [0, 3]}, rc.ModelError, "above 0"),
        ({"failure_times": [[1, 2], []]}, rc.ModelError, r"failure_times\[1\] is empty"),
        ({"failure_times": [1, 2, 2]}, rc.ModelError, "two failures at one time"),
        ({"end": 3}, rc.ModelError, "past its end of 3"),
        ({"end": [9, 9]}, rc.ModelError, "one for each of 1 units"),
        ({"kijima": 3}, rc.ModelError, "kijima must be"),
        ({"family": rc.Beta}, rc.ModelError, "a repair history takes"),
        ({"family": rc.Exponential}, NoMaximumError, "alike for every q"),
        ({"failure_times": [], "end": 5}, NoMaximumError, "no failures"),
        ({"failure_times": [[1], [2]]}, NoMaximumError, "nothing of q"),
        ({"failure_times": [10, 20, 30, 40]}, NoMaximumError, "no finite maximum"),
        ({"failure_times": [10, 15]}, NoMaximumError, "no finite maximum"),
    ],
)
def test_bad_histories(arguments, error, message):
    with pytest.raises(error, match=message):
        fit_repairable(**{"family": rc.Weibull, "failure_times": [1, 3, 4, 8]} | arguments)


def test_trend_statistics_by_hand():
    times = [[10, 30, 35], [20, 40]]
    laplace = fitting.trend_test(times, end=[50, 40])
    assert laplace.statistic == pytest.approx(0, abs=1e-15)
    laplace = fitting.trend_test(times, end=[50, 80])
    assert laplace.statistic == pytest.approx(-20 / math.sqrt((3 * 50**2 + 2 * 80**2) / 12))
    laplace = fitting.trend_test(times, end=45)
    assert laplace.statistic == pytest.approx((135 - 112.5) / math.sqrt(5 * 45**2 / 12))
    scaled = fitting.trend_test(times, end=45, method="lewis-robinson")
    assert scaled.statistic == pytest.approx(
        laplace.statistic / stats.variation([10, 20, 5, 20, 20], ddof=1)
    )
    handbook = fitting.trend_test(times, method="military-handbook")
    assert (handbook.statistic, handbook.degrees_of_freedom) == (
        pytest.approx(2 * math.log(3.5 * 35 / 30 * 2)),
        6,
    )


@pytest.mark.parametrize("method", ["laplace", "military-handbook", "lewis-robinson"])
def test_a_trend_test_holds_its_level_and_finds_a_trend(method):
    times = np.random.default_rng(5).exponential(size=(1000, 2, 30)).cumsum(axis=2)
    p_values = np.array([fitting.trend_test(own, method=method).p_value for own in times])
    assert (p_values < 0.1).mean() == pytest.approx(0.1, abs=0.03)
    assert fitting.trend_test(times[:3].reshape(6, 30) ** 0.4, method=method).p_value < 1e-3


def test_the_mean_cumulative_function_matches_a_table_of_units_against_times():
    rng = np.random.default_rng(6)
    ends = rng.integers(0, 30, 12)
    histories = [np.sort(rng.integers(1, end + 1, rng.integers(6))) if end else [] for end in ends]
    found = fitting.mean_cumulative(histories, end=ends)
    counts = np.array([[np.sum(np.equal(own, t)) for t in found.times] for own in histories])
    watched = ends[:, None] >= found.times
    rates = counts.sum(axis=0) / watched.sum(axis=0)
    strays = (watched * (counts - rates) / watched.sum(axis=0)).cumsum(axis=1)
    assert found.mean == pytest.approx(rates.cumsum())
    assert found.standard_error == pytest.approx(np.sqrt((strays**2).sum(axis=0)))
    assert fitting.mean_cumulative([2, 5]).standard_error == pytest.approx([1, 2**0.5])
