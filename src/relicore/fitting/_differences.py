"""The derivatives of a log-likelihood that has no formulas for them, by central differences."""

import math
from collections.abc import Callable

from relicore import _parallel
from relicore._kernels.fitting.newton import Likelihood, PythonLikelihood

# The step, as a share of the width of one unit's likelihood. The five-point rules have an error of
# about its fourth power, and a smaller step would lose more than that to rounding.
_STEP = 3e-3
_MAX_RESIZINGS = 12  # tries at a suitable step, before the derivative is given up as NaN
_MAX_FACTOR = 1e3  # the most by which one try changes the step


def by_differences(
    function: Callable[[float, float], float], free: tuple[bool, bool], units: float
) -> Likelihood:
    """Wrap a log-likelihood of a and b so that Newton's method can maximise it.

    `free` says which of the two may move. `units` is the size of the sample, from which the
    curvature that is due to one unit follows. Each step is adapted to that curvature, and is kept
    from one point to the next.
    """
    steps = [_STEP, _STEP]

    def along(a: float, b: float, value: float, da: float, db: float) -> tuple[float, float]:
        """Return the first and second derivatives along (da, db), in units of that step."""
        far_down, down, up, far_up = (function(a + k * da, b + k * db) for k in (-2, -1, 1, 2))
        first = (8 * (up - down) - (far_up - far_down)) / 12
        return first, (16 * (up + down - 2 * value) - (far_up + far_down - 2 * value)) / 12

    def axis(a: float, b: float, value: float, number: int) -> tuple[float, float]:
        """Return the derivatives along one axis, once its step is within a factor of 3 of ideal."""
        for _ in range(_MAX_RESIZINGS if free[number] else 0):
            step = steps[number]
            first, second = along(a, b, value, step * (number == 0), step * (number == 1))
            is_finite = math.isfinite(second)
            shrink = math.sqrt(abs(second) / units) / _STEP if is_finite else _MAX_FACTOR
            if shrink < 3 and (shrink > 0.3 or step == _STEP):
                return first, second
            steps[number] = min(step / min(max(shrink, 1 / _MAX_FACTOR), _MAX_FACTOR), _STEP)
        return (math.nan, math.nan) if free[number] else (0.0, 0.0)

    def derivatives(a: float, b: float) -> tuple[float, ...]:
        _parallel.checkpoint()
        if not math.isfinite(value := function(a, b)):
            return (-math.inf,) * 6
        (by_a, aa), (by_b, bb) = axis(a, b, value, 0), axis(a, b, value, 1)
        da, db = steps
        # The second derivative along the diagonal is aa + 2*ab + bb.
        ab = (along(a, b, value, da, db)[1] - aa - bb) / 2 if all(free) else 0.0
        return value, by_a / da, by_b / db, aa / da / da, ab / da / db, bb / db / db

    return PythonLikelihood(derivatives, _parallel.checkpoint)
