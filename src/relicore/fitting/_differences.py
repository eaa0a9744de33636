"""The derivatives of a log-likelihood that has no formulas for them, by central differences."""

import math
from collections.abc import Callable

from relicore import _parallel
from relicore._kernels.fitting.newton import Likelihood, Supplied

_STEP = 3e-3  # of the spread of one unit's likelihood; the rules' error is its fourth power


def by_differences(
    function: Callable[[float, float], float], free: tuple[bool, bool], units: float
) -> Likelihood:
    steps = [_STEP, _STEP]

    def along(a: float, b: float, value: float, da: float, db: float) -> tuple[float, float]:
        """The first and second derivatives, by multiples of the step."""
        far_down, down, up, far_up = (function(a + k * da, b + k * db) for k in (-2, -1, 1, 2))
        first = (8 * (up - down) - (far_up - far_down)) / 12
        return first, (16 * (up + down - 2 * value) - (far_up + far_down - 2 * value)) / 12

    def axis(a: float, b: float, value: float, number: int) -> tuple[float, float]:
        for _ in range(12 if free[number] else 0):
            step = steps[number]
            first, second = along(a, b, value, step * (number == 0), step * (number == 1))
            shrink = math.sqrt(abs(second) / units) / _STEP if math.isfinite(second) else 1e3
            if shrink < 3 and (shrink > 0.3 or step == _STEP):
                return first, second
            steps[number] = min(step / min(max(shrink, 1e-3), 1e3), _STEP)
        return (math.nan, math.nan) if free[number] else (0.0, 0.0)

    def jet(a: float, b: float) -> tuple[float, ...]:
        _parallel.checkpoint()
        if not math.isfinite(value := function(a, b)):
            return (-math.inf,) * 6
        (by_a, aa), (by_b, bb) = axis(a, b, value, 0), axis(a, b, value, 1)
        da, db = steps
        ab = (along(a, b, value, da, db)[1] - aa - bb) / 2 if all(free) else 0.0
        return value, by_a / da, by_b / db, aa / da / da, ab / da / db, bb / db / db

    return Supplied(jet, _parallel.checkpoint)
