"""Fits to repair histories: Kijima's two models, and the power-law process.

For a given q the virtual ages are known, and each spell of running is a life that was first seen
at the age where it began. So each q gives an ordinary fit to left-truncated data.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from relicore import _checks
from relicore._checks import Array, Domain
from relicore._errors import ModelError
from relicore._kernels.fitting.censored import virtual_ages
from relicore.fitting._data import Spells
from relicore.fitting._estimates import Estimate, figures
from relicore.fitting._families import Family, checked_fixed, family_of
from relicore.fitting._fit import Named
from relicore.fitting._histories import Ends, Histories, Times, histories_of
from relicore.fitting._maximum import maximum
from relicore.fitting._profiles import NoMaximumError, Slice, Surface
from relicore.lifetimes import Lifetime

if TYPE_CHECKING:
    from relicore.availability import Component

_FAMILIES = ("weibull", "lognormal", "gamma", "exponential")
_MAX_Q = Domain("a number above 0, up to 100", lambda x: (x > 0) & (x <= 100))
# Of the log-odds of q. A small q matters to a steep law, and one near 1 to a long history.
_ODDS = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 3.75, 4.5, 5.5, 7, 9, 12, 16, 24, 800])


class RepairableFit(Estimate):
    """Its `lifetime` is that of a new unit, and its `parameters` are that law's."""

    _fields = (*Estimate._fields, "q", "kijima")
    q: float
    kijima: int

    def component(self, *, repair: Lifetime, age: float = 0.0) -> "Component":
        """For a repairable system. `age` is the virtual age at which it starts."""
        from relicore.availability import Component

        return Component(life=self.lifetime, repair=repair, q=self.q, kijima=self.kijima, age=age)


def fit_repairable(
    family: Named,
    failure_times: Times | Histories,
    kijima: int = 2,
    *,
    end: Ends = None,
    fixed: Mapping[str, float] | None = None,
    max_q: float = 1.0,
) -> RepairableFit:
    """The life of a new unit and the repair factor q, from 0 to `max_q`, of Kijima's model 1 or 2.

    The data are `Histories`, or their arguments. `fixed` may hold q, or any parameter of the life.
    """
    chosen, held = checked_fixed(family_of(family), fixed, "q")
    if chosen.name not in _FAMILIES:
        raise ModelError(f"a repair history takes one of {', '.join(_FAMILIES)}, not {chosen.name}")
    if "q" in held and max_q != 1:
        raise ModelError("max_q has no meaning when q is fixed")
    histories, model = (
        histories_of(failure_times, end),
        _checks.whole_number("kijima", kijima, 1, 2),
    )
    surface = _Repairs(chosen, held, histories, model, _checks.number("max_q", max_q, _MAX_Q))
    top = maximum(surface)
    is_bound = top.outer in (0, surface.most)
    reason = (
        f"q is at its bound of {top.outer:g}" if is_bound else "the likelihood is all but flat in q"
    )
    failures, units = len(histories._flat[0]), len(histories.end)
    found = figures(surface, top, len(surface.gaps), None if top.is_regular else reason)
    return RepairableFit(
        **found, failures=failures, units=units, q=top.outer, kijima=model, _data=histories
    )


def fit_power_law(
    failure_times: Times | Histories, *, end: Ends = None, fixed: Mapping[str, float] | None = None
) -> RepairableFit:
    """Minimal repair of a Weibull life: (t/scale)**shape failures are expected by time t."""
    held = checked_fixed(family_of("weibull"), fixed)[1]
    return fit_repairable("weibull", failure_times, 1, end=end, fixed={**held, "q": 1.0})


class _Repairs(Surface):
    outer = "q"

    def __init__(
        self, family: Family, fixed: Mapping[str, float], data: Histories, kijima: int, most: float
    ) -> None:
        super().__init__(family, fixed)
        self.kijima, self.most = kijima, most
        # Each unit's failures, and then the end of its observation.
        times, units, ends = data._flat
        lasts = np.cumsum(np.bincount(units, minlength=len(ends)))
        marks = np.insert(times, lasts, ends)
        is_end = np.insert(np.zeros(len(times), dtype=bool), lasts, True)
        is_first = np.roll(is_end, 1)
        gaps = marks - np.where(is_first, 0, np.roll(marks, 1))
        kept = ~is_end | (gaps > 0)
        self.gaps, self.is_first, self.is_end = gaps[kept], is_first[kept], is_end[kept]
        self._check()

    def _check(self) -> None:
        if self.is_end.all():
            raise NoMaximumError("the likelihood has no finite maximum: there are no failures")
        if not self.gaps.all() and not self.fixed.get("q"):
            raise ModelError(
                "a unit has two failures at one time, which leaves q = 0 with no likelihood; "
                "merge them, or fix q above 0"
            )
        if not self.searches:
            return
        if self.is_first.all():
            raise NoMaximumError("no unit ran after a repair, so the data say nothing of q; fix it")
        if self.family.name == "exponential" or self.fixed.get("shape") == 1:
            raise NoMaximumError("a constant hazard fits alike for every q; fix q")

    def at(self, outer: float) -> Slice:
        before, after = np.empty((2, len(self.gaps)))
        virtual_ages(self.gaps, self.is_first.view(np.uint8), outer, self.kijima, before, after)
        if outer > 1 and (before > 1e11 * self.gaps.max()).any():
            # Ages that grow so far leave no digits for the times between failures.
            return Slice(self, Spells(self.gaps, self.gaps, None, None), constant=-math.inf)
        return Slice(self, Spells(after, np.where(self.is_end, math.inf, after), before, None))

    def grid(self) -> Array:
        odds = np.concatenate([-_ODDS[:0:-1], _ODDS])
        if self.most <= 1:
            return odds
        around_one = 1 + np.concatenate([-np.geomspace(1e-4, 0.3, 8), np.geomspace(1e-4, 1, 9)])
        around_one = around_one[around_one < self.most]
        return np.union1d(odds, np.log(around_one / (self.most - around_one)))

    def outer_at(self, y: float) -> float:
        return self.most / (1 + math.exp(-y)) if y > -700 else 0.0
