"""What repair histories show with no model: a trend, and the mean number of failures by age."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import Array
from relicore._errors import ModelError
from relicore._results import Record
from relicore.fitting._histories import Ends, Histories, Times, histories_of
from relicore.fitting._inference import HypothesisTest, Level, normal_test, two_sided

_EQUAL_GAPS = 1e-12  # a coefficient of variation that may be just rounding
_CANCELLED = 1e-13  # a variance below this share of its largest term is 0 but for rounding


class MeanCumulativeFunction(Record):
    """An estimate of the mean number of failures of a repairable unit by each age.

    `mean_cumulative` returns one. Each array has an entry for each age at which some unit failed.

    Attributes
    ----------
    times : ndarray
        The distinct ages at failure, in rising order.
    at_risk : ndarray of int
        Number of units under observation at each age.
    mean : ndarray
        Mean number of failures of a unit, up to and including each age.
    standard_error : ndarray
        Standard error of `mean`.
    lower : ndarray
        Lower confidence limit of `mean`, for each age by itself, taken on its logarithm.
    upper : ndarray
        The upper limit.
    confidence : float
        The confidence level.
    method : {"lawless-nadeau", "poisson"}
        How the standard error was found. The second is for a single unit.
    """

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
) -> HypothesisTest:
    """Test whether the failures of repairable units grow more or less frequent with age.

    Parameters
    ----------
    failure_times : array_like, sequence of array_like, mapping or Histories
        Each unit's running time from new at each of its failures, as for `Histories`.
    end : float, array_like or mapping, optional
        Running time at which observation ended, for all units or for each. By default, a unit's
        observation ends at its last failure.
    method : {"laplace", "military-handbook", "lewis-robinson"}, default "laplace"
        The hypothesis of the first two is that each unit fails at a constant rate of its own. The
        third divides Laplace's statistic by the coefficient of variation of the times between
        failures, so that its hypothesis is any renewal process.

    Returns
    -------
    HypothesisTest
        The statistic and its two-sided p-value. If failures grow more frequent, the statistic is
        above 0, or for "military-handbook" below its degrees of freedom.

    Raises
    ------
    ModelError
        If no failure comes before the end of its unit's observation, or for "lewis-robinson" if the
        times between failures are all equal.

    Examples
    --------
    >>> import relicore as rc
    >>> runs = [[90, 160, 205, 250, 280], [110, 170, 230, 265, 310]]
    >>> test = rc.fitting.trend_test(runs, end=320)
    >>> round(test.statistic, 2), round(test.p_value, 2)
    (1.61, 0.11)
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
        return HypothesisTest(
            statistic=2 * half, p_value=p_value, degrees_of_freedom=2 * count, method=method
        )
    lengths = ends[units[kept]] / ends.max()
    score = float((shares - 0.5) @ lengths / math.sqrt(lengths @ lengths / 12))
    if method == "lewis-robinson":
        gaps = (times - np.where(np.roll(is_last, 1), 0, np.roll(times, 1))) / ends.max()
        if len(gaps) < 2 or gaps.std() <= _EQUAL_GAPS * gaps.mean():
            raise ModelError("'lewis-robinson' needs times between failures that differ")
        score *= float(gaps.mean() / gaps.std(ddof=1))
    return normal_test(score, method)


def mean_cumulative(
    failure_times: Times | Histories, *, end: Ends = None, confidence: float = 0.95
) -> MeanCumulativeFunction:
    """Estimate the mean cumulative function: the mean number of failures of a unit by each age.

    The estimate is Nelson's, and assumes no model. Its standard error is Lawless and Nadeau's,
    which comes from the differences between units and is too small when they are few. For a single
    unit it is that of a Poisson process.

    Parameters
    ----------
    failure_times : array_like, sequence of array_like, mapping or Histories
        Each unit's running time from new at each of its failures, as for `Histories`.
    end : float, array_like or mapping, optional
        Running time at which observation ended, for all units or for each. By default, a unit's
        observation ends at its last failure.
    confidence : float, default 0.95
        Confidence level, above 0.5 and below 1.

    Returns
    -------
    MeanCumulativeFunction
        The estimate after each failure, with standard errors and pointwise confidence limits.

    Raises
    ------
    ModelError
        If the histories are invalid.

    Examples
    --------
    >>> import relicore as rc
    >>> curve = rc.fitting.mean_cumulative([[5, 9], [7]], end=[12, 8])
    >>> curve.times.tolist(), curve.mean.tolist()
    ([5.0, 7.0, 9.0], [0.5, 1.0, 2.0])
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
    return MeanCumulativeFunction(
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
    """Compute Lawless and Nadeau's variance, without a table of units against times.

    It is the sum over units of (own - shared)**2. `own` adds 1/at_risk at each of a unit's
    failures, and `shared` adds failures/at_risk**2 at every time. Both stop at the unit's last
    step. The square is expanded, so that each of its terms is a running sum.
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
    return np.where(variance > _CANCELLED * squares, variance, 0)
