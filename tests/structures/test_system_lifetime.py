import math

import mpmath as mp
import numpy as np
import pytest

import relicore as rc
from random_structures import enumerated, random_structure


def exact_cumulative_hazard(works, weibulls, t):
    hazards = {name: (t / life.scale) ** life.shape for name, life in weibulls.items()}
    working = {name: mp.exp(-hazard) for name, hazard in hazards.items()}
    failed = {name: -mp.expm1(-hazard) for name, hazard in hazards.items()}
    down = enumerated(works, False, working, failed)
    return -mp.log1p(-down) if down < 0.5 else -mp.log(enumerated(works, True, working, failed))


@pytest.mark.parametrize("seed", range(25))
def test_hazards_against_enumeration_in_both_tails(seed):
    rng = np.random.default_rng(seed)
    structure, works = random_structure(rng, list("abcde"))
    lives = {
        name: rc.Weibull(scale=rng.uniform(0.5, 2), shape=rng.uniform(0.6, 2))
        for name in structure.components
    }
    life = structure.lifetime(lives)
    with mp.workdps(60):
        for t in map(mp.mpf, [1e-20, 1e-4, 0.3, 1, 4, 30, 1e5]):
            exact = exact_cumulative_hazard(works, lives, t)
            step = t * mp.mpf(10) ** -25
            slope = (exact_cumulative_hazard(works, lives, t + step) - exact) / step
            assert abs(life.cumulative_hazard(float(t)) / exact - 1) < 1e-13
            assert abs(life.hazard(float(t)) / slope - 1) < 1e-12
    p = np.array([1e-100, 1e-9, 0.2, 0.5])
    np.testing.assert_allclose(life.cdf(life.ppf(p)), p, rtol=1e-13)
    np.testing.assert_allclose(life.sf(life.isf(p)), p, rtol=1e-12)


@pytest.mark.parametrize("rate", [1e-9, 1, 1e6])
@pytest.mark.parametrize(("k", "n"), [(1, 2), (2, 3), (30, 30), (1, 40)])
def test_order_statistics_of_exponentials(k, n, rate):
    names = [str(i) for i in range(n)]
    life = rc.k_of_n(k, *names).lifetime(dict.fromkeys(names, rc.Exponential(rate=rate)))
    gaps = 1 / (rate * np.arange(k, n + 1))
    assert life.mean() == pytest.approx(gaps.sum(), rel=1e-13, abs=0)
    assert life.var() == pytest.approx((gaps**2).sum(), rel=1e-12, abs=0)


def test_the_hazard_peak_of_two_unequal_exponentials():
    """Morais (2014): a parallel pair of constant hazards does not have an increasing one."""
    life = rc.parallel("a", "b").lifetime(
        {"a": rc.Exponential(rate=1), "b": rc.Exponential(rate=2)}
    )
    assert life.hazard(1.44364) == pytest.approx(1.10557, abs=5e-6)
    assert life.hazard([0, 1e4]).tolist() == [0, 1]


def test_infinite_hazards_at_zero_have_their_limit():
    early = rc.Weibull(scale=4, shape=0.5)
    assert rc.parallel("a", "b").lifetime({"a": early, "b": early}).hazard(0) == pytest.approx(0.25)
    assert rc.series("a", "b").lifetime({"a": early, "b": early}).hazard(0) == math.inf


def test_jumps_and_bounded_lives():
    life = rc.series("wear", "timer").lifetime(
        {"wear": rc.Exponential(rate=0.1), "timer": rc.Fixed(value=5)}
    )
    assert life.sf([4, 5]) == pytest.approx([math.exp(-0.4), 0])
    assert life.ppf([0, 0.1, 0.5, 1]) == pytest.approx([0, -10 * math.log(0.9), 5, 5], rel=1e-15)
    assert life.mean() == pytest.approx(-10 * math.expm1(-0.5), rel=1e-14)
    latest = rc.parallel("a", "b").lifetime(
        {"a": rc.Uniform(low=1, high=3), "b": rc.Fixed(value=2)}
    )
    assert latest.ppf([0, 0.4, 0.75, 1]) == pytest.approx([2, 2, 2.5, 3], rel=1e-15)
    assert (latest.mean(), latest.var()) == pytest.approx((2.25, 5 / 48), rel=1e-13)


def test_a_life_that_is_certain():
    for value in (0, 3):
        life = rc.series("a").lifetime({"a": rc.Fixed(value=value)})
        assert (life.mean(), life.var(), life.ppf(0.5)) == (value, 0, value)


def test_a_system_can_be_a_component():
    unit = rc.Weibull(scale=[10, 20], shape=2)
    pair = rc.parallel("a", "b").lifetime({"a": unit, "b": unit})
    nested = rc.series("pair", "c").lifetime({"pair": pair, "c": rc.Exponential(rate=[[1], [0.1]])})
    t = 7.0
    expected = (1 - unit.cdf(t) ** 2) * np.exp(-t * np.array([[1], [0.1]]))
    np.testing.assert_allclose(nested.sf(t), expected, rtol=1e-14)


def test_a_mean_past_the_range_of_floats_is_refused():
    with pytest.raises(rc.LimitError, match="times past"):
        rc.series("a").lifetime({"a": rc.Lognormal(mu=0, sigma=30)}).mean()
