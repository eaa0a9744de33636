"""Integrates a user's hazard function an octave of ages at a time, and tabulates the result.

An octave is a doubling of the age. A rough pass finds the median life. Each octave that matters is
then surveyed for jumps and bumps, most closely where most units fail, and integrated between them.
The work stops when the cumulative hazard is large enough, or the hazard too irregular to follow.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from relicore._checks import Array
from relicore._errors import LimitError, ModelError
from relicore._quadrature import distinct, integrate_many
from relicore._user_code import is_deliberate, refuses
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._hazard_tables import Support, tabulate
from relicore.lifetimes._rate_functions import values_of
from relicore.lifetimes._rate_survey import OVERSAMPLING, survey
from relicore.lifetimes._smooth_panels import TooIrregular

_EARLIEST, _LATEST = 1e-100, 1e100
_OCTAVES = np.geomspace(_EARLIEST, _LATEST, 666)

# Levels of the cumulative hazard.
_UNDERFLOWING = 1e-250  # Below this, the integral is too near underflow to tabulate.
_NEGLIGIBLE = 1e-12  # Below this, features are integrated but not searched for.
_MEDIAN = 0.7  # This is about log(2).
_MOST_FAILED = 10  # Past this, 1 unit in 20,000 is left, and the search is coarser.
_FEW_SURVIVE = 40  # Past this, too few units survive to change any mean.
_REMOTE = 120  # Past this, survival is below 1e-50.
_UNDERFLOW = 750  # Past this, survival is 0.
_LAST_LEVEL = 1e6  # A unit under minimal repair, or a rate in a chain, goes on gathering hazard.

_MAX_PANELS = 40_000  # This bounds the time and the memory.
_AMPLE_PANELS = 4000  # Once survival is remote, the table is not taken past so many.
_EARLY_STRIDE = 8  # Before the search starts, one panel of the table spans so many octaves.

# The search. A spell is sure to be found if it is longer than the gap between probes.
_OCTAVES_BEFORE = 24  # It starts at least so many octaves before the median.
_FINEST_OCTAVES, _SEARCHED_OCTAVES = 7, 22  # These lie before, and to each side of, the median.
_PROBES_FINEST, _PROBES_EARLY, _PROBES_LATE, _PROBES_REMOTE = 2**16, 2**14, 2**12, 2**9
_MIN_PROBES, _MAX_PROBES = 64, 2**21  # These are for one step, which may be part of an octave.
_PULSES_IN_REACH = 2**19  # At an age of more pulse lengths, finding them all is too costly.
_FARTHEST = 1e9  # Once survival is 0, the table is not taken past so many median lives.

# A step that would add more than this amount plus this multiple of the total so far is halved, so
# that the function is not called far past the last level, where it may overflow.
_SOARING_AMOUNT, _SOARING_MULTIPLE = 1e4, 100
_SHORTEST_STEP = 1e-9  # This is relative to the age, and ends that halving at a pole.

_TOLERANCE = 1e-14  # The integral must be well within the table's own tolerance.
_ROUNDING = 1e-15  # A share of a total, or of the median life, that is lost beside it.
_FLOOR = 1e-280  # This keeps a relative tolerance from vanishing where the hazard is 0.
_LEAST_EXPONENT = 1e-3  # If H is a lower power of the age, most units fail before any float.
_START_MARGIN = 1e-11  # Any closer to the start, the distance to it has too few digits.
_AGREEMENT = 1e-7  # The table's continuation must give the hazard to this relative error.
_CHECKED_REACH = 1e6  # It is checked up to this multiple of the table's last age.


class HazardIntegral:
    """The cumulative hazard `totals` at rising `edges`, between which the hazard is smooth."""

    def __init__(self, hazard: Callable[[Any], Any], corners: Array) -> None:
        self.hazard, self.corners = hazard, corners
        self.edges, self.totals = np.array([_EARLIEST]), np.array([self.before_earliest()])
        self.shortest_pulse = np.inf  # of the last octave
        self.cut_short = False  # whether the table ends because the hazard is irregular
        self.search_start, self.median = self.rough_ages()
        early, searched = np.split(
            _OCTAVES, [np.searchsorted(_OCTAVES, self.search_start, side="right")]
        )
        self.integrate(distinct(early, corners[corners < self.search_start]))
        for high in searched:
            if not self.try_to_extend(high):
                break
        if self.totals[-1] < _FEW_SURVIVE:
            raise ModelError(f"this hazard leaves some units working past {_LATEST:g}")

    def rates(self, ages: Array) -> Array:
        found = values_of(self.hazard, ages)
        if (wrong := ~(found >= 0)).any():
            raise ModelError(
                f"hazard must be a number, 0 or more, but is {found[wrong][0]:g} at age "
                f"{ages[wrong][0]:g}"
            )
        return found

    def before_earliest(self) -> float:
        """Return H at the earliest age, taking the hazard before it to be a power of the age."""
        first, second = self.rates(np.array([_EARLIEST, 2 * _EARLIEST]))
        exponent = 1 + np.log2(second / first) if first and second else 1
        if not exponent > _LEAST_EXPONENT:
            raise ModelError("this hazard grows so fast towards age 0 that no unit ever works")
        return float(first * _EARLIEST / exponent)

    def rough_ages(self) -> tuple[float, float]:
        """Estimate from a few samples where the search should start, and the median life."""
        total, search_start, places = self.totals[0], _EARLIEST, np.geomspace(1, 2, 100)[:-1]
        for low in _OCTAVES[:-1]:
            total += low * np.mean(values_of(self.hazard, low * places))
            if not 0 <= total < _MEDIAN:
                break
            search_start = low if total < _NEGLIGIBLE else search_start
        else:  # The samples may have missed every spell, so those that are listed set the scale.
            low = np.median(self.corners) if self.corners.any() else search_start
        octave = max(int(np.searchsorted(_OCTAVES, low)) - _OCTAVES_BEFORE, 0)
        return min(search_start, _OCTAVES[octave]), low

    def probes(self, age: float) -> int:
        """Return how many probes an octave gets. Most go to the ages at which most units fail."""
        if not self.median / 2**_SEARCHED_OCTAVES < age < self.median * 2**_SEARCHED_OCTAVES:
            return _PROBES_REMOTE
        if self.totals[-1] > _MOST_FAILED:
            return _PROBES_LATE
        return _PROBES_FINEST if age > self.median / 2**_FINEST_OCTAVES else _PROBES_EARLY

    def try_to_extend(self, high: float) -> bool:
        """Add the ages up to `high` if they are needed or cheap, and return whether it did."""
        total = self.totals[-1]
        if total > _LAST_LEVEL or (total > _UNDERFLOW and high > _FARTHEST * self.median):
            return False
        costly = self.edges.size > _AMPLE_PANELS or high > _PULSES_IN_REACH * self.shortest_pulse
        if total > _REMOTE and costly:
            self.cut_short = True
            return False
        try:
            self.extend(high)
        except TooIrregular as reason:
            if self.totals[-1] < _FEW_SURVIVE:
                raise LimitError(
                    f"this hazard is too irregular to tabulate by age {high:.3g}, which some units "
                    f"reach: {reason}. List short spells as corners, and make the hazard smooth "
                    "past the ages that matter"
                ) from None
            self.cut_short = True
            return False
        except Exception as error:
            if self.totals[-1] < _UNDERFLOW or not self.is_undefined_at(high, error):
                raise
            return False
        return bool(self.edges[-1] == high)

    def is_undefined_at(self, age: float, error: Exception) -> bool:
        """Return whether an error only shows that the function is not defined so far out."""
        return not is_deliberate(error) or refuses(self.rates, np.array([age]))

    def extend(self, high: float) -> None:
        """Add the ages up to `high`, in smaller steps where the hazard soars."""
        low, total = self.edges[-1], self.totals[-1]
        ages = np.linspace(low, high, 65)[1:]
        gain = np.mean(self.rates(ages)) * (high - low)
        soars = not gain < _SOARING_AMOUNT + _SOARING_MULTIPLE * total
        if soars and high - low > _SHORTEST_STEP * high:
            self.extend((low + high) / 2)
            if self.totals[-1] <= _LAST_LEVEL:
                self.extend(high)
            return
        known = distinct(low, high, self.corners[(self.corners > low) & (self.corners < high)])
        # Pulses often recur, so the probes are close enough to catch the last ones seen.
        for_pulses = min(OVERSAMPLING * (high - low) / self.shortest_pulse, _MAX_PROBES)
        probes = int(max(self.probes(high) * (high - low) / low, for_pulses, _MIN_PROBES))
        found = survey(self.finite_rates, known, probes, _ROUNDING * total + _FLOOR)
        if self.edges.size + found.edges.size > _MAX_PANELS + 2 * known.size:
            raise TooIrregular(f"it has more than {_MAX_PANELS:,} jumps, bends or swings")
        self.integrate(found.edges)
        self.corners = distinct(self.corners, found.corners)
        self.shortest_pulse = found.shortest_pulse

    def finite_rates(self, ages: Array) -> Array:
        rates = self.rates(ages)
        if (infinite := rates == np.inf).any():
            raise ModelError(
                f"hazard must be finite while units survive, but is not at {ages[infinite][0]:g}"
            )
        return rates

    def integrate(self, edges: Array) -> None:
        """Append those of these edges that lie past the last, with their totals."""
        edges = np.append(self.edges[-1], edges[edges > self.edges[-1]])
        gains = self.between(edges[:-1], edges[1:], self.totals[-1:])
        self.edges = np.append(self.edges, edges[1:])
        self.totals = np.append(self.totals, self.totals[-1] + np.cumsum(gains))

    def between(self, lows: Array, highs: Array, floors: Array) -> Array:
        """Integrate the hazard over each span, to a tolerance that is relative to its floor."""
        edges = np.column_stack([lows, highs])
        return integrate_many(lambda _, ages: self.rates(ages), edges, floors + _FLOOR, _TOLERANCE)

    def up_to(self, ages: Array) -> Array:
        """Return the cumulative hazard at ages up to the last edge."""
        before = np.maximum(np.searchsorted(self.edges, ages) - 1, 0)
        totals = self.totals[before]
        found: Array = totals + self.between(self.edges[before], ages, totals)
        return found

    def table(self) -> Array:
        """Return the parameters of the law. Its start joins the corners."""
        start, earliest = self.start()
        self.corners = distinct(self.corners, start)
        early = self.edges < self.search_start
        thinned = self.edges[early][::_EARLY_STRIDE]
        inner = distinct(thinned, self.edges[~early], self.corners, earliest)
        edges = np.unique(np.clip(inner, earliest, self.edges[-1]))
        if not self.cut_short:
            return tabulate(self.up_to, Support(start, np.inf, 0), edges)
        return tabulate(self.continued, Support(start, np.inf, 0), np.append(edges, 2 * edges[-1]))

    def continued(self, ages: Array) -> Array:
        """Continue the integral at the mean hazard so far, since the last may be far from usual."""
        end = self.edges[-1]
        totals: Array = self.up_to(np.minimum(ages, end)) * np.maximum(ages / end, 1)
        return totals

    def start(self) -> tuple[float, float]:
        """Return the start of the support, and the first age to tabulate.

        The start is 0, unless the hazard is 0 for a time that is not negligible.
        """
        first = int(np.searchsorted(self.totals, _UNDERFLOWING))
        low, high = self.edges[max(first - 1, 0)], self.edges[first]
        median = self.edges[int(np.searchsorted(self.totals, _MEDIAN))]
        if first == 0 or self.totals[first - 1] > 0 or high < _ROUNDING * median:
            return 0.0, high
        while (middle := (low + high) / 2) not in (low, high):
            failing = self.rates(np.array([middle]))[0] > 0
            low, high = (low, middle) if failing else (middle, high)
        self.edges, self.totals = (
            np.insert(self.edges, first, low),
            np.insert(self.totals, first, 0),
        )
        self.corners = self.corners[abs(self.corners - low) > _START_MARGIN * low]
        return low, low * (1 + _START_MARGIN)

    def agrees_until(self, life: Lifetime) -> float:
        """Return how far the power of age that continues the table still gives the hazard."""
        reached = float(self.edges[-1])
        if self.cut_short:
            return reached
        for ages in np.split(reached * np.geomspace(1, _CHECKED_REACH, 2**13), 2**7):
            try:
                rates = self.rates(ages)
            except Exception as error:
                if not self.is_undefined_at(ages[-1], error):
                    raise
                break
            if not np.allclose(life.hazard(ages), rates, rtol=_AGREEMENT, atol=0):
                break
            reached = float(ages[-1])
        return reached
