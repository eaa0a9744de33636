"""An exception raised in a user's law or function reaches the caller, whichever call raises it."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from catalogue import LOOKS, SWAPS
from relicore import ageing, allocation, availability, fitting, inspection, maintenance

# All but the first are types that relicore or Python itself catches for some purpose.
KINDS = (
    *(TimeoutError, ValueError, TypeError, FloatingPointError, OverflowError, KeyError),
    *(rc.ModelError, rc.LimitError, KeyboardInterrupt, MemoryError, AttributeError, SystemExit),
)
REPAIR, WEIBULL = rc.Exponential(rate=0.2), rc.Weibull(scale=90, shape=2.5)
PAIR = rc.parallel("a", "b")


class Fuse:
    """Counts the calls of a user's code, and raises at one of them."""

    def __init__(self, blows_at=0, error=None):
        self.counter, self.blows_at, self.error = itertools.count(1), blows_at, error

    def __call__(self, value):
        if next(self.counter) == self.blows_at:
            raise self.error
        return value


class Rayleigh:
    """A law with the methods of SciPy's newer distributions, and far quicker than a classic one."""

    def __init__(self, fuse):
        self.fuse = fuse

    def support(self):
        return self.fuse((0, math.inf))

    def logccdf(self, t):
        return self.fuse(-((np.maximum(t, 0) / 90) ** 2))

    def cdf(self, t):
        return -np.expm1(self.logccdf(t))

    def logpdf(self, t):
        return np.log(2 * t / 90**2) + self.logccdf(t)

    def icdf(self, p):
        return self.fuse(90 * np.sqrt(-np.log1p(-p)))

    def iccdf(self, p):
        return self.fuse(90 * np.sqrt(-np.log(p)))

    def mean(self):
        return self.fuse(45 * math.sqrt(math.pi))

    def variance(self):
        return self.fuse(90**2 * (1 - math.pi / 4))


def plant(**arguments):
    part = rc.Component(**{"life": WEIBULL, "repair": REPAIR, **arguments})
    return rc.RepairableSystem(PAIR, {"a": part, "b": part}, crews=1 if part.priority else None)


def states(rate):
    moves = [("on", "off", rate), ("off", "on", 0.2)]
    return availability.StateModel(moves, up=["on"], down=["off"], initial="on")


def simulated(model, histories=8):
    return availability.simulate(model, 200, histories=histories, seed=1, threads=2).downtime


def mixed(life):
    return rc.Mixture(lives=[life, rc.Fixed(value=50)], weights=[0.5, 0.5])


OF_A_LAW = {
    "scalars": lambda life: [mixed(life).sf(30.0), mixed(life).ppf(0.3), life.hazard(5.0)],
    "arrays": lambda life: rc.Used(life=life, age=5).rvs(5, rng=1).tolist(),
    "moments": lambda life: [life.moment(1.5), life.laplace_transform(0.1), life.var()],
    "system life": lambda life: PAIR.lifetime({"a": life, "b": WEIBULL}).mean(),
    "cold standby": lambda life: rc.ColdStandby(lives=[life, rc.Fixed(value=5)]).sf(100),
    "classify": ageing.classify,
    "simulate": lambda life: simulated(plant(life=life, q=0.5)),
    "simulate threads": lambda life: simulated(plant(life=mixed(life)), 96),
    "simulate crew": lambda life: simulated(plant(repair=life, priority=1)),
    "simulate states": lambda life: simulated(states(life)),
    "compare": lambda life: (
        availability.compare(plant(life=mixed(life)), plant(), 99, histories=8, seed=1).differences
    ),
    "event log": lambda life: availability.event_log(plant(life=mixed(life)), 300, seed=1).events,
    "solve": lambda life: availability.solve(plant(life=life), 100, tolerance=1e-3).availability,
    "solve minimal": lambda life: availability.solve(plant(life=life, q=1), 50).availability,
    "solve states": lambda life: availability.solve(states(life), 5, tolerance=1e-3).availability,
    "long run": lambda life: availability.long_run(plant(life=life)),
    "standby pair": lambda life: availability.standby_pair(life=REPAIR, repair=life),
    "periodic": lambda life: inspection.periodic(life, **LOOKS),
    "sequential": lambda life: inspection.sequential(life, **LOOKS),
    "proof test": lambda life: inspection.longest_period(life, unavailability=0.01),
    "age": lambda life: maintenance.age_replacement(life, preventive_cost=[1, 2], failure_cost=5),
    "block": lambda life: maintenance.block_replacement(life, **SWAPS),
    "random age": lambda life: maintenance.random_age_replacement(WEIBULL, life, **SWAPS),
    "renewal": lambda life: maintenance.renewal_function(life, 200),
    "count": lambda life: maintenance.failure_count(life, 100),
    "bounds": lambda life: maintenance.count_bounds(life, 100, 2, ageing="IHR"),
    "warranty": lambda life: allocation.warranty_cost(
        life, policy="rebate", period=50, claim_cost=9
    ),
    "goodness of fit": lambda life: fitting.ks_test(life, [20, 50, 70, 130]),
}
OF_A_FUNCTION = {
    "hazard": lambda fuse: rc.from_hazard(lambda t: fuse(0.1 + t)).sf(1),
    "rate": lambda fuse: availability.solve(states(lambda t: fuse(0.1 + t / 99)), 5).availability,
    "transform": lambda fuse: rc.laplace.invert(lambda s: fuse(1 / (s + 1)), [0.5]),
    "cost": lambda fuse: allocation.allocate(
        rc.series("a"),
        {"a": allocation.cost_curve("function", function=lambda r: fuse(r**2), bounds=(0.5, 0.9))},
        target=0.8,
    ),
}


