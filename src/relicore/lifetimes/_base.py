"""The base class of lifetimes, which derives every public method from a kernel's laws."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks, _parallel
from relicore._caching import cached_property
from relicore._checks import ANY_NUMBER, NON_NEGATIVE, POSITIVE, PROBABILITY, Array, Floats, Shape
from relicore._errors import LimitError, ModelError, show
from relicore._immutable import Immutable
from relicore._kernels.lifetimes.law import Function, Laws
from relicore._kernels.structures.diagram import POINTS_IN_A_PASS
from relicore.lifetimes._moments import Member

_GRAIN_COST = 16384  # calls of exp in the smallest chunk of work worth handing to a thread
# Units that outlive a table do not matter if they are fewer than exp(-20), or 2e-9, of the others.
TABLE_MARGIN = 20


class Lifetime(Immutable, ABC):
    """The distribution of a non-negative quantity: a life, a repair time or a repair factor.

    Every analysis accepts any lifetime. A lifetime cannot be changed, and can be compared, hashed
    and pickled. Its parameters may be arrays, which makes it a batch of distributions. They
    broadcast with each other and with the argument of any method, and scalars give a float.

    This class is public for type checks, and is not meant to be subclassed. For a distribution of
    your own, use `from_scipy` or `from_hazard`.

    Examples
    --------
    >>> import relicore as rc
    >>> lives = rc.Weibull(scale=[500, 1000], shape=2)
    >>> isinstance(lives, rc.Lifetime)
    True
    >>> lives.sf(500).round(3)
    array([0.368, 0.779])
    """

    _batch: Shape  # to which the parameters broadcast

    def sf(self, t: ArrayLike) -> Floats:
        """Return the survival function, or reliability, R(t) = P(T > t).

        Parameters
        ----------
        t : array_like
            Age, which may be negative or infinite.

        Returns
        -------
        float or ndarray
            The chance of outlasting `t`.

        Raises
        ------
        ModelError
            If `t` is not a number, or does not broadcast with the parameters.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.Weibull(scale=1000, shape=2).sf(500), 4)
        0.7788
        """
        return self._evaluate(Function.SF, "t", _checks.floats("t", t, ANY_NUMBER))

    def cdf(self, t: ArrayLike) -> Floats:
        """Return the distribution function F(t) = P(T <= t).

        It is not computed as 1 - R(t), so it is accurate however small it is.

        Parameters
        ----------
        t : array_like
            Age, which may be negative or infinite.

        Returns
        -------
        float or ndarray
            The chance of failing by `t`.

        Raises
        ------
        ModelError
            If `t` is not a number, or does not broadcast with the parameters.

        Examples
        --------
        >>> import relicore as rc
        >>> print(f"{rc.Weibull(scale=1000, shape=2).cdf(1e-7):.3e}")
        1.000e-20
        """
        return self._evaluate(Function.CDF, "t", _checks.floats("t", t, ANY_NUMBER))

    def pdf(self, t: ArrayLike) -> Floats:
        """Return the probability density f(t).

        Parameters
        ----------
        t : array_like
            Age, which may be negative or infinite.

        Returns
        -------
        float or ndarray
            The density at `t`. For a discrete distribution it is P(T = t).

        Raises
        ------
        ModelError
            If `t` is not a number, or does not broadcast with the parameters.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.Exponential(rate=0.5).pdf(2), 4)
        0.1839
        """
        return self._evaluate(Function.PDF, "t", _checks.floats("t", t, ANY_NUMBER))

    def hazard(self, t: ArrayLike) -> Floats:
        """Return the hazard h(t) = f(t)/R(t), which is the failure rate of the survivors.

        Parameters
        ----------
        t : array_like
            Age, which may be negative or infinite.

        Returns
        -------
        float or ndarray
            The hazard at `t`. For a discrete distribution it is P(T = t)/P(T >= t).

        Raises
        ------
        ModelError
            If `t` is not a number, or does not broadcast with the parameters.
        LimitError
            If the life is from `from_hazard`, and its table could not follow the function to `t`.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.Weibull(scale=1000, shape=2).hazard(500), 6)
        0.001
        """
        rates = self._continued_hazard(t)
        if self._departs_past_table:
            self._refuse_extrapolation(t)
        return rates

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        """Return the cumulative hazard H(t) = -log(R(t)).

        It stays accurate after R(t) has underflowed. For a continuous life it is also the expected
        number of failures by `t` under minimal repair.

        Parameters
        ----------
        t : array_like
            Age, which may be negative or infinite.

        Returns
        -------
        float or ndarray
            The cumulative hazard at `t`, which is infinite past the longest possible life.

        Raises
        ------
        ModelError
            If `t` is not a number, or does not broadcast with the parameters.
        LimitError
            If the life is from `from_hazard`, and its table could not follow the function to `t`.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.Weibull(scale=1000, shape=2).cumulative_hazard(50_000)
        2500.0
        """
        totals = self._continued_cumulative_hazard(t)
        if self._departs_past_table:
            self._refuse_extrapolation(np.where(np.isinf(totals), 0, t))
        return totals

    def ppf(self, p: ArrayLike) -> Floats:
        """Return the age by which a given share of units has failed, such as the B10 life.

        Parameters
        ----------
        p : array_like
            Probability of failure, from 0 to 1.

        Returns
        -------
        float or ndarray
            The least t with ``cdf(t) >= p``. At 0 it is the shortest possible life.

        Raises
        ------
        ModelError
            If `p` is out of range, or does not broadcast with the parameters.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.Weibull(scale=1000, shape=2).ppf(0.1), 1)
        324.6
        """
        return self._evaluate(Function.PPF, "p", _checks.floats("p", p, PROBABILITY))

    def isf(self, p: ArrayLike) -> Floats:
        """Return the age at which the reliability has fallen to a given value.

        Parameters
        ----------
        p : array_like
            Probability of survival, from 0 to 1.

        Returns
        -------
        float or ndarray
            The least t with ``sf(t) <= p``. At 1 it is the shortest possible life.

        Raises
        ------
        ModelError
            If `p` is out of range, or does not broadcast with the parameters.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.Weibull(scale=1000, shape=2).isf(0.9), 1)
        324.6
        """
        return self._evaluate(Function.ISF, "p", _checks.floats("p", p, PROBABILITY))

    def mean(self) -> Floats:
        """Return the mean, which for a life is the mean time to failure.

        Returns
        -------
        float or ndarray
            The mean. It is infinite if it does not exist, or is too large for a float.

        Raises
        ------
        LimitError
            If it has no formula, and its integral depends on times past 1e300 or does not
            converge.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.Weibull(scale=1000, shape=2).mean(), 1)
        886.2
        """
        with np.errstate(over="ignore", under="ignore"):
            return self._over_batch(self._mean())

    def var(self) -> Floats:
        """Return the variance.

        Returns
        -------
        float or ndarray
            The variance. It is infinite if it does not exist, or is too large for a float.

        Raises
        ------
        LimitError
            If it has no formula, and its integral depends on times past 1e300 or does not
            converge.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.Gamma(shape=3, scale=10).var()
        300.0
        """
        with np.errstate(over="ignore", under="ignore"):
            return self._over_batch(self._var())

    def moment(self, order: ArrayLike) -> Floats:
        """Return a moment about 0, which is the mean of ``T**order``.

        Parameters
        ----------
        order : array_like
            The power, above 0. It need not be a whole number.

        Returns
        -------
        float or ndarray
            The moment, which may be infinite.

        Raises
        ------
        ModelError
            If `order` is out of range, or does not broadcast with the parameters.
        LimitError
            If the moment depends on a tail that is too remote to integrate.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.Exponential(rate=0.5).moment(3), 6)
        48.0
        """
        orders = _checks.floats("order", order, POSITIVE)
        return self._expectations("order", orders, np.power, Member.moment)

    def laplace_transform(self, s: ArrayLike) -> Floats:
        """Return the Laplace transform of the distribution, which is the mean of ``exp(-s*T)``.

        It is the present value of one unit paid at the failure, if `s` is the discount rate. At
        ``s = -log(z)`` it is the probability generating function.

        Parameters
        ----------
        s : array_like
            A real number, 0 or more.

        Returns
        -------
        float or ndarray
            The transform, from 0 to 1.

        Raises
        ------
        ModelError
            If `s` is out of range, or does not broadcast with the parameters.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.Exponential(rate=3).laplace_transform(1), 6)
        0.75
        """
        rates = _checks.floats("s", s, NON_NEGATIVE)
        return self._expectations("s", rates, lambda t, s: np.exp(-s * t), Member.transform)

    def rvs(
        self,
        size: int | Sequence[int] | None = None,
        rng: np.random.Generator | int | None = None,
    ) -> Floats:
        """Draw random values.

        Parameters
        ----------
        size : int or sequence of int, optional
            Shape of the sample, which must end with the shape of the parameters. By default, one
            value is drawn for each set of parameters.
        rng : numpy.random.Generator or int, optional
            A generator, or a seed for one. By default the seed is fresh. NumPy's global state is
            never used.

        Returns
        -------
        float or ndarray
            Independent values from the distribution.

        Raises
        ------
        ModelError
            If `size` is not such a shape, or `rng` is neither a generator nor a seed.
        LimitError
            If the sample is too large to hold.

        Examples
        --------
        >>> import relicore as rc
        >>> sample = rc.Weibull(scale=1000, shape=2).rvs(10_000, rng=1)
        >>> sample.shape, round(float(sample.mean()), -2)
        ((10000,), 900.0)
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
        """Make the kernel's view, with one law for each member of the batch, in C order."""

    @abstractmethod
    def _mean(self) -> Floats: ...

    @abstractmethod
    def _var(self) -> Floats: ...

    def _atoms(self) -> tuple[Array, Array] | None:
        """Return a listed law's values and their probabilities, with a row for each member."""
        return None

    def _find_corners(self) -> Array:
        """Return a row for each member, of the times at which survival may jump or bend."""
        return np.empty((math.prod(self._batch), 0))

    def _known_until(self) -> float:
        """Return the age past which the hazard is only extrapolated. No unit lives so long."""
        return math.inf

    def _outliving_level(self, t: Floats) -> Floats:
        """Return a level L such that at most exp(-L) of the units outlive a table by age t.

        Only their fate is extrapolated, so exp(-L) bounds the error that this makes in survival.
        """
        return math.inf

    @cached_property
    def _has_table_end(self) -> bool:
        return self._known_until() < math.inf

    @property
    def _departs_past_table(self) -> bool:
        """Whether the continuation of its table is known to be wrong, and not merely unchecked."""
        return False

    def _is_extrapolated(self, t: ArrayLike) -> Any:
        """Return where the units that have outlived a table matter among the survivors."""
        ages = np.asarray(t, dtype=float)
        totals = self._continued_cumulative_hazard(ages)
        any_survive = np.isfinite(totals) | (ages == np.inf)
        return any_survive & (totals > self._outliving_level(ages) - TABLE_MARGIN)

    def _refuse_extrapolation(self, t: ArrayLike) -> None:
        if np.any(unknown := self._is_extrapolated(t)):
            age = np.broadcast_to(np.asarray(t, dtype=float), np.shape(unknown))[unknown].min()
            raise LimitError(
                f"the hazard of {show(self)} is not known at age {age:g}: it is tabulated only to "
                f"{self._known_until():g}, which almost no unit outlives"
            )

    def _continued_hazard(self, t: ArrayLike) -> Floats:
        """Return the hazard as the kernels see it, which goes on past the end of any table."""
        return self._evaluate(Function.HAZARD, "t", _checks.floats("t", t, ANY_NUMBER))

    def _continued_cumulative_hazard(self, t: ArrayLike) -> Floats:
        """Return the cumulative hazard in the same way."""
        return self._evaluate(Function.CUMULATIVE_HAZARD, "t", _checks.floats("t", t, ANY_NUMBER))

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
        """Broadcast the values into columns, with a row for each member of the batch."""
        return _checks.rows_of(values, self._batch)

    def _members(self, shape: Shape) -> NDArray[np.intp]:
        """Return the member of the batch for each element of a result of this shape."""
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

        # A system's diagram takes several times in one pass, but a quantile is a search of its own.
        least = (
            1 if function in (Function.INVERSE, Function.PPF, Function.ISF) else POINTS_IN_A_PASS
        )
        _parallel.run(task, range(x.size), grain=max(least, _GRAIN_COST // laws.cost))
        return out

    def _member(self, index: int) -> Member:
        """Return one law of the batch, ready to be integrated."""
        return Member(self._evaluate_flat, index, self._corners(index))

    def _mean_by_quadrature(self, infinite: ArrayLike = False) -> Array:
        return self._each_member(Member.mean, infinite)

    def _variance_by_quadrature(self, infinite: ArrayLike = False) -> Array:
        return self._each_member(Member.variance, infinite)

    def _each_member(self, moment: Callable[[Member], float], infinite: ArrayLike) -> Array:
        """Integrate a moment of each member, except where it is known to be `infinite`."""
        members = enumerate(np.broadcast_to(infinite, self._batch).flat)
        moments = [math.inf if known else moment(self._member(index)) for index, known in members]
        return np.reshape(moments, self._batch)

    def _expectations(
        self,
        field: str,
        argument: Floats,
        function: Callable[[Array, float], Array],
        by_quadrature: Callable[[Member, float], float],
    ) -> Floats:
        """Return the mean of function(T, argument), as a sum over atoms or else an integral."""
        shapes = {"the lifetime": self._batch, field: _checks.shape_of(argument)}
        shape = _checks.common_shape(shapes)
        members, arguments = self._members(shape).tolist(), _checks.flat(argument, shape).tolist()
        pairs, atoms = zip(members, arguments, strict=True), self._atoms()
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            if atoms:
                values, masses = atoms
                found = [np.nansum(function(values[m], x) * masses[m]) for m, x in pairs]
            else:
                found = [by_quadrature(self._member(m), x) for m, x in pairs]
        return _checks.unwrap(np.reshape(found, shape))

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


def least_outliving_level(lives: Iterable[Lifetime], t: Floats) -> Floats:
    """Return the `_outliving_level` of a life whose parts are at most of age t."""
    least: Floats = math.inf
    for life in lives:
        least = np.minimum(least, life._outliving_level(t))
    return least


def check_lifetime(field: str, value: object) -> Lifetime:
    """Return the value if it is a lifetime, and otherwise raise ModelError."""
    if not isinstance(value, Lifetime):
        from_scipy = type(value).__module__.startswith("scipy.stats")
        advice = "; wrap it with from_scipy" if from_scipy else ""
        raise ModelError(
            f"{field} must be a lifetime, such as Weibull(scale=1000, shape=2) or Fixed(value=8), "
            f"not {show(value)}{advice}"
        )
    return value
