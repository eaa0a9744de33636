"""A quick, valid call of every public function and method, with a value for each argument."""

from collections.abc import Callable
from functools import cache, wraps
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import relicore as rc
from catalogue import LOOKS, SWAPS, rising_cost, written_laws
from folders import EXAMPLES, FORMAT_1
from relicore import (
    ageing,
    allocation,
    availability,
    fitting,
    inspection,
    maintenance,
    plot,
    sweeps,
)

LIFE, GAMMA = rc.Weibull(scale=90, shape=2.5), rc.Gamma(shape=2, scale=30)
REPAIR = rc.Exponential(rate=0.2)
PAIR, CHANCES = rc.parallel("a", "b"), {"a": 0.9, "b": 0.8}
PART = rc.Component(life=rc.Exponential(rate=0.01), repair=REPAIR)
SYSTEM = rc.RepairableSystem(PAIR, {"a": PART, "b": PART})
FAILURES = [12.0, 31, 40, 55, 58, 73, 79, 86, 101, 110, 127, 155]
HISTORY = [50.0, 93, 125, 161, 180, 204, 219, 241, 250, 266]
SURE = {"confidence": 0.9}


class Call(NamedTuple):
    function: Callable
    arguments: dict  # by name, or by position

    def __call__(self):
        named = {key: own for key, own in self.arguments.items() if isinstance(key, str)}
        placed = [own for key, own in self.arguments.items() if isinstance(key, int)]
        return self.function(*placed, **named)

    def __str__(self):
        owner = getattr(self.function, "__self__", None)
        if owner is None:
            return f"{self.function.__module__.split('.')[1]}.{self.function.__name__}"
        return f"{getattr(owner, '__name__', type(owner).__name__)}.{self.function.__name__}"


class LongButUnderWay(Exception):
    """Very many histories were asked for, and they are being run."""


def impatient(done, planned):
    if planned > 10**6 and done:
        raise LongButUnderWay


def call(function, /, *placed, **named):
    return Call(function, {**dict(enumerate(placed)), **named})


@cache
def every_call():
    """The calls that write a file do so in the current folder."""
    subjects = (lifetimes, structures, plants, inspections, replacements, designs, fits, studies)
    return [own for subject in (*subjects, plots) for own in subject()]


def lifetimes():
    for law in written_laws()[:-1]:
        yield call(type(law), **law._arguments())
    yield call(rc.from_scipy, stats.expon(), corners=[1])
    yield call(rc.from_hazard, lambda t: 0.1 + t, corners=[1])
    yield call(rc.ScipyLifetime, distribution=stats.expon(), corners=[1])
    yield call(rc.TabulatedLifetime, **rc.from_hazard(lambda t: 0.1 + t)._arguments())
    yield call(rc.order_statistic, LIFE, rank=2, of=3)
    for life in (LIFE, rc.Poisson(mean=4), PAIR.lifetime({"a": LIFE, "b": GAMMA})):
        for name in ("sf", "cdf", "pdf", "hazard", "cumulative_hazard", "ppf", "isf"):
            yield call(getattr(life, name), 0.3)
        yield from (call(life.moment, 2), call(life.laplace_transform, 0.1))
        yield call(life.rvs, 3, rng=1)
    yield call(ageing.classify, LIFE)
    yield call(ageing.closure, "series", "IHR", "IHRA", identical=False)
    yield call(ageing.hazard_factor, PAIR, 0.9)
    yield call(ageing.moment_bounds, 2, ageing="IHR", mean=10)
    yield call(ageing.moment_bounds, 1, ageing="IHRA", survival=(5, 0.7))
    yield call(ageing.survival_bounds, 5, ageing="IHR", mean=10, moment=(2, 150))
    yield call(ageing.survival_bounds, 5, ageing="NBU", survival=(4, 0.7))
    yield call(ageing.system_mean_bounds, PAIR, {"a": 10, "b": 20}, ageing="IHRA")
    yield call(ageing.system_survival_bounds, PAIR, 5, ageing="IHR", means={"a": 10, "b": 20})
    yield call(ageing.system_survival_bounds, PAIR, 5, ageing="IHRA", survivals=(4, CHANCES))
    yield call(rc.laplace.invert, lambda s: 1 / (s + 1), [0.5], tolerance=1e-6, abscissa=0)
    yield call(rc.laplace.gauss_legendre, lambda s: 1 / (s + 1), 2, tolerance=1e-2)


