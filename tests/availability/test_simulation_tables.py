"""The vector path reads a smooth law from tables. Its histories are those of the law itself."""

import pytest

import relicore as rc
from relicore.availability._monte_carlo import lowering

LIVES = {
    "lognormal": rc.Lognormal(mu=0, sigma=0.5),
    "narrow": rc.Lognormal(mu=0, sigma=0.01),
    "wide": rc.Lognormal(mu=0, sigma=4),
    "gamma": rc.Gamma(shape=6, scale=0.2),
    "infant": rc.Gamma(shape=0.1, scale=10),
    "bounded": rc.Beta(a=3, b=0.8),
    "late": rc.Pareto(scale=0.5, shape=3),
    "used": rc.Used(life=rc.Uniform(low=0, high=3), age=1),
    "last atom": rc.Mixture(lives=[rc.Beta(a=2, b=2), rc.Fixed(value=1)], weights=[0.6, 0.4]),
    "two atoms": rc.Mixture(lives=[rc.Fixed(value=0.7), rc.Fixed(value=1)], weights=[0.6, 0.4]),
}
REPAIRS = {
    "perfect": {},
    "nearly perfect": {"q": 1e-4},
    "half": {"q": 0.5, "age": 0.3},
    "random": {"q": rc.Beta(a=2, b=3), "kijima": 1, "ageing": "calendar"},
    "harmful": {"q": 1.5},
}


@pytest.mark.parametrize("repair", REPAIRS)
@pytest.mark.parametrize("life", LIVES)
def test_the_same_histories_as_without_tables(life, repair, instructions, monkeypatch):
    part = rc.Component(life=LIVES[life], repair=rc.Gamma(shape=2, scale=0.2), **REPAIRS[repair])
    system = rc.RepairableSystem(rc.parallel("a", "b"), {"a": part, "b": part})
    quick = rc.availability.simulate(system, 10, histories=64, seed=1)
    assert type(lowering.laws_to_draw_from(part.life)) is lowering.TabulatedLaws
    monkeypatch.setattr(lowering, "laws_to_draw_from", lambda law: law._laws)
    exact = rc.availability.simulate(system, 10, histories=64, seed=1)
    assert quick.engine == exact.engine
    assert quick.component_failures == exact.component_failures
    assert quick.expected_failures == exact.expected_failures
    assert quick.downtime == pytest.approx(exact.downtime, rel=1e-10)
