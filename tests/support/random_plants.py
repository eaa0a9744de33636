"""Random repairable systems, and the check that two simulators ran the same histories of one."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import relicore as rc
from random_structures import random_structure
from relicore.availability import CommonCause, Crew, Inspection, Maintenance, Spares, Standby

TIMES = [0, 0.5, 1, 2, 3, 4.5, 7, 8, 12]
SMOOTH_LIVES = [
    rc.Exponential(rate=0.4),
    rc.Weibull(scale=3, shape=2.5),
    rc.Weibull(scale=2, shape=0.7),
    rc.Weibull(scale=2, shape=1.5, threshold=1),
    rc.Lognormal(mu=0.7, sigma=0.8),
    rc.Gamma(shape=2.5, scale=1.2),
    rc.Uniform(low=0.5, high=40),
    rc.parallel("x", "y").lifetime({"x": rc.Exponential(rate=1), "y": rc.Gamma(shape=2, scale=1)}),
]
SMOOTH_REPAIRS = [
    rc.Exponential(rate=1.5),
    rc.Weibull(scale=0.8, shape=3),
    rc.Lognormal(mu=-0.5, sigma=0.5),
    rc.Gamma(shape=0.6, scale=1),
    rc.Uniform(low=0.2, high=1.5),
    rc.Fixed(value=0.7),
    rc.Discrete(values=np.linspace(0.1, 2, 20), probabilities=np.full(20, 0.05)),
]
REPAIR_FACTORS = [
    *(0, 0.3, 0.8, 1, 1.1),
    rc.Uniform(low=0, high=1),
    rc.Discrete(values=[1, 0.5, 0], probabilities=[0.5, 0.3, 0.2]),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def smooth_component(rng, suspend):
    return rc.Component(
        life=pick(rng, SMOOTH_LIVES),
        repair=pick(rng, SMOOTH_REPAIRS),
        q=pick(rng, REPAIR_FACTORS),
        kijima=pick(rng, [1, 2]),
        age=pick(rng, [0, 0, 1.5]),
        ageing="operating" if suspend else pick(rng, ["operating", "calendar"]),
    )


def whole_number_component(rng, _):
    """Its events keep falling together, and at the output times. Some take no time at all."""
    return rc.Component(
        life=rc.Discrete(
            values=pick(rng, [[1, 2], [1, 3], [2, 3], [0, 2]]), probabilities=[0.4, 0.6]
        ),
        repair=rc.Discrete(values=pick(rng, [[1, 2], [1, 3], [0, 1]]), probabilities=[0.5, 0.5]),
    )


def random_system(seed, make_component, suspend):
    rng = np.random.default_rng(seed)
    structure = random_structure(rng, list("abcdef"[: rng.integers(1, 7)]), 2)[0]
    components = {name: make_component(rng, suspend) for name in structure.components}
    return rc.RepairableSystem(structure, components, suspend)


def numbers(measure):
    return list(map(numbers, measure.values())) if hasattr(measure, "values") else measure


def assert_same_histories(result, plain):
    n, failures = result.histories, plain.expected_failures
    assert_array_equal(result.unavailability, plain.unavailability.mean(axis=0))
    assert_array_equal(result.reliability, plain.reliability.mean(axis=0))
    for name in vars(plain).keys() - {"unavailability", "reliability", "caused"}:
        values = getattr(plain, name)
        assert_allclose(
            numbers(getattr(result, name)), values.mean(axis=0), rtol=1e-9, err_msg=name
        )
        error, reported = values.std(axis=0, ddof=1) / np.sqrt(n), result.standard_errors[name]
        assert_allclose(
            np.where(error > 1e-9, numbers(reported), error), error, rtol=1e-8, err_msg=name
        )
    if failures.any():
        share = plain.caused.sum(axis=0) / failures.sum()
        residuals = plain.caused - np.outer(failures, share)
        error = residuals.std(axis=0, ddof=1) / np.sqrt(n) / failures.mean()
        reported = numbers(result.standard_errors["failure_share"])
        assert_allclose(numbers(result.failure_share), share, rtol=1e-12)
        assert_allclose(np.where(error > 1e-9, reported, error), error, rtol=1e-8)
    expected = np.quantile(plain.downtime, list(result.downtime_quantiles), method="inverted_cdf")
    assert_allclose(numbers(result.downtime_quantiles), expected, rtol=1e-3)


def clockwork(life, repair, **options):
    return rc.Component(life=rc.Fixed(value=life), repair=rc.Fixed(value=repair), **options)


class Smooth:
    """No two of its times are alike, so events do not fall together."""

    component = staticmethod(smooth_component)
    factors, dormancies = REPAIR_FACTORS, (0, 0.3, 1)

    @staticmethod
    def interval(rng):
        return rng.uniform(0.7, 4)

    @staticmethod
    def duration(rng):
        return pick(rng, [0, rng.uniform(0.1, 1), *SMOOTH_REPAIRS[:5]])


class Whole:
    """Its events keep falling together."""

    factors, dormancies = (0, 0.5, 1), (0, 0.5, 1)

    @staticmethod
    def component(rng, _):
        part = whole_number_component(rng, _)
        # A life that can end at once would, with minimal repair, never end failing.
        if part.life.cdf(0) or not rng.integers(3):
            return part
        life = rc.Discrete(values=[1, 2, 3, 5, 1000], probabilities=[0.2] * 5)
        return rc.Component(life=life, repair=part.repair, q=pick(rng, Whole.factors))

    @staticmethod
    def interval(rng):
        return pick(rng, [1, 2, 3])

    @staticmethod
    def duration(rng):
        return pick(rng, [0, 1, 2, rc.Discrete(values=[0, 1], probabilities=[0.5, 0.5])])


def random_plans(rng, kind, may_age):
    """A component's options."""
    found = {"detection_probability": pick(rng, [1, 0.6]), "cost": 0.3}
    work = {"duration": kind.duration(rng), "cost": 7, "kijima": pick(rng, [1, 2])}
    work["since"] = pick(rng, ["repair", "maintenance"]) if work["kijima"] == 1 else None
    work["q"] = pick(rng, [0, *kind.factors]) if may_age else 0
    first = pick(rng, [None, 0, kind.interval(rng)])
    inspections = [
        Inspection(period=kind.interval(rng), first=first, **found),
        Inspection(schedule=np.cumsum([kind.interval(rng) for _ in range(2)]), **found),
    ]
    maintenances = [
        Maintenance(age=kind.interval(rng), **work),
        Maintenance(period=kind.interval(rng), first=pick(rng, [None, kind.interval(rng)]), **work),
    ]
    return {
        "inspection": pick(rng, [None, None, *inspections]),
        "maintenance": pick(rng, [None, None, *maintenances]),
        "logistic_delay": pick(rng, [0, kind.duration(rng)]),
        "priority": pick(rng, [0, 0, 1, -3]),
        "repair_cost": pick(rng, [0, 11.5]),
        "downtime_cost": pick(rng, [0, 1.1]),
    }


