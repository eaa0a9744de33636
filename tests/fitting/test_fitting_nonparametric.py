"""Estimates with no family, checks of fit, and life tests, against second methods."""

import math

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from relicore import fitting
from relicore.fitting import LifeData


def test_kaplan_meier_matches_scipy():
    rng = np.random.default_rng(1)
    times, failed = np.append(rng.integers(1, 25, 60), 30), np.append(rng.random(60) < 0.6, False)
    found = fitting.kaplan_meier(LifeData.from_status(times, failed=failed))
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf
    assert found.at(np.arange(40)) == pytest.approx(expected.evaluate(np.arange(40)))
    with np.errstate(all="ignore"):
        interval = expected.confidence_interval(method="log-log")
    assert found.lower == pytest.approx(interval.low.evaluate(found.times))
    assert found.upper == pytest.approx(interval.high.evaluate(found.times))


def test_risk_sets_with_late_entry_and_counts():
    data = LifeData([2, 4, 6], right_censored=[4], entry=[0, 2, 3, 0], counts=[1, 2, 1, 3])
    product, total = fitting.kaplan_meier(data), fitting.nelson_aalen(data)
    assert (product.at_risk.tolist(), product.sf) == ([4, 6, 1], pytest.approx([0.75, 0.5, 0]))
    assert (product.lower[-1], product.upper[-1]) == (0, product.upper[-2])
    assert total.cumulative_hazard == pytest.approx([1 / 4, 7 / 12, 19 / 12])
    assert total.standard_error[1] == pytest.approx(math.exp(-7 / 12) * (1 / 16 + 2 / 36) ** 0.5)
    assert fitting.kaplan_meier(LifeData(right_censored=[1])).at(5) == 1


def test_tied_failures_are_merged():
    table = fitting.empirical([1, 3, 3, 7], positions="empirical")
    assert (table.sf.tolist(), table.pdf.tolist()) == ([0.75, 0.25, 0], [0.25, 0.0625])
    assert fitting.life_table([0, 1, 2, 3], [2, 2, 0]).hazard.tolist() == [0.5, 1]


def test_a_suspension_raises_the_later_ranks():
    plot = fitting.probability_plot(rc.Weibull, LifeData([1, 3, 5], right_censored=[2, 4]))
    assert 6 * plot.probabilities == pytest.approx([1, 2.25, 4.125])


@pytest.mark.parametrize("life", [rc.Normal(mean=50, sd=4), rc.Lognormal(mu=2, sigma=0.5)])
def test_a_law_s_own_quantiles_plot_straight(life):
    plot = fitting.probability_plot(
        type(life), life.ppf((np.arange(9) + 0.5) / 9), positions="hazen"
    )
    assert (plot.parameters, plot.correlation) == (
        pytest.approx(life._arguments()),
        pytest.approx(1),
    )


def test_the_bootstrap_matches_scipy_s():
    times = rc.Weibull(scale=3, shape=1.4).rvs(25, rng=2)
    found = fitting.ks_test(rc.Exponential, times, resamples=1999)
    expected = stats.goodness_of_fit(
        stats.expon,
        times,
        known_params={"loc": 0},
        statistic="ks",
        n_mc_samples=20_000,
        random_state=1,
    )
    assert found.statistic == pytest.approx(expected.statistic)
    assert found.p_value == pytest.approx(expected.pvalue, abs=0.035)
    assert (
        found.p_value < fitting.ks_test(fitting.fit(rc.Exponential, times).lifetime, times).p_value
    )


def test_the_total_time_of_each_plan():
    for plan, duration, total in [
        ("II-unreplaced", None, 2 + 5 + 1 + 7 * 5),
        ("II-replaced", None, 1 + 9 * 5),
        ("I-unreplaced", 8, 2 + 5 + 1 + 7 * 8),
        ("I-replaced", 8, 1 + 9 * 8),
    ]:
        assert (
            fitting.life_test(plan, [5, 2], units=10, duration=duration, withdrawn=[1]).total_time
            == total
        )


def test_a_test_with_no_failures_bounds_the_rate():
    test = fitting.life_test("I-replaced", [], units=10, duration=100)
    interval = test.rate_interval(confidence=0.9, side="upper")
    assert (interval.lower, interval.upper) == (0, pytest.approx(math.log(10) / 1000))
    assert (test.mean_interval().upper, test.unbiased_sf(10), interval.method) == (
        math.inf,
        1,
        "conservative",
    )
    assert test.rate_test(0.002, alternative="less").p_value == pytest.approx(math.exp(-2))


def test_the_unbiased_estimates_are_unbiased():
    counts = np.arange(60)
    estimates = [
        fitting.life_test("I-replaced", failures=r, total_time=4).unbiased_sf(1) for r in counts
    ]
    assert stats.poisson.pmf(counts, 4) @ estimates == pytest.approx(math.exp(-1))
    mean = stats.gamma(3).expect(
        lambda total: fitting.life_test("complete", failures=3, total_time=total).unbiased_sf(1),
        lb=1,
    )
    assert mean == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("seed", range(10))
def test_the_cheapest_size_beats_every_other(seed):
    rng = np.random.default_rng(seed)
    terms = {"failures": rng.integers(1, 20), "time_cost": rng.integers(0, 300), "unit_cost": 1}
    costs = [
        fitting.plan_test(**terms, units=n).expected_cost for n in terms["failures"] + np.arange(90)
    ]
    assert fitting.plan_test(**terms).expected_cost == pytest.approx(min(costs), rel=1e-14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fitting.kaplan_meier(LifeData([1], left_censored=[2])), "known times of failure"),
        (lambda: fitting.empirical(LifeData([1], right_censored=[2])), "a complete sample"),
        (lambda: fitting.total_time_on_test(LifeData([2], entry=1)), "no entry"),
        (lambda: fitting.life_table([0, 2, 1], [1, 1]), "edges must rise"),
        (lambda: fitting.probability_plot(rc.Gamma, [1, 2]), "family of a probability plot"),
        (lambda: fitting.probability_plot(rc.Weibull, [2, 2]), "two different times"),
        (lambda: fitting.ks_test(rc.Poisson(mean=3), [1, 2]), "a continuous law"),
        (lambda: fitting.ks_test(rc.Exponential(rate=1), [1, 2], seed=1), "for a family"),
        (lambda: fitting.chi_square_test(rc.Weibull, [1, 2, 3]), "needs 20 failures"),
        (lambda: fitting.bartlett_test([1, 2, 2], plan="II-unreplaced", units=5), "no tie"),
        (lambda: fitting.life_test("II-unreplaced", [1, 2, 3], units=2), "units must be"),
        (lambda: fitting.life_test("I-replaced", [9], units=2, duration=5), "stopped at 5"),
        (lambda: fitting.life_test("complete", [1], failures=1, total_time=1), "alone"),
        (lambda: fitting.plan_test(failures=3), "give units"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rc.ModelError, match=message):
        call()
