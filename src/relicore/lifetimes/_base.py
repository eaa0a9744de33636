"""What every lifetime can do, given its kernel view."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks, _parallel
from relicore._caching import cached_property
from relicore._checks import ANY_NUMBER, NON_NEGATIVE, POSITIVE, PROBABILITY, Array, Floats, Shape
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore._kernels.lifetimes.law import Function, Laws
from relicore._kernels.structures.diagram import POINTS_IN_A_PASS

_GRAIN_COST = 16384  # calls of exp in the smallest chunk of work worth handing to a thread


class Lifetime(Immutable, ABC):
    """The law of a non-negative quantity: a life, a repair time or a repair factor q.

    Parameters may be arrays. They broadcast with each other and with the argument of any method.
    The class is public for type checks; it is not meant to be subclassed outside relicore.
    """

    _batch: Shape  # to which the parameters broadcast

    def sf(self, t: ArrayLike) -> Floats:
        """The survival function, P(T > t)."""
        return self._evaluate(Function.SF, "t", _checks.floats("t", t, ANY_NUMBER))

    def cdf(self, t: ArrayLike) -> Floats:
        """P(T <= t), accurate however small it is."""
        return self._evaluate(Function.CDF, "t", _checks.floats("t", t, ANY_NUMBER))

    def pdf(self, t: ArrayLike) -> Floats:
        """The density; for a discrete law, P(T = t)."""
        return self._evaluate(Function.PDF, "t", _checks.floats("t", t, ANY_NUMBER))

    def hazard(self, t: ArrayLike) -> Floats:
        """The failure rate of survivors; for a discrete law, P(T = t)/P(T >= t)."""
        return self._evaluate(Function.HAZARD, "t", _checks.floats("t", t, ANY_NUMBER))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        """-log(sf(t)), which stays accurate after sf(t) has underflowed."""
        return self._evaluate(Function.CUMULATIVE_HAZARD, "t", _checks.floats("t", t, ANY_NUMBER))

    def ppf(self, p: ArrayLike) -> Floats:
        """The least t with cdf(t) >= p."""
        return self._evaluate(Function.PPF, "p", _checks.floats("p", p, PROBABILITY))

    def isf(self, p: ArrayLike) -> Floats:
        """The least t with sf(t) <= p."""
        return self._evaluate(Function.ISF, "p", _checks.floats("p", p, PROBABILITY))

    def mean(self) -> Floats:
        """The mean; infinite if it is past the range of floats."""
        with np.errstate(over="ignore", under="ignore"):
            return self._over_batch(self._mean())

    def var(self) -> Floats:
        """The variance; infinite if it is past the range of floats."""
        with np.errstate(over="ignore", under="ignore"):
            return self._over_batch(self._var())

    def moment(self, order: ArrayLike) -> Floats:
        """The mean of T**order, for any order above 0. It may be infinite."""
        from relicore.lifetimes._moments import moments

        return moments(self, _checks.floats("order", order, POSITIVE))

    def laplace_transform(self, s: ArrayLike) -> Floats:
        """The mean of exp(-s*T), for s from 0 up. At s = -log(z) it is the generating function."""
        from relicore.lifetimes._moments import transforms

        return transforms(self, _checks.floats("s", s, NON_NEGATIVE))

    def rvs(
        self,
        size: int | Sequence[int] | None = None,
        rng: "np.random.Generator | int | None" = None,
    ) -> Floats:
        """Random values: an array of shape `size`, or else one for each set of parameters.

        `rng` is a NumPy generator or a seed for one. NumPy's global state is never used.
        """
        shape = self._batch if size is None else self._sample_shape(size)
        _checks.is_list(rng, "rng")  # NumPy would work through a seed of any length
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise ModelError(f"rng must be a NumPy generator or a seed, not {show(rng)}") from None
        exposures = _checks.unwrap(generator.standard_exponential(shape))
        return self._evaluate(Function.INVERSE, "size", exposures)

    @abstractmethod
    def _lower(self) -> Laws:
        """The kernel view, with one law for each member of the batch, in C order."""

    @abstractmethod
    def _mean(self) -> Floats: ...

    @abstractmethod
    def _var(self) -> Floats: ...

    def _atoms(self) -> tuple[Array, Array] | None:
        """For a law with a list of values: those and their probabilities, a row for each member."""
        return None

    def _find_corners(self) -> Array:
        """A row for each member: the times at which its survival may jump or turn sharply."""
        return np.empty((math.prod(self._batch), 0))

    def _known_until(self) -> float:
        """The age past which the hazard is only extrapolated. No unit lives that long."""
        return math.inf

    @cached_property
    def _corner_rows(self) -> Array:
        return np.ascontiguousarray(np.sort(self._find_corners(), axis=1))

    def _corners(self, member: int) -> Array:
        return np.unique(self._corner_rows[member])

    @cached_property
    def _laws(self) -> Laws:
        return self._lower()

    def _set_parameters(self, **parameters: Floats) -> None:
        self._set(_batch=_checks.shape_together(parameters), **parameters)

    def _parameter_rows(self) -> Array:
        return self._columns(*(getattr(self, field) for field in self._fields))

    def _columns(self, *values: Floats) -> Array:
        """A row for each member of the batch."""
        return _checks.rows_of(values, self._batch)

    def _members(self, shape: Shape) -> NDArray[np.intp]:
        """Which member of the batch each element of a result of this shape belongs to."""
        numbers = np.arange(math.prod(self._batch), dtype=np.intp).reshape(self._batch)
        return np.broadcast_to(numbers, shape).ravel()

    def _evaluate(self, function: Function, field: str, x: Floats) -> Floats:
        if isinstance(x, float) and not self._batch:
            return self._laws.evaluate_one(function, x)
        shape = _checks.common_shape({"the lifetime": self._batch, field: _checks.shape_of(x)})
        members = self._members(shape) if self._batch else None
        return self._evaluate_flat(function, members, _checks.flat(x, shape)).reshape(shape)

    def _evaluate_flat(
        self, function: Function, members: NDArray[np.intp] | None, x: Array
    ) -> Array:
        laws, out = self._laws, np.empty_like(x)

        def task(_: int, start: int, stop: int) -> None:
            part = slice(start, stop)
            laws.evaluate(function, None if members is None else members[part], x[part], out[part])

        least = (
            1 if function in (Function.INVERSE, Function.PPF, Function.ISF) else POINTS_IN_A_PASS
        )
        _parallel.run(task, range(x.size), grain=max(least, _GRAIN_COST // laws.cost))
        return out

    def _over_batch(self, value: Floats) -> Floats:
        return _checks.unwrap(np.broadcast_to(value, self._batch).copy())

    def _sample_shape(self, size: Any) -> Shape:
        lengths = size if isinstance(size, tuple | list) else [size]
        shape = tuple(_checks.whole_number("size", length, 0) for length in lengths)
        _checks.check_size("the sample", shape)
        # A smaller sample would be stretched over the batch, whose members would share draws.
        if _checks.common_shape({"the lifetime": self._batch, "size": shape}) != shape:
            raise ModelError(f"size must end with the parameters' shape {self._batch}, not {shape}")
        return shape


def check_lifetime(field: str, value: object) -> Lifetime:
    if not isinstance(value, Lifetime):
        from_scipy = type(value).__module__.startswith("scipy.stats")
        advice = "; wrap it with from_scipy" if from_scipy else ""
        raise ModelError(
            f"{field} must be a lifetime, such as Weibull(scale=1000, shape=2) or Fixed(value=8), "
            f"not {show(value)}{advice}"
        )
    return value