def random_train(rng, letter):
    a, b, c = (f"{letter}{number}" for number in range(3))
    redundant = [rc.series(rc.parallel(a, b), c), rc.parallel(a, b), rc.k_of_n(2, a, b, c)]
    return pick(rng, [a, a, rc.series(a, b), pick(rng, redundant)])


def random_standby(rng, kind):
    """A group, and its place in a structure."""
    trains = [random_train(rng, letter) for letter in "xyz"[: pick(rng, [2, 3])]]
    group = Standby(
        [trains[i] for i in rng.permutation(len(trains))],
        needed=rng.integers(1, len(trains)),
        dormancy_factor=pick(rng, kind.dormancies),
        switch_failure_probability=pick(rng, [0, 0.3]),
        switch_back=pick(rng, [False, True]),
    )
    return group, rc.k_of_n(group.needed, *trains)


def random_plant(seed, kind, suspend, calendar_anywhere=False):
    """With any of the ways to run it."""
    rng = np.random.default_rng(seed)
    structure, standby = random_structure(rng, list("abc"[: rng.integers(1, 4)]), 2)[0], {}
    if rng.integers(3):
        standby["duty"], trains = random_standby(rng, kind)
        structure = pick(
            rng, [rc.series(structure, trains), rc.parallel(structure, trains), trains]
        )
    names, components = structure.components, {}
    for name in names:
        part = kind.component(rng, not calendar_anywhere and (suspend or name[0] in "xyz"))
        plans = random_plans(rng, kind, kind is Smooth or part.life.sf(100) > 0)
        components[name] = rc.Component(**part._arguments(), **plans)

    def some():
        return [name for name in names if rng.integers(3)] or names[:1]

    shared = some()
    others = [name for name in names if name not in shared]
    two_crews = {"one": Crew(shared), **({"two": Crew(others, size=2)} if others else {})}
    spares = Spares(some(), stock=pick(rng, [0, 1, 2]), lead_time=kind.duration(rng))
    shocks = {n: CommonCause(some(), rate=0.2, probability=pick(rng, [1, 0.5])) for n in "uv"}
    return rc.RepairableSystem(
        structure,
        components,
        suspend,
        crews=pick(rng, [None, 1, 2, two_crews]),
        spares=pick(rng, [None, {"parts": spares}]),
        standby=standby,
        common_causes=pick(rng, [None, shocks]) if kind is Smooth else None,
        downtime_cost=pick(rng, [0, 100]),
    )
