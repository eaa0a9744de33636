"""A chain whose rates vary with the calendar, by integrating its forward equations."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Array
from relicore._errors import LimitError, ModelError, show
from relicore.availability._markov.chains import Ageing, Chain, Clock, Matrix, failure_rates

_MAX_WORK = 1e10  # evaluations times transitions
_OVERHEAD = 25_000  # of one evaluation, in transitions
_STIFF = 10_000  # the fastest rate times the horizon, past which an implicit method is quicker
_DENSE_STATES = 100


class ForwardEquations:
    """Of each state's probability, then the mean unavailability and the failures.

    Time is in units of the horizon.
    """

    def __init__(self, chain: Chain, horizon: float) -> None:
        self.chain, self.horizon = chain, horizon
        self.clocks = [clock for clock, _ in chain.varying]
        self.ageing = [clock for clock in self.clocks if isinstance(clock, Ageing)]
        for life, age in self.ageing:
            if life.cumulative_hazard(age + horizon) == np.inf:
                raise ModelError(
                    f"the hazard of {show(life)} becomes infinite before the horizon; use simulate"
                )
        matrices = [chain.constant * horizon, *(pattern for _, pattern in chain.varying)]
        self.terms = [self._operator(matrix, index == 0) for index, matrix in enumerate(matrices)]
        self.stacked = sparse.vstack(self.terms, format="csr")
        self.work, self.work_each = 0, self.stacked.nnz + self.stacked.shape[0] + _OVERHEAD
        self.implicit = self._needs_implicit_method()

    def _needs_implicit_method(self) -> bool:
        count, leaving = len(self.chain.up), -np.array([term.diagonal() for term in self.terms])
        rates = np.array([self._rates(place) for place in np.linspace(0.0137, 0.9991, 20)])
        stiffness = float((rates @ leaving).max())
        # Factorising is affordable for a small chain, or for one that is nearly a line.
        factorable = count <= 300 or (count <= 5000 and self.stacked.nnz < 6 * count)
        if not factorable and 5 * stiffness * self.work_each > _MAX_WORK:
            raise LimitError(
                f"a chain of {count:,} states whose rates vary with time is too stiff to integrate "
                "this far; use a shorter horizon, or simulate"
            )
        return factorable and stiffness > _STIFF

    def solve(self, times: Array, tolerance: float) -> Array:
        """[time, quantity]"""
        places, state = times / self.horizon, np.append(self.chain.start, [0, 0])
        out = np.tile(state, (len(times), 1))
        corners = [(c - age) / self.horizon for life, age in self.ageing for c in life._corners(0)]
        for low, high in pairwise(sorted({0.0, 1.0, *(c for c in corners if 0 < c < 1)})):
            inside = (places > low) & (places <= high)
            begun, state = self._past_onset(low, high, state, places[inside], tolerance)
            wanted = np.union1d(places[inside].clip(begun), [high])
            found = self._integrate(begun, state, wanted, tolerance)
            if not found.success:
                raise LimitError(f"the rates could not be integrated: {found.message} Use simulate")
            out[inside], state = found.y.T[np.searchsorted(wanted, places[inside])], found.y[:, -1]
        return out

    def _integrate(self, begun: float, state: Array, wanted: Array, tolerance: float) -> Any:
        last = float(wanted[-1]) * (1 - 1e-14)  # at the corner itself, a hazard may be infinite

        def slopes(place: float, y: Array) -> Any:
            return self._rates(min(place, last)) @ (self.stacked @ y).reshape(len(self.terms), -1)

        def matrix(place: float, _: Array) -> Any:
            rates = self._rates(min(place, last))
            total: Any = sum(rate * term for rate, term in zip(rates, self.terms, strict=True))
            return total.toarray() if len(state) <= _DENSE_STATES else total

        options: Any = {"method": "Radau", "jac": matrix} if self.implicit else {"method": "DOP853"}
        options |= {"rtol": tolerance, "atol": tolerance * 1e-9, "max_step": 0.005}
        return solve_ivp(slopes, (begun, wanted[-1]), state, t_eval=wanted, **options)

    def _past_onset(
        self, low: float, high: float, state: Array, wanted: Array, tolerance: float
    ) -> tuple[float, Array]:
        """A hazard may start out infinite, so the first sliver of time uses its integral."""
        width = 1e-3 * tolerance * (wanted.min(initial=high) - low)
        while True:
            gains = [width, *(self._gain(clock, low, low + width) for clock in self.clocks)]
            change = sum(
                gain * (term @ state) for gain, term in zip(gains, self.terms, strict=True)
            )
            if np.abs(change).max() < tolerance or width < max(1e-280, 1e-11 * low):
                return low + width, state + change
            width /= 100

    def _gain(self, clock: Clock, low: float, high: float) -> float:
        if not isinstance(clock, Ageing):
            return self._rate(clock, (low + high) / 2) * (high - low)
        ages = clock.age + self.horizon * np.array([low, high])
        return float(np.diff(clock.life.cumulative_hazard(ages))[0])

    def _rates(self, place: float) -> Array:
        self.work += self.work_each
        if self.work > _MAX_WORK:
            raise LimitError("the rates vary too fast for a chain of this size; use simulate")
        return np.array([1.0, *(self._rate(clock, place) for clock in self.clocks)])

    def _rate(self, clock: Clock, place: float) -> float:
        time = float(place) * self.horizon
        if isinstance(clock, Ageing):
            return float(clock.life.hazard(clock.age + time)) * self.horizon
        return (
            _checks.number(f"the rate at time {time:g}", clock(time), NON_NEGATIVE) * self.horizon
        )

    def _operator(self, rates: Matrix, with_downtime: bool) -> Matrix:
        up = self.chain.up
        flow = (rates - sparse.diags_array(rates.sum(axis=1))).T
        totals = sparse.csr_array(np.array([with_downtime * ~up, failure_rates(up, rates)]))
        operator: Matrix = sparse.vstack([flow, totals], format="csr")
        operator.resize(len(up) + 2, len(up) + 2)
        return operator
