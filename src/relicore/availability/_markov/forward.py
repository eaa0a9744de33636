"""The forward equations of a chain whose rates vary, and the panels on which those are smooth."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Array
from relicore._errors import LimitError, ModelError, show
from relicore._quadrature import distinct, just_inside
from relicore.availability._markov.chains import (
    AgeingRate,
    Chain,
    Matrix,
    VaryingRate,
    failure_rates,
)
from relicore.lifetimes._rate_functions import values_of
from relicore.lifetimes._rate_survey import survey
from relicore.lifetimes._smooth_panels import Samples, TooIrregular, smooth_panels

# Where the quantities are in the vector y.
STATES, DOWNTIME, FAILURES = slice(-2), -2, -1

_PROBES = 2**18  # A function is probed this often: every 40 minutes over 20 years.
_LAW_PROBES = 500  # A law needs few, since its cumulative hazard shows what lies between them.
_NEGLIGIBLE = 1e-20  # A feature with fewer expected transitions than this is ignored.
_SLIVER = 1e-6  # Within a step this short beside its time, a time has only ten digits.
_ROUNDING = 1e-14  # A difference of cumulative hazards is good to this share of the larger.


class ForwardEquations:
    """The equations dy/dt = sum(rate(t)*term) @ y, in which the first rate is always 1.

    y holds each state's probability, then the downtime over the horizon, then the failures. No
    solver may step across any of `edges`, which run from 0 to the horizon.
    """

    def __init__(self, chain: Chain, horizon: float) -> None:
        self.up, self.horizon = chain.up, horizon
        self.start = np.append(chain.start, [0, 0])
        shared: dict[object, tuple[VaryingRate, Matrix]] = {}
        for rate, pattern in chain.varying:  # Like components share one rate.
            key = rate if isinstance(rate, AgeingRate) else id(rate)
            shared[key] = rate, (pattern + shared[key][1] if key in shared else pattern)
        self.varying = [rate for rate, _ in shared.values()]
        self.terms = [
            self._operator(chain.constant, 1 / horizon),
            *(self._operator(pattern, 0) for _, pattern in shared.values()),
        ]
        known = distinct(0.0, horizon, np.minimum(chain.corners, horizon))
        self.edges = distinct(known, *(_edges_of(rate, known) for rate in self.varying))

    def rates(self, lows: Array, highs: Array, nodes: Array, weights: Array) -> Array:
        """Return the rates [step, node, term] at the nodes of a rule, from 0 to 1, on each step."""
        columns = [_rates_on(rate, lows, highs, nodes, weights) for rate in self.varying]
        return np.stack([np.ones_like(columns[0]), *columns], axis=-1)

    def rates_at(self, time: float) -> Array:
        """Return the rate of each term at one time."""
        return np.array([1.0, *(_rate_at(rate, time) for rate in self.varying)])

    def _operator(self, rates: Matrix, downtime_rate: float) -> Matrix:
        """Return one term: the transposed generator, with rows for the downtime and failures."""
        up = self.up
        flow = (rates - sparse.diags_array(rates.sum(axis=1))).T
        totals = sparse.csr_array(np.array([downtime_rate * ~up, failure_rates(up, rates)]))
        operator: Matrix = sparse.vstack([flow, totals], format="csr")
        operator.resize(len(up) + 2, len(up) + 2)
        return operator


def is_sliver(lows: Array, highs: Array) -> NDArray[np.bool_]:
    """Return whether each step is so short that the rounding of a time shows within it."""
    return highs - lows < _SLIVER * highs


def _edges_of(rate: VaryingRate, known: Array) -> Array:
    """Return the times that cut a rate into smooth panels, given some that are known."""
    try:
        if isinstance(rate, AgeingRate):
            return _edges_of_law(rate, known)
        _rate_at(rate, float(known[-1]) / 2)  # Text or a truth value would pass in an array.
        return survey(partial(_function_rates, rate), known, _PROBES, _NEGLIGIBLE).edges
    except TooIrregular as reason:
        shown = show(rate.life if isinstance(rate, AgeingRate) else rate)
        raise LimitError(
            f"the rate {shown} is too irregular to follow: {reason}; list the ends of its spells "
            "as the model's corners, or use a shorter horizon"
        ) from None


def _edges_of_law(rate: AgeingRate, known: Array) -> Array:
    """Return the times that cut a hazard into smooth panels, from its corners and its integral."""
    life, age = rate
    oldest = age + known[-1]
    if life._continued_cumulative_hazard(oldest) == np.inf:
        raise ModelError(
            f"the hazard of {show(life)} becomes infinite before the horizon; use simulate"
        )
    if oldest == age:  # The horizon is lost in the rounding of the age.
        return known

    def hazard(ages: Array) -> Array:
        return np.asarray(life._continued_hazard(ages))

    def cumulative(ages: Array) -> Array:
        return np.asarray(life._continued_cumulative_hazard(ages))

    edges = distinct(age + known, life._corners(0).clip(age, oldest))
    # The irrational offset keeps the probes off round ages, where a law may have a corner.
    probes = age + known[-1] * (np.arange(_LAW_PROBES) + 0.5**0.5) / _LAW_PROBES
    panels = smooth_panels(hazard, edges, Samples(probes, hazard(probes)), _NEGLIGIBLE, cumulative)
    return np.clip(panels.edges[:-1] - age, 0, known[-1])


def _rates_on(rate: VaryingRate, lows: Array, highs: Array, nodes: Array, weights: Array) -> Array:
    """Return one rate as [step, node], for a rule whose nodes and weights are on (0, 1)."""
    age, widths = rate.age if isinstance(rate, AgeingRate) else 0.0, highs - lows
    lows, highs = age + lows, age + highs
    times = just_inside(lows[:, None] + widths[:, None] * nodes, lows, highs)
    if not isinstance(rate, AgeingRate):
        return _function_rates(rate, times)
    rates = np.array(rate.life._continued_hazard(times))
    # Beside a corner the hazard may be infinite, so a sliver is given its exact integral.
    if (slivers := np.flatnonzero(is_sliver(lows, highs) | (lows == 0))).size:
        first, last = np.asarray(
            rate.life._continued_cumulative_hazard([lows[slivers], highs[slivers]])
        )
        exact = np.maximum(last - first, 0) / widths[slivers]
        summed = rates[slivers] @ weights
        poor = ~(abs(summed - exact) * widths[slivers] <= _ROUNDING * last)
        shaped = (summed > 0) & (summed < np.inf)
        shapes = np.where(shaped[:, None], rates[slivers] / summed[:, None], 1)
        rates[slivers[poor]] = (shapes * exact[:, None])[poor]
    return rates


def _function_rates(function: Callable[[float], float], times: Array) -> Array:
    """Call a user's function at these times, and refuse a rate that is negative or not finite."""
    rates = values_of(function, times)
    for time in times[~((rates >= 0) & (rates < np.inf))][:1].tolist():
        _rate_at(function, time)
        raise ModelError(
            f"the rate at time {time:g} must be {NON_NEGATIVE.description}, at every call"
        )
    return rates


def _rate_at(rate: VaryingRate, time: float) -> float:
    if isinstance(rate, AgeingRate):
        return float(rate.life._continued_hazard(rate.age + time))
    return _checks.number(f"the rate at time {time:g}", rate(time), NON_NEGATIVE)
