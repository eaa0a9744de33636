"""Solves a chain whose rates vary with the calendar, by integrating its forward equations.

A small chain goes to `collocation` and a large one to `runge_kutta`. Either way the equations are
solved twice, with different steps, and the gap between the answers estimates the error.
"""

import numpy as np
from scipy import ndimage

from relicore._checks import Array
from relicore.availability._markov import collocation
from relicore.availability._markov.chains import Chain
from relicore.availability._markov.forward import FAILURES, ForwardEquations
from relicore.availability._markov.runge_kutta import RungeKutta

_FLOOR = 1e-9  # A quantity below this is held to the error that one of this size is.
_RATE_ERROR = 1e-11  # Rounding or a table may leave this relative error in a rate.
_STEP_MARGIN = 300  # Steps are this much more accurate than the answer, since their errors add up.
_LEAST_STEP_TOLERANCE = 1e-13  # Below this, rounding would swamp the test of a step.
_RETRY_FACTOR, _LEAST_RETRIED = 100, 1e-11  # A second, stricter try must stay above that limit.
_ABSOLUTE_ERROR = 1e-23  # Steps aim at this, since a redundant system starts far below the floor.
_ROUGH_FACTOR = 30  # The rough answer's tolerance is this much looser, so its steps differ.
# The longest explicit steps, in mean stays. They differ too, so that the two answers do.
_STRIDE, _ROUGH_STRIDE = 3, 4.5
# The answers are also compared at so many even times, and a gap is the largest of so many.
_CHECK_TIMES, _NEIGHBOURS = 24, 7


def solve_forward(chain: Chain, times: Array, tolerance: float) -> tuple[Array, Array]:
    """Return the values and errors, as [time, quantity], of the quantities of ForwardEquations.

    The error is the distance from a rougher answer that took other steps, plus the error aimed at.
    """
    equations, step_tolerance = (
        ForwardEquations(chain, float(times[-1])),
        max(tolerance / _STEP_MARGIN, _LEAST_STEP_TOLERANCE),
    )
    if collocation.suits(equations, times):
        best, rough = collocation.solve(
            equations, times, step_tolerance, _ABSOLUTE_ERROR / step_tolerance
        )
        gaps = abs(best - rough)
    else:
        best, gaps = _by_runge_kutta(equations, times, step_tolerance)
        if gaps[:, :FAILURES].sum(axis=1).max() > tolerance / 3 and step_tolerance > _LEAST_RETRIED:
            best, gaps = _by_runge_kutta(equations, times, step_tolerance / _RETRY_FACTOR)
    errors = 2 * gaps + (3 * step_tolerance + _RATE_ERROR) * (abs(best) + _FLOOR)
    return best, errors * (times > 0)[:, None]


def _by_runge_kutta(
    equations: ForwardEquations, times: Array, step_tolerance: float
) -> tuple[Array, Array]:
    """Return the answer, and its gaps from a rougher one.

    Two answers may agree at one time by chance, so each gap is the largest one nearby.
    """
    solver, checked = (
        RungeKutta(equations),
        np.union1d(times, np.linspace(0, times[-1], _CHECK_TIMES)),
    )
    best = solver.solve(checked, step_tolerance, _ABSOLUTE_ERROR / step_tolerance, stride=_STRIDE)
    rough = solver.solve(checked, _ROUGH_FACTOR * step_tolerance, _FLOOR, stride=_ROUGH_STRIDE)
    sizes = abs(best) + _FLOOR
    gaps = sizes * ndimage.maximum_filter1d(abs(best - rough) / sizes, _NEIGHBOURS, axis=0)
    asked = np.searchsorted(checked, times)
    return best[asked], gaps[asked]
