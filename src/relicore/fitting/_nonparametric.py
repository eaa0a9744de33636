"""Estimates from life data that assume no family."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Array, Floats
from relicore._errors import ModelError, show
from relicore._results import Record
from relicore.fitting._data import (
    TIME,
    LifeData,
    complete_sample,
    life_data,
    right_censored_only,
    times_of,
)
from relicore.fitting._inference import Level

# Each gives the failure of rank i among n the probability (i - a)/(n + 1 - 2a).
_OFFSETS = {"mean": 0.0, "median": 0.3, "blom": 0.375, "hazen": 0.5}
POSITIONS = (*_OFFSETS, "empirical")


class SurvivalCurve(Record):
    """Just after each time at which some unit failed. The interval is for each time alone."""

    _fields = (
        *("times", "at_risk", "failures", "sf", "cumulative_hazard", "standard_error"),
        *("lower", "upper", "confidence", "method"),
    )
    times: Array
    at_risk: Array
    failures: Array
    sf: Array
    cumulative_hazard: Array  # -log(sf)
    standard_error: Array  # of sf
    lower: Array
    upper: Array
    confidence: float
    method: str

    def at(self, t: ArrayLike) -> Floats:
        """The survival at any time. It stays level after the last failure."""
        steps = np.searchsorted(self.times, _checks.floats("t", t, TIME), side="right")
        return _checks.unwrap(np.append(1, self.sf)[steps])


class RateTable(Record):
    """`sf` is at each time. `pdf` and `hazard` are over the span from each time to the next."""

    _fields = ("times", "sf", "pdf", "hazard", "method")
    times: Array
    sf: Array
    pdf: Array
    hazard: Array
    method: str


class TotalTime(Record):
    """The total time on test at 0 and at each failure. Plot `scaled` against `fractions`."""

    _fields = ("times", "fractions", "total_time", "scaled")
    times: Array
    fractions: Array
    total_time: Array
    scaled: Array

    def at(self, t: ArrayLike) -> Floats:
        return _checks.unwrap(np.interp(_checks.floats("t", t, TIME), self.times, self.total_time))


def kaplan_meier(data: ArrayLike | LifeData, *, confidence: float = 0.95) -> SurvivalCurve:
    """The product-limit estimate, with Greenwood's error. A failure precedes a tied suspension."""
    times, at_risk, failures = _risk_sets(data, "the Kaplan-Meier estimate")
    with np.errstate(divide="ignore"):
        gathered = -np.cumsum(np.log1p(-failures / at_risk))
        variance = np.cumsum(failures / (at_risk * (at_risk - failures)))
    return _curve("kaplan-meier", confidence, gathered, variance, times, at_risk, failures)


def nelson_aalen(data: ArrayLike | LifeData, *, confidence: float = 0.95) -> SurvivalCurve:
    """The cumulative hazard as the sum of failures over units at risk."""
    times, at_risk, failures = _risk_sets(data, "the Nelson-Aalen estimate")
    gathered, variance = np.cumsum(failures / at_risk), np.cumsum(failures / at_risk**2)
    return _curve("nelson-aalen", confidence, gathered, variance, times, at_risk, failures)


def _risk_sets(data: ArrayLike | LifeData, purpose: str) -> tuple[Array, Array, Array]:
    spells = right_censored_only(life_data(data), purpose, entry=True)
    weights, failed = spells.weights, spells.upper < math.inf
    times, steps = np.unique(spells.lower[failed], return_inverse=True)

    def from_each_time_on(ages: Array) -> Any:
        reached = np.bincount(np.searchsorted(times, ages, side="right"), weights, len(times) + 1)
        return np.cumsum(reached[::-1])[::-1][1:]

    at_risk = from_each_time_on(spells.lower)
    if spells.entry is not None:
        at_risk = at_risk - from_each_time_on(np.where(spells.entry > 0, spells.entry, -1))
    return times, at_risk, np.bincount(steps, weights[failed]).astype(float)


def _curve(
    method: str, confidence: float, gathered: Array, variance: Array, *table: Array
) -> SurvivalCurve:
    level, alive = Level.of(confidence), gathered < math.inf
    spread, sf = np.sqrt(np.where(alive, variance, 0)), np.exp(-gathered)
    factor = np.exp(level.score * spread / gathered)  # so the interval is on log(-log(sf))
    # Once the estimate is 0 its error is unknown, but survival cannot have risen.
    upper = np.exp(-gathered / factor)
    upper[~alive] = np.append(1, upper[alive])[-1]
    return SurvivalCurve(
        **dict(zip(("times", "at_risk", "failures"), table, strict=True)),
        sf=sf,
        cumulative_hazard=gathered,
        standard_error=sf * spread,
        lower=np.exp(-gathered * factor),
        upper=upper,
        confidence=level.confidence,
        method=method,
    )


def plotting_positions(ranks: Array, units: int, positions: str) -> tuple[Array, Array]:
    """The chances of having failed and of having survived."""
    if _checks.choice("positions", positions, POSITIONS) == "empirical":
        return ranks / units, (units - ranks) / units
    offset = _OFFSETS[positions]
    total = units + 1 - 2 * offset
    return (ranks - offset) / total, (units + 1 - offset - ranks) / total


def empirical(failures: ArrayLike | LifeData, *, positions: str = "blom") -> RateTable:
    """From a complete sample, at each distinct time. Tied failures take the last of their ranks."""
    sample = complete_sample(failures, "an empirical table")
    times, counts = np.unique(sample, return_counts=True)
    sf = plotting_positions(np.cumsum(counts).astype(float), len(sample), positions)[1]
    pdf = -np.diff(sf) / np.diff(times)
    return RateTable(times=times, sf=sf, pdf=pdf, hazard=pdf / sf[:-1], method=positions)


def life_table(edges: ArrayLike, counts: ArrayLike) -> RateTable:
    """From the number of failures in each class, until every unit has failed.

    The hazard is for the units alive at a class's start, so a wide class makes it too low. Classes
    after the last failure have none, and are left out.
    """
    times, failed = (
        times_of("edges", edges),
        np.asarray(_checks.floats("counts", counts, _checks.WHOLE)),
    )
    if failed.shape != (len(times) - 1,) or (np.diff(times) <= 0).any():
        raise ModelError(f"edges must rise, and be one more than the counts, not {show(edges)}")
    if not failed.any():
        raise ModelError("there are no data: every count is 0")
    failed = np.trim_zeros(failed, "b")
    times, alive = times[: len(failed) + 1], failed.sum() - np.append(0, np.cumsum(failed))
    rates = failed / np.diff(times)
    return RateTable(
        times=times,
        sf=alive / alive[0],
        pdf=rates / alive[0],
        hazard=rates / alive[:-1],
        method="grouped",
    )


def total_time_on_test(failures: ArrayLike | LifeData) -> TotalTime:
    """The plot is concave for a rising hazard, and convex for a falling one."""
    times = np.append(0, complete_sample(failures, "the total time on test"))
    if not times[-1]:
        raise ModelError("the total time on test is 0, so it cannot be scaled")
    total = np.append(0, np.cumsum(np.arange(len(times) - 1, 0, -1) * np.diff(times)))
    fractions = np.linspace(0, 1, len(times))
    return TotalTime(times=times, fractions=fractions, total_time=total, scaled=total / total[-1])