def calls_to_try(total):
    """The first few calls, the last, and a spread of those between."""
    spread = np.linspace(1, total, 9 if total < 3000 else 3).astype(int).tolist()
    return sorted({*range(1, min(total, 4) + 1), *spread})


def failures(total, name):
    """Each analysis starts at its own place in the list of kinds."""
    kinds = itertools.islice(itertools.cycle(KINDS), len(name), None)
    return [Fuse(n, kind("my own")) for n, kind in zip(calls_to_try(total), kinds, strict=False)]


@pytest.mark.parametrize("name", OF_A_LAW)
def test_what_a_law_raises_is_passed_on_and_leaves_nothing_behind(name):
    analyse, counted = OF_A_LAW[name], Fuse()
    expected = analyse(rc.from_scipy(Rayleigh(counted)))
    for fuse in failures(total := next(counted.counter) - 1, name):
        made = []
        with pytest.raises(type(fuse.error)) as caught:  # noqa: PT012
            made.append(rc.from_scipy(Rayleigh(fuse)))
            analyse(made[0])
        assert caught.value is fuse.error
        assert fuse.error.__context__ is None
        # The very same law, with whatever it has cached, must give the right answer next time.
        if made and (fuse.blows_at > 3 or total < 3000):
            assert analyse(made[0]) == expected


@pytest.mark.parametrize("name", OF_A_FUNCTION)
def test_what_a_function_raises_is_passed_on(name):
    analyse, counted = OF_A_FUNCTION[name], Fuse()
    analyse(counted)
    for n in {*calls_to_try(total := next(counted.counter) - 1), min(total, 6)}:
        for error in (ValueError("my own"), OverflowError("my own"), rc.ModelError("my own")):
            with pytest.raises(type(error)) as caught:
                analyse(Fuse(n, error))
            assert caught.value is error


def test_a_function_of_single_numbers_is_still_served():
    def strict(t):
        if not isinstance(t, float):
            raise TypeError("one at a time")
        return math.exp(t)

    assert rc.from_hazard(strict).cumulative_hazard(1) == pytest.approx(math.e - 1)
    for error in (ValueError("my own"), OverflowError("my own")):
        with pytest.raises(type(error), match="my own"):
            rc.from_hazard(lambda t, fuse=Fuse(50, error): fuse(math.exp(t)))  # noqa: B008


def test_a_subclass_of_a_classic_distribution_passes_on_its_exception():
    fuse = Fuse(30, TimeoutError("my own"))

    class Mine(type(stats.weibull_min)):
        def _cdf(self, x, c):
            return fuse(super()._cdf(x, c))

    with pytest.raises(TimeoutError, match="my own"):
        availability.solve(plant(life=rc.from_scipy(Mine(a=0)(2.5, scale=90))), 500)


def test_a_far_quantile_that_scipy_cannot_find_comes_from_the_survival_function():
    """The simulator tabulates far quantiles, and SciPy's own code overflows on this law's."""
    life = rc.from_scipy(stats.ncf(27, 27, 0.4157))
    far = rc.Used(life=life, age=0).isf(1e-304)
    assert life.cumulative_hazard(far) == pytest.approx(304 * math.log(10))
