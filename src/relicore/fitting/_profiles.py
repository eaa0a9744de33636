"""A log-likelihood in a family's two coordinates, and perhaps in one *outer* parameter too.

An outer parameter, such as a threshold, changes the times themselves. Each of its values gives an
ordinary two-parameter problem: a *slice* of the surface.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relicore._checks import Array
from relicore._errors import ModelError
from relicore.fitting._data import LifeData, Spells
from relicore.fitting._families import MAX_COUNT, Family, Pair
from relicore.fitting._likelihoods import likelihood_of
from relicore.lifetimes import Beta, Exponential, Lifetime, Normal, Pareto, Poisson

OUTER = 2  # the place of the outer parameter in a point (a, b, outer)

_MANY_ROWS = 10_000  # from which a threshold's grid is coarser, as each point costs a pass or more
_CLOSEST_APPROACH = 30  # the grid ends exp(-30) short of the first failure, where digits run out
_SHAPE_BELOW_ONE = -0.1  # a logarithm of the Weibull shape that is safely below 0
_WIDEST_PARETO = 1e250  # of a time over the scale, so that the ratio cannot overflow


class NoMaximumError(ModelError):
    """The likelihood has no finite maximum, so these data give no estimate in this family.

    The message gives the reason, such as that nothing failed, and a way forward. It is a kind of
    `relicore.ModelError`.
    """

    __module__ = "relicore.fitting"


class Peak(NamedTuple):
    """Where the search for a maximum over a and b ended, and the log-likelihood there."""

    a: float
    b: float
    value: float
    covariance: tuple[float, float, float] | None  # aa, ab and bb; None if it is no maximum


class Slice:
    """The log-likelihood in a and b, at one value of the outer parameter.

    `constant` is added to it, for any part that depends on the outer parameter alone.
    """

    def __init__(
        self, surface: Surface, spells: Spells, threshold: float = 0.0, constant: float = 0.0
    ) -> None:
        self.surface, self.free, self.constant = surface, surface.free, constant
        self.likelihood = likelihood_of(surface.family, spells, threshold)

    def value_at(self, a: float, b: float) -> float:
        return self.likelihood.value_at(a, b) + self.constant

    def peak(self, near: Peak | None = None) -> Peak:
        """Maximise over the coordinates that the user has not fixed."""
        return self.holding(*self.surface.held, near)

    def holding(self, a: float, b: float, near: Peak | None = None) -> Peak:
        """Maximise over each coordinate that is NaN, holding the other at its value.

        The search starts from `near` if that is given, and from a guess if it is not or if it
        fails.
        """
        free, likelihood = (math.isnan(a), math.isnan(b)), self.likelihood
        best, covariance = None, None
        if near is not None:
            start = near.a if free[0] else a, near.b if free[1] else b
            *point, best, covariance = likelihood.maximise(*start, *free)
        if best is None or covariance is None:
            *afresh, value, covariance = likelihood.maximise(*likelihood.start(a, b), *free)
            if best is None or covariance or value > best:
                point, best = afresh, value
        return Peak(point[0], point[1], best + self.constant, covariance)


class Surface:
    """The log-likelihood of one family for one set of data. A subclass supplies its slices.

    `held` has the value of a and of b where it is fixed, and NaN where it is `free`. A pickled fit
    holds its surface, so the attributes of an instance must keep their names.
    """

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
        """Whether there is an outer parameter to estimate."""
        return self.outer is not None and self.outer not in self.fixed

    def at(self, outer: float) -> Slice:
        """Return the slice at this value of the outer parameter."""
        raise NotImplementedError

    def parameters(self, a: float, b: float, outer: float) -> dict[str, float]:
        values = self.family.values(a, b) | {self.outer or "": outer} | dict(self.fixed)
        return {name: values[name] for name in self.family.parameters}

    def law(self, a: float, b: float, outer: float) -> Lifetime:
        return self.family.law(**self.parameters(a, b, outer))

    # The outer parameter is searched in a coordinate y, in which the surface is smooth.

    def grid(self) -> Array:
        """Return the y values to scan. The first is a bound, as is the last if `is_closed`."""
        raise NotImplementedError

    def outer_at(self, y: float) -> float:
        """Convert y to the outer parameter."""
        raise NotImplementedError

    is_closed = True

    def only_rises_after(self, peak: Peak) -> bool:
        """Say whether the profile can have no maximum past this peak, so that the scan may stop."""
        return False


class LifeSurface(Surface):
    """The log-likelihood of life data. Its outer parameter is a threshold or a Pareto scale.

    As y falls from 0, a threshold rises from 0 toward the first failure, and a Pareto scale falls
    from the first failure toward 0.
    """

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
        spacing = 0.25 if len(self.spells.lower) < _MANY_ROWS else 0.5
        return -np.concatenate([[0, 1e-5], np.arange(spacing, _CLOSEST_APPROACH, spacing)])

    def outer_at(self, y: float) -> float:
        return self.first * math.exp(y) if self.is_ridge else 0.0 - self.first * math.expm1(y)

    def only_rises_after(self, peak: Peak) -> bool:
        """With a shape below 1, the density of the first failure grows without limit.

        The best shape falls as the threshold rises, unless it has to make up for a fixed scale. So
        once it is below 1, the profile rises all the way to the first failure.
        """
        lower, upper, entry, _ = self.spells
        if self.is_ridge or self.free == (False, True) or entry is not None:
            return False
        return peak.b < _SHAPE_BELOW_ONE and bool((lower == upper)[upper < math.inf].all())


def _as_exponential(spells: Spells, scale: float) -> Spells:
    """Transform Pareto lives to log(time/scale), which is exponential with the shape as its rate.

    That law has no memory, so an interval splits into surviving to its start and then failing
    within its length. That keeps the digits of a narrow one.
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


def _check_support(lives: LifeSurface, threshold: float) -> None:
    """Refuse data that no law of the family could have given."""
    (lower, upper, _, _), law, name = lives.spells, lives.family.law, lives.family.name
    if law in (Poisson, Pareto):
        times = np.append(lower, upper[upper < math.inf])
        if law is Poisson and ((times % 1).any() or times.max() > MAX_COUNT):
            raise ModelError("the poisson family needs whole numbers, up to 1e15")
        if law is Pareto and times.max() / _WIDEST_PARETO > (threshold or lives.first) > 0:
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


def _check_informative(lives: LifeSurface) -> None:
    """Raise `NoMaximumError` for the kinds of data that plainly have no maximum."""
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