def structures():
    yield from (call(rc.series, "a", "b"), call(rc.parallel, "a", "b"), call(rc.k_of_n, 1, "a"))
    yield call(rc.Structure.from_path_sets, [["a"], ["b"]])
    yield call(rc.Structure.from_cut_sets, [["a"], ["b"]])
    ends = {"source": 0, "target": 2, "one_way": ["a"], "failing_nodes": []}
    yield call(rc.Structure.from_network, {"a": (0, 1), "b": (1, 2)}, **ends)
    yield from (call(PAIR.reliability, CHANCES), call(PAIR.unreliability, CHANCES))
    yield call(PAIR.importance, reliabilities=CHANCES)
    yield call(PAIR.importance, unreliabilities=CHANCES)
    yield call(PAIR.lifetime, {"a": LIFE, "b": LIFE})
    yield call(PAIR.reliability_bounds, CHANCES, method="inclusion-exclusion", depth=2)
    yield call(PAIR.unreliability_bounds, CHANCES, method="truncation")
    yield call(PAIR.with_node_limit, 1000)
    sets = PAIR.minimal_path_sets()
    yield from (call(sets.up_to_order, 1), call(sets.above, CHANCES, 0.85))
    yield from (call(sets.most_probable, CHANCES), call(sets.inclusion_exclusion, CHANCES, depth=1))
    tree = rc.FaultTree(PAIR, {"a": 0.1, "b": LIFE})
    yield call(rc.FaultTree, PAIR, {"a": 0.1, "b": LIFE})
    yield from (call(tree.probability, 10), call(tree.probabilities, 10))
    yield call(tree.write, "tree.xml")
    houses = {"b-in-maintenance": True}
    yield call(rc.read_openpsa, EXAMPLES / "emergency_cooling.xml", top=None, house_events=houses)


def plants():
    looks = availability.Inspection(period=10)
    yield call(rc.Component, life=LIFE, repair=REPAIR, q=0.5, kijima=1, age=5, ageing="calendar")
    extras = {"logistic_delay": 1, "priority": 1, "repair_cost": 1, "downtime_cost": 1}
    yield call(rc.Component, life=LIFE, repair=REPAIR, inspection=looks, maintenance=None, **extras)
    groups = {"crews": 1, "spares": None, "standby": None, "common_causes": None}
    yield call(rc.RepairableSystem, PAIR, dict(SYSTEM.components), True, downtime_cost=1, **groups)
    yield call(availability.Inspection, period=10, first=5, detection_probability=0.9, cost=1)
    yield call(availability.Inspection, schedule=[10, 30], then_every=5)
    yield call(availability.Maintenance, age=30, duration=1, q=0.1, kijima=1, cost=1)
    yield call(availability.Maintenance, period=30, first=5)
    yield call(availability.Crew, ["a", "b"], size=1)
    yield call(availability.Spares, ["a", "b"], stock=1, lead_time=10)
    switch = {"switch_failure_probability": 0.1, "switch_back": True}
    yield call(availability.Standby, ["a", "b"], needed=1, dormancy_factor=0.5, **switch)
    yield call(availability.CommonCause, ["a", "b"], rate=0.01, probability=0.5)
    yield call(availability.CommonCause, ["a", "b"], beta=0.1)
    yield from (call(availability.Failure, "a"), call(availability.Repair, "a"))
    states = {"up": ["on"], "down": ["off"], "initial": {"on": 1}, "components": None}
    moves = [("on", "off", 0.1), ("off", "on", 1)]
    yield call(availability.StateModel, moves, running=None, **states)
    yield call(availability.StateModel.from_rates, [[0, 0.1], [1, 0]], up=[0], initial=0)
    runs = {"histories": 64, "seed": 1, "threads": 1, "progress": impatient}
    more = {"tolerance": 0.1, "quantiles": [0.5], "first_history": 0}
    yield call(availability.simulate, SYSTEM, [50, 200], **runs, **more)
    yield call(availability.compare, SYSTEM, SYSTEM, [50, 200], **runs)
    yield call(availability.event_log, SYSTEM, 200, seed=1, history=0)
    yield call(availability.solve, SYSTEM, [50, 200], method="laplace", tolerance=1e-4, threads=1)
    yield call(availability.solve, SYSTEM, horizon=200, method="markov")
    yield call(availability.long_run, SYSTEM)
    yield call(availability.standby_pair, life=LIFE, repair=REPAIR)
    pool = {"units": 2, "spares": 1, "repairers": 1, "failure_rate": 0.01, "repair_rate": 0.2}
    yield call(availability.spares_pool, suspend_when_down=False, **pool)
    first, later = (
        availability.simulate(SYSTEM, 50, histories=64, seed=1, first_history=start)
        for start in (0, 64)
    )
    yield from (call(first.interval, "downtime", **SURE), call(first.merge, later))
    yield call(availability.compare(SYSTEM, SYSTEM, 50, **runs).interval, "downtime", **SURE)


