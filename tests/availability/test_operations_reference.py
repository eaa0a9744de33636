"""Each way of running a plant, against a formula or a state model.

Long-run figures come from the difference between two horizons on one seed, which cancels the start.
"""

import itertools

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from published_lives import MORAIS
from random_plants import numbers
from relicore.availability import (
    CommonCause,
    Crew,
    Inspection,
    Maintenance,
    Spares,
    Standby,
    StateModel,
    simulate,
    solve,
)

INSTANT = rc.Fixed(value=0)
TIMES = [2, 5, 10, 25, 60]


def assert_near(value, error, exact):
    assert np.all(abs(np.subtract(value, exact)) <= 4 * np.asarray(error) + 1e-12)
    assert np.all(error <= 0.02 * np.max(exact))  # or the check would show nothing


def long_run_rates(system, horizon, *measures, histories=200):
    early, late = (
        simulate(system, t, histories=histories, seed=1) for t in (horizon / 10, horizon)
    )
    span = 0.9 * horizon
    return [
        (
            np.subtract(numbers(getattr(late, name)), numbers(getattr(early, name))) / span,
            np.divide(numbers(late.standard_errors[name]), span),
        )
        for name in measures
    ]


def exponential(failure, repair, **options):
    laws = {"life": rc.Exponential(rate=failure), "repair": rc.Exponential(rate=repair)}
    return rc.Component(**laws, **options)


def assert_follows_chain(system, start, moves, works):
    """`moves(state)` gives each next state with its rate."""
    states, transitions = [start], []
    for state in states:
        for target, rate in moves(state):
            if rate and target != state:
                transitions.append((state, target, rate))
                states += [target] * (target not in states)
    up, down = ([s for s in states if bool(works(s)) == wanted] for wanted in (True, False))
    exact = solve(StateModel(transitions, up=up, down=down, initial=start), TIMES)
    result = simulate(system, TIMES, histories=60_000, seed=1)
    assert_near(result.unavailability, result.standard_error, exact.unavailability)
    for name in ("downtime", "expected_failures"):
        assert_near(getattr(result, name), result.standard_errors[name], getattr(exact, name))


def test_a_series_that_pauses_needs_only_one_crew():
    """Morais (2014), example 6.44."""
    case = MORAIS["suspended-series"]
    parts = {
        name: rc.Component(life=rc.Gamma(shape=3, scale=life / 3), repair=rc.Fixed(value=repair))
        for name, life, repair in zip("abcd", case["mean_up"], case["mean_down"], strict=True)
    }
    system = rc.RepairableSystem(rc.series(*parts), parts, True, crews=1)
    shares, frequencies = long_run_rates(system, 4e5, "component_downtime", "component_failures")
    assert_near(*shares, np.array(case["exact"]["down_share"]))
    assert_near(*frequencies, np.array(case["exact"]["failure_frequency"]))


@pytest.mark.parametrize(
    ("life", "repair"),
    [
        (rc.Exponential(rate=0.1), rc.Exponential(rate=0.2)),
        (rc.Exponential(rate=0.1), rc.Gamma(shape=4, scale=1.25)),
        (rc.Weibull(scale=10, shape=2.5), rc.Lognormal(mu=1.5, sigma=0.6)),
    ],
)
def test_one_unit_with_a_cold_spare_and_one_repairer(life, repair):
    parts = dict.fromkeys("ab", rc.Component(life=life, repair=repair))
    system = rc.RepairableSystem(
        rc.parallel("a", "b"), parts, crews=1, standby={"pair": Standby(["a", "b"])}
    )
    exact = rc.availability.standby_pair(life=life, repair=repair)
    down, failures = long_run_rates(system, 2e4, "downtime", "expected_failures")
    assert_near(*down, exact.unavailability)
    assert_near(*failures, exact.failure_frequency)
    times = np.linspace(0, 25 * exact.mean_time_to_failure, 5001)
    surviving = simulate(system, times, histories=5000, seed=1).reliability
    first_outage = (surviving[1:] + surviving[:-1]).sum() / 2 * times[1]
    assert first_outage == pytest.approx(exact.mean_time_to_failure, rel=4 / np.sqrt(5000))


