"""A quick call that makes each kind of model and result, from models that all the calls share."""

import numpy as np
from scipy import stats

import relicore as rc
from folders import FORMAT_1
from relicore import ageing, allocation, availability, fitting, inspection, maintenance

LOOKS = {"inspection_cost": 5, "downtime_cost": 1}
SWAPS = {"preventive_cost": 1, "failure_cost": 5}


def written_laws():
    """Every family that a model file can state."""
    life = rc.Weibull(scale=90, shape=2.5, threshold=1)
    return [
        *(
            life,
            rc.Exponential(rate=0.1),
            rc.Lognormal(mu=-1, sigma=0.5),
            rc.Gamma(shape=2, scale=3),
        ),
        *(rc.Normal(mean=5, sd=1), rc.Hjorth(delta=0.01, theta=1, beta=1), rc.Beta(a=2, b=5)),
        *(
            rc.ExponentialPower(rate=0.1, shape=0.5),
            rc.Pareto(scale=1, shape=3),
            rc.Poisson(mean=4),
        ),
        *(
            rc.InverseGaussian(mean=5, shape=20),
            rc.InverseGamma(shape=4, scale=9),
            rc.Fixed(value=8),
        ),
        *(rc.Geometric(p=0.1), rc.NegativeBinomial(successes=3, p=0.1), rc.Binomial(n=5, p=0.1)),
        *(rc.DiscreteUniform(n=4), rc.Uniform(low=1 / 3, high=2), rc.Used(life=life, age=20)),
        rc.Discrete(values=[3, 1, 2], probabilities=[0.1, 0.2, 0.7]),
        rc.Mixture(lives=[life, rc.Fixed(value=1)], weights=[0.3, 0.7]),
        rc.ColdStandby(lives=[rc.Exponential(rate=1)] * 2),
        rc.from_scipy(stats.fisk(3, scale=100)),
    ]


def rising_cost(reliability):
    return 1 / (1 - reliability)


def calls():
    life, gamma = rc.Weibull(scale=90, shape=2.5), rc.Gamma(shape=2, scale=30)
    links = {"a": (0, 1), "b": (0, 2), "c": (1, 2), "d": (1, 3), "e": (2, 3)}
    bridge = rc.Structure.from_network(links, source=0, target=3)
    chances, whole = dict.fromkeys(links, 0.9), bridge.lifetime(dict.fromkeys(links, gamma))
    parts = dict.fromkeys(links, rc.Component(life=life, repair=rc.Exponential(rate=0.2)))
    system, plant = rc.RepairableSystem(bridge, parts), rc.read_model(FORMAT_1 / "operations.toml")
    offers = allocation.cost_curve("discrete", options=[[0.7, 1], [0.8, 2], [0.9, 4]])
    curve = allocation.cost_curve("govil5", K=1, F=0, bounds=(0.5, 0.999))
    costs, pair = dict.fromkeys(links, offers), rc.parallel("a", "b")
    lives, times = life.rvs(40, rng=1), np.cumsum(np.linspace(50, 10, 20) * gamma.rvs(20, rng=2))
    data, tree = (
        fitting.LifeData(lives, right_censored=[50]),
        rc.read_openpsa(FORMAT_1 / "tree.xml"),
    )
    fit = fitting.fit(rc.Weibull, data)
    return [
        lambda: [(law, law.sf([0.5, 3]), law.ppf(0.3)) for law in written_laws()],
        lambda: (
            whole,
            whole.mean(),
            maintenance.maintained_life(life, 50),
            maintenance.shock_life(rate=1, survival=[1, 0.5, 0]),
        ),
        lambda: rc.from_hazard(lambda t: 0.1 + t),
        lambda: (bridge, bridge.reliability(chances), bridge.importance(reliabilities=chances)),
        lambda: (
            sets := bridge.minimal_cut_sets(),
            sets.up_to_order(2),
            sets.inclusion_exclusion(chances),
        ),
        lambda: (tree, tree.probability(100), bridge.reliability_bounds(chances)),
        lambda: (system, availability.solve(system, [50, 200]), availability.long_run(system)),
        lambda: (plant, plant.system, plant.run()),
        lambda: availability.simulate(system, [50, 200], histories=500, seed=1),
        lambda: (states := rc.read_model(FORMAT_1 / "states.toml"), states.system, states.run()),
        lambda: (inspection.compare(whole, **LOOKS), inspection.approximations(life, **LOOKS)),
        lambda: (
            inspection.bounds(life, period=20),
            inspection.longest_period(life, unavailability=0.01),
        ),
        lambda: inspection.break_even(gamma, whole, **LOOKS),
        lambda: inspection.sensitivity(life, **LOOKS, shift=0.1),
        lambda: (
            maintenance.age_replacement(whole, **SWAPS),
            maintenance.block_replacement(gamma, **SWAPS),
        ),
        lambda: maintenance.random_age_replacement(life, gamma, **SWAPS),
        lambda: (
            count := maintenance.failure_count(life, 300),
            maintenance.spares(count, assurance=0.9),
        ),
        lambda: maintenance.timeline([1, 3, 2], policy="age", interval=2, horizon=4),
        lambda: (offers, curve, allocation.allocate(pair, {"a": curve, "b": offers}, target=0.97)),
        lambda: allocation.cost_curve("function", function=rising_cost, bounds=(0.5, 0.9)),
        lambda: allocation.allocate(bridge, costs, target=0.85, budget=12, method="assis-leite"),
        lambda: allocation.trade_off(bridge, costs, targets=[0.85, 0.9]),
        lambda: allocation.redundancy(
            rc.series("a"), {"a": {"reliability": 0.9, "cost": 1}}, limits={"cost": 3}, max_units=4
        ),
        lambda: allocation.life_cycle_cost(manufacture=1, warranty=2),
        lambda: (
            data,
            fit,
            fit.interval("shape"),
            fitting.fit_many(rc.Weibull, [lives, lives[:9]]),
        ),
        lambda: (fitting.Histories(times), fitting.fit_repairable(rc.Weibull, times)),
        lambda: (fitting.rank(data), fitting.kaplan_meier(data), fitting.empirical(lives)),
        lambda: (fitting.probability_plot(rc.Weibull, data), fitting.total_time_on_test(lives)),
        lambda: (fitting.chi_square_test(life, lives), fitting.ks_test(life, lives)),
        lambda: (fitting.bartlett_test(times), fitting.mean_cumulative(times)),
        lambda: fitting.life_test("I-replaced", failures=1, total_time=200),
        lambda: fitting.plan_test(failures=10, rate=0.001, time_cost=1, unit_cost=25),
        lambda: (ageing.classify(whole), rc.laplace.invert(lambda s: 1 / (s + 1), [0.5])),
        lambda: [
            rc.read_model(FORMAT_1 / name).run() for name in ("fits.toml", "reliability.toml")
        ],
        lambda: [
            rc.read_model(FORMAT_1 / name).run() for name in ("policies.toml", "allocation.toml")
        ],
        lambda: (points := rc.sweeps.grid(t=[1, 2]), rc.sweep(life.sf, points)),
    ]