def inspections():
    usual = {**LOOKS, "detection_probability": 0.9, "threads": 1}
    yield call(inspection.periodic, LIFE, **usual, result_delay=1, objective="cost")
    yield call(inspection.periodic, GAMMA, **LOOKS, period=20)
    yield call(inspection.sequential, LIFE, **LOOKS, objective="cost", threads=1)
    yield call(inspection.constant_risk, LIFE, **usual, hazard_step=0.3, objective="cost")
    yield call(inspection.schedule, LIFE, [30, 60], **usual, then_every=20)
    yield call(inspection.compare, LIFE, **usual, objective="cost")
    yield call(inspection.approximations, LIFE, **usual)
    yield call(inspection.sensitivity, LIFE, **usual, shift=0.1, result_delay=1)
    yield call(inspection.bounds, LIFE, period=20, reference_period=10, threads=1)
    yield call(inspection.break_even, REPAIR, rc.Gamma(shape=2, scale=5), **LOOKS, threads=1)
    tests = {"detection_probability": 0.9, "result_delay": 0.1, "restores": False, "threads": 1}
    yield call(inspection.longest_period, LIFE, unavailability=0.01, **tests)
    yield call(inspection.equivalent_delay, rate=0.01, period=10, detection_probability=0.9)
    yield call(inspection.equivalent_detection, rate=0.01, period=10, result_delay=1)


def replacements():
    usual = {**SWAPS, "discount_rate": 0.001, "threads": 1}
    for name in ("age_replacement", "block_replacement", "minimal_repair"):
        yield call(getattr(maintenance, name), LIFE, **usual, interval=None)
    yield call(maintenance.random_age_replacement, LIFE, GAMMA, **usual)
    yield call(maintenance.maintained_life, LIFE, 50)
    yield call(maintenance.expected_failures, LIFE, 3, policy="age", interval=2, threads=1)
    yield call(maintenance.timeline, [1, 3, 2], policy="block", interval=2, horizon=4)
    yield call(maintenance.renewal_function, LIFE, 300, threads=1)
    yield call(maintenance.failure_count, LIFE, 300, positions=2, threads=1)
    yield call(maintenance.shock_life, rate=1, survival=[1, 0.5, 0])
    for aim in ({"assurance": 0.9}, {"shortage": 0.1}, {"stock": 3}):
        yield call(maintenance.spares, 2.5, **aim)
    yield call(maintenance.spares_kit, [0.4, 2.5], assurance=0.9)
    yield call(maintenance.renewal_bounds, 80, 300, ageing="NBUE")
    yield call(maintenance.count_bounds, LIFE, 300, 3, ageing="IHR")
    yield call(maintenance.variance_bounds, LIFE, 300, ageing="IHR")
    yield call(maintenance.random_age_bounds, LIFE, GAMMA, 300)


