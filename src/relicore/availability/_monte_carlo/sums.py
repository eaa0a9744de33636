"""All that is kept of simulated histories.

Counts are whole numbers, and durations are rounded to whole *ticks*, a tiny fixed share of the
horizon. Their sums are exact, so they add up alike in any order, whatever the threads or shards.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore._kernels.simulation.tally import Tally


class Moments(NamedTuple):
    """The sum over histories of a whole number, and of its square."""

    total: int
    squares: int

    def plus(self, other: "Moments") -> "Moments":
        return Moments(self.total + other.total, self.squares + other.squares)


class ComponentSums(NamedTuple):
    """The sums over histories for one component."""

    failures: Moments
    downtime: Moments  # in ticks
    caused: Moments  # the system failures that it caused
    caused_by_failures: int  # the sum of those times all system failures, for their covariance

    def plus(self, other: "ComponentSums") -> "ComponentSums":
        return ComponentSums(
            self.failures.plus(other.failures),
            self.downtime.plus(other.downtime),
            self.caused.plus(other.caused),
            self.caused_by_failures + other.caused_by_failures,
        )


class Histogram(NamedTuple):
    """The bins that are in use, rising, with each one's count and its least and greatest value."""

    bins: Array
    counts: Array
    least: Array
    most: Array

    def plus(self, other: "Histogram") -> "Histogram":
        both = np.hstack([self, other])
        bins, counts, least, most = both[:, np.argsort(both[0])]
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        return Histogram(
            bins[starts],
            np.add.reduceat(counts, starts),
            np.minimum.reduceat(least, starts),
            np.maximum.reduceat(most, starts),
        )


class Sums(NamedTuple):
    """The sums over histories for a system, from which every measure is estimated."""

    histories: int
    down: NDArray[np.int64]  # the histories that are down at each distinct time, rising
    failed: NDArray[np.int64]  # and those that have failed by then
    failures: Moments
    downtime: Moments  # in ticks
    tick: float  # the length of one
    downtimes: Histogram  # of each history's total
    components: tuple[ComponentSums, ...]
    occupancy: NDArray[np.int64]  # [state, time]: the histories there, for a state model
    accounts: tuple[Moments, ...] = ()  # a CostTally's, in its ticks, if one was kept
    periods: tuple[tuple[Moments, ...], ...] = ()  # of downtime, for each division of the horizon

    @staticmethod
    def of(tally: Tally) -> "Sums":
        """Read the sums out of a kernel's tally."""
        system, histogram = tally.system_sums(), Histogram(*tally.histogram().T.copy())
        return Sums(
            int(histogram.counts.sum()),
            *tally.counts_by_time(),
            Moments(*system[:2]),
            Moments(*system[2:]),
            tally.tick,
            histogram,
            tuple(
                ComponentSums(Moments(*row[:2]), Moments(*row[2:4]), Moments(*row[4:6]), row[6])
                for row in tally.component_sums()
            ),
            np.zeros((0, 0), dtype=np.int64),
            periods=_by_period(tally.period_sums()),
        )

    def as_lists(self) -> dict[str, Any]:
        """Return the sums as data for JSON, which keeps every digit of a whole number."""
        arrays = {key: own.tolist() for key, own in self._asdict().items() if hasattr(own, "shape")}
        return {**self._asdict(), **arrays, "downtimes": np.array(self.downtimes).tolist()}

    @staticmethod
    def from_lists(kept: dict[str, Any]) -> "Sums":
        """Rebuild the sums from what `as_lists` gave."""
        counts = {
            key: np.array(kept[key], dtype=np.int64) for key in ("down", "failed", "occupancy")
        }
        return Sums(
            kept["histories"],
            counts["down"],
            counts["failed"],
            Moments(*kept["failures"]),
            Moments(*kept["downtime"]),
            kept["tick"],
            Histogram(*np.array(kept["downtimes"], dtype=float)),
            tuple(
                ComponentSums._make([*map(Moments._make, own[:3]), own[3]])
                for own in kept["components"]
            ),
            counts["occupancy"] if counts["occupancy"].size else np.zeros((0, 0), dtype=np.int64),
            tuple(map(Moments._make, kept["accounts"])),
            _by_period(kept.get("periods", ())),
        )

    def plus(self, other: "Sums") -> "Sums":
        """Return the sums of both sets of histories together."""
        return Sums(
            self.histories + other.histories,
            self.down + other.down,
            self.failed + other.failed,
            self.failures.plus(other.failures),
            self.downtime.plus(other.downtime),
            self.tick,
            self.downtimes.plus(other.downtimes),
            tuple(a.plus(b) for a, b in zip(self.components, other.components, strict=True)),
            self.occupancy + other.occupancy,
            tuple(a.plus(b) for a, b in zip(self.accounts, other.accounts, strict=True)),
            # Sums kept by an earlier release have no periods, and then the total has none.
            tuple(
                tuple(a.plus(b) for a, b in zip(ours, theirs, strict=True))
                for ours, theirs in zip(self.periods, other.periods, strict=False)
            ),
        )


def _by_period(divisions: Iterable[Iterable[Sequence[int]]]) -> tuple[tuple[Moments, ...], ...]:
    return tuple(tuple(map(Moments._make, periods)) for periods in divisions)
