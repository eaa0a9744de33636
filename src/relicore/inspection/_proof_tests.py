"""How seldom a hidden function may be tested."""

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
    """The longest period that meets a target, and the unavailability that it gives."""

    _fields = ("period", "unavailability", "relative_error", "converged", "method")
    period: Floats  # 0 if no period meets the target
    unavailability: Floats  # at that period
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
    """The longest period that keeps the long-run share of time spent failed within a target.

    A unit that is found failed is renewed at once. If `restores`, a test leaves a working unit as
    new too, as when it finds and mends the failed channels of a redundant system.
    """
    given = {
        "unavailability": floats("unavailability", unavailability, _TARGET),
        "detection_probability": floats("detection_probability", detection_probability, DETECTION),
        "result_delay": floats("result_delay", result_delay, NON_NEGATIVE),
    }
    if _checks.flag("restores", restores) and np.any(given["result_delay"]):
        raise ModelError("result_delay must be 0 for a test that restores the unit")
    kernel = LongestRestoringPeriod if restores else LongestPeriod
    batch = Batch(kernel, life, shape_of_batch(life, given), list(given.values()), 5, threads)
    period, _, down, error, mean = batch.columns
    return ProofTest(
        period=period,
        unavailability=down if restores else down / (mean + down),
        relative_error=error,
        converged=batch.check(),
        method="restoring-test" if restores else "periodic",
    )