def designs():
    options, bounds = [[0.7, 1], [0.8, 2], [0.9, 4]], (0.5, 0.99)
    yield call(allocation.cost_curve, "discrete", options=options)
    yield call(allocation.cost_curve, "govil4", K=26, r=1.5, F=60, g=1.2, bounds=bounds)
    yield call(allocation.cost_curve, "function", function=rising_cost, bounds=bounds)
    offers = allocation.cost_curve("discrete", options=options)
    curve = allocation.cost_curve("govil5", K=1, F=1, bounds=bounds)
    costs, search = {"a": offers, "b": curve}, {"tolerance": 1e-3, "time_limit": 1}
    yield call(curve.__call__, 0.7)
    yield call(allocation.allocate, PAIR, costs, target=0.95, budget=9, equal=[], **search)
    steps = {"step": 0.5, "shift": 0.05, "overshoot": 0, "start": {"b": 0.6}, "rule": "chord"}
    yield call(allocation.allocate, PAIR, costs, target=0.95, method="assis-leite", **steps)
    yield call(allocation.trade_off, PAIR, costs, targets=[0.9, 0.95], equal=[], **search)
    yield call(allocation.trade_off, PAIR, {"a": offers, "b": offers}, points=3)
    layouts = {"pair": {"structure": PAIR, "costs": costs}}
    yield call(allocation.rank, layouts, target=0.95, budget=9, **search)
    units, counts = {"a": {"reliability": 0.9, "cost": 1}}, {"max_units": 4, "min_units": 1}
    limits = {"limits": {"cost": 3}, "mixing": True}
    yield call(allocation.redundancy, rc.series("a"), units, **limits, **counts, **search)
    recurring = {"test": 1, "operation": 1, "maintenance": 1, "support": 1}
    risks = {"risks": {"delay": 5}, "risk_weights": {"delay": 2}}
    yield call(allocation.life_cycle_cost, manufacture=1, warranty=2, dispatch=1, **risks)
    yield call(allocation.life_cycle_cost, price=1, **recurring)
    making = {"build_cost": 10, "burn_in": 5, "setup_cost": 1, "running_cost": 0.1}
    yield call(allocation.manufacture_cost, LIFE, **making, repair_cost=None)
    claims = {"period": 50, "claim_cost": 9, "burn_in": 5}
    yield call(allocation.warranty_cost, LIFE, policy="rebate", **claims, proration=0.5)
    service = {"failure_cost": 5, "retirement": 200, "burn_in": 5, "constant_from": 50}
    yield call(allocation.operation_cost, LIFE, **service)
    yield call(allocation.maintenance_cost, LIFE, policy="age", interval=50, **SWAPS, duration=9)
    yield call(allocation.support_cost, 0.9, kind="odds", F=2, g=1.2)


def fits():
    censored = {"right_censored": [60], "left_censored": [20], "interval_censored": [(30, 50)]}
    data = fitting.LifeData(FAILURES, right_censored=[60])
    yield call(fitting.LifeData, FAILURES, **censored, counts=2, entry=1)
    yield call(fitting.LifeData.from_status, [3, 5], failed=[True, False], counts=2, entry=1)
    yield call(fitting.fit, rc.Weibull, FAILURES, **censored, counts=2, entry=1, fixed=None)
    yield call(fitting.fit, "gamma", FAILURES, fixed={"shape": 2})
    yield call(fitting.fit_many, "lognormal", [FAILURES, FAILURES[1:]], fixed=None, threads=1)
    yield call(fitting.rank, FAILURES, ["weibull", "exponential"])
    fit, options = fitting.fit(rc.Weibull, data), {**SURE, "method": "wald", "side": "lower"}
    yield from (call(fit.interval, "shape", **options), call(fit.wald_test, "shape", 2))
    yield from (call(fit.sf_interval, 50, **options), call(fit.quantile_interval, 0.1, **options))
    yield from (call(fit.sf_interval, 50, **SURE), call(fit.quantile_interval, 0.1, **SURE))
    yield call(fitting.Histories, HISTORY, end=270)
    yield call(fitting.fit_repairable, rc.Weibull, HISTORY, 2, end=270, fixed=None, max_q=1)
    yield call(fitting.fit_power_law, HISTORY, end=270, fixed={"shape": 2})
    yield call(fitting.fit_repairable(rc.Weibull, HISTORY).component, repair=REPAIR, age=5)
    yield call(fitting.trend_test, HISTORY, end=270, method="laplace")
    yield call(fitting.mean_cumulative, [HISTORY, FAILURES], end=270, **SURE)
    yield call(fitting.kaplan_meier, FAILURES, **SURE)
    yield call(fitting.nelson_aalen, FAILURES, **SURE)
    yield call(fitting.kaplan_meier(data).at, 50)
    yield call(fitting.empirical, FAILURES, positions="blom")
    yield call(fitting.life_table, [0, 10, 20], [3, 4])
    yield call(fitting.total_time_on_test, FAILURES)
    yield call(fitting.total_time_on_test(FAILURES).at, 50)
    yield call(fitting.probability_plot, rc.Weibull, FAILURES, positions="median")
    yield call(fitting.ks_test, rc.Exponential, FAILURES, resamples=99, seed=1)
    yield call(fitting.chi_square_test, LIFE, FAILURES, classes=2)
    yield call(fitting.bartlett_test, FAILURES, plan="II-unreplaced", units=20, gaps=None)
    yield call(fitting.life_test, "I-unreplaced", FAILURES, units=20, duration=200, withdrawn=None)
    yield call(fitting.life_test, "I-replaced", failures=1, total_time=200)
    test, sided = fitting.life_test("complete", FAILURES), {**SURE, "side": "upper"}
    yield from (call(test.rate_interval, **sided), call(test.mean_interval, **sided))
    yield from (call(test.sf_interval, 50, **sided), call(test.quantile_interval, 0.1, **sided))
    yield from (call(test.rate_test, 0.01, alternative="two-sided"), call(test.unbiased_sf, 50))
    yield call(fitting.plan_test, failures=10, rate=0.001, time_cost=1, unit_cost=25, fixed_cost=1)
    yield call(fitting.plan_test, failures=10, units=20)
    yield call(fitting.plan_test, failures=10, duration_ratio=0.5)


