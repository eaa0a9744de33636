"""Both inversions, for a transform that the user supplies."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks
from relicore._checks import FINITE, HORIZON, OPEN_UNIT, Array, Domain, Floats
from relicore._errors import ModelError, show
from relicore._quadrature import weights_from_moments
from relicore._results import Record
from relicore._user_code import on_array
from relicore.laplace import _gauss_legendre
from relicore.laplace._inverse import Goal, Inverse
from relicore.laplace._windows import Line, Window

_TIME = Domain("0, or from 1e-200 to 1e200", lambda x: (x == 0) | ((x >= 1e-200) & (x <= 1e200)))
_LOOK_BACK = 4.0**-6  # how far below the earliest time to look for oscillations
_MOST_EXPONENT = 700  # a little below the logarithm of the largest float
_FAR_POINTS = np.array([1e12, 1e24])  # values of s, on the problem's scale, that stand for infinity
_ROUNDING = 4e-16  # of a transform's value and its product with s
# Gauss-Legendre inversion is given a multiple of its last few terms as its error. The method
# magnifies the transform's rounding 1e11 times, which sets the least error that it can claim.
_SAFETY, _LAST_TERMS, _LEAST_ERROR = 3, 4, 1e-4


class Inversion(Record):
    """A function of time that has been recovered from its Laplace transform.

    `invert` and `gauss_legendre` return one.

    Attributes
    ----------
    method : {"fourier", "gauss-legendre"}
        How it was inverted.
    times : float or ndarray
        The times at which the function is given.
    values : float or ndarray
        The function at each time.
    error : float or ndarray
        Estimated absolute error of each value.
    converged : bool or ndarray
        Whether each error is within the tolerance, relative to the largest of the values. With an
        `abscissa`, errors and values are first divided by ``exp(abscissa * times)``.
    """

    _fields = ("method", "times", "values", "error", "converged")
    method: str
    times: Floats
    values: Floats
    error: Floats
    converged: bool | NDArray[np.bool_]


def invert(
    transform: Callable[[Any], ArrayLike],
    times: ArrayLike,
    *,
    tolerance: float = 1e-8,
    abscissa: float = 0.0,
) -> Inversion:
    """Find a real function of time from its Laplace transform, by a tapered Fourier series.

    A time at which the series does not converge, such as one on a jump, is marked in the result and
    does not spoil the others.

    Parameters
    ----------
    transform : callable
        The transform as a function of a complex s. It is given an array if it accepts one.
    times : array_like
        Times at which the function is wanted, 0 or more. The value at 0 is the limit of ``s *
        transform(s)`` for large s.
    tolerance : float, default 1e-8
        Error to aim for, relative to the function's size.
    abscissa : float, default 0
        The transform must be analytic to the right of this, and is called only there. Give it for a
        function that grows like ``exp(abscissa * t)``.

    Returns
    -------
    Inversion
        The `values`, each with its `error` and whether it `converged`.

    Raises
    ------
    ModelError
        If an argument is wrong, the transform gives anything but a finite number, or ``exp(abscissa
        * t)`` overflows.

    References
    ----------
    The series is tapered as in the Euler summation of Abate and Whitt (1995).

    Examples
    --------
    >>> import relicore as rc
    >>> sine = rc.laplace.invert(lambda s: 1 / (s**2 + 1), [0.5, 100])
    >>> sine.values.round(6).tolist()
    [0.479426, -0.506366]

    """
    given = _checks.parameter("times", times, _TIME)
    tolerance = _checks.number("tolerance", tolerance, OPEN_UNIT)
    shift = _checks.number("abscissa", abscissa, FINITE)
    distinct = np.unique(given)
    later = distinct[distinct > 0]
    if later.size and shift * later[-1] > _MOST_EXPONENT:
        raise ModelError(f"exp(abscissa*time) overflows: they are {shift:g} and {later[-1]:g}")

    def solve(line: Line) -> Window:
        return Window.of(line, _sampled(transform, line.points + shift)[None])

    read = np.empty((2, 0))
    if later.size:
        goal = Goal(later, np.array([[np.inf]]), tolerance)
        read = Inverse(solve, later[-1], goal, later[0] * _LOOK_BACK)(later)[:, 0]
    if later.size < distinct.size:
        read = np.column_stack([_initial_value(transform, shift, later), read])
    converged = read[1] <= tolerance * abs(read[0]).max(initial=0)
    values, error = read * np.exp(shift * distinct)
    order = np.searchsorted(distinct, given)
    return Inversion(
        method="fourier",
        times=given,
        values=values[order],
        error=error[order],
        converged=converged[order],
    )


def gauss_legendre(
    transform: Callable[[Any], ArrayLike], horizon: float, *, tolerance: float = 1e-3
) -> Inversion:
    """Find a function at 16 times from its Laplace transform at 16 real points.

    The method chooses its own times. It suits functions that settle smoothly, and seldom gives more
    than three digits.

    Parameters
    ----------
    transform : callable
        The transform as a function of s. It must be accurate to rounding, since its errors are
        magnified about 1e11 times.
    horizon : float
        The last of the 16 times.
    tolerance : float, default 1e-3
        Error, relative to the largest value, within which a value is said to have converged. It
        does not change the values.

    Returns
    -------
    Inversion
        The `times` and `values`, with an estimate of their `error`.

    Raises
    ------
    ModelError
        If an argument is wrong, or the transform gives anything but a finite number.

    See Also
    --------
    invert : Far more accurate, and at any times.

    References
    ----------
    The method is that of Bellman, Kalaba and Lockett.

    Examples
    --------
    >>> import relicore as rc
    >>> decay = rc.laplace.gauss_legendre(lambda s: 1 / (s + 1), horizon=5)
    >>> float(decay.times[-1]), round(float(decay.values[-1]), 3)
    (5.0, 0.007)

    """
    horizon = _checks.number("horizon", horizon, HORIZON)
    tolerance = _checks.number("tolerance", tolerance, OPEN_UNIT)
    scale = _gauss_legendre.time_scale(horizon)
    moments = _sampled(transform, np.arange(1, _gauss_legendre.NODES + 1) / scale).real / scale
    values = _gauss_legendre.from_moments(moments[None])[0]
    error = _truncation_error(values)
    return Inversion(
        method="gauss-legendre",
        times=_gauss_legendre.node_times(horizon),
        values=values,
        error=error,
        converged=error <= tolerance * abs(values).max(),
    )


def _truncation_error(values: Array) -> Array:
    """Estimate the error from the last terms of the values' Legendre series in exp(-t/a)."""
    series = weights_from_moments(len(values)) @ values
    floor = _LEAST_ERROR * abs(values).max()
    return np.full(len(values), _SAFETY * abs(series[-_LAST_TERMS:]).sum() + floor)


def _initial_value(transform: Callable[[Any], ArrayLike], shift: float, later: Array) -> Array:
    """Return the limit of s*F(s), which is the value at time 0, and an estimate of its error."""
    points = _FAR_POINTS * max(1 / later[0] if later.size else 1.0, abs(shift))
    near, nearer = points * _sampled(transform, points.astype(complex)).real
    return np.array([nearer, 2 * abs(nearer - near) + _ROUNDING * abs(nearer)])


def _sampled(transform: Callable[[Any], ArrayLike], points: NDArray[Any]) -> NDArray[Any]:
    """Call the user's transform at the points, and check what it gives."""
    if not callable(transform):
        raise ModelError(f"transform must be a function of s, not {show(transform)}")
    given = on_array(transform, points.copy(), lambda _: [transform(s) for s in points.tolist()])
    try:
        values = np.broadcast_to(np.asarray(given, dtype=complex), points.shape)
    except (TypeError, ValueError):
        raise ModelError(f"transform must give a number for each s, not {show(given)}") from None
    if not np.isfinite(values).all():
        place = np.argmin(np.isfinite(values))
        raise ModelError(f"transform must be finite, but is {values[place]} at s = {points[place]}")
    return values
