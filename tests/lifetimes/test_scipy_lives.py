"""SciPy's distributions as lifetimes."""

import pickle

import numpy as np
import pytest
from scipy import stats

import relicore as rc

COSTS = {"inspection_cost": 20, "downtime_cost": 1}


def test_every_policy_agrees_with_the_built_in_law():
    def answers(life):
        replacement = {"preventive_cost": 1, "failure_cost": 6}
        return [
            rc.inspection.periodic(life, **COSTS).period,
            rc.inspection.sequential(life, **COSTS).times[3],
            rc.inspection.constant_risk(life, **COSTS).hazard_step,
            rc.maintenance.renewal_function(life, 4000),
            rc.maintenance.age_replacement(life, **replacement).interval,
            rc.maintenance.block_replacement(life, **replacement).interval,
            rc.maintenance.minimal_repair(life, **replacement).interval,
        ]

    wrapped = rc.from_scipy(stats.weibull_min(2.5, scale=975))
    assert answers(wrapped) == pytest.approx(answers(rc.Weibull(scale=975, shape=2.5)), rel=1e-8)


def test_a_tail_that_scipy_loses_comes_from_the_density():
    t = np.geomspace(1e-3, 1e40, 60)
    log_logistic = rc.from_scipy(stats.fisk(3))
    np.testing.assert_allclose(log_logistic.sf(t), 1 / (1 + t**3), rtol=1e-11)
    t = np.geomspace(1, 1e6, 30)
    erlang = rc.from_scipy(stats.gamma(2))
    np.testing.assert_allclose(erlang.cumulative_hazard(t), t - np.log1p(t), rtol=1e-12)


def test_a_wrapped_law_can_be_simulated_and_solved():
    def system(life):
        return rc.RepairableSystem("a", {"a": rc.Component(life=life, repair=rc.Fixed(value=2))})

    wrapped = system(rc.from_scipy(stats.gamma(3, scale=4)))
    exact = rc.availability.solve(system(rc.Gamma(shape=3, scale=4)), 30).mean_availability
    assert rc.availability.solve(wrapped, 30).mean_availability == pytest.approx(exact, rel=1e-8)
    simulated = rc.availability.simulate(wrapped, 30, histories=2000, seed=1)
    error = simulated.standard_errors["mean_availability"]
    assert abs(simulated.mean_availability - exact) < 4 * error


def test_a_discrete_distribution_becomes_a_discrete_law():
    life = rc.from_scipy(stats.geom(0.25))
    assert life.hazard([1, 2, 40]) == pytest.approx(0.25, rel=1e-12)
    assert (life.mean(), life.var()) == pytest.approx((4, 12), rel=1e-12)


def test_it_is_a_value():
    life = rc.from_scipy(stats.fisk(3, scale=100))
    assert pickle.loads(pickle.dumps(life)) == life != rc.from_scipy(stats.fisk(4, scale=100))


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (stats.norm(1, 1), "cannot be negative"),
        (stats.gamma(-1), "does not allow"),
        (stats.gamma, "needs its parameters"),
        (3.0, "must be one of scipy.stats"),
    ],
)
def test_refusals(distribution, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.from_scipy(distribution)
