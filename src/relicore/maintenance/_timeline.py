"""What a policy does with a given run of lives."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks
from relicore._checks import ABOVE_ZERO, NON_NEGATIVE, Array
from relicore._errors import ModelError, show
from relicore._results import Record

_SAME = 1 + 1e-14  # the ratio of two times that differ by rounding alone


class Timeline(Record):
    """The replacements that a policy makes for a given run of lives.

    `timeline` returns one.

    Attributes
    ----------
    times : ndarray
        Time of each replacement.
    failed : ndarray of bool
        Whether each followed a failure, rather than being planned.
    """

    _fields = ("times", "failed")
    times: Array
    failed: NDArray[np.bool_]


def timeline(lives: ArrayLike, *, policy: str, interval: float, horizon: float) -> Timeline:
    """List the replacements that a policy makes, for given lives of the successive units.

    A failure at a planned time counts once, as a failure.

    Parameters
    ----------
    lives : array_like
        How long each unit in turn would last if it were left in service.
    policy : {"age", "block"}
        The policy of `age_replacement` or `block_replacement`.
    interval : float
        Age or period of planned replacement, above 0.
    horizon : float
        Last time at which a replacement is listed.

    Returns
    -------
    Timeline
        The times of the replacements, and which of them followed a failure.

    Raises
    ------
    ModelError
        If the lives run out before the horizon, or an argument is out of range.

    Examples
    --------
    >>> import relicore as rc
    >>> run = rc.maintenance.timeline([1, 3, 2], policy="age", interval=2, horizon=4)
    >>> run.times.tolist(), run.failed.tolist()
    ([1.0, 3.0], [True, False])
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
