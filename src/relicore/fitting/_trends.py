"""What repair histories show with no model: a trend, and the mean number of failures by age."""

import math
from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import Array
from relicore._errors import ModelError
from relicore._results import Record
from relicore.fitting._histories import Ends, Histories, Times, histories_of
from relicore.fitting._inference import Level, Significance, normal_test, two_sided


class MeanCumulative(Record):
    """Just after each time at which some unit failed."""

    _fields = (
        "times",
        "at_risk",
        "mean",
        "standard_error",
        "lower",
        "upper",
        "confidence",
        "method",
    )
    times: Array
    at_risk: Array
    mean: Array
    standard_error: Array
    lower: Array
    upper: Array
    confidence: float
    method: str


def trend_test(
    failure_times: Times | Histories, *, end: Ends = None, method: str = "laplace"
) -> Significance:
    """Against the hypothesis that each unit fails at a constant rate of its own.

    The "laplace" statistic is above 0 if failures grow more frequent. That of "military-handbook"
    is then below its degrees of freedom. "lewis-robinson" scales Laplace's by the variation of the
    times between failures, so that its hypothesis is any renewal process.
    """
    _checks.choice("method", method, ("laplace", "military-handbook", "lewis-robinson"))
    times, units, ends = histories_of(failure_times, end)._flat
    is_last = np.diff(units, append=-1) != 0
    # A failure that ended the observation is no evidence of where failures fall within it.
    shares = (times / ends[units])[kept := ~(is_last & (times == ends[units]))]
    if not len(shares):
        raise ModelError("a trend needs a failure before the end of some unit's observation")
    if method == "military-handbook":
        from scipy.special import gammainc, gammaincc

        half, count = -float(np.log(shares).sum()), len(shares)
        p_value = two_sided(gammainc(count, half), gammaincc(count, half))
        return Significance(
            statistic=2 * half, p_value=p_value, degrees_of_freedom=2 * count, method=method
        )
    lengths = ends[units[kept]] / ends.max()
    score = float((shares - 0.5) @ lengths / math.sqrt(lengths @ lengths / 12))
    if method == "lewis-robinson":
        gaps = (times - np.where(np.roll(is_last, 1), 0, np.roll(times, 1))) / ends.max()
        if len(gaps) < 2 or gaps.std() <= 1e-12 * gaps.mean():
            raise ModelError("'lewis-robinson' needs times between failures that differ")
        score *= float(gaps.mean() / gaps.std(ddof=1))
    return normal_test(score, method)


def mean_cumulative(
    failure_times: Times | Histories, *, end: Ends = None, confidence: float = 0.95
) -> MeanCumulative:
    """Nelson's estimate of the mean number of failures of a unit by each age.

    The error is Lawless and Nadeau's, which comes from the differences between units. For a single
    unit it is that of a Poisson process.
    """
    level = Level.of(confidence)
    all_times, units, ends = histories_of(failure_times, end)._flat
    times, steps, failures = np.unique(all_times, return_inverse=True, return_counts=True)
    at_risk = len(ends) - np.searchsorted(np.sort(ends), times)
    mean = np.cumsum(failures / at_risk)
    if len(ends) == 1:
        variance, method = mean, "poisson"
    else:
        lasts = np.searchsorted(times, ends, side="right") - 1
        variance, method = _between_units(steps, units, lasts, failures, at_risk), "lawless-nadeau"
    error = np.sqrt(variance)
    factor = np.exp(level.score * error / mean)
    return MeanCumulative(
        times=times,
        at_risk=at_risk,
        mean=mean,
        standard_error=error,
        lower=mean / factor,
        upper=mean * factor,
        confidence=level.confidence,
        method=method,
    )


def _between_units(steps: Any, units: Any, lasts: Any, failures: Any, at_risk: Any) -> Array:
    """The sum over units of (own - shared)**2, without a table of units against times.

    `own` adds 1/at_risk at each of a unit's failures, and `shared` adds failures/at_risk**2 at
    every time. Both stop at the unit's last step.
    """
    count, rises = len(at_risk), 1 / at_risk[steps]
    shared = np.cumsum(failures / at_risk**2.0)
    totals = np.bincount(units, rises, minlength=len(lasts))
    own = np.cumsum(rises) - (np.cumsum(totals) - totals)[units]

    def by_step(places: Any, values: Any) -> Any:
        return np.cumsum(np.bincount(places, values, minlength=count))[:count]

    sums, squares = by_step(steps, rises), by_step(steps, rises * (2 * own - rises))
    left = lasts + 1  # the first step without each unit
    final = np.append(0, shared)[left]
    watched = squares - by_step(left, totals**2) - 2 * shared * (sums - by_step(left, totals))
    variance: Array = watched + at_risk * shared**2 + by_step(left, (totals - final) ** 2)
    return np.where(variance > 1e-13 * squares, variance, 0)
