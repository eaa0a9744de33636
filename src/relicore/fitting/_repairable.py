"""Fits to repair histories: Kijima's two models, and the power-law process.

For a given q the virtual ages are known, and each spell of running is a life that was first seen
at the age where it began. So each q gives an ordinary fit to left-truncated data.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from relicore import _checks
from relicore._checks import Array, Domain
from relicore._errors import ModelError
from relicore._kernels.fitting.censored import virtual_ages
from relicore.fitting._data import Spells
from relicore.fitting._estimates import Estimate, estimate_fields
from relicore.fitting._families import WIDEST_LOG, Family, checked_fixed, family_of
from relicore.fitting._fit import Named
from relicore.fitting._histories import Ends, Histories, Times, histories_of
from relicore.fitting._maximum import find_maximum
from relicore.fitting._profiles import NoMaximumError, Slice, Surface
from relicore.lifetimes import Lifetime

if TYPE_CHECKING:
    from relicore.availability import Component

_FAMILIES = ("weibull", "lognormal", "gamma", "exponential")
_MAX_Q = Domain("a number above 0, up to 100", lambda x: (x > 0) & (x <= 100))
# The positive half of the grid of the log-odds of q/max_q. It reaches far out, since a small q
# matters to a steep law, and one near 1 to a long history. The last point is the bound itself.
_ODDS = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 3.75, 4.5, 5.5, 7, 9, 12, 16, 24, 800])
_OLDEST = 1e11  # a virtual age, in longest gaps, past which too few digits are left for the gaps


class RepairableFit(Estimate):
    """A model of imperfect repair, fitted to failure histories by maximum likelihood.

    `fit_repairable` and `fit_power_law` return one. Its `lifetime` is that of a new unit.

    Attributes
    ----------
    family : str
        Name of the family, such as "weibull".
    parameters : mapping of str to float
        The arguments of `lifetime`, including any that were fixed.
    standard_errors : mapping of str to float
        Standard error of each parameter in `estimated`.
    estimated : tuple of str
        Names of the rows and columns of `covariance`. It leaves out a fixed parameter, and one that
        has no standard error for a reason given in `notes`.
    covariance : ndarray
        Covariance of the estimates: the inverse of the observed information.
    log_likelihood : float
        Its maximum, with densities in the data's unit of time and no combinatorial constant.
    aicc : float
        Akaike's information criterion, corrected for a small sample; lower is better. Each spell of
        running is one observation. It is infinite if they are too few.
    failures : int
        Number of failures of all the units.
    units : int
        Number of units.
    method : str
        Always "maximum-likelihood".
    notes : tuple of str
        Anything that qualifies the figures, such as an estimate that lies on a bound.
    q : float
        The repair factor: 0 for a perfect repair, and 1 for a minimal one. It is not in
        `parameters`, but is in `estimated` if it has a standard error.
    kijima : {1, 2}
        Which of Kijima's models applies `q`.
    """

    _fields = (*Estimate._fields, "q", "kijima")
    q: float
    kijima: int

    def component(self, *, repair: Lifetime, age: float = 0.0) -> Component:
        """Make a component of a repairable system, with the fitted life and repair factor.

        Parameters
        ----------
        repair : Lifetime
            Time that a repair takes.
        age : float, default 0
            Virtual age at which the component starts.

        Returns
        -------
        relicore.Component
            The component.

        Examples
        --------
        >>> import relicore as rc
        >>> runs = [[90, 160, 205, 250, 280], [110, 170, 230, 265, 310]]
        >>> pump = rc.fitting.fit_power_law(runs).component(repair=rc.Exponential(rate=0.5))
        >>> pump.q
        1.0
        """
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
    """Fit the life of a new unit and the effect of a repair to failure histories.

    A repaired unit behaves like one of a certain *virtual age* (Kijima and Sumita 1986). If it had
    virtual age v and then ran for a time g, its repair leaves it at ``v + q*g`` in Kijima's model
    1, and at ``q*(v + g)`` in model 2. So q = 0 is a perfect repair, and q = 1 a minimal one.

    Parameters
    ----------
    family : type or str
        The Weibull, lognormal, gamma or exponential family, by its class or name. The exponential
        needs a fixed q.
    failure_times : array_like, sequence of array_like, mapping or Histories
        Each unit's running time from new at each of its failures, as for `Histories`.
    kijima : {1, 2}, default 2
        Which model to fit.
    end : float, array_like or mapping, optional
        Running time at which observation ended, for all units or for each. By default, a unit's
        observation ends at its last failure.
    fixed : mapping of str to float, optional
        Values at which to hold "q", or any parameter of the life.
    max_q : float, default 1
        Greatest q to consider, above 0 and up to 100. A q above 1 is a repair that does harm. Only
        if q is not fixed.

    Returns
    -------
    RepairableFit
        The fitted `lifetime` and `q`, with their standard errors.

    Raises
    ------
    NoMaximumError
        If the likelihood has no finite maximum, or the data can say nothing of q, as when no unit
        ran after a repair or the hazard is constant.
    ModelError
        If the histories are invalid, or a unit has two failures at one time and q is not fixed
        above 0.

    See Also
    --------
    fit_power_law : The special case of a Weibull life with minimal repair.
    trend_test : Test whether failures grow more frequent at all.

    Examples
    --------
    >>> import relicore as rc
    >>> runs = [[90, 160, 205, 250, 280], [110, 170, 230, 265, 310]]
    >>> fit = rc.fitting.fit_repairable(rc.Weibull, runs, kijima=2)
    >>> round(fit.lifetime.scale), round(fit.q, 2)
    (115, 0.56)
    """
    chosen, held, model, most = checked_options(family, kijima, fixed, max_q)
    histories = histories_of(failure_times, end)
    surface = RepairSurface(chosen, held, histories, model, most)
    top = find_maximum(surface)
    is_bound = top.outer in (0, surface.most)
    reason = (
        f"q is at its bound of {top.outer:g}" if is_bound else "the likelihood is all but flat in q"
    )
    failures, units = len(histories._flat[0]), len(histories.end)
    found = estimate_fields(surface, top, len(surface.gaps), None if top.is_regular else reason)
    return RepairableFit(
        **found, failures=failures, units=units, q=top.outer, kijima=model, _data=histories
    )


def checked_options(
    family: Named, kijima: object, fixed: object, max_q: object
) -> tuple[Family, dict[str, float], int, float]:
    """The family, its fixed parameters, the number of Kijima's model and the bound on q."""
    chosen, held = checked_fixed(family_of(family), fixed, "q")
    if chosen.name not in _FAMILIES:
        raise ModelError(f"a repair history takes one of {', '.join(_FAMILIES)}, not {chosen.name}")
    most = _checks.number("max_q", max_q, _MAX_Q)
    if "q" in held and most != 1:
        raise ModelError("max_q has no meaning when q is fixed")
    return chosen, held, _checks.whole_number("kijima", kijima, 1, 2), most