def studies():
    words = dict.fromkeys(["columns", "failed", "suspended", "decimal", "sheet", "encoding"])
    yield call(rc.read_life_data, EXAMPLES / "bearing_lives.csv", ignore=(), **words)
    yield call(rc.read_histories, EXAMPLES / "compressor_repairs.csv", ignore=(), **words)
    yield call(rc.read_model, FORMAT_1 / "reliability.toml")
    yield call(rc.write_model, SYSTEM, "model.toml")
    yield call(rc.read_model(FORMAT_1 / "reliability.toml").run, threads=1, progress=None)
    workers = {"threads": 1, "shard": (1, 1), "progress": None}
    yield call(rc.read_model(FORMAT_1 / "sweep.toml").sweep, None, None, **workers)
    options = {"vectorized": False, "fingerprint": None, **workers}
    yield call(rc.sweep, LIFE.sf, {"t": [1, 2]}, None, None, **options)
    yield call(sweeps.grid, {"a": [1, 2]}, b=[3, 4])
    for sample in (sweeps.latin_hypercube, sweeps.sobol):
        yield call(sample, 4, {"a": (1, 2)}, seed=1, b=LIFE)
    yield call(sweeps.merge, FORMAT_1 / "sweep_csv")
    table = rc.sweep(LIFE.sf, {"t": np.arange(5.0)})
    yield call(table.quantiles, "t", [0.5], skip_failed=False)
    yield from (call(table.to_csv, "table.csv"), call(table.to_parquet, "table.parquet"))


def plots():
    def drawn(function, *placed, **named):
        return call(on_new_axes(function), *placed, **named)

    yield drawn(plot.availability, availability.solve(SYSTEM, [5, 9]), measure="unavailability")
    yield drawn(plot.reliability, LIFE, [10, 50], label="pump")
    yield drawn(plot.hazard, LIFE, [10, 50])
    yield drawn(plot.inspection_cost, LIFE, [10, 50], **LOOKS, result_delay=1, objective="cost")
    yield drawn(plot.replacement_cost, LIFE, [10, 50], **SWAPS, policy="age", discount_rate=0)
    yield drawn(plot.schedule, [inspection.periodic(LIFE, **LOOKS)], horizon=200)
    yield drawn(plot.probability, fitting.probability_plot(rc.Weibull, FAILURES))
    yield drawn(plot.total_time_on_test, fitting.total_time_on_test(FAILURES))
    yield drawn(
        plot.importance, PAIR.importance(reliabilities=CHANCES), measure="birnbaum", leading=1
    )
    offers = allocation.cost_curve("discrete", options=[[0.7, 1], [0.8, 2]])
    yield drawn(plot.trade_off, allocation.trade_off(PAIR, {"a": offers, "b": offers}))
    table = rc.sweep(lambda x, y: x * y, sweeps.grid(x=[1, 2], y=[3, 4]))
    yield drawn(plot.sweep, table, "x", "result", by="y")
    yield drawn(plot.heat_map, table, "x", "y", "result")
    yield drawn(plot.block_diagram, PAIR)


@cache
def axes():
    return Figure().add_subplot()


def on_new_axes(function):
    """A refusal leaves the Axes as they were, and most calls are refused."""

    @wraps(function)
    def draw(*placed, **named):
        function(*placed, **named, ax=axes())
        axes.cache_clear()

    return draw
