"""What a policy does with a given run of lives."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks
from relicore._checks import ABOVE_ZERO, NON_NEGATIVE, Array
from relicore._errors import ModelError, show
from relicore._results import Record

_SAME = 1 + 1e-14  # the ratio of two times that differ by rounding alone


class Timeline(Record):
    """The times of replacement, and whether each unit had failed."""

    _fields = ("times", "failed")
    times: Array  # of the replacements
    failed: NDArray[np.bool_]  # whether each followed a failure


def timeline(lives: ArrayLike, *, policy: str, interval: float, horizon: float) -> Timeline:
    """The replacements up to the horizon under the "age" or "block" policy, one life to a unit.

    A failure at a planned time counts once, as a failure.
    """
    by_age = _checks.choice("policy", policy, ("age", "block")) == "age"
    planned = _checks.number("interval", interval, ABOVE_ZERO)
    end = _checks.number("horizon", horizon, NON_NEGATIVE)
    run = np.atleast_1d(_checks.floats("lives", lives, NON_NEGATIVE))
    if run.ndim > 1:
        raise ModelError(f"lives must be a plain list, not {show(lives)}")
    times: list[float] = []
    failed: list[bool] = []
    now, block = 0.0, 1
    for life in run.tolist():
        due = now + planned if by_age else block * planned
        fails = now + life <= due * _SAME
        now = min(now + life, due)
        if now > end * _SAME:
            break
        block += now * _SAME >= due
        times.append(now)
        failed.append(fails)
    else:
        if now * _SAME < end:
            raise ModelError(
                f"lives run out at time {now:g}, before the horizon; give more of them"
            )
    return Timeline(times=np.array(times), failed=np.array(failed, dtype=bool))
