"""A series system under minimal repair and suspension, by both inversions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import relicore as rc
import second_methods
from leite import CASES, system_of
from relicore.availability import simulate, solve

SERIES = [name for name, case in CASES.items() if case["suspend"]]
TIMES = [0, 1e-9, 0.01, 3, 99.99, 100, 100.01, 200, 250, 300, 400, 1234.5, 8760]


def exposure_of(system):
    def exposure(running):
        lives = [(c.life.cumulative_hazard, c.age) for c in system.components.values()]
        return sum(cumulative(age + running) - cumulative(age) for cumulative, age in lives)

    return exposure


def in_series(lives, repairs, ages=(0, 0)):
    parts = {
        name: rc.Component(life=life, repair=repair, q=1, age=age)
        for name, life, repair, age in zip("ab", lives, repairs, ages, strict=True)
    }
    return rc.RepairableSystem(rc.series("a", "b"), parts, suspend_when_down=True)


def assert_accurate(result, exact):
    assert np.all(abs(result.availability - exact) <= np.minimum(result.error + 2e-12, 1e-8))
    assert result.error.max() < 1e-8


@pytest.mark.parametrize("name", SERIES)
def test_gauss_legendre_reproduces_the_published_columns(name):
    case = CASES[name]
    result = solve(system_of(case), horizon=8760, method="gauss-legendre")
    assert result.method == "gauss-legendre"
    assert_allclose(result.times, case["times"], rtol=1e-9)
    assert_allclose(result.availability, list(map(float, case["published"])), atol=5e-5, rtol=0)
    assert np.all(abs(result.availability - case["exact"]) <= result.error)
    assert case["published_error"] <= result.error.max() < 0.04
    assert_allclose(
        result.availability + sum(result.component_unavailability.values()), 1, atol=1e-3
    )


@pytest.mark.parametrize("name", SERIES)
def test_the_default_inversion_at_any_time(name):
    system = system_of(CASES[name])
    exact = [
        second_methods.series_with_equal_repair_rates(exposure_of(system), 0.01, t) if t else 1
        for t in TIMES
    ]
    assert_accurate(solve(system, TIMES), exact)


AWKWARD_LIVES = [
    ((rc.Weibull(scale=850, shape=3),) * 2, (3000, 3000)),
    ((rc.Weibull(scale=850, shape=0.4), rc.Weibull(scale=500, shape=2, threshold=250)), (0, 0)),
    ((rc.Lognormal(mu=6, sigma=0.3), rc.Gamma(shape=0.7, scale=900)), (100, 0)),
    ((rc.Uniform(low=100, high=9500), rc.Exponential(rate=1e-3)), (0, 0)),
]


@pytest.mark.parametrize(("lives", "ages"), AWKWARD_LIVES)
def test_a_fixed_repair_time_on_and_beside_its_kinks(lives, ages):
    system = in_series(lives, [rc.Fixed(value=100)] * 2, ages)
    exact = [
        second_methods.series_with_one_fixed_repair_time(exposure_of(system), 100, t) for t in TIMES
    ]
    assert_accurate(solve(system, TIMES), exact)


@pytest.mark.parametrize(("lives", "ages"), AWKWARD_LIVES[1:3])
def test_repair_laws_by_quadrature_match_the_exponential_they_equal(lives, ages):
    # A system's lifetime has no closed form in the solver.
    repair = rc.series("x").lifetime({"x": rc.Exponential(rate=0.01)})
    system = in_series(lives, [repair] * 2, ages)
    exact = [
        second_methods.series_with_equal_repair_rates(exposure_of(system), 0.01, t)
        for t in TIMES[1:]
    ]
    assert_accurate(solve(system, TIMES[1:]), exact)


@pytest.mark.parametrize(
    "repairs",
    [
        (rc.Lognormal(mu=4, sigma=1), rc.Uniform(low=20, high=100)),
        (rc.Discrete(values=[0, 30, 200], probabilities=[0.2, 0.5, 0.3]), rc.Fixed(value=100)),
    ],
)
def test_unlike_components_against_simulation(repairs):
    lives = rc.Weibull(scale=850, shape=2), rc.Gamma(shape=3, scale=200)
    system = in_series(lives, repairs, (1000, 0))
    result, sampled = solve(system, TIMES), simulate(system, TIMES, histories=100_000, seed=1)
    for name in ("availability", "mean_availability", "expected_failures"):
        assert np.all(
            abs(getattr(result, name) - getattr(sampled, name)) <= 4 * sampled.standard_errors[name]
        )


def test_every_state_and_total_against_the_markov_chain():
    lives = rc.Exponential(rate=0.002), rc.Exponential(rate=1e-12)
    system = in_series(lives, (rc.Exponential(rate=0.01), rc.Exponential(rate=0.5)))
    inverted, chain = solve(system, TIMES), solve(system, TIMES, method="markov")
    assert (inverted.method, chain.method) == ("laplace", "markov")
    for name in "ab":
        assert_allclose(
            inverted.component_unavailability[name], chain.component_unavailability[name], rtol=1e-7
        )
    for name, error in inverted.errors.items():
        assert abs(getattr(inverted, name) - getattr(chain, name)) <= error + chain.errors[name]
    rough = solve(system, horizon=500, method="gauss-legendre")
    states = solve(system, rough.times, method="markov").component_unavailability
    assert np.all(abs(rough.component_unavailability["a"] - states["a"]) <= rough.error)
