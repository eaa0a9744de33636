"""The published cases on life data, and the fits that are known to trip other tools."""

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from published_lives import close, lifetime, morais
from relicore import fitting


@morais("grouped")
def test_estimates_from_grouped_times(given, exact):
    table = fitting.life_table(given["edges"], given["counts"])
    assert (table.pdf, table.hazard) == (close(exact["pdf"]), close(exact["hazard"]))
    assert table.sf == close([*exact["sf"], 0])


@morais("total time")
def test_total_time_on_test(given, exact):
    plot = fitting.total_time_on_test(given["failures"])
    assert (plot.total_time, plot.scaled) == (
        close([0, *exact["ttt"]]),
        close([0, *exact["scaled"]]),
    )
    t = np.mean(given["failures"])
    assert plot.at(t) == close(np.minimum(given["failures"], t).sum())


@morais("plot")
def test_probability_plots(given, exact):
    plot = fitting.probability_plot(given["dist"], given["failures"], positions=given["positions"])
    assert plot.parameters == close({name: exact[name] for name in plot.parameters})
    assert plot.correlation == close(exact.get("correlation", np.corrcoef(plot.x, plot.y)[0, 1]))


@morais("kolmogorov")
def test_kolmogorov_smirnov(given, exact):
    test = fitting.ks_test(lifetime(given["lifetime"]), given["failures"])
    assert {"statistic": test.statistic, "p_value": test.p_value} == close(exact)


@morais("complete test")
def test_a_complete_test(given, exact):
    assert fitting.life_test("complete", given["failures"]).total_time == exact["total_time"]


@morais("errors")
def test_standard_errors(given, exact):
    errors = fitting.fit(given["dist"], given["failures"]).standard_errors
    assert {f"se_{name}": error for name, error in errors.items()} == close(exact)


@morais("bartlett")
def test_bartlett(given, exact):
    test = fitting.bartlett_test(
        given.get("failures") or given["failures_by_position"],
        plan=given["plan"],
        units=given.get("n"),
        gaps=given.get("gaps", "").replace("_", "-") or None,
    )
    assert (test.statistic, test.p_value) == close((exact["statistic"], exact["p_value"]))
    assert (test.degrees_of_freedom, test.p_value < given["alpha"]) == (
        exact["df"],
        exact["reject"],
    )
    assert "gaps" not in exact or test.gaps == close(exact["gaps"])


@morais("rate")
def test_the_rate_under_a_plan(given, exact):
    times = given.get("failures") or np.linspace(1, given["t0"], given["r"])
    test = fitting.life_test(given["plan"], times, units=given["n"], duration=given.get("t0"))
    assert {"total_time": test.total_time, "rate": test.rate} == close(exact)


def summarised(given):
    return fitting.life_test(given["plan"], failures=given["r"], total_time=given["total_time"])


@morais("unbiased")
def test_unbiased_reliability(given, exact):
    assert summarised(given).unbiased_sf(given["t"]) == close(exact["sf_unbiased"])
    assert summarised(given).lifetime.sf(given["t"]) == close(exact["sf_mle"])


@morais("rate intervals")
def test_exact_intervals(given, exact):
    test = summarised(given)
    intervals = {
        "rate": test.rate_interval(),
        "mean": test.mean_interval(),
        "sf": test.sf_interval(given["t"]),
        "quantile": test.quantile_interval(given["p"]),
    }
    for name, interval in intervals.items():
        assert [interval.lower, interval.upper] == close(exact[f"{name}_ci"])
    assert [intervals[n].estimate for n in ("rate", "quantile")] == close(
        [exact["rate"], exact["quantile"]]
    )
    assert [test.rate_test(rate).p_value for rate in exact["rate_ci"]] == close([0.05, 0.05])


@morais("duration")
def test_the_duration_of_a_test(given, exact):
    for units, ratio in zip(given["n"], exact["ratio"], strict=True):
        assert fitting.plan_test(failures=given["r"], units=units).duration_ratio == close(ratio)
        for factor, needed in ((1 + 1e-9, units), (1 - 1e-9, units + 1)):
            assert (
                fitting.plan_test(failures=given["r"], duration_ratio=ratio * factor).units
                == needed
            )