@pytest.mark.parametrize(
    ("units", "crews", "suspend", "availability"),
    [
        (1, 1, True, 0.857142857143),
        (3, 2, True, 0.689655172414),
        (3, 2, False, MORAIS["spares-pool"]["exact"]["availability"]),
    ],
)
def test_units_with_a_cold_spare_and_a_few_repairers(units, crews, suspend, availability):
    """Morais (2014), example 6.45."""
    names = list("abcd"[: units + 1])
    system = rc.RepairableSystem(
        rc.k_of_n(units, *names),
        dict.fromkeys(names, exponential(0.1, 0.2)),
        suspend,
        crews=crews,
        standby={"all": Standby(names, needed=units)},
    )
    assert_near(*long_run_rates(system, 2e4, "downtime")[0], 1 - availability)


@pytest.mark.parametrize(
    ("life", "failure_cost", "plan", "cost_rate"),
    [
        (rc.Weibull(scale=1000, shape=2.5), 5, {"age": 493.046957597}, 0.00346204273879),
        (rc.Gamma(shape=2, scale=100), 10, {"age": 68.012993376}, 0.0364327144041),
        (rc.Gamma(shape=2, scale=100), 10, {"age": np.inf}, 0.05),
        (rc.Weibull(scale=1000, shape=2.5), 5, {"period": 478.413074678}, 0.00364352365252),
        (rc.Gamma(shape=2, scale=100), 10, {"period": 68.8210671031}, 0.0373759760237),
    ],
)
def test_the_cost_rates_of_age_and_block_replacement(life, failure_cost, plan, cost_rate):
    upkeep = Maintenance(**plan, cost=1)
    part = rc.Component(life=life, repair=INSTANT, repair_cost=failure_cost, maintenance=upkeep)
    horizon = 2000.5 * plan.get("period", life.mean())
    assert_near(
        *long_run_rates(rc.RepairableSystem("a", {"a": part}), horizon, "cost")[0], cost_rate
    )


@pytest.mark.parametrize("kijima", [1, 2])
@pytest.mark.parametrize("clock", ["age", "period"])
def test_minimal_repair_does_not_put_off_a_replacement(clock, kijima):
    """Barlow and Hunter (1960): each of the ten periods has H(period) failures."""
    plan = Maintenance(**{clock: 150})
    life = rc.Weibull(scale=100, shape=2)
    part = rc.Component(life=life, repair=INSTANT, q=1, kijima=kijima, maintenance=plan)
    result = simulate(rc.RepairableSystem("a", {"a": part}), 1500.01, seed=1)
    assert result.component_maintenances["a"] == 10
    assert_near(result.expected_failures, result.standard_errors["expected_failures"], 22.5)


def test_imperfect_maintenance_with_minimal_repair():
    life, q, ages = rc.Weibull(scale=100, shape=3), 0.4, [0]
    for _ in range(7):
        ages.append(q * (ages[-1] + 80))
    exact = sum(life.cumulative_hazard(age + 80) - life.cumulative_hazard(age) for age in ages)
    part = rc.Component(life=life, repair=INSTANT, q=1, maintenance=Maintenance(period=80, q=q))
    result = simulate(rc.RepairableSystem("a", {"a": part}), 640, histories=50_000, seed=1)
    assert_near(result.expected_failures, result.standard_errors["expected_failures"], exact)