def fit_power_law(
    failure_times: Times | Histories, *, end: Ends = None, fixed: Mapping[str, float] | None = None
) -> RepairableFit:
    """Fit the power-law process, which is a Weibull life with minimal repair.

    It expects ``(t/scale)**shape`` failures of a unit by time t. A shape above 1 means that
    failures grow more frequent.

    Parameters
    ----------
    failure_times : array_like, sequence of array_like, mapping or Histories
        Each unit's running time from new at each of its failures, as for `Histories`.
    end : float, array_like or mapping, optional
        Running time at which observation ended, for all units or for each. By default, a unit's
        observation ends at its last failure.
    fixed : mapping of str to float, optional
        Value at which to hold "scale" or "shape".

    Returns
    -------
    RepairableFit
        The fit, in which `q` is 1.

    Raises
    ------
    NoMaximumError
        If the likelihood has no finite maximum, as when nothing failed.
    ModelError
        If the histories or `fixed` are invalid.

    Examples
    --------
    >>> import relicore as rc
    >>> runs = [[90, 160, 205, 250, 280], [110, 170, 230, 265, 310]]
    >>> fit = rc.fitting.fit_power_law(runs, end=320)
    >>> round(fit.lifetime.scale), round(fit.lifetime.shape, 2)
    (142, 1.98)
    """
    held = checked_fixed(family_of("weibull"), fixed)[1]
    return fit_repairable("weibull", failure_times, 1, end=end, fixed={**held, "q": 1.0})


class RepairSurface(Surface):
    """The log-likelihood of repair histories. Its outer parameter is q, from 0 to `most`.

    `gaps` has the length of every spell of running. `is_first` marks those that start with a new
    unit, and `is_end` those that end with the observation rather than with a failure.
    """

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
        if outer > 1 and (before > _OLDEST * self.gaps.max()).any():
            return Slice(self, Spells(self.gaps, self.gaps, None, None), constant=-math.inf)
        return Slice(self, Spells(after, np.where(self.is_end, math.inf, after), before, None))

    def grid(self) -> Array:
        odds = np.concatenate([-_ODDS[:0:-1], _ODDS])
        if self.most <= 1:
            return odds
        # Minimal repair, at q = 1, is then inside the range, and needs a fine grid too.
        around_one = 1 + np.concatenate([-np.geomspace(1e-4, 0.3, 8), np.geomspace(1e-4, 1, 9)])
        around_one = around_one[around_one < self.most]
        return np.union1d(odds, np.log(around_one / (self.most - around_one)))

    def outer_at(self, y: float) -> float:
        return self.most / (1 + math.exp(-y)) if y > -WIDEST_LOG else 0.0
