"""A chain whose rates vary with the calendar, by integrating its forward equations."""

import numpy as np
from scipy import ndimage

from relicore._checks import Array
from relicore.availability._markov import collocation
from relicore.availability._markov.chains import Chain
from relicore.availability._markov.forward import ForwardEquations
from relicore.availability._markov.runge_kutta import RungeKutta

_FAINT = 1e-9  # A quantity below this is held to the error that one of this size is.
_RATE_ERROR = 1e-11  # relative; what rounding or a table leaves in a rate


def solve_forward(chain: Chain, times: Array, tolerance: float) -> tuple[Array, Array]:
    """Return the values and errors, as [time, quantity], of the quantities of ForwardEquations.

    The error is the distance from a rougher answer that took other steps, plus the error aimed at.
    """
    equations, strict = ForwardEquations(chain, float(times[-1])), max(tolerance / 300, 1e-13)
    if collocation.suits(equations, times):
        # Its steps are so cheap that it can keep the digits of much smaller probabilities too.
        best, rough = collocation.solve(equations, times, strict, 1e-23 / strict)
        gaps = abs(best - rough)
    else:
        best, gaps = _by_runge_kutta(equations, times, strict)
        if gaps[:, :-1].sum(axis=1).max() > tolerance / 3 and strict > 1e-11:
            best, gaps = _by_runge_kutta(equations, times, strict / 100)
    errors = 2 * gaps + (3 * strict + _RATE_ERROR) * (abs(best) + _FAINT)
    return best, errors * (times > 0)[:, None]


def _by_runge_kutta(
    equations: ForwardEquations, times: Array, strict: float
) -> tuple[Array, Array]:
    """Two answers may agree at one time by chance, so each gap is the largest one nearby."""
    solver, checked = RungeKutta(equations), np.union1d(times, np.linspace(0, times[-1], 24))
    best = solver.solve(checked, strict, _FAINT, stride=3)
    rough = solver.solve(checked, 30 * strict, _FAINT, stride=4.5)
    sizes = abs(best) + _FAINT
    gaps = sizes * ndimage.maximum_filter1d(abs(best - rough) / sizes, 7, axis=0)
    asked = np.searchsorted(checked, times)
    return best[asked], gaps[asked]
