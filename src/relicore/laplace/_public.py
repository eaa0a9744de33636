"""Both inversions, for a transform that the user supplies."""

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


class Inversion(Record):
    """`values` of the function at `times`, and an estimate of the `error` of each."""

    _fields = ("method", "times", "values", "error", "converged")
    method: str
    times: Floats
    values: Floats
    error: Floats
    converged: bool | NDArray[np.bool_]  # at each time, whether the error is within the tolerance


def invert(
    transform: Callable[[Any], ArrayLike],
    times: ArrayLike,
    *,
    tolerance: float = 1e-8,
    abscissa: float = 0.0,
) -> Inversion:
    """The real function whose Laplace transform this is, by a tapered Fourier series.

    `transform` gets complex points, as an array if it accepts one. It is needed only to the right
    of `abscissa`, where it must be analytic. `tolerance` is relative to the function's size.
    """
    given = _checks.parameter("times", times, _TIME)
    tolerance = _checks.number("tolerance", tolerance, OPEN_UNIT)
    shift = _checks.number("abscissa", abscissa, FINITE)
    distinct = np.unique(given)
    later = distinct[distinct > 0]
    if later.size and shift * later[-1] > 700:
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
    """The method of Bellman, Kalaba and Lockett: 16 times of its own choice, ending at `horizon`.

    It needs the transform at only 16 real points, but seldom gives more than three digits.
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
    """The values are a Legendre series in exp(-t/a). Its last terms suggest what the rest add."""
    series = weights_from_moments(len(values)) @ values
    return np.full(len(values), 3 * abs(series[-4:]).sum() + 1e-4 * abs(values).max())


def _initial_value(transform: Callable[[Any], ArrayLike], shift: float, later: Array) -> Array:
    """The limit of s*F(s), and how much it still changes."""
    points = np.array([1e12, 1e24]) * max(1 / later[0] if later.size else 1.0, abs(shift))
    near, nearer = points * _sampled(transform, points.astype(complex)).real
    return np.array([nearer, 2 * abs(nearer - near) + 4e-16 * abs(nearer)])


def _sampled(transform: Callable[[Any], ArrayLike], points: NDArray[Any]) -> NDArray[Any]:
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
