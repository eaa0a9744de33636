"""Exact inference on a constant failure rate, under the four classical test plans.

A Type II test stops at a set failure and a Type I test at a set time. In a replaced test a new unit
takes over each failed position at once. After Morais (2014).
"""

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
from relicore.fitting._inference import Interval, Level, Significance, gamma_ends, two_sided
from relicore.fitting._profiles import NoMaximumError
from relicore.lifetimes import Exponential

PLANS = ("complete", "II-unreplaced", "II-replaced", "I-unreplaced", "I-replaced")


class LifeTest(Record):
    """Its `method` is "exact", "conservative" (since a count is discrete) or "approximate"."""

    _fields = ("plan", "failures", "total_time", "rate", "mean", "method")
    plan: str
    failures: int
    total_time: float  # on test, of all units
    rate: float  # the estimate of maximum likelihood, which is 0 if nothing failed
    mean: float  # likewise; it is unbiased under Type II
    method: str  # of the intervals

    @property
    def lifetime(self) -> Exponential:
        if not self.failures:
            raise NoMaximumError("with no failures the estimated rate is 0; use its upper bound")
        return Exponential(rate=self.rate)

    def unbiased_sf(self, t: ArrayLike) -> Floats:
        """The unbiased estimate of reliability with the least variance."""
        if self.plan == "I-unreplaced":
            raise ModelError("the plan 'I-unreplaced' has no such estimate")
        shares = np.asarray(floats("t", t, TIME)) / self.total_time
        logs = (self.failures - (not self._is_timed)) * np.log1p(-np.where(shares < 1, shares, 0))
        return _checks.unwrap(np.where(shares < 1, np.exp(logs), 0))

    def rate_interval(self, *, confidence: float = 0.95, side: str = "both") -> Interval:
        return self._interval(lambda rate: rate, confidence, side)

    def mean_interval(self, *, confidence: float = 0.95, side: str = "both") -> Interval:
        return self._interval(lambda rate: 1 / rate, confidence, side)

    def sf_interval(
        self, t: ArrayLike, *, confidence: float = 0.95, side: str = "both"
    ) -> Interval:
        times = floats("t", t, TIME)
        return self._interval(lambda rate: np.exp(-rate * times), confidence, side, 1.0)

    def quantile_interval(
        self, p: ArrayLike, *, confidence: float = 0.95, side: str = "both"
    ) -> Interval:
        gathered = -np.log1p(-floats("p", p, OPEN_UNIT))
        return self._interval(lambda rate: gathered / rate, confidence, side)

    def rate_test(self, rate: float, *, alternative: str = "two-sided") -> Significance:
        """Of the hypothesis that the rate is this, against its being "less" or "greater"."""
        from scipy.special import gammainc, gammaincc

        _checks.choice("alternative", alternative, ("two-sided", "less", "greater"))
        expected = _checks.number("rate", rate, POSITIVE) * self.total_time
        less = float(gammaincc(self.failures + self._is_timed, expected))
        greater = float(gammainc(self.failures, expected)) if self.failures else 1.0
        return Significance(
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
        level = Level.of(confidence, side)
        ends = gamma_ends(self.failures, self.failures + self._is_timed, level.tail)
        with np.errstate(divide="ignore", over="ignore"):
            estimate, *rest = map(of_rate, np.array([self.failures, *ends]) / self.total_time)
        return level.interval(estimate, rest, self.method, most=most)


class Bartlett(Significance):
    """A statistic below its degrees of freedom points to a rising hazard."""

    _fields = (*Significance._fields, "gaps")
    gaps: Array  # which are exponential if the hazard is constant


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
    """From the clock times of the failures, the `units` on test and, for Type I, the `duration`.

    `withdrawn` has the times at which any of the units left early, with nothing in their place. Or
    give just the number of `failures` and the `total_time` on test.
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
    if not total > count * 1e-300:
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
) -> Bartlett:
    """Of a constant hazard, against one that rises or falls.

    An unreplaced plan needs the number of `units`. A replaced one takes the clock times at each
    position, and `gaps` says whether those are "pooled" (the default) or taken "per-position",
    which drops each position's unfinished life and so rejects too often.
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
    return Bartlett(
        statistic=statistic,
        p_value=two_sided(chdtr(count - 1, statistic), chdtrc(count - 1, statistic)),
        degrees_of_freedom=count - 1,
        method="bartlett",
        gaps=values,
    )


def _spacings(failure_times: Any, plan: str, units: int | None, gaps: str | None) -> Array:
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
