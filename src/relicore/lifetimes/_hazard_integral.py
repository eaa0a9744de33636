"""Integrates a user's hazard function an octave of ages at a time, and tabulates the result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from relicore._checks import Array
from relicore._errors import LimitError, ModelError
from relicore._quadrature import distinct
from relicore._user_code import is_deliberate, refuses
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._hazard_tables import Support, integrate_many, tabulate
from relicore.lifetimes._rate_functions import values_of
from relicore.lifetimes._rate_survey import survey
from relicore.lifetimes._smooth_panels import TooIrregular

_EARLIEST, _LATEST = 1e-100, 1e100
_OCTAVES = np.geomspace(_EARLIEST, _LATEST, 666)

# Levels of the cumulative hazard.
_FAINT = 1e-12  # Below this, features are integrated but not searched for.
_SPENT = 40  # Past this, too few units survive to change any mean.
_REMOTE = 120  # Past this, survival is below 1e-50.
_UNDERFLOW = 750  # Past this, survival is 0.
_LAST_LEVEL = 1e6  # A unit under minimal repair, or a rate in a chain, goes on gathering hazard.

_MAX_PANELS = 40_000
_AMPLE_PANELS = 4000  # Once survival is remote, the table is not taken past so many.


class HazardIntegral:
    """The cumulative hazard `totals` at rising `edges`, between which the hazard is smooth."""

    def __init__(self, hazard: Callable[[Any], Any], corners: Array) -> None:
        self.hazard, self.corners = hazard, corners
        self.edges, self.totals = np.array([_EARLIEST]), np.array([self.before_earliest()])
        self.shortest_pulse = np.inf  # of the last octave
        self.cut_short = False  # whether the table ends because the hazard is irregular
        self.faint, self.median = self.rough_ages()
        early, searched = np.split(_OCTAVES, [np.searchsorted(_OCTAVES, self.faint, side="right")])
        self.integrate(distinct(early, corners[corners < self.faint]))
        for high in searched:
            if not self.try_to_extend(high):
                break
        if self.totals[-1] < _SPENT:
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
        """There the hazard is taken to be a power of the age."""
        first, second = self.rates(np.array([_EARLIEST, 2 * _EARLIEST]))
        exponent = 1 + np.log2(second / first) if first and second else 1
        if not exponent > 1e-3:
            raise ModelError("this hazard grows so fast towards age 0 that no unit ever works")
        return float(first * _EARLIEST / exponent)

    def rough_ages(self) -> tuple[float, float]:
        """Estimate from a few samples where the search should start, and the median life."""
        total, faint, places = self.totals[0], _EARLIEST, np.geomspace(1, 2, 100)[:-1]
        for low in _OCTAVES[:-1]:
            total += low * np.mean(values_of(self.hazard, low * places))
            if not 0 <= total < 0.7:
                break
            faint = low if total < _FAINT else faint
        else:  # The samples may have missed every spell, so those that are listed set the scale.
            low = np.median(self.corners) if self.corners.any() else faint
        return min(faint, _OCTAVES[max(int(np.searchsorted(_OCTAVES, low)) - 24, 0)]), low

    def probes(self, age: float) -> int:
        """Return how many probes an octave gets. Most go to the ages at which most units fail."""
        if not self.median / 2**22 < age < self.median * 2**22:
            return 2**9
        if self.totals[-1] > 10:
            return 2**12
        return 2**16 if age > self.median / 2**7 else 2**14

    def try_to_extend(self, high: float) -> bool:
        """Add the ages up to `high` if they are needed or cheap, and return whether it did."""
        total = self.totals[-1]
        if total > _LAST_LEVEL or (total > _UNDERFLOW and high > 1e9 * self.median):
            return False
        dear = self.edges.size > _AMPLE_PANELS or high > 2**19 * self.shortest_pulse
        if total > _REMOTE and dear:
            self.cut_short = True
            return False
        try:
            self.extend(high)
        except TooIrregular as reason:
            if self.totals[-1] < _SPENT:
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
        soars = not np.mean(self.rates(ages)) * (high - low) < 1e4 + 100 * total
        if soars and high - low > 1e-9 * high:
            self.extend((low + high) / 2)
            if self.totals[-1] <= _LAST_LEVEL:
                self.extend(high)
            return
        known = distinct(low, high, self.corners[(self.corners > low) & (self.corners < high)])
        # Pulses often recur, so the probes are close enough to catch the last ones seen.
        for_pulses = min(1.1 * (high - low) / self.shortest_pulse, 2**21)
        probes = int(max(self.probes(high) * (high - low) / low, for_pulses, 64))
        found = survey(self.finite_rates, known, probes, 1e-15 * total + 1e-280)
        if self.edges.size + found.edges.size > _MAX_PANELS + 2 * known.size:
            raise TooIrregular(f"it has more than {_MAX_PANELS:,} jumps, bends or swings")
        self.integrate(found.edges)
        self.corners = distinct(self.corners, found.corners)
        self.shortest_pulse = found.shortest_pulse

    def finite_rates(self, ages: Array) -> Array:
        rates = self.rates(ages)
        if (endless := rates == np.inf).any():
            raise ModelError(
                f"hazard must be finite while units survive, but is not at {ages[endless][0]:g}"
            )
        return rates

    def integrate(self, edges: Array) -> None:
        """Append those of these edges that lie past the last, with their totals."""
        edges = np.append(self.edges[-1], edges[edges > self.edges[-1]])
        gains = self.between(edges[:-1], edges[1:], self.totals[-1:])
        self.edges = np.append(self.edges, edges[1:])
        self.totals = np.append(self.totals, self.totals[-1] + np.cumsum(gains))

    def between(self, lows: Array, highs: Array, floors: Array) -> Array:
        edges = np.column_stack([lows, highs])
        return integrate_many(lambda _, ages: self.rates(ages), edges, floors + 1e-280, 1e-14)

    def up_to(self, ages: Array) -> Array:
        before = np.maximum(np.searchsorted(self.edges, ages) - 1, 0)
        totals = self.totals[before]
        found: Array = totals + self.between(self.edges[before], ages, totals)
        return found

    def table(self) -> Array:
        """Return the parameters of the law. Its start joins the corners."""
        start, earliest = self.start()
        self.corners = distinct(self.corners, start)
        faint = self.edges < self.faint
        inner = distinct(self.edges[faint][::8], self.edges[~faint], self.corners, earliest)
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
        first = int(np.searchsorted(self.totals, 1e-250))
        low, high = self.edges[max(first - 1, 0)], self.edges[first]
        median = self.edges[int(np.searchsorted(self.totals, 0.7))]
        if first == 0 or self.totals[first - 1] > 0 or high < 1e-15 * median:
            return 0.0, high
        while (middle := (low + high) / 2) not in (low, high):
            failing = self.rates(np.array([middle]))[0] > 0
            low, high = (low, middle) if failing else (middle, high)
        self.edges, self.totals = (
            np.insert(self.edges, first, low),
            np.insert(self.totals, first, 0),
        )
        self.corners = self.corners[abs(self.corners - low) > 1e-11 * low]
        return low, low * (1 + 1e-11)

    def agrees_until(self, life: Lifetime) -> float:
        """Return how far the power of age that continues the table still gives the hazard."""
        reached = float(self.edges[-1])
        if self.cut_short:
            return reached
        for ages in np.split(reached * np.geomspace(1, 1e6, 2**13), 2**7):
            try:
                rates = self.rates(ages)
            except Exception as error:
                if not self.is_undefined_at(ages[-1], error):
                    raise
                break
            if not np.allclose(life.hazard(ages), rates, rtol=1e-7, atol=0):
                break
            reached = float(ages[-1])
        return reached
