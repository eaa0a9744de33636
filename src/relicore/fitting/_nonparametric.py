"""Estimates from life data that assume no family."""

from __future__ import annotations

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
    """An estimate of the reliability that assumes no family of distributions.

    `kaplan_meier` and `nelson_aalen` return one. It is a step function, and each array has an entry
    for each age at which some unit failed.

    Attributes
    ----------
    times : ndarray
        The distinct ages at failure, in rising order.
    at_risk : ndarray
        Number of units under observation just before each age.
    failures : ndarray
        Number of units that failed at each age.
    sf : ndarray
        Estimated reliability just after each age.
    cumulative_hazard : ndarray
        Estimated cumulative hazard, ``-log(sf)``.
    standard_error : ndarray
        Standard error of `sf`.
    lower : ndarray
        Lower confidence limit of `sf`, for each age by itself, taken on ``log(-log(sf))``.
    upper : ndarray
        The upper limit.
    confidence : float
        The confidence level.
    method : {"kaplan-meier", "nelson-aalen"}
        The estimator.
    """

    _fields = (
        *("times", "at_risk", "failures", "sf", "cumulative_hazard", "standard_error"),
        *("lower", "upper", "confidence", "method"),
    )
    times: Array
    at_risk: Array
    failures: Array
    sf: Array
    cumulative_hazard: Array
    standard_error: Array
    lower: Array
    upper: Array
    confidence: float
    method: str

    def at(self, t: ArrayLike) -> Floats:
        """Return the estimated reliability at any age.

        Parameters
        ----------
        t : array_like
            Ages, 0 or more.

        Returns
        -------
        float or ndarray
            The estimate. It is 1 before the first failure, and stays level after the last.

        Examples
        --------
        >>> import relicore as rc
        >>> round(rc.fitting.kaplan_meier([3, 5, 9, 12]).at(6), 3)
        0.5
        """
        steps = np.searchsorted(self.times, _checks.floats("t", t, TIME), side="right")
        return _checks.unwrap(np.append(1, self.sf)[steps])


class LifeTable(Record):
    """The reliability, density and hazard of a complete sample, as a table.

    `empirical` and `life_table` return one.

    Attributes
    ----------
    times : ndarray
        The distinct ages at failure, or the edges of the classes.
    sf : ndarray
        Estimated reliability at each of those times.
    pdf : ndarray
        Estimated density from each time to the next, so it has one entry fewer.
    hazard : ndarray
        That density, divided by the reliability at the start of its span.
    method : str
        Name of the plotting positions, or "grouped" for classes.
    """

    _fields = ("times", "sf", "pdf", "hazard", "method")
    times: Array
    sf: Array
    pdf: Array
    hazard: Array
    method: str


class TotalTimeOnTest(Record):
    """The total time on test (TTT) of a complete sample, at 0 and at each failure.

    `total_time_on_test` returns one. The TTT plot shows `scaled` against `fractions`.

    Attributes
    ----------
    times : ndarray
        0, and then the ages at failure in rising order.
    fractions : ndarray
        Share of the units that have failed by each of those.
    total_time : ndarray
        Sum of all the units' running times up to each.
    scaled : ndarray
        `total_time` as a share of its last value.
    """

    _fields = ("times", "fractions", "total_time", "scaled")
    times: Array
    fractions: Array
    total_time: Array
    scaled: Array

    def at(self, t: ArrayLike) -> Floats:
        """Return the total time on test up to any age.

        Parameters
        ----------
        t : array_like
            Ages, 0 or more.

        Returns
        -------
        float or ndarray
            The sum, over the units, of the lesser of the unit's life and `t`.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.fitting.total_time_on_test([2, 6, 10]).at(4)
        10.0
        """
        return _checks.unwrap(np.interp(_checks.floats("t", t, TIME), self.times, self.total_time))


