"""How seldom a hidden function may be tested."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Domain, Floats, floats
from relicore._errors import ModelError
from relicore._kernels.inspection.periodic import LongestPeriod, LongestRestoringPeriod
from relicore._results import Record
from relicore.inspection._policies import DETECTION
from relicore.lifetimes import Lifetime
from relicore.lifetimes._batches import Batch, broadcasting, shape_of_batch

_TARGET = Domain("a number from 1e-15 to 0.999", lambda x: (x >= 1e-15) & (x <= 0.999))


class ProofTest(Record):
    """The longest period between proof tests that meets a target of unavailability.

    `longest_period` returns one.

    Attributes
    ----------
    period : float or ndarray
        Time between tests. It is 0 if no period meets the target.
    unavailability : float or ndarray
        Long-run share of time spent failed, at that period.
    relative_error : float or ndarray
        Estimated numerical error of `unavailability`.
    converged : bool or ndarray
        False where a problem of a batch was not solved. Its numbers are then NaN.
    method : {"periodic", "restoring-test"}
        The second if each test leaves a working unit as new.
    """

    _fields = ("period", "unavailability", "relative_error", "converged", "method")
    period: Floats
    unavailability: Floats
    relative_error: Floats
    converged: bool | NDArray[np.bool_]
    method: str


@broadcasting
def longest_period(
    life: Lifetime,
    *,
    unavailability: ArrayLike,
    detection_probability: ArrayLike = 1.0,
    result_delay: ArrayLike = 0.0,
    restores: bool = False,
    threads: int | None = None,
) -> ProofTest:
    """Find the longest period between proof tests that keeps the unavailability within a target.

    A unit that is found failed is renewed at once. The numbers and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    unavailability : array_like
        Greatest long-run share of time that may be spent failed, from 1e-15 to 0.999.
    detection_probability : array_like, default 1
        Chance that one inspection finds a failure, from 0.001 to 1. There are no false alarms.
    result_delay : array_like, default 0
        Time from an inspection until its result is known. Inspections go on meanwhile.
        It must be 0 if `restores` is true.
    restores : bool, default False
        Whether a test also leaves a working unit as new, as when it finds and mends the failed
        channels of a redundant system.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    ProofTest
        The `period`, and the unavailability that it gives.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If the problem is past a limit of the method. In a batch, such a problem gives NaN and a
        warning instead, unless none can be solved.

    Examples
    --------
    >>> import relicore as rc
    >>> valve = rc.Exponential(rate=2e-6)
    >>> round(rc.inspection.longest_period(valve, unavailability=0.01).period)
    10067
    """
    given = {
        "unavailability": floats("unavailability", unavailability, _TARGET),
        "detection_probability": floats("detection_probability", detection_probability, DETECTION),
        "result_delay": floats("result_delay", result_delay, NON_NEGATIVE),
    }
    if _checks.flag("restores", restores) and np.any(given["result_delay"]):
        raise ModelError("result_delay must be 0 for a test that restores the unit")
    kernel = LongestRestoringPeriod if restores else LongestPeriod
    batch = Batch(kernel, life, shape_of_batch(life, given), given, threads)
    return ProofTest(
        period=batch.results["period"],
        unavailability=batch.results["unavailability"],
        relative_error=batch.results["error"],
        converged=batch.check(),
        method="restoring-test" if restores else "periodic",
    )
