"""A SciPy distribution as a lifetime. This is also how users bring a law of their own."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks
from relicore._checks import Array, Floats, Shape
from relicore._errors import LimitError, ModelError, show
from relicore._frozen import frozen
from relicore._kernels.lifetimes.law import Function, Laws
from relicore._quadrature import TINY
from relicore._user_code import came_from_user, is_deliberate
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._discrete import Discrete
from relicore.lifetimes._tails import FAR, tail_from_density

MAX_ATOMS = 10**6  # of a discrete distribution, which bounds the memory
_NEGLIGIBLE = 1e-15  # a chance of being below 0 that is ignored
_BLOCK = 4096  # times whose tails are integrated at once
_SURE_LEVEL = 30  # a cumulative hazard up to which any quantile function should work
_LAST_LEVEL = 700  # a cumulative hazard past which survival underflows
# The corners of SciPy's families, before any shift or scaling. A name is that of a shape parameter.
_STANDARD_CORNERS: dict[str, tuple[Any, ...]] = {
    "triang_gen": ("c",),
    "trapezoid_gen": ("c", "d"),
    "loglaplace_gen": (1,),
    **dict.fromkeys(("laplace_gen", "laplace_asymmetric_gen", "dgamma_gen", "dweibull_gen"), (0,)),
}


def from_scipy(distribution: Any, *, corners: ArrayLike = ()) -> Lifetime:
    """Make a lifetime from a distribution of `scipy.stats`, or from one of your own.

    For your own, subclass ``scipy.stats.rv_continuous``. Every evaluation goes back to Python, so
    an analysis is much slower than with a built-in distribution.

    Parameters
    ----------
    distribution : object
        A frozen distribution such as ``stats.fisk(3, scale=100)``, one that needs no parameters,
        or one of SciPy's newer random variables. Only a frozen continuous one may have arrays as
        its parameters.
    corners : array_like, optional
        Times at which a continuous density jumps or has a kink. Those of histograms and of
        triangular, trapezoidal and Laplace distributions are known already. Analyses find others
        that are not listed, but more slowly.

    Returns
    -------
    ScipyLifetime or Discrete
        A discrete distribution becomes a `Discrete`, with its values listed.

    Raises
    ------
    ModelError
        If it is not such a distribution, its parameters are missing or invalid, or it is negative
        with a probability above 1e-15.
    LimitError
        If a discrete distribution has more than a million values that matter.

    Examples
    --------
    >>> import relicore as rc
    >>> from scipy import stats
    >>> log_logistic = rc.from_scipy(stats.fisk(3, scale=100))
    >>> round(log_logistic.sf(200), 4)
    0.1111
    """
    from scipy import stats

    if isinstance(distribution, stats.rv_continuous | stats.rv_discrete):
        if distribution.shapes:
            raise ModelError(f"distribution needs its parameters: {distribution.shapes}")
        distribution = distribution()
    if _is_discrete(distribution):
        return _discrete(distribution)
    return ScipyLifetime(distribution=distribution, corners=corners)


def _is_discrete(distribution: Any) -> bool:
    """Check that this is one of SciPy's distributions, and return whether it is discrete."""
    from scipy import stats

    if not (hasattr(distribution, "dist") or hasattr(distribution, "logccdf")):
        raise ModelError(
            "distribution must be one of scipy.stats, such as stats.fisk(3, scale=100), "
            f"not {show(distribution)}"
        )
    return isinstance(getattr(distribution, "dist", None), stats.rv_discrete)


class _Functions(NamedTuple):
    """One vocabulary for SciPy's classic frozen distributions and its newer ones."""

    cdf: Callable[[Any], Any]
    log_sf: Callable[[Any], Any]
    log_pdf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]
    isf: Callable[[Any], Any]