def kaplan_meier(data: ArrayLike | LifeData, *, confidence: float = 0.95) -> SurvivalCurve:
    """Estimate the reliability by the Kaplan-Meier (product-limit) method.

    The standard error is Greenwood's. A failure is taken to come before a suspension at the same
    age.

    Parameters
    ----------
    data : array_like or LifeData
        Ages at failure, or life data with suspensions, counts and late entry.
    confidence : float, default 0.95
        Confidence level, above 0.5 and below 1.

    Returns
    -------
    SurvivalCurve
        The estimate after each failure, with standard errors and pointwise confidence limits.

    Raises
    ------
    ModelError
        If the data are invalid, or some are left- or interval-censored.

    Examples
    --------
    >>> import relicore as rc
    >>> data = rc.fitting.LifeData([3, 5, 9], right_censored=[4, 12])
    >>> rc.fitting.kaplan_meier(data).sf.round(3).tolist()
    [0.8, 0.533, 0.267]
    """
    times, at_risk, failures = _risk_sets(data, "the Kaplan-Meier estimate")
    with np.errstate(divide="ignore"):
        cumulative = -np.cumsum(np.log1p(-failures / at_risk))
        variance = np.cumsum(failures / (at_risk * (at_risk - failures)))
    return _curve("kaplan-meier", confidence, cumulative, variance, times, at_risk, failures)


def nelson_aalen(data: ArrayLike | LifeData, *, confidence: float = 0.95) -> SurvivalCurve:
    """Estimate the cumulative hazard, and from it the reliability, by the Nelson-Aalen method.

    Each age at failure adds the number of failures divided by the number of units at risk.

    Parameters
    ----------
    data : array_like or LifeData
        Ages at failure, or life data with suspensions, counts and late entry.
    confidence : float, default 0.95
        Confidence level, above 0.5 and below 1.

    Returns
    -------
    SurvivalCurve
        The estimate after each failure, with standard errors and pointwise confidence limits.

    Raises
    ------
    ModelError
        If the data are invalid, or some are left- or interval-censored.

    Examples
    --------
    >>> import relicore as rc
    >>> data = rc.fitting.LifeData([3, 5, 9], right_censored=[4, 12])
    >>> rc.fitting.nelson_aalen(data).cumulative_hazard.round(3).tolist()
    [0.2, 0.533, 1.033]
    """
    times, at_risk, failures = _risk_sets(data, "the Nelson-Aalen estimate")
    cumulative, variance = np.cumsum(failures / at_risk), np.cumsum(failures / at_risk**2)
    return _curve("nelson-aalen", confidence, cumulative, variance, times, at_risk, failures)


def _risk_sets(data: ArrayLike | LifeData, purpose: str) -> tuple[Array, Array, Array]:
    """Return the distinct times of failure, the units at risk at each, and the failures at each."""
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
    method: str, confidence: float, cumulative: Array, variance: Array, *table: Array
) -> SurvivalCurve:
    """Make a curve from a cumulative hazard, its variance, and the arrays of `_risk_sets`."""
    level, alive = Level.of(confidence), cumulative < math.inf
    spread, sf = np.sqrt(np.where(alive, variance, 0)), np.exp(-cumulative)
    factor = np.exp(level.score * spread / cumulative)  # so the interval is on log(-log(sf))
    # Once the estimate is 0 its error is unknown, but survival cannot have risen.
    upper = np.exp(-cumulative / factor)
    upper[~alive] = np.append(1, upper[alive])[-1]
    return SurvivalCurve(
        **dict(zip(("times", "at_risk", "failures"), table, strict=True)),
        sf=sf,
        cumulative_hazard=cumulative,
        standard_error=sf * spread,
        lower=np.exp(-cumulative * factor),
        upper=upper,
        confidence=level.confidence,
        method=method,
    )


def plotting_positions(ranks: Array, units: int, positions: str) -> tuple[Array, Array]:
    """Return the probabilities of failure and of survival that go with these ranks."""
    if _checks.choice("positions", positions, POSITIONS) == "empirical":
        return ranks / units, (units - ranks) / units
    offset = _OFFSETS[positions]
    total = units + 1 - 2 * offset
    return (ranks - offset) / total, (units + 1 - offset - ranks) / total


