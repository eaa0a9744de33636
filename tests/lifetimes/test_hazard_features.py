"""Spells, kinks and bumps in a hazard are found, and carried by every law that is made from it."""

import math

import numpy as np
import pytest
from scipy import special, stats

import relicore as rc


def spell(start, length, usual=1e-5, high=1e-2):
    return rc.from_hazard(lambda t: np.where((t >= start) & (t < start + length), high, usual))


@pytest.mark.parametrize("seed", range(4))
def test_a_spell_of_hours_in_twenty_years_is_found(seed):
    rng = np.random.default_rng(seed)
    start, length, usual = rng.uniform(1e3, 175e3), rng.uniform(3, 24), 10 ** rng.uniform(-7, -4.5)
    life = spell(start, length, usual)
    exact = usual * 2e5 + (1e-2 - usual) * length
    assert life.cumulative_hazard(2e5) == pytest.approx(exact, rel=1e-9)
    assert life._corners(0) == pytest.approx([0, start, start + length], rel=1e-13)


def test_a_shorter_spell_can_be_listed():
    life = rc.from_hazard(lambda t: 1 if 1e5 <= t < 1e5 + 0.01 else 1e-5, corners=[1e5, 1e5 + 0.01])
    assert life.cumulative_hazard(2e5) == pytest.approx(2.01 - 1e-7, rel=1e-9)


def test_a_narrow_bump_and_a_kink():
    life = rc.from_hazard(lambda t: 1e-9 * abs(t - 3e4) + 0.01 * np.exp(-(((t - 5e4) / 2) ** 2)))
    assert life.cumulative_hazard(6e4) == pytest.approx(0.9 + 0.02 * math.sqrt(math.pi), rel=1e-9)
    assert abs(life._corners(0) - 3e4).min() < 1e-3


@pytest.mark.parametrize("usual", [0, 1e-4])
def test_a_spell_every_year(usual):
    life = rc.from_hazard(lambda t: np.where(abs(t % 8760 - 5012) < 12, 0.05, usual))
    yearly = 24 * 0.05 + 8736 * usual
    assert life.cumulative_hazard(20 * 8760) == pytest.approx(20 * yearly, rel=1e-9)
    lengths, rates = np.array([5000, 24, 3736]), np.array([usual, 0.05, usual])
    gains = lengths * rates
    first_year = np.exp(gains - gains.cumsum()) @ (lengths * special.exprel(-gains))
    assert life.mean() == pytest.approx(first_year / -math.expm1(-yearly), rel=1e-9)


def test_a_hazard_with_too_many_jumps_is_refused():
    with pytest.raises(rc.LimitError, match="too irregular to tabulate"):
        rc.from_hazard(lambda t: np.where(t % 24 < 6, 3e-6, 1e-6))


def test_a_function_that_misreads_an_array_is_called_with_single_ages():
    life = rc.from_hazard(lambda t: 2.0 if isinstance(t, float) and t > 1 else 1.0)
    assert life.cumulative_hazard(3) == pytest.approx(5, rel=1e-9)


def test_the_hazard_is_followed_after_survival_has_underflowed():
    life = rc.from_hazard(lambda t: 1 + t)
    assert life.cumulative_hazard(1000) == pytest.approx(501_000, rel=1e-9)


def test_composed_laws_carry_the_corners():
    life, other = spell(500, 5), rc.Exponential(rate=1e-4)
    for law, shift in [
        (rc.Mixture(lives=[life, other], weights=[0.5, 0.5]), 0),
        (rc.Used(life=life, age=100), -100),
        (rc.ColdStandby(lives=[life, rc.Fixed(value=30)]), 30),
        (rc.parallel("a", "b").lifetime({"a": life, "b": other}), 0),
    ]:
        assert law._corners(0)[-2:] == pytest.approx([500 + shift, 505 + shift])


@pytest.mark.parametrize(
    ("distribution", "corners"),
    [
        (stats.triang(0.25, loc=10, scale=8), [10, 12, 18]),
        (stats.trapezoid(0.25, d=0.5, scale=8), [0, 2, 4, 8]),
        (stats.rv_histogram(([1, 2], [0, 3, 4]), density=False)(scale=2), [0, 6, 8]),
    ],
)
def test_the_corners_of_scipys_laws_are_known(distribution, corners):
    assert rc.from_scipy(distribution)._corners(0).tolist() == corners


def test_moments_see_a_narrow_peak_beside_a_quantile():
    lives = [rc.Exponential(rate=1e-4), rc.Normal(mean=7003, sd=2)]
    life = rc.Mixture(lives=lives, weights=[0.95, 0.05])
    assert life.moment(2) == pytest.approx(0.95 * 2e8 + 0.05 * (7003**2 + 4), rel=1e-11)
    transform = 0.95 / 2 + 0.05 * math.exp(-0.7003 + 2e-8)
    assert life.laplace_transform(1e-4) == pytest.approx(transform, rel=1e-11)
