"""Estimates, standard errors and confidence intervals from the sums over histories.

There is one class for each kind of statistic. A sample with no spread does not show that there is
none: the event may just be rare. So unless the outcome is `certain`, its standard error is what one
unusual history would have made it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore.availability._monte_carlo.intervals import (
    PLENTY,
    binomial_limits,
    blended,
    effective_count,
    lower_limit,
    student_margin,
    upper_margin,
)
from relicore.availability._monte_carlo.sums import ComponentSums, Histogram, Moments

# Durations are differences of rounded times, so equal ones vary a little: by less than these shares
# of their mean, and of the horizon.
ROUNDING, _CLOCK_ROUNDING = 1e-9, 1e-13
_ROUND_DIGITS = 7  # A quantile that is within rounding of a number this short is taken to be it.


class Estimate(Protocol):
    """What every kind of statistic offers: its values, their standard errors, and limits."""

    @property
    def value(self) -> Array: ...
    @property
    def error(self) -> Array: ...
    def interval(self, tail: float) -> tuple[Array, Array]:
        """Return the lower and upper limits, which each miss the truth with probability `tail`."""


class Proportions(NamedTuple):
    """Probabilities, estimated as the fractions of the histories in which events happened."""

    hits: NDArray[np.int64]  # the histories in which the event happened
    histories: int
    certain: NDArray[np.bool_]  # where all histories must be alike

    @property
    def value(self) -> Array:
        return self.hits / self.histories

    @property
    def error(self) -> Array:
        n = float(self.histories)
        spread = self.hits * (n - self.hits) / n
        return np.sqrt(np.where(spread > 0, spread, 1.0 - self.certain)) / n

    def interval(self, tail: float) -> tuple[Array, Array]:
        hits, misses = self.hits.astype(float), (self.histories - self.hits).astype(float)
        low, high = binomial_limits(hits, misses, tail)
        return np.where(self.certain, self.value, low), np.where(self.certain, self.value, high)


class Means(NamedTuple):
    """The means of totals that are never negative, such as counts, durations and costs."""

    value: Array
    spread: Array  # the standard error that the sample shows, which may be 0
    fallback_error: Array | float  # the one to give in that case
    histories: int
    most: float  # the largest that a history's total could be
    event_size: Callable[[], Array | float]  # what one chance event may add to it, by the model

    @property
    def error(self) -> Array:
        return np.where(self.spread > 0, self.spread, self.fallback_error)

    @property
    def effective_events(self) -> Array:
        """How many large events would give the sample its variance."""
        return effective_count(self.spread, np.maximum(*self._steps()))

    def interval(self, tail: float) -> tuple[Array, Array]:
        n, (fall, rise) = self.histories, self._steps()
        margin, count = student_margin(n, tail) * self.spread, self.effective_events
        lower = lower_limit(self.value, self.spread, fall, n, tail)
        upper = self.value + upper_margin(self.spread, rise, n, tail)
        return (
            np.clip(blended(self.value - margin, lower, count, PLENTY), 0, self.value),
            np.clip(blended(self.value + margin, upper, count, PLENTY), self.value, self.most),
        )

    def _steps(self) -> tuple[Array, Array]:
        """Return how far one unusual history could lower the mean, and how far raise it."""
        n, room = self.histories, self.most - self.value
        event_size = np.where(np.greater(self.fallback_error, 0), self.event_size(), 0.0)
        spread = np.where(self.spread < np.inf, self.spread, 0.0)
        # A sum of rare events has a variance of its mean times their size, so the sample has its
        # own word on how large they are. Near the most, it is the gaps that are rare.
        size, gap = (
            n * spread * (spread / np.where(base > 0, base, np.inf)) for base in (self.value, room)
        )
        rise = np.minimum(np.maximum(event_size, size), room)
        fall = np.minimum(np.where(spread > 0, np.maximum(rise, gap), event_size), self.value)
        return fall / n, rise / n


def means(
    sums: Sequence[Moments],
    n: int,
    certain: bool,
    event_size: Callable[[], Array | float],
    unit: float = 1.0,
    most: float = math.inf,
) -> Means:
    """Estimate the means of counts, or of durations in ticks of this `unit`, up to `most`."""
    fallback_error = 0.0 if certain else (most if most < math.inf else 1.0) / n
    spreads = [error_of_mean(own, n, certain) * unit for own in sums]
    values = [min(own.total / n * unit, most) for own in sums]
    return Means(np.array(values), np.array(spreads), fallback_error, n, most, event_size)


class PerTime(NamedTuple):
    """Totals divided by the time that they cover."""

    total: Means
    duration: Array | float

    @property
    def value(self) -> Array:
        return self._divided(self.total.value)

    @property
    def error(self) -> Array:
        return np.where(self.value < np.inf, self._divided(self.total.error), 0)

    def interval(self, tail: float) -> tuple[Array, Array]:
        low, high = self.total.interval(tail)
        return self._divided(low), self._divided(high)

    def _divided(self, amount: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            rate: Array = np.divide(amount, self.duration, out=0.0 + amount, where=amount > 0)
        return rate


class Complement(NamedTuple):
    """One minus an estimated fraction, such as an availability from an unavailability."""

    fraction: Estimate

    @property
    def value(self) -> Array:
        return 1 - self.fraction.value

    @property
    def error(self) -> Array:
        return self.fraction.error

    def interval(self, tail: float) -> tuple[Array, Array]:
        low, high = self.fraction.interval(tail)
        return 1 - high, 1 - low


class Shares(NamedTuple):
    """The share of the system's failures that each component caused."""

    value: Array
    error: Array
    histories: int
    trials: float  # how many independent failures those seen are worth

    def interval(self, tail: float) -> tuple[Array, Array]:
        """Return binomial limits, for the number of trials that would give the same error."""
        share, error = self.value, self.error
        if not self.trials or not error.any() or self.histories == 1:
            return np.clip(share - error, 0, 1), np.clip(share + error, 0, 1)
        variance = share * (1 - share)
        trials = np.where(variance > 0, np.minimum(variance / error**2, self.trials), self.trials)
        low, high = binomial_limits(share * trials, (1 - share) * trials, tail)
        margin, count = student_margin(self.histories, tail) * error, variance * trials
        return (
            np.maximum(blended(share - margin, low, count, PLENTY), 0),
            np.minimum(blended(share + margin, high, count, PLENTY), 1),
        )


