"""Lifetimes made from other lifetimes."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Array, Floats, Shape
from relicore._errors import LimitError, ModelError, show
from relicore._kernels.lifetimes.composed import MixtureLaws, UsedLaws
from relicore._kernels.lifetimes.law import Laws
from relicore.lifetimes._base import TABLE_MARGIN, Lifetime, check_lifetime, least_outliving_level
from relicore.lifetimes._discrete import check_shares


class Mixture(Lifetime):
    """The life of a unit that is drawn at random from several populations.

    The reliability is the sum of ``weights[i]*lives[i].sf(t)``. If a part is discrete, ``pdf``
    and ``hazard`` describe only the continuous parts.

    Parameters
    ----------
    lives : iterable of Lifetime
        The life in each population.
    weights : array_like
        The share of each population, along the last axis. They must sum to 1 within 1e-6. Any
        axes before the last make a batch.

    Raises
    ------
    ModelError
        If `lives` is not a list of lifetimes, `weights` is not a share for each, or their shapes
        do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> weak, sound = rc.Exponential(rate=0.1), rc.Exponential(rate=0.001)
    >>> round(rc.Mixture(lives=[weak, sound], weights=[0.1, 0.9]).mean(), 6)
    901.0
    """

    _fields = ("lives", "weights")
    lives: tuple[Lifetime, ...]
    weights: Array

    def __init__(self, *, lives: Iterable[Lifetime], weights: ArrayLike) -> None:
        if not _checks.is_list(lives, "lives"):
            raise ModelError(f"lives must be a list of lifetimes, not {show(lives)}")
        named = {f"lives[{i}]": life for i, life in enumerate(lives)}
        shapes = {field: check_lifetime(field, life)._batch for field, life in named.items()}
        shares = check_shares("weights", weights, len(named), "lives")
        batch = _checks.common_shape({**shapes, "weights": shares.shape[:-1]})
        self._set(lives=tuple(named.values()), weights=shares, _batch=batch)

    def _shares(self) -> list[Array]:
        return list(np.moveaxis(self.weights / self.weights.sum(axis=-1, keepdims=True), -1, 0))

    def _average(self, values: Iterable[Floats]) -> Floats:
        pairs = zip(self._shares(), values, strict=True)
        return sum(share * np.where(share > 0, value, 0) for share, value in pairs)

    def _lower(self) -> Laws:
        return MixtureLaws(*parts(self.lives, self._batch, *self._shares()))

    def _mean(self) -> Floats:
        return self._average(life.mean() for life in self.lives)

    def _var(self) -> Floats:
        mean = self._mean()
        centre = np.where(np.isfinite(mean), mean, 0)
        return self._average(life.var() + np.square(life.mean() - centre) for life in self.lives)

    def _find_corners(self) -> Array:
        return corners_of_parts(self.lives, self._batch)

    def _known_until(self) -> float:
        return min(life._known_until() for life in self.lives)

    def _outliving_level(self, t: Floats) -> Floats:
        return least_outliving_level(self.lives, t)


class Used(Lifetime):
    """The residual life of a unit that has survived to a given age.

    The reliability is ``life.sf(age + t)/life.sf(age)``, and the mean is the mean residual life.
    If `life` is discrete, ``pdf`` and ``hazard`` leave out its atoms.

    Parameters
    ----------
    life : Lifetime
        The life of a new unit.
    age : array_like
        The age that the unit has reached, 0 or more.

    Raises
    ------
    ModelError
        If `life` is not a lifetime, no unit can outlast `age`, or their shapes do not broadcast.
    LimitError
        If units of that age may outlive the table of `from_hazard` or `ColdStandby`.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2)
    >>> round(life.mean()), round(rc.Used(life=life, age=1000).mean())
    (886, 379)
    """

    _fields = ("life", "age")
    life: Lifetime
    age: Floats
    _hazard_at_age: Floats  # the cumulative hazard of the new unit

    def __init__(self, *, life: Lifetime, age: ArrayLike) -> None:
        life, ages = check_lifetime("life", life), _checks.parameter("age", age, NON_NEGATIVE)
        batch = _checks.common_shape({"life": life._batch, "age": _checks.shape_of(ages)})
        at_age = life._continued_cumulative_hazard(ages)
        if np.isinf(at_age).any():
            raise ModelError(f"age must be one that the life can outlast, not {show(age)}")
        if life._has_table_end and np.any(at_age > life._outliving_level(math.inf) - TABLE_MARGIN):
            raise LimitError(
                f"age {show(age)} is too great, since units so old may outlive the table of "
                f"{show(life)}, which ends at {life._known_until():g}"
            )
        self._set(life=life, age=ages, _hazard_at_age=at_age, _batch=batch)

    def _lower(self) -> Laws:
        return UsedLaws(*parts([self.life], self._batch, self.age, self._hazard_at_age))

    def _mean(self) -> Floats:
        return self._mean_by_quadrature(infinite=np.isinf(self.life.mean()))

    def _var(self) -> Floats:
        return self._variance_by_quadrature(infinite=np.isinf(self.life.var()))

    def _find_corners(self) -> Array:
        ends, ages = corners_of_parts([self.life], self._batch), self._columns(self.age)
        times = ends - ages
        # A difference that was rounded down would fall just short of a jump.
        times = np.where(ends - times > ages, np.nextafter(times, np.inf), times)
        return np.maximum(times, 0)

    def _known_until(self) -> float:
        return self.life._known_until() - float(np.max(self.age, initial=0))

    def _outliving_level(self, t: Floats) -> Floats:
        return self.life._outliving_level(self.age + t) - self._hazard_at_age


def parts(
    lives: Collection[Lifetime], batch: Shape, *parameters: Floats
) -> tuple[list[Laws], Array]:
    """Return the arguments of a `ComposedLaws`: the parts' laws, and a row for each member.

    A row says which law of each part the member has, and then holds its `parameters`.
    """
    rows = np.zeros((math.prod(batch), len(lives) + len(parameters)))
    for column, life in enumerate(lives):
        if life._batch:
            rows[:, column] = life._members(batch)
    for column, value in enumerate(parameters, len(lives)):
        rows[:, column] = _checks.flat(value, batch)
    return [life._laws for life in lives], rows


def corners_of_parts(lives: Iterable[Lifetime], batch: Shape) -> Array:
    """Return the corners of all the lives together, with a row for each member of the batch."""
    distinct = {id(life): life for life in lives}.values()
    return np.hstack([life._corner_rows[life._members(batch)] for life in distinct])
