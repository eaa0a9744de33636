"""Estimates, standard errors and confidence intervals from the sums over histories.

A sample with no spread does not show that there is none: the event may just be rare. So unless
the outcome is `certain`, its standard error is what one odd history would have made it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore.availability._monte_carlo.sums import ComponentSums, Histogram, Moments


class Estimate(Protocol):
    @property
    def value(self) -> Array: ...
    @property
    def error(self) -> Array: ...
    def interval(self, tail: float) -> tuple[Array, Array]:
        """Bounds that each miss the truth with probability `tail`."""


class Proportions(NamedTuple):
    hits: NDArray[np.int64]
    histories: int
    certain: NDArray[np.bool_]

    @property
    def value(self) -> Array:
        return self.hits / self.histories

    @property
    def error(self) -> Array:
        n = float(self.histories)
        spread = self.hits * (n - self.hits) / n
        return np.sqrt(np.where(spread > 0, spread, 1.0 - self.certain)) / n

    def interval(self, tail: float) -> tuple[Array, Array]:
        """Exact for any count (Clopper and Pearson 1934)."""
        from scipy.special import betainccinv, betaincinv

        hits, misses = self.hits.astype(float), (self.histories - self.hits).astype(float)
        low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), misses + 1, tail), 0.0)
        high = np.where(misses > 0, betainccinv(hits + 1, np.maximum(misses, 1), tail), 1.0)
        return np.where(self.certain, self.value, low), np.where(self.certain, self.value, high)


class Means(NamedTuple):
    value: Array
    error: Array
    histories: int
    most: float  # that the mean could be; the least is 0

    def interval(self, tail: float) -> tuple[Array, Array]:
        margin = student_margin(self.histories, tail) * self.error
        return np.maximum(self.value - margin, 0), np.minimum(self.value + margin, self.most)


def student_margin(histories: int, tail: float) -> float:
    """In standard errors."""
    from scipy.special import stdtrit

    return -float(stdtrit(max(histories - 1, 1), tail))


def means(
    sums: Sequence[Moments], n: int, certain: bool, unit: float = 1.0, most: float = math.inf
) -> Means:
    """Of a count, or of a duration in ticks of this `unit`, which cannot exceed `most`."""
    unseen = 0.0 if certain else (most if most < math.inf else 1.0) / n
    errors = [
        standard_error(n * s.squares - s.total**2, n**2, n, certain) * unit or unseen for s in sums
    ]
    values = [min(s.total / n * unit, most) for s in sums]
    return Means(np.array(values), np.array(errors), n, most)


def shares(components: Sequence[ComponentSums], failures: Moments, n: int, certain: bool) -> Means:
    """Each is a ratio of two means, whose error comes from the delta method."""
    total = failures.total
    if not total:
        unknown = np.full(len(components), 0.0 if certain else math.inf)
        return Means(np.zeros(len(components)), unknown, n, 1.0)
    errors = []
    for _, _, caused, products in components:
        residuals = (
            total**2 * caused.squares
            - 2 * total * caused.total * products
            + caused.total**2 * failures.squares
        )
        errors.append(standard_error(n * residuals, total**4, n, certain) or (not certain) / total)
    return Means(np.array([c.caused.total / total for c in components]), np.array(errors), n, 1.0)


def standard_error(numerator: int, denominator: int, n: int, certain: bool) -> float:
    if n == 1:
        return 0.0 if certain else math.inf
    return math.sqrt(numerator / (denominator * (n - 1)))


class Quantiles(NamedTuple):
    levels: Array
    histogram: Histogram
    histories: int
    most: float
    certain: bool

    @property
    def value(self) -> Array:
        return self._ranked(np.ceil(self.levels * self.histories))[0]

    @property
    def error(self) -> Array:
        """The spread of the rank times the slope of the values around it, or half the bin."""
        if self.certain:
            return np.zeros_like(self.levels)
        rank = self.levels * self.histories
        spread = np.sqrt(rank * (1 - self.levels))
        low, high = np.floor(rank - 2 * spread), np.ceil(rank + 2 * spread) + 1
        slope = (self._ranked(high)[0] - self._ranked(low)[0]) / (high - low)
        _, least, most = self._ranked(np.ceil(rank))
        error: Array = np.maximum(spread * slope, (most - least) / 2)
        return error

    def interval(self, tail: float) -> tuple[Array, Array]:
        """Between two order statistics, which holds whatever the distribution."""
        from scipy.stats import binom

        if self.certain:
            return self.value, self.value
        low = np.asarray(binom.ppf(tail, self.histories, self.levels))
        high = np.asarray(binom.isf(tail, self.histories, self.levels)) + 1
        return self._ranked(low)[1], self._ranked(high)[2]

    def _ranked(self, ranks: Array) -> tuple[Array, ...]:
        """The values of these ranks, from 1, if a bin's are evenly spaced; then bounds on them."""
        passed = np.cumsum(self.histogram.counts)
        bins = np.minimum(np.searchsorted(passed, ranks), len(passed) - 1)
        _, counts, least, most = (column[bins] for column in self.histogram)
        even = most - (passed[bins] - ranks) / np.maximum(counts - 1, 1) * (most - least)
        return tuple(
            np.where(ranks < 1, 0.0, np.where(ranks > self.histories, self.most, values))
            for values in (even, least, most)
        )