class ScipyLifetime(Lifetime):
    """A continuous distribution of SciPy's, as a lifetime.

    `from_scipy` returns one. It has every method of a `Lifetime`.

    Parameters
    ----------
    distribution : object
        A frozen continuous distribution of `scipy.stats`, or one of its newer random variables.
    corners : array_like
        Times at which the density jumps or has a kink.

    Attributes
    ----------
    distribution : object
        The distribution. A frozen one is a copy.
    corners : ndarray
        The times that were listed.

    Raises
    ------
    ModelError
        If it is not such a distribution, or it can be negative.
    """

    _fields = ("distribution", "corners")
    distribution: Any
    corners: Array
    _support: Array

    def __init__(self, *, distribution: Any, corners: ArrayLike) -> None:
        if _is_discrete(distribution):
            raise ModelError("distribution must be continuous; from_scipy takes a discrete one")
        low, high = _checked_support(distribution)
        if low.shape and not hasattr(distribution, "dist"):
            raise ModelError("a distribution with array parameters must be a classic frozen one")
        inner = np.ravel(_checks.parameter("corners", corners, _checks.NON_NEGATIVE))
        self._set(distribution=_own_copy(distribution), corners=inner, _batch=low.shape)
        self._set(_support=self._columns(np.maximum(low, 0), high))

    def _lower(self) -> Laws:
        from relicore._kernels.lifetimes.python_law import PythonLaws

        # The kernel must not refer back to this object, or neither would be freed promptly.
        callback = partial(_for_kernel, self.distribution, self._batch, self._support)
        return PythonLaws(callback, len(self._support))

    def _evaluate(self, function: Function, field: str, x: Floats) -> Floats:
        if isinstance(x, float) and not self._batch:
            return float(self._evaluate_flat(function, None, np.array([x]))[0])
        return super()._evaluate(function, field, x)

    def _evaluate_flat(
        self, function: Function, members: NDArray[np.intp] | None, x: Array
    ) -> Array:
        if function == Function.INVERSE and (x > _LAST_LEVEL).any():
            return super()._evaluate_flat(function, members, x)
        which = 0 if members is None else members
        values = _evaluate(self.distribution, self._batch, self._support, function, which, x)
        if np.isnan(values).any():
            raise FloatingPointError(f"{self!r} gave NaN at {x[np.isnan(values)][0]:g}")
        return values

    def _mean(self) -> Floats:
        return _moment(self.distribution.mean)

    def _var(self) -> Floats:
        law = self.distribution
        return _moment(law.var if hasattr(law, "dist") else law.variance)

    def _find_corners(self) -> Array:
        ends = np.where(np.isfinite(self._support), self._support, 0)
        inner = _corners_of_family(self.distribution)
        own = [np.maximum(self._columns(corner), 0) for corner in inner]
        return np.hstack([ends, np.tile(self.corners, (len(ends), 1)), *own])

    def _identity(self) -> Hashable:
        """SciPy's own families are equal if their parameters are; any other only to itself."""
        from scipy import stats

        law = self.distribution
        family: Any = getattr(law, "dist", law)
        if type(getattr(stats, str(getattr(family, "name", "")), None)) is not type(family):
            return id(family), self.corners.tobytes()
        given = named_parameters(law).items()
        values = ((key, np.shape(v), tuple(np.ravel(v).tolist())) for key, v in given)
        return law.dist.name, frozenset(values), self.corners.tobytes()

    def __repr__(self) -> str:
        law = self.distribution
        if not hasattr(law, "dist"):
            return f"from_scipy({law!r})"
        given = [*map(repr, law.args), *(f"{key}={value!r}" for key, value in law.kwds.items())]
        return f"from_scipy({law.dist.name}({', '.join(given)}))"