def shares(components: Sequence[ComponentSums], failures: Moments, n: int, certain: bool) -> Shares:
    """Estimate each share as a ratio of two means, with its error by the delta method."""
    total = failures.total
    if not total:
        unknown = np.full(len(components), 0.0 if certain else math.inf)
        return Shares(np.zeros(len(components)), unknown, n, 0.0)
    errors = []
    for _, _, caused, products in components:
        residuals = (
            total**2 * caused.squares
            - 2 * total * caused.total * products
            + caused.total**2 * failures.squares
        )
        errors.append(standard_error(n * residuals, total**4, n, certain) or (not certain) / total)
    values = np.array([c.caused.total / total for c in components])
    return Shares(values, np.array(errors), n, total / burst_size(failures, n))


def burst_size(counts: Moments, n: int) -> float:
    """Return how many events come together: their variance over their mean, and at least 1."""
    return max((n * counts.squares - counts.total**2) / (n * counts.total or 1), 1.0)


def error_of_mean(sums: Moments, n: int, certain: bool) -> float:
    """Return the standard error, or 0 if the histories differ by no more than rounding."""
    error = standard_error(n * sums.squares - sums.total**2, n**2, n, certain)
    return error if error * math.sqrt(n) > ROUNDING * sums.total / n else 0.0


def standard_error(numerator: int, denominator: int, n: int, certain: bool) -> float:
    """Return sqrt(numerator/(denominator*(n - 1))). One history alone shows nothing of it."""
    if n == 1:
        return 0.0 if certain else math.inf
    return math.sqrt(numerator / (denominator * (n - 1)))


class _OrderStatistics(NamedTuple):
    """The values at some ranks, as far as a histogram can tell them."""

    value: Array  # if the values in a bin are evenly spaced
    least: Array
    most: Array


class Quantiles(NamedTuple):
    """Quantiles of a history's total downtime, read from a histogram."""

    levels: Array
    histogram: Histogram
    histories: int
    most: float
    certain: bool

    @property
    def value(self) -> Array:
        return self._tidied(self._ranked(np.ceil(self.levels * self.histories)).value)

    @property
    def error(self) -> Array:
        """The spread of the rank times the slope of the values around it, or half the bin."""
        if self.certain:
            return np.zeros_like(self.levels)
        rank = self.levels * self.histories
        spread = np.sqrt(rank * (1 - self.levels))
        low, high = np.floor(rank - 2 * spread), np.ceil(rank + 2 * spread) + 1
        slope = (self._ranked(high).value - self._ranked(low).value) / (high - low)
        _, least, most = self._ranked(np.ceil(rank))
        error = np.maximum(spread * slope, (most - least) / 2)
        return np.where(error > np.minimum(_CLOCK_ROUNDING * self.most, ROUNDING * most), error, 0)

    def interval(self, tail: float) -> tuple[Array, Array]:
        """Between two order statistics, which holds whatever the distribution."""
        from scipy.stats import binom

        if self.certain:
            return self.value, self.value
        low = np.asarray(binom.ppf(tail, self.histories, self.levels))
        high = np.asarray(binom.isf(tail, self.histories, self.levels)) + 1
        return self._tidied(self._ranked(low).least), self._tidied(self._ranked(high).most)

    def _tidied(self, values: Array) -> Array:
        """Give a sum of fixed durations as the round number that it is, without its rounding."""
        short = np.array([float(f"{value:.{_ROUND_DIGITS}g}") for value in values])
        noise = np.minimum(_CLOCK_ROUNDING * self.most, ROUNDING * values)
        return np.where(abs(short - values) <= noise, short, values)

    def _ranked(self, ranks: Array) -> _OrderStatistics:
        """Return the values at these ranks, which count from 1, with the bounds of their bins."""
        passed = np.cumsum(self.histogram.counts)
        bins = np.minimum(np.searchsorted(passed, ranks), len(passed) - 1)
        _, counts, least, most = (column[bins] for column in self.histogram)
        even = most - (passed[bins] - ranks) / np.maximum(counts - 1, 1) * (most - least)
        return _OrderStatistics._make(
            np.where(ranks < 1, 0.0, np.where(ranks > self.histories, self.most, values))
            for values in (even, least, most)
        )
