"""Exact inference on a constant failure rate, under the four classical test plans.

A Type II test stops at a set failure and a Type I test at a set time. In a replaced test a new unit
takes over each failed position at once. After Morais (2014).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import OPEN_UNIT, POSITIVE, Array, Floats, floats
from relicore._errors import ModelError
from relicore._results import Record
from relicore.fitting._data import TIME, times_of
from relicore.fitting._histories import Histories, Times
from relicore.fitting._inference import HypothesisTest, Interval, Level, gamma_ends, two_sided
from relicore.fitting._profiles import NoMaximumError
from relicore.lifetimes import Exponential

PLANS = ("complete", "II-unreplaced", "II-replaced", "I-unreplaced", "I-replaced")


class LifeTest(Record):
    """The estimate of a constant failure rate from a life test.

    `life_test` returns one. Its methods give confidence intervals and a hypothesis test.

    Attributes
    ----------
    plan : str
        The test plan, as given to `life_test`.
    failures : int
        Number of failures.
    total_time : float
        Total time on test: the sum of all the units' running times.
    rate : float
        Maximum-likelihood estimate of the failure rate. It is 0 if nothing failed.
    mean : float
        Estimate of the mean life, ``1/rate``. It is unbiased if the test stopped at a failure.
    method : {"exact", "conservative", "approximate"}
        How well the intervals keep their confidence. They are exact if the test stopped at a
        failure, conservative for "I-replaced", since a count is discrete, and approximate for
        "I-unreplaced".
    """

    _fields = ("plan", "failures", "total_time", "rate", "mean", "method")
    plan: str
    failures: int
    total_time: float
    rate: float
    mean: float
    method: str

    @property
    def lifetime(self) -> Exponential:
        """The exponential distribution with the estimated rate.

        It raises `NoMaximumError` if nothing failed.
        """
        if not self.failures:
            raise NoMaximumError("with no failures the estimated rate is 0; use its upper bound")
        return Exponential(rate=self.rate)

    def unbiased_sf(self, t: ArrayLike) -> Floats:
        """Return the minimum-variance unbiased estimate of the reliability.

        Parameters
        ----------
        t : array_like
            Ages, 0 or more.

        Returns
        -------
        float or ndarray
            The estimate at each age. It is 0 from the total time on test onward.

        Raises
        ------
        ModelError
            If the plan is "I-unreplaced", which has no such estimate.

        Examples
        --------
        >>> import relicore as rc
        >>> test = rc.fitting.life_test("II-replaced", failures=5, total_time=10_000)
        >>> round(test.unbiased_sf(1000), 4)
        0.6561
        """
        if self.plan == "I-unreplaced":
            raise ModelError("the plan 'I-unreplaced' has no such estimate")
        shares = np.asarray(floats("t", t, TIME)) / self.total_time
        logs = (self.failures - (not self._is_timed)) * np.log1p(-np.where(shares < 1, shares, 0))
        return _checks.unwrap(np.where(shares < 1, np.exp(logs), 0))

    def rate_interval(self, *, confidence: float = 0.95, side: str = "both") -> Interval:
        """Find a chi-square confidence interval for the failure rate.

        Parameters
        ----------
        confidence : float, default 0.95
            Confidence level, above 0.5 and below 1.
        side : {"both", "lower", "upper"}, default "both"
            Which confidence limits to find. With "lower", the quantity is at least the lower limit
            at the given confidence.

        Returns
        -------
        Interval
            The estimate and its limits.

        Examples
        --------
        >>> import relicore as rc
        >>> test = rc.fitting.life_test("II-replaced", failures=5, total_time=10_000)
        >>> round(test.rate_interval(confidence=0.9, side="upper").upper, 5)
        0.0008
        """
        return self._interval(lambda rate: rate, confidence, side)

    def mean_interval(self, *, confidence: float = 0.95, side: str = "both") -> Interval:
        """Find a chi-square confidence interval for the mean life.

        Parameters
        ----------
        confidence : float, default 0.95
            Confidence level, above 0.5 and below 1.
        side : {"both", "lower", "upper"}, default "both"
            Which confidence limits to find. With "lower", the quantity is at least the lower limit
            at the given confidence.

        Returns
        -------
        Interval
            The estimate and its limits. The upper one is infinite if nothing failed.

        Examples
        --------
        >>> import relicore as rc
        >>> test = rc.fitting.life_test("II-replaced", failures=5, total_time=10_000)
        >>> mean = test.mean_interval()
        >>> round(mean.lower), round(mean.upper)
        (976, 6160)
        """
        return self._interval(lambda rate: 1 / rate, confidence, side)

    def sf_interval(
        self, t: ArrayLike, *, confidence: float = 0.95, side: str = "both"
    ) -> Interval:
        """Find a confidence interval for the reliability R(t), from that for the rate.

        Parameters
        ----------
        t : array_like
            Ages, 0 or more.
        confidence : float, default 0.95
            Confidence level, above 0.5 and below 1.
        side : {"both", "lower", "upper"}, default "both"
            Which confidence limits to find. With "lower", the quantity is at least the lower limit
            at the given confidence.

        Returns
        -------
        Interval
            The estimate and its limits, each with the shape of `t`.

        Examples
        --------
        >>> import relicore as rc
        >>> test = rc.fitting.life_test("II-replaced", failures=5, total_time=10_000)
        >>> round(test.sf_interval(100, side="lower").lower, 3)
        0.913
        """
        times = floats("t", t, TIME)
        return self._interval(lambda rate: np.exp(-rate * times), confidence, side, 1.0)

    def quantile_interval(
        self, p: ArrayLike, *, confidence: float = 0.95, side: str = "both"
    ) -> Interval:
        """Find a confidence interval for the age by which a share of the units has failed.

        Parameters
        ----------
        p : array_like
            Shares, above 0 and below 1.
        confidence : float, default 0.95
            Confidence level, above 0.5 and below 1.
        side : {"both", "lower", "upper"}, default "both"
            Which confidence limits to find. With "lower", the quantity is at least the lower limit
            at the given confidence.

        Returns
        -------
        Interval
            The estimate and its limits, each with the shape of `p`.

        Examples
        --------
        >>> import relicore as rc
        >>> test = rc.fitting.life_test("II-replaced", failures=5, total_time=10_000)
        >>> round(test.quantile_interval(0.1, side="lower").lower)
        115
        """
        cumulative_hazard = -np.log1p(-floats("p", p, OPEN_UNIT))
        return self._interval(lambda rate: cumulative_hazard / rate, confidence, side)

    def rate_test(self, rate: float, *, alternative: str = "two-sided") -> HypothesisTest:
        """Test the hypothesis that the failure rate has a given value.

        Parameters
        ----------
        rate : float
            The rate under the hypothesis, above 0.
        alternative : {"two-sided", "less", "greater"}, default "two-sided"
            How the true rate compares with `rate` if the hypothesis is false.

        Returns
        -------
        HypothesisTest
            If the test stopped at a failure, the statistic is ``2*rate*total_time``, which has a
            chi-square distribution. Otherwise it is the number of failures, taken as Poisson.

        Examples
        --------
        >>> import relicore as rc
        >>> test = rc.fitting.life_test("II-replaced", failures=5, total_time=10_000)
        >>> round(test.rate_test(0.001, alternative="less").p_value, 3)
        0.029
        """
        from scipy.special import gammainc, gammaincc

        _checks.choice("alternative", alternative, ("two-sided", "less", "greater"))
        expected = _checks.number("rate", rate, POSITIVE) * self.total_time
        less = float(gammaincc(self.failures + self._is_timed, expected))
        greater = float(gammainc(self.failures, expected)) if self.failures else 1.0
        return HypothesisTest(
            statistic=float(self.failures) if self._is_timed else 2 * expected,
            p_value={"less": less, "greater": greater}.get(alternative, two_sided(less, greater)),
            degrees_of_freedom=None if self._is_timed else 2 * self.failures,
            method="poisson" if self._is_timed else "chi-square",
        )

    @property
    def _is_timed(self) -> bool:
        return self.plan.startswith("I-")

    def _interval(
        self, of_rate: Any, confidence: float, side: str, most: float = math.inf
    ) -> Interval:
        """Find the interval for a monotone function of the rate, which cannot exceed `most`."""
        level = Level.of(confidence, side)
        # A test that stopped at a set time might have had its next failure a moment later, so the
        # upper limit counts one more.
        ends = gamma_ends(self.failures, self.failures + self._is_timed, level.tail)
        with np.errstate(divide="ignore", over="ignore"):
            estimate, *rest = map(of_rate, np.array([self.failures, *ends]) / self.total_time)
        return level.interval(estimate, rest, self.method, most=most)


class BartlettTest(HypothesisTest):
    """The outcome of Bartlett's test of a constant failure rate.

    `bartlett_test` returns one.

    Attributes
    ----------
    statistic : float
        Bartlett's statistic. A value below its degrees of freedom points to a rising hazard, and
        one above them to a falling hazard.
    p_value : float
        The two-sided p-value.
    degrees_of_freedom : int
        The number of failures, less 1.
    method : str
        Always "bartlett".
    gaps : ndarray
        The values that were tested, which are independent and exponential if the hazard is
        constant: the lives, the times between failures, or the time on test between failures.
    """

    _fields = (*HypothesisTest._fields, "gaps")
    gaps: Array


def life_test(
    plan: str,
    failure_times: ArrayLike | None = None,
    *,
    units: int | None = None,
    duration: float | None = None,
    withdrawn: ArrayLike | None = None,
    failures: int | None = None,
    total_time: float | None = None,
) -> LifeTest:
    """Estimate a constant failure rate from a life test.

    Give either the record of the test, or just `failures` and `total_time`. The methods follow
    Morais (2014).

    Parameters
    ----------
    plan : {"complete", "II-unreplaced", "II-replaced", "I-unreplaced", "I-replaced"}
        A Type II test stops at a set failure, and a Type I test at a set time. In a replaced test,
        a new unit takes the place of each failed one at once. A complete test runs until no unit is
        left.
    failure_times : array_like, optional
        Times of the failures, from the start of the test.
    units : int, optional
        Number of units at the start. A complete test does not need it.
    duration : float, optional
        Time at which a Type I test stopped. Only for Type I.
    withdrawn : array_like, optional
        Times at which working units left the test early, with nothing in their place.
    failures : int, optional
        Number of failures, in place of the four arguments above.
    total_time : float, optional
        Total time on test of all the units, to go with `failures`.

    Returns
    -------
    LifeTest
        The estimates, with methods for confidence intervals.

    Raises
    ------
    ModelError
        If the two forms are mixed, the record does not fit the plan, or the total time on test is
        0.

    See Also
    --------
    plan_test : Choose the number of units for a test.

    Examples
    --------
    >>> import relicore as rc
    >>> test = rc.fitting.life_test("I-unreplaced", [120, 380], units=10, duration=500)
    >>> test.total_time, test.mean
    (4500.0, 2250.0)
    """
    _checks.choice("plan", plan, PLANS)
    if failures is None and total_time is None:
        times = np.sort(times_of("failure_times", failure_times))
        count, total = len(times), _total_time(plan, times, units, duration, withdrawn)
    elif any(given is not None for given in (failure_times, units, duration, withdrawn)):
        raise ModelError("give failures and total_time alone, or else failure_times and the rest")
    else:
        count = _checks.whole_number("failures", failures, int(not plan.startswith("I-")), 2**53)
        total = _checks.number("total_time", total_time, POSITIVE)
    if not total > count * 1e-300:  # or the rate could overflow
        raise ModelError("the total time on test is 0, so the rate has no estimate")
    return LifeTest(
        plan=plan,
        failures=count,
        total_time=total,
        rate=count / total,
        mean=total / count if count else math.inf,
        method={"I-replaced": "conservative", "I-unreplaced": "approximate"}.get(plan, "exact"),
    )


def _total_time(
    plan: str, times: Array, units: object, duration: object, withdrawn: object
) -> float:
    """Check the record of a test against its plan, and add up the running time of all units."""
    if plan.startswith("I-"):
        stop = _checks.number("duration", duration, TIME)
    elif duration is not None or not len(times):
        raise ModelError(f"the plan {plan!r} stops at a failure, so it needs one, and no duration")
    else:
        stop = float(times[-1])
    left = times_of("withdrawn", withdrawn)
    ended = left if plan.endswith("-replaced") else np.append(times, left)
    if plan == "complete":
        running = _checks.whole_number("units", units or len(ended), len(ended), len(ended))
    else:
        running = _checks.whole_number("units", units, max(len(ended), 1), 2**53)
    if (latest := np.append(times, left).max(initial=0)) > stop:
        raise ModelError(f"the test stopped at {stop:.12g}, so nothing can happen at {latest:.12g}")
    return math.fsum(ended.tolist()) + (running - len(ended)) * stop


def bartlett_test(
    failure_times: Times,
    *,
    plan: str = "complete",
    units: int | None = None,
    gaps: str | None = None,
) -> BartlettTest:
    """Test for a constant failure rate against one that rises or falls, by Bartlett's test.

    The method follows Morais (2014).

    Parameters
    ----------
    failure_times : array_like, sequence of array_like or mapping
        Times of the failures, from the start of the test. For a replaced plan, give a list for each
        position on the test stand.
    plan : str, default "complete"
        The test plan, as for `life_test`.
    units : int, optional
        Number of units at the start. An unreplaced plan needs it, and the others do not take it.
    gaps : {"pooled", "per-position"}, optional
        For a replaced plan, whether the times between failures are taken over all positions
        together (the default) or within each. The second drops each position's unfinished life, and
        so rejects too often.

    Returns
    -------
    BartlettTest
        The statistic and its two-sided p-value.

    Raises
    ------
    ModelError
        If there are fewer than two failures, a gap is 0 (as from a tie), or an argument does not
        suit the plan.

    Examples
    --------
    >>> import relicore as rc
    >>> test = rc.fitting.bartlett_test([410, 620, 750, 890, 1150])
    >>> round(test.statistic, 2), test.degrees_of_freedom, round(test.p_value, 3)
    (0.48, 4, 0.049)
    """
    from scipy.special import chdtr, chdtrc

    values = _spacings(failure_times, _checks.choice("plan", plan, PLANS), units, gaps)
    if len(values) < 2 or not values.all():
        raise ModelError(
            "Bartlett's test needs two or more failures, with no tie and none at 0; a tie would "
            "make its statistic infinite"
        )
    count, logs = len(values), np.log(values) - np.log(values.mean())
    statistic = max(-2 * float(logs.sum()) / (1 + (count + 1) / (6 * count)), 0.0)
    return BartlettTest(
        statistic=statistic,
        p_value=two_sided(chdtr(count - 1, statistic), chdtrc(count - 1, statistic)),
        degrees_of_freedom=count - 1,
        method="bartlett",
        gaps=values,
    )


def _spacings(failure_times: Any, plan: str, units: int | None, gaps: str | None) -> Array:
    """Turn a test's record into values that are independent and exponential at a constant rate."""
    if units is not None and not plan.endswith("unreplaced"):
        raise ModelError("units is for an unreplaced plan")
    if plan.endswith("-replaced"):
        positions = list(Histories(failure_times, end=1e200).failure_times.values())
        if _checks.choice("gaps", gaps or "pooled", ("pooled", "per-position")) == "pooled":
            positions = [np.sort(np.concatenate(positions))]
        return np.concatenate([np.diff(times, prepend=0) for times in positions])
    if gaps is not None:
        raise ModelError("gaps is for a replaced plan")
    times = times_of("failure_times", failure_times)
    if plan == "complete":
        return times
    running = _checks.whole_number("units", units, len(times), 2**53) - np.arange(len(times))
    spacings: Array = running * np.diff(np.sort(times), prepend=0)
    return spacings
