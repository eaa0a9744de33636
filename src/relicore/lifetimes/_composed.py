"""Lifetimes made from other lifetimes."""

import math
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Array, Floats, Shape
from relicore._errors import ModelError, show
from relicore._kernels.lifetimes.composed import MixtureLaws, UsedLaws
from relicore._kernels.lifetimes.law import Laws
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.lifetimes._discrete import check_shares
from relicore.lifetimes._moments import mean_by_quadrature, variance_by_quadrature


class Mixture(Lifetime):
    """A unit drawn from several populations: from lives[i] with probability weights[i].

    The last axis of `weights` runs over the lives. Any axes before it make a batch of laws.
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


class Used(Lifetime):
    """The life left to a unit that has survived to this age: sf(t) = R(age + t)/R(age)."""

    _fields = ("life", "age")
    life: Lifetime
    age: Floats
    _gathered: Floats

    def __init__(self, *, life: Lifetime, age: ArrayLike) -> None:
        life, ages = check_lifetime("life", life), _checks.parameter("age", age, NON_NEGATIVE)
        batch = _checks.common_shape({"life": life._batch, "age": _checks.shape_of(ages)})
        gathered = life.cumulative_hazard(ages)
        if np.isinf(gathered).any():
            raise ModelError(f"age must be one that the life can outlast, not {show(age)}")
        self._set(life=life, age=ages, _gathered=gathered, _batch=batch)

    def _lower(self) -> Laws:
        return UsedLaws(*parts([self.life], self._batch, self.age, self._gathered))

    def _mean(self) -> Floats:
        return mean_by_quadrature(self, endless=np.isinf(self.life.mean()))

    def _var(self) -> Floats:
        return variance_by_quadrature(self, endless=np.isinf(self.life.var()))

    def _find_corners(self) -> Array:
        ends, ages = corners_of_parts([self.life], self._batch), self._columns(self.age)
        times = ends - ages
        # A difference that was rounded down would fall just short of a jump.
        times = np.where(ends - times > ages, np.nextafter(times, np.inf), times)
        return np.maximum(times, 0)

    def _known_until(self) -> float:
        return self.life._known_until() - float(np.max(self.age, initial=0))


def parts(
    lives: Collection[Lifetime], batch: Shape, *parameters: Floats
) -> tuple[list[Laws], Array]:
    """What a composed kernel takes: for each member, which law of each part, then `parameters`."""
    rows = np.zeros((math.prod(batch), len(lives) + len(parameters)))
    for column, life in enumerate(lives):
        if life._batch:
            rows[:, column] = life._members(batch)
    for column, value in enumerate(parameters, len(lives)):
        rows[:, column] = _checks.flat(value, batch)
    return [life._laws for life in lives], rows


def corners_of_parts(lives: Iterable[Lifetime], batch: Shape) -> Array:
    distinct = {id(life): life for life in lives}.values()
    return np.hstack([life._corner_rows[life._members(batch)] for life in distinct])