@morais("fit")
def test_maximum_likelihood(given, exact):
    fit = fitting.fit(given.get("dist", "weibull"), given["failures"], given.get("right_censored"))
    assert (fit.parameters, fit.log_likelihood) == (close(exact["params"]), close(exact["loglik"]))
    assert fit.lifetime.sf(given.get("t", [])) == close(exact.get("sf", []))


@morais("weibull")
def test_a_known_shape(given, exact):
    fit = fitting.fit(rc.Weibull, given["failures"], fixed={"shape": given["shape"]})
    assert fit.parameters == close({"scale": exact["scale"], "shape": given["shape"]})
    assert fit.lifetime.sf(given["t"]) == close(exact["sf"])
    interval = fit.interval("scale", method="exact")
    pivots = [
        2 * ((np.array(given["failures"]) / s) ** 3.5).sum()
        for s in (interval.upper, interval.lower)
    ]
    assert stats.chi2.cdf(pivots, 18) == close([0.025, 0.975])


@morais("pareto")
def test_pareto(given, exact):
    times = [given["geometric_mean"]]
    fit = fitting.fit(rc.Pareto, times, counts=given["n"], fixed={"scale": given["scale"]})
    assert (fit.parameters["shape"], fit.lifetime.sf(given["t"])) == close(
        (exact["shape"], exact["sf"])
    )
    for name, interval in {
        "shape_ci": fit.interval("shape", method="exact"),
        "sf_ci": fit.sf_interval(given["t"], method="exact"),
        "shortest_shape_ci": fit.interval("shape", method="shortest"),
    }.items():
        assert [interval.lower, interval.upper] == close(exact[name])


@morais("inverse gaussian fit")
def test_inverse_gaussian(given, exact):
    fit = fitting.fit(rc.InverseGaussian, given["failures"])
    at = {name: getattr(fit.lifetime, name)(given["t"]) for name in ("pdf", "sf", "hazard")}
    assert fit.parameters | at == close(exact)


@morais("poisson")
def test_poisson(given, exact):
    fit = fitting.fit(rc.Poisson, given["counts"])
    life = fit.lifetime
    assert {"mean": life.mean(), "P(X>2)": life.sf(2), "median": life.ppf(0.5)} == close(exact)
    interval = fit.interval("mean", method="exact")
    assert [
        stats.poisson.sf(17, 12 * interval.lower),
        stats.poisson.cdf(18, 12 * interval.upper),
    ] == close([0.025] * 2)


@morais("beta")
def test_beta(given, exact):
    assert fitting.fit(rc.Beta, given["sample"]).parameters == close(exact)


def test_heavy_censoring():
    for data in (
        {"right_censored": [6] * 100},
        {"right_censored": 6, "counts": {"right_censored": 100}},
    ):
        fit = fitting.fit(rc.Weibull, [1, 2, 3, 4, 5], **data)
        assert fit.parameters == pytest.approx({"scale": 71.832, "shape": 1.21554}, rel=5e-6)


def test_intervals_alone():
    fit = fitting.fit(rc.Weibull, interval_censored=[(1, 10), (10, 100), (100, 1000)])
    assert fit.parameters == pytest.approx({"scale": 73.393, "shape": 0.65306}, rel=7e-6)


@pytest.mark.parametrize(
    ("kijima", "optimum"),
    [
        (1, (1494.191, 2.643503, 0.832611, -521.709780)),
        (2, (1119.261, 2.492236, 0.572598, -710.052723)),
    ],
)
def test_the_kijima_optima_of_a_separate_search(kijima, optimum):
    age, gaps = 0, []
    for exposure in np.random.default_rng(1).exponential(size=100):
        gaps.append(1000 * ((age / 1000) ** 2.5 + exposure) ** 0.4 - age)
        age = age + gaps[-1] / 2 if kijima == 1 else (age + gaps[-1]) / 2
    fit = fitting.fit_repairable(rc.Weibull, np.cumsum(gaps), kijima=kijima)
    assert (*fit.parameters.values(), fit.q, fit.log_likelihood) == pytest.approx(optimum, rel=1e-6)