def empirical(failures: ArrayLike | LifeData, *, positions: str = "blom") -> LifeTable:
    """Tabulate the reliability, density and hazard of a complete sample.

    Tied failures take the last of their ranks. The method follows Morais (2014).

    Parameters
    ----------
    failures : array_like or LifeData
        Ages at failure. Every unit must have been observed from new until it failed.
    positions : {"mean", "median", "blom", "hazen", "empirical"}, default "blom"
        Plotting position: the probability of failure that is given to rank i among n. In the order
        listed, it is i/(n + 1), (i - 0.3)/(n + 0.4), (i - 0.375)/(n + 0.25), (i - 0.5)/n or i/n.

    Returns
    -------
    LifeTable
        The estimates at each distinct age at failure.

    Raises
    ------
    ModelError
        If the data are invalid or censored.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.fitting.empirical([2, 6, 10], positions="mean").sf.tolist()
    [0.75, 0.5, 0.25]
    """
    sample = complete_sample(failures, "an empirical table")
    times, counts = np.unique(sample, return_counts=True)
    sf = plotting_positions(np.cumsum(counts).astype(float), len(sample), positions)[1]
    pdf = -np.diff(sf) / np.diff(times)
    return LifeTable(times=times, sf=sf, pdf=pdf, hazard=pdf / sf[:-1], method=positions)


def life_table(edges: ArrayLike, counts: ArrayLike) -> LifeTable:
    """Tabulate the reliability, density and hazard from failures counted in classes of age.

    Every unit must have failed. The hazard is relative to the units working at the start of a
    class, so a wide class makes it too low. The method follows Morais (2014).

    Parameters
    ----------
    edges : array_like
        Ages that bound the classes, in rising order. There is one more than there are classes.
    counts : array_like of int
        Number of failures in each class.

    Returns
    -------
    LifeTable
        The estimates by class. Classes after the last failure are left out.

    Raises
    ------
    ModelError
        If the edges do not rise, the lengths disagree, or every count is 0.

    Examples
    --------
    >>> import relicore as rc
    >>> table = rc.fitting.life_table([0, 10, 20], [2, 6])
    >>> table.sf.tolist(), table.hazard.round(3).tolist()
    ([1.0, 0.75, 0.0], [0.025, 0.1])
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
    return LifeTable(
        times=times,
        sf=alive / alive[0],
        pdf=rates / alive[0],
        hazard=rates / alive[:-1],
        method="grouped",
    )


def total_time_on_test(failures: ArrayLike | LifeData) -> TotalTimeOnTest:
    """Compute the total time on test (TTT) plot, which shows how the hazard changes with age.

    The plot is near the diagonal for a constant hazard, concave for a rising one, and convex for a
    falling one (Barlow and Campo 1975).

    Parameters
    ----------
    failures : array_like or LifeData
        Ages at failure. Every unit must have been observed from new until it failed.

    Returns
    -------
    TotalTimeOnTest
        The points of the plot.

    Raises
    ------
    ModelError
        If the data are invalid or censored, or every life is 0.

    See Also
    --------
    relicore.plot.total_time_on_test : Draw the plot.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.fitting.total_time_on_test([2, 6, 10]).total_time.tolist()
    [0.0, 6.0, 14.0, 18.0]
    """
    times = np.append(0, complete_sample(failures, "the total time on test"))
    if not times[-1]:
        raise ModelError("the total time on test is 0, so it cannot be scaled")
    total = np.append(0, np.cumsum(np.arange(len(times) - 1, 0, -1) * np.diff(times)))
    fractions = np.linspace(0, 1, len(times))
    return TotalTimeOnTest(
        times=times, fractions=fractions, total_time=total, scaled=total / total[-1]
    )
