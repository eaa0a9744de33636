"""Ageing classes and bounds: the cases of Morais (2013/2014), and laws that must obey them."""

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from published_lives import by_number, close, lifetime, morais, structure_of
from random_lives import plain_life, random_life
from random_structures import random_structure
from relicore import ageing

AGEING = ["ILR", "IHR", "IHRA", "NBU", "NBUE"]
IMPROVING = ["DLR", "DHR", "DHRA", "NWU", "NWUE"]


def unrecognised(life):
    """The same law, for which no theorem is known."""
    return rc.maintenance.maintained_life(life, np.inf)


@morais("classes")
def test_published_classes(given, exact):
    life = lifetime(given["lifetime"])
    for found in map(ageing.classify, (life, unrecognised(life))):
        assert {name: name in found for name in exact} == exact


def test_a_hazard_with_a_dip_rises_only_on_average():
    life = rc.from_hazard(lambda t: t if t < 2 else 4 - t if t < 2.5 else t - 1, corners=[2, 2.5])
    assert ageing.classify(life).to_dict() == {"classes": AGEING[2:], "proven": []}


@pytest.mark.parametrize(
    ("life", "classes"),
    [
        (rc.Exponential(rate=3e-7), AGEING + IMPROVING),
        (rc.Weibull(scale=1e6, shape=1.001), AGEING),
        (rc.Weibull(scale=1e-4, shape=0.999), IMPROVING),
        (rc.Weibull(scale=1, shape=1, threshold=2), AGEING),
        (rc.Gamma(shape=40, scale=1), AGEING),
        (rc.Uniform(low=1, high=2), AGEING),
        (rc.Normal(mean=1, sd=1), AGEING),
        (rc.Fixed(value=2.5), AGEING[1:]),
        (rc.Pareto(scale=1, shape=3), []),
        (rc.Hjorth(delta=0, theta=3, beta=1), IMPROVING),
    ],
    ids=str,
)
def test_the_check_agrees_with_the_theorems(life, classes):
    assert ageing.classify(life).classes == ageing.classify(unrecognised(life)).classes == classes


@pytest.mark.parametrize("seed", range(30))
def test_nothing_that_is_proven_is_refuted(seed):
    life = random_life(seed)
    assert set(ageing.classify(life).proven) <= set(ageing.classify(unrecognised(life)).classes)


@pytest.mark.parametrize(
    ("life", "classes"),
    [
        (rc.Geometric(p=0.2), AGEING + IMPROVING),
        (rc.from_scipy(stats.geom(0.2)), AGEING + IMPROVING),
        (rc.Poisson(mean=2), AGEING),
        (rc.Discrete(values=[0], probabilities=[1]), AGEING + IMPROVING),
        (rc.from_scipy(stats.binom(50, 0.05)), AGEING),
        (rc.from_scipy(stats.nbinom(0.5, 0.3)), IMPROVING),
        (rc.Discrete(values=[1, 3], probabilities=[0.2, 0.8]), AGEING[3:]),
        (rc.Discrete(values=[0, 1, 2, 3], probabilities=[0.1, 0.1, 0.3, 0.5]), AGEING[1:]),
    ],
)
def test_laws_on_the_whole_numbers(life, classes):
    assert ageing.classify(life).classes == classes


def test_closure():
    assert ageing.closure("series", "IHR", "ILR").classes == AGEING[1:]
    assert ageing.closure("parallel", "IHR", "IHR").classes == AGEING[2:]
    assert ageing.closure("k-of-n", "IFR", identical=True).classes == AGEING[1:]
    assert ageing.closure("system", "IHR", "NBU").classes == AGEING[3:]
    assert ageing.closure("sum", "NBUE", "IHR").classes == ["NBUE"]
    assert ageing.closure("mixture", "DHR", "DHRA").classes == IMPROVING[2:]
    assert ageing.closure("spacing", "DHR", identical=True).classes == IMPROVING[1:]
    assert not ageing.closure("mixture", "IHR", "IHR").classes
    assert not ageing.closure("sum", "DHR", "DHR").classes
    assert "IHR" in ageing.classify(rc.ColdStandby(lives=[rc.Gamma(shape=0.7, scale=1)] * 2))


@morais("hazard factor")
def test_hazard_factor(given, exact):
    assert ageing.hazard_factor(structure_of(given), given["p"]) == close(exact["elasticity"])


@morais("survival from mean")
def test_survival_from_the_mean(given, exact):
    found = ageing.survival_bounds(given["t"], ageing="IHRA", mean=given["mean"])
    assert (found.lower, found.upper, found.assumes) == (0, close(exact["upper"]), "IHRA")


@morais("survival from moment")
def test_survival_from_a_moment(given, exact):
    found = ageing.survival_bounds(given["t"], ageing="IHR", moment=(given["r"], given["moment"]))
    side = "lower" if "lower" in exact else "upper"
    assert getattr(found, side) == close(exact[side])


