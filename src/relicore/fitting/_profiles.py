"""A log-likelihood in a family's two coordinates, and perhaps in one *outer* parameter too.

An outer parameter, such as a threshold, changes the times themselves. Each of its values gives an
ordinary two-parameter problem: a *slice* of the surface.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relicore._checks import Array
from relicore._errors import ModelError
from relicore.fitting._data import LifeData, Spells
from relicore.fitting._families import Family, Pair
from relicore.fitting._likelihoods import likelihood_of
from relicore.lifetimes import Beta, Exponential, Lifetime, Normal, Pareto, Poisson


class NoMaximumError(ModelError):
    """The likelihood has no finite maximum, so these data give no estimate in this family."""

    __module__ = "relicore.fitting"


class Peak(NamedTuple):
    a: float
    b: float
    value: float
    covariance: tuple[float, float, float] | None  # aa, ab and bb; None if it is no maximum


class Slice:
    def __init__(
        self, surface: "Surface", spells: Spells, threshold: float = 0.0, constant: float = 0.0
    ) -> None:
        self.surface, self.free, self.constant = surface, surface.free, constant
        self.likelihood = likelihood_of(surface.family, spells, threshold)

    def value_at(self, a: float, b: float) -> float:
        return self.likelihood.value_at(a, b) + self.constant

    def peak(self, near: Peak | None = None) -> Peak:
        return self.holding(*self.surface.held, near)

    def holding(self, a: float, b: float, near: Peak | None = None) -> Peak:
        """The maximum over each coordinate that is NaN."""
        free, likelihood = (math.isnan(a), math.isnan(b)), self.likelihood
        found = None
        if near is not None:
            found = likelihood.maximise(near.a if free[0] else a, near.b if free[1] else b, *free)
        if found is None or found[3] is None:
            afresh = likelihood.maximise(*likelihood.start(a, b), *free)
            found = afresh if found is None or afresh[3] or afresh[2] > found[2] else found
        return Peak(found[0], found[1], found[2] + self.constant, found[3])


class Surface:
    outer: str | None = None  # its name
    is_ridge = False  # the outer parameter is found so sharply that errors take it as known

    def __init__(self, family: Family, fixed: Mapping[str, float]) -> None:
        self.family, self.fixed = family, fixed
        held = [
            family.coordinate(n, fixed[n]) if n in fixed else math.nan for n in family.coordinates
        ]
        self.held: Pair = (held[0], held[1] if len(held) > 1 else 0.0)
        self.free = math.isnan(self.held[0]), math.isnan(self.held[1])

    @property
    def searches(self) -> bool:
        return self.outer is not None and self.outer not in self.fixed

    def at(self, outer: float) -> Slice:
        raise NotImplementedError

    def parameters(self, a: float, b: float, outer: float) -> dict[str, float]:
        values = self.family.values(a, b) | {self.outer or "": outer} | dict(self.fixed)
        return {name: values[name] for name in self.family.parameters}

    def law(self, a: float, b: float, outer: float) -> Lifetime:
        return self.family.law(**self.parameters(a, b, outer))

    # The outer parameter is searched in a coordinate y, in which the surface is smooth.

    def grid(self) -> Array:
        """Values of y. The first is a bound, and so is the last if `is_closed`."""
        raise NotImplementedError

    def outer_at(self, y: float) -> float:
        raise NotImplementedError

    is_closed = True

    def only_rises_after(self, peak: Peak) -> bool:
        return False


class Lives(Surface):
    def __init__(self, family: Family, fixed: Mapping[str, float], data: LifeData) -> None:
        super().__init__(family, fixed)
        self.spells, self.outer = data._spells, family.threshold
        self.first = float(self.spells.upper.min())  # by which some unit had failed
        self.is_ridge = family.law is Pareto
        self.is_closed = False
        _check_support(self, fixed.get(family.threshold or "", 0.0))
        if any(self.free) or self.searches:
            _check_informative(self)

    def at(self, outer: float) -> Slice:
        if not self.is_ridge:
            return Slice(self, self.spells, outer)
        is_exact = self.spells.lower == self.spells.upper
        constant = -np.log(self.spells.lower[is_exact]) @ self.spells.weights[is_exact]
        return Slice(self, _as_exponential(self.spells, outer), 0.0, float(constant))

    def grid(self) -> Array:
        if self.is_ridge:
            lower, upper, _, _ = self.spells
            if not ((lower < upper) & (upper < math.inf)).any():
                return np.zeros(1)  # the likelihood rises with the scale, up to the first failure
            ends_there = ((lower < upper) & (upper == self.first)).any()
            return -np.concatenate([[] if ends_there else [0], np.geomspace(1e-9, 60, 80)])
        spacing = 0.25 if len(self.spells.lower) < 10_000 else 0.5
        return -np.concatenate([[0, 1e-5], np.arange(spacing, 30, spacing)])

    def outer_at(self, y: float) -> float:
        return self.first * math.exp(y) if self.is_ridge else 0.0 - self.first * math.expm1(y)

    def only_rises_after(self, peak: Peak) -> bool:
        """With a shape below 1, the density of the first failure grows without limit.

        The best shape falls as the threshold rises, unless it has to make up for a fixed scale.
        """
        lower, upper, entry, _ = self.spells
        if self.is_ridge or self.free == (False, True) or entry is not None:
            return False
        return peak.b < -0.1 and bool((lower == upper)[upper < math.inf].all())


def _as_exponential(spells: Spells, scale: float) -> Spells:
    """The logarithms of Pareto lives over their scale.

    The law has no memory, so an interval splits into surviving to its start and then failing within
    its length. That keeps the digits of a narrow one.
    """
    lower, upper = np.maximum(spells.lower, scale), spells.upper
    entry = np.maximum(0 if spells.entry is None else spells.entry, np.full(len(lower), scale))
    is_exact = spells.lower == upper
    is_interval = ~is_exact & (upper < math.inf)
    starts, lengths = np.log(lower / scale), np.log1p((upper - lower) / lower)[is_interval]
    return Spells(
        np.append(starts, np.zeros(len(lengths))),
        np.append(np.where(is_exact, starts, math.inf), lengths),
        np.append(np.log(entry / scale), np.zeros(len(lengths))),
        np.append(spells.weights, spells.weights[is_interval]),
    )


def _check_support(lives: Lives, threshold: float) -> None:
    (lower, upper, _, _), law, name = lives.spells, lives.family.law, lives.family.name
    if law in (Poisson, Pareto):
        times = np.append(lower, upper[upper < math.inf])
        if law is Poisson and ((times % 1).any() or times.max() > 1e15):
            raise ModelError("the poisson family needs whole numbers, up to 1e15")
        if law is Pareto and times.max() / 1e250 > (threshold or lives.first) > 0:
            raise ModelError("the pareto family needs times within a factor of 1e250 of its scale")
    if law is Beta and lower.max() >= 1:
        raise ModelError(f"the beta family needs values below 1, not {lower.max():.12g}")
    if lives.first == 0 and law not in (Exponential, Normal, Poisson):
        raise ModelError(
            f"a {name} life cannot end at time 0; give such a failure as left-censored at the "
            "first time that it could have been seen, or leave it out"
        )
    starts_there = (
        lives.is_ridge
        and lives.first == threshold
        and (lower[upper == threshold] == threshold).all()
    )
    if 0 < threshold >= lives.first and not starts_there:
        raise ModelError(
            f"nothing fails before the {lives.outer} of {threshold:.12g}, but a unit had failed "
            f"by {lives.first:.12g}"
        )


def _check_informative(lives: Lives) -> None:
    last = float(lives.spells.lower.max())  # at which some unit still worked
    has_spread = all(lives.free) or (lives.is_ridge and lives.searches and lives.free[0])
    if lives.first == math.inf and lives.free[0]:
        reason = (
            "there are no failures, so ever longer lives fit ever better; life_test gives a bound "
            "on a constant failure rate"
        )
    elif last == 0 and lives.free[0]:
        reason = (
            "no unit is known to have worked at any time, so ever shorter lives fit ever better"
        )
    elif (last <= lives.first and has_spread) or lives.first == math.inf:
        reason = (
            f"the data agree with all lives being equal to {last:.12g}, so they show no spread; "
            f"fix the {lives.family.coordinates[-1]}, or fit an exponential law"
        )
    else:
        return
    raise NoMaximumError(f"the likelihood has no finite maximum: {reason}")