def shape_names(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


def named_parameters(law: Any) -> dict[str, Any]:
    names = [*shape_names(law.dist), "loc", "scale"]
    return {**dict(zip(names, law.args, strict=False)), **law.kwds}


def _own_copy(distribution: Any) -> Any:
    """Copy a frozen distribution, since it keeps the caller's arrays, which could change."""
    if not hasattr(distribution, "dist"):
        return distribution
    own = copy.copy(distribution)
    own.args, own.kwds = frozen(own.args), frozen(own.kwds)
    return own


def _corners_of_family(law: Any) -> list[Any]:
    """Return the times inside its support at which one of SciPy's own densities jumps or bends."""
    from scipy import stats

    if not hasattr(law, "dist"):
        return []
    given = {name: np.asarray(value, float) for name, value in named_parameters(law).items()}
    if isinstance(law.dist, stats.rv_histogram):
        standard = list(getattr(law.dist, "_hbins", ()))
    else:
        standard = [given.get(x, x) for x in _STANDARD_CORNERS.get(type(law.dist).__name__, ())]
    return [given.get("loc", 0) + given.get("scale", 1) * corner for corner in standard]


def _checked_support(distribution: Any) -> tuple[Array, Array]:
    """Return the least and greatest values, and refuse a law that can be negative."""
    try:
        with np.errstate(all="ignore"):
            low, high = np.broadcast_arrays(*(np.asarray(x, float) for x in distribution.support()))
            below = np.where(low < 0, distribution.cdf(-TINY), 0)
    except (TypeError, ValueError) as error:
        if is_deliberate(error):
            raise
        raise ModelError(f"SciPy does not take this distribution's parameters: {error}") from None
    if np.isnan(low).any():
        raise ModelError("SciPy does not allow this distribution's parameters")
    if (below > _NEGLIGIBLE).any():
        raise ModelError(
            "a life cannot be negative, but this distribution is with probability "
            f"{below.max():.3g}; truncate it at 0, or use Normal"
        )
    return low, high


def _moment(method: Callable[[], Any]) -> Floats:
    """Call one of SciPy's moments, which gives NaN for some that are infinite."""
    with np.errstate(all="ignore"):
        value = method()
    return np.where(np.isnan(value), np.inf, value)


def _functions(law: Any, batch: Shape, members: Any) -> _Functions:
    """Return the law's functions, with the parameters of these members of its batch."""
    if not hasattr(law, "dist"):
        return _Functions(law.cdf, law.logccdf, law.logpdf, law.icdf, law.iccdf)

    def own(value: Any) -> Any:
        return np.broadcast_to(value, batch).flat[members] if batch else value

    args, keywords = [own(v) for v in law.args], {k: own(v) for k, v in law.kwds.items()}

    def bound(name: str) -> Callable[[Any], Any]:
        return lambda x: getattr(law.dist, name)(x, *args, **keywords)

    return _Functions(*map(bound, ("cdf", "logsf", "logpdf", "ppf", "isf")))


def _evaluate(
    distribution: Any, batch: Shape, support: Array, function: Function, members: Any, x: Array
) -> Array:
    law = _functions(distribution, batch, members)
    with np.errstate(all="ignore"):
        if function in (Function.PPF, Function.ISF, Function.INVERSE):
            return np.asarray(np.maximum(_quantile(law, function, x), 0), dtype=float)
        if function == Function.PDF:
            return np.where((x < 0) | (x == np.inf), 0, np.exp(law.log_pdf(x)))
        cumulative = np.where(x <= 0, 0, _cumulative_hazard(law, x))
        far = np.flatnonzero(~(cumulative < FAR) & (x < np.inf) & (support[members, 1] == np.inf))
        for block in (far[start : start + _BLOCK] for start in range(0, far.size, _BLOCK)):
            own = _functions(distribution, batch, np.broadcast_to(members, x.shape)[block])
            cumulative[block] = tail_from_density(own.log_pdf, x[block], cumulative[block])
        if function == Function.HAZARD:
            hazard = np.where(cumulative < np.inf, np.exp(law.log_pdf(x) + cumulative), np.inf)
            return np.where(x < support[members, 0], 0, hazard)
        if function == Function.CUMULATIVE_HAZARD:
            return cumulative
        return np.exp(-cumulative) if function == Function.SF else -np.expm1(-cumulative)


def _for_kernel(
    distribution: Any, batch: Shape, support: Array, function: Function, member: int, x: Array
) -> Array:
    """Call `_evaluate`, but give NaN where SciPy gives up on a quantile far in the tail.

    Nobody asked for that quantile but the kernel, which then finds it from the survival function.
    """
    try:
        return _evaluate(distribution, batch, support, function, member, x)
    except (ArithmeticError, ValueError, RuntimeError) as error:
        if function != Function.INVERSE or x.min() <= _SURE_LEVEL or came_from_user(error):
            raise
        return np.full(x.shape, np.nan)


def _cumulative_hazard(law: _Functions, t: Array) -> Array:
    """Return H, taking each half of the law from the tail that is small there."""
    failed = law.cdf(t)
    early = failed < 0.5
    return np.where(early, 0 - np.log1p(-failed), 0 if early.all() else -law.log_sf(t))


def _quantile(law: _Functions, function: Function, x: Array) -> Any:
    if function != Function.INVERSE:
        return law.ppf(x) if function == Function.PPF else law.isf(x)
    early = x < math.log(2)
    if early.all():
        return law.ppf(-np.expm1(-x))
    return np.where(early, law.ppf(-np.expm1(-x)) if early.any() else 0, law.isf(np.exp(-x)))


def _discrete(distribution: Any) -> Discrete:
    """List a discrete distribution's values until their probabilities underflow."""
    low, high = _checked_support(distribution)
    if low.shape:
        raise ModelError("a discrete distribution must have single numbers as its parameters")
    if hasattr(distribution.dist, "xk"):
        return Discrete(
            values=distribution.dist.xk + (low - distribution.dist.xk[0]),
            probabilities=distribution.dist.pk,
        )
    first, count = max(float(low), 0.0), 64
    while first + count <= high and distribution.sf(first + count - 1) > TINY:
        if count == MAX_ATOMS:
            raise LimitError(f"this distribution has more than {MAX_ATOMS:,} values that matter")
        count = min(2 * count, MAX_ATOMS)
    values = first + np.arange(count)
    masses = distribution.pmf(values)
    return Discrete(values=values[masses > 0], probabilities=masses[masses > 0])