@morais("falling hazard")
def test_survival_with_a_falling_hazard(given, exact):
    found = ageing.survival_bounds(given["t"], ageing="DHR", moment=(given["r"], given["moment"]))
    assert found.upper == close(exact["upper"])


@morais("mean from quantile")
def test_the_mean_from_a_quantile(given, exact):
    found = ageing.moment_bounds(ageing="IHR", survival=(given["quantile"], 1 - given["p"]))
    assert (found.lower, found.upper) == close((exact["lower"], exact["upper"]))


@morais("system from means")
def test_a_system_from_its_means(given, exact):
    means = by_number(given["means"])
    found = ageing.system_survival_bounds(
        structure_of(given), given["t"], ageing="IHR", means=means
    )
    assert found.lower == close(exact["lower"])


@morais("system from survivals")
def test_a_system_from_its_survivals(given, exact):
    structure, known = structure_of(given), (given["t0"], by_number(given["sf_t0"]))
    found = ageing.system_survival_bounds(structure, given["t"], ageing="IHRA", survivals=known)
    assert found.lower == close(exact["components_first"])
    whole = given["t0"], structure.reliability(known[1])
    found = ageing.survival_bounds(given["t"], ageing="IHRA", survival=whole)
    assert found.lower == close(exact["system_first"])


@morais("system mean")
def test_the_mean_life_of_a_system(given, exact):
    found = ageing.system_mean_bounds(structure_of(given), by_number(given["means"]), ageing="IHRA")
    assert (found.lower, found.upper) == close((exact["lower"], exact["upper_if_IHRA"]))


def test_single_figures():
    assert ageing.survival_bounds(900, ageing="IHRA", survival=(1000, 0.95)).lower == close(
        0.954885381621
    )
    moments = ageing.moment_bounds([0.5, 3], ageing="IHRA", mean=2)
    assert (moments.lower[0], moments.upper[1]) == close((1.25331413732, 48))
    means = by_number([1000, 1200, 1600])
    for structure, exact, sides in [
        (rc.series(*means), 406.779661017, {"NBUE": "lower", "NWUE": "upper"}),
        (rc.parallel(*means), 2360.22621446, {"IHRA": "upper", "DHRA": "lower"}),
    ]:
        for name, side in sides.items():
            assert getattr(ageing.system_mean_bounds(structure, means, ageing=name), side) == close(
                exact
            )


def assert_within(bounds, value):
    assert np.all(bounds.lower <= value * (1 + 1e-9))
    assert np.all(value <= bounds.upper * (1 + 1e-9))


@pytest.mark.parametrize("seed", range(30))
def test_every_life_obeys_the_bounds_of_its_classes(seed):
    life, orders = random_life(seed), np.array([[0.3], [1], [2.5]])
    t, known = life.mean() * np.linspace(0, 6, 61), (life.isf(0.6), 0.6)
    for name in ageing.classify(life).classes:
        facts = {"moment": (orders, life.moment(orders)), "survival": known}
        assert_within(ageing.survival_bounds(t, ageing=name, **facts), life.sf(t))
        for fact in ({"mean": life.mean()}, {"survival": known}):
            assert_within(ageing.moment_bounds(orders, ageing=name, **fact), life.moment(orders))
    assert_within(ageing.survival_bounds(t, ageing=None, mean=life.mean()), life.sf(t))


@pytest.mark.parametrize("seed", range(10))
def test_every_system_obeys_the_bounds_of_its_components(seed):
    rng = np.random.default_rng(seed)
    structure, _ = random_structure(rng, list("abcdef"))
    candidates = iter(lambda: plain_life(rng), None)
    rising = (life for life in candidates if "IHR" in ageing.classify(life).proven)
    lives = dict(zip(structure.components, rising, strict=False))
    means, system = {n: life.mean() for n, life in lives.items()}, structure.lifetime(lives)
    t = np.linspace(0, 5, 40)
    assert_within(
        ageing.system_survival_bounds(structure, t, ageing="IHR", means=means), system.sf(t)
    )
    assert_within(ageing.system_mean_bounds(structure, means, ageing="IHR"), system.mean())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ageing.survival_bounds(1, ageing="IHR"), "give what is known"),
        (lambda: ageing.survival_bounds(1, ageing="IRH", mean=1), "ageing cannot be 'IRH'"),
        (lambda: ageing.survival_bounds(1, ageing="IHR", moment=2), "must be a pair"),
        (lambda: ageing.survival_bounds(1, ageing="IHR", mean=9, survival=(1, 0.1)), "is not IHR"),
        (lambda: ageing.survival_bounds([1, 2], ageing="IHR", mean=[1, 2, 3]), "broadcast"),
        (lambda: ageing.classify(rc.Exponential(rate=[1, 2])), "single numbers"),
        (lambda: ageing.closure("product", "IHR"), "operation cannot be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rc.ModelError, match=message):
        call()