def test_the_chance_of_no_failure_under_age_replacement():
    life, times = rc.Weibull(scale=1, shape=2), np.array([0.3, 0.5, 1.2, 3.1])
    part = rc.Component(life=life, repair=INSTANT, maintenance=Maintenance(age=0.5))
    result = simulate(rc.RepairableSystem("a", {"a": part}), times, histories=100_000, seed=1)
    exact = life.sf(0.5) ** (times // 0.5) * life.sf(times % 0.5)
    assert_near(result.reliability, result.standard_errors["reliability"], exact)


def replacements(shape, **plan):
    """P(count > n), for failures and for all replacements up to time 3.3."""
    upkeep = Maintenance(**plan, cost=1) if plan else None
    life = rc.Weibull(scale=1, shape=shape)
    part = rc.Component(life=life, repair=INSTANT, maintenance=upkeep)
    system = rc.RepairableSystem("a", {"a": part})
    logs = [rc.availability.event_log(system, 3.3, seed=1, history=h) for h in range(400)]
    counts = np.array(
        [
            [sum(e.event == kind for e in log) for kind in ("failure", "planned stop")]
            for log in logs
        ]
    )
    return [(own[:, None] > np.arange(15)).mean(axis=0) for own in (counts[:, 0], counts.sum(1))]


@pytest.mark.parametrize("shape", [2.5, 0.6])
def test_the_stochastic_orderings_of_replacement_policies(shape):
    """Barlow and Proschan (1965). A falling hazard reverses those of the failures."""
    plans = [{"period": 0.5}, {"age": 0.5}, {"age": 1}, {}]
    failures, renewals = zip(*(replacements(shape, **plan) for plan in plans), strict=True)
    for fewer, more in itertools.pairwise(failures if shape > 1 else failures[::-1]):
        assert np.all(fewer <= more + 0.03)
        assert fewer.sum() < more.sum()
    assert np.all(renewals[1] <= renewals[0])


def test_the_mean_failures_under_block_replacement():
    life = rc.Weibull(scale=1, shape=2.5)
    part = rc.Component(life=life, repair=INSTANT, maintenance=Maintenance(period=1.5))
    result = simulate(rc.RepairableSystem("a", {"a": part}), 3.8, histories=100_000, seed=1)
    exact = [2, 1] @ rc.maintenance.renewal_function(life, [1.5, 0.8])
    assert_near(result.expected_failures, result.standard_errors["expected_failures"], exact)


@pytest.mark.parametrize("detection", [1, 0.7])
@pytest.mark.parametrize("kind", ["calendar", "periodic", "sequential", "constant_risk"])
def test_the_inspections_and_the_delay_of_one_cycle(kind, detection):
    life, costs = rc.Weibull(scale=100, shape=2), {"inspection_cost": 5, "downtime_cost": 1}
    best = getattr(rc.inspection, kind.replace("calendar", "periodic"))
    policy = best(life, **costs, detection_probability=detection)
    times = {"period": policy.period} if kind == "calendar" else {"schedule": policy}
    plan = Inspection(**times, detection_probability=detection, cost=5)
    part = rc.Component(life=life, repair=rc.Fixed(value=1e6), inspection=plan)
    result = simulate(rc.RepairableSystem("a", {"a": part}), 2000, histories=100_000, seed=1)
    for measure, exact in (
        (lambda own: own["component_inspections"]["a"], policy.expected_inspections),
        (lambda own: own["component_downtime_by_state"]["a"]["hidden"], policy.expected_delay),
    ):
        assert_near(measure(result.to_dict()), measure(result.standard_errors), exact)


def test_periodic_inspection_of_an_exponential_life_in_the_long_run():
    rate, period = 0.01, 40
    plan = Inspection(period=period, cost=3)
    part = rc.Component(life=rc.Exponential(rate=rate), repair=INSTANT, inspection=plan)
    system = rc.RepairableSystem("a", {"a": part}, downtime_cost=2)
    result = simulate(system, 50 * period, histories=20_000, seed=1)
    unavailability = 1 + np.expm1(-rate * period) / (rate * period)
    errors = result.standard_errors
    assert_near(result.mean_unavailability, errors["mean_unavailability"], unavailability)
    assert_near(result.cost_rate, errors["cost_rate"], 3 / period + 2 * unavailability)


@pytest.mark.parametrize("priorities", [(0, 0, 0), (0, 1, 2), (2, 0, 0)])
def test_one_crew_with_priorities(priorities):
    failure, repair = (0.1, 0.15, 0.2), (0.5, 0.2, 0.3)

    def moves(queue):  # the first is being repaired
        for i in {0, 1, 2} - set(queue):
            waiting = sorted([*queue[1:], i], key=lambda j: -priorities[j])
            yield (*queue[:1], *waiting), failure[i]
        if queue:
            yield queue[1:], repair[queue[0]]

    parts = {
        name: exponential(failure[i], repair[i], priority=priorities[i])
        for i, name in enumerate("abc")
    }
    structure = rc.series("a", rc.parallel("b", "c"))
    system = rc.RepairableSystem(structure, parts, crews={"fitters": Crew(["a", "b", "c"])})
    assert_follows_chain(system, (), moves, lambda down: 0 not in down and len(down) < 2)


@pytest.mark.parametrize(("dormancy", "switch"), [(0, 0), (0.3, 0), (0, 0.2), (1, 0.2)])
def test_warm_standby_with_a_switch_that_can_fail(dormancy, switch):
    def moves(failed):
        yield max(failed - 1, 0), 0.4
        if failed == 0:
            yield from [(1, 0.2 * (1 - switch + dormancy)), (2, 0.2 * switch)]
        else:
            yield 2, 0.2

    group = Standby(["a", "b"], dormancy_factor=dormancy, switch_failure_probability=switch)
    parts = dict.fromkeys("ab", exponential(0.2, 0.4))
    system = rc.RepairableSystem(rc.parallel("a", "b"), parts, crews=1, standby={"pair": group})
    assert_follows_chain(system, 0, moves, lambda failed: failed < 2)


@pytest.mark.parametrize("stock", [0, 1, 3])
def test_a_delay_and_a_stock_of_spares(stock):
    def moves(state):
        stage, on_order = state
        if stage == "delayed":
            yield ("repair" if on_order < stock else "no spare", on_order + 1), 1.0
        elif stage != "no spare":
            yield (("delayed", on_order), 0.3) if stage == "up" else (("up", on_order), 0.8)
        yield ("repair" if stage == "no spare" else stage, on_order - 1), 0.1 * on_order

    part = exponential(0.3, 0.8, logistic_delay=rc.Exponential(rate=1))
    spares = Spares(["a"], stock=stock, lead_time=rc.Exponential(rate=0.1))
    system = rc.RepairableSystem("a", {"a": part}, spares={"kit": spares})
    assert_follows_chain(system, ("up", 0), moves, lambda state: state[0] == "up")


def test_the_time_without_a_spare_is_erlangs_loss_for_any_lead_time():
    # With the system paused and repairs instant, stock + 1 orders are the servers of a loss system.
    part = rc.Component(life=rc.Exponential(rate=0.05), repair=INSTANT)
    spares = Spares(list("abcd"), stock=2, lead_time=rc.Uniform(low=2, high=18))
    system = rc.RepairableSystem(
        rc.series(*"abcd"), dict.fromkeys("abcd", part), True, spares={"kit": spares}
    )
    load = stats.poisson(4 * 0.05 * 10)
    assert_near(*long_run_rates(system, 1e4, "downtime")[0], load.pmf(3) / load.cdf(3))


@pytest.mark.parametrize("suspend", [False, True])
@pytest.mark.parametrize(
    ("cause", "own", "shocks", "lethal"),
    [
        ({"rate": 0.05}, 0.1, 0.05, 1),
        ({"rate": 0.2, "probability": 0.4}, 0.1, 0.2, 0.4),
        ({"beta": 0.3}, 0.07, 0.03, 1),
    ],
)
def test_common_causes(cause, own, shocks, lethal, suspend):
    def moves(failed):
        yield failed - 1, 0.4 * failed
        if not (suspend and failed > 1):
            yield failed + 1, own * (3 - failed)
            for hit in range(1, 4 - failed):
                yield failed + hit, shocks * stats.binom.pmf(hit, 3 - failed, lethal)

    system = rc.RepairableSystem(
        rc.k_of_n(2, *"abc"),
        dict.fromkeys("abc", exponential(0.1, 0.4)),
        suspend,
        common_causes={"flood": CommonCause(list("abc"), **cause)},
    )
    assert_follows_chain(system, 0, moves, lambda failed: failed < 2)
