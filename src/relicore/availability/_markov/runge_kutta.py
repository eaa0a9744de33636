"""The forward equations of a large chain, by SciPy's Runge-Kutta methods, a panel at a time."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.integrate import solve_ivp

from relicore._checks import Array
from relicore._errors import LimitError
from relicore._quadrature import gauss_legendre, weights_from_moments
from relicore.availability._markov.chains import Ageing
from relicore.availability._markov.forward import ForwardEquations, is_sliver

_MAX_WORK = 2e10  # evaluations times transitions
_OVERHEAD = 25_000  # of one evaluation, in transitions
_STIFF = 10_000  # the fastest rate times the horizon, past which an implicit method is quicker
_DENSE_STATES = 100
_ORDER = 12

# The rates at a place from 0 to 1 across a panel, in units of its width.
PanelRates: TypeAlias = Callable[[float], Array]


class RungeKutta:
    """Chooses between an explicit and an implicit method, and keeps count of the work done."""

    def __init__(self, equations: ForwardEquations) -> None:
        self.equations, self.terms = equations, equations.terms
        self.stacked = sparse.vstack(self.terms, format="csr")
        self.work, self.work_each = 0, self.stacked.nnz + self.stacked.shape[0] + _OVERHEAD
        self.oldest = max((c.age for c in equations.clocks if isinstance(c, Ageing)), default=0)
        edges, (nodes, weights) = equations.edges, gauss_legendre(_ORDER)
        rates = equations.rates(edges[:-1], edges[1:], nodes, weights)
        self.gains = weights @ rates * np.diff(edges)[:, None]  # each rate's integral, by panel
        self.rough = is_sliver(self.oldest + edges[:-1], self.oldest + edges[1:])
        # The first panel is all but empty if a rate is infinite at time 0.
        self.rough[0] |= edges[1] < 1e-12 * edges[-1]
        leaving = -np.array([term.diagonal() for term in self.terms])
        self.paces = [
            float((gains @ leaving).max()) for gains in self.gains
        ]  # of the fastest state
        self.implicit = self._needs_implicit_method()

    def _needs_implicit_method(self) -> bool:
        count, stiffness = len(self.equations.up), sum(self.paces)
        # Factorising is affordable for a small chain, or for one that is nearly a line.
        factorable = count <= 300 or (count <= 5000 and self.stacked.nnz < 6 * count)
        if not factorable and 10 * stiffness * self.work_each > _MAX_WORK:
            raise LimitError(
                f"a chain of {count:,} states whose rates vary with time is too stiff to integrate "
                "this far; use a shorter horizon, or simulate"
            )
        # After each jump of a rate, an implicit method too must follow the fastest transitions.
        return factorable and stiffness > max(_STIFF, 200 * len(self.gains))

    def solve(self, times: Array, tolerance: float, faint: float, stride: float) -> Array:
        """Return the quantities as [time, quantity].

        An explicit step may last `stride` times the mean stay in the state that is left fastest.
        """
        state = self.equations.start
        out = np.tile(state, (len(times), 1))
        for panel, (low, high) in enumerate(pairwise(self.equations.edges.tolist())):
            inside = slice(*np.searchsorted(times, [low, high], side="right"))
            asked = (times[inside] - low) / (high - low)
            places = np.union1d(asked, [1])
            rates = self._fitted(low, high) if self.rough[panel] else self._sampled(low, high)
            options = {"rtol": tolerance, "atol": tolerance * faint}
            if not self.implicit:  # At the edge of stability, values between steps are poor.
                options["max_step"] = stride / max(self.paces[panel], 1)
            states = self._integrated(rates, state, places, options)
            out[inside], state = states[np.searchsorted(places, asked)], states[-1]
        return out

    def _sampled(self, low: float, high: float) -> PanelRates:
        """Return the rates themselves, seen from inside the panel."""
        width = high - low
        margin = min(2e-15 * (self.oldest + high), width / 2)

        def rates(place: float) -> Array:
            time = min(max(low + float(place) * width, low + margin), high - margin)
            return self.equations.rates_at(time) * width

        return rates

    def _fitted(self, low: float, high: float) -> PanelRates:
        """Return polynomials with the right integrals, for rates that may be noisy or infinite."""
        nodes, weights = gauss_legendre(_ORDER)
        values = self.equations.rates(np.array([low]), np.array([high]), nodes, weights)[0]
        series = weights_from_moments(_ORDER) @ values * (high - low)
        return lambda place: legendre.legval(2 * place - 1, series)

    def _integrated(self, rates: PanelRates, state: Array, places: Array, options: Any) -> Array:
        def slopes(place: float, y: Array) -> Any:
            return self._slopes(rates(place), y)

        def matrix(place: float, _: Array) -> Any:
            total: Any = sum(r * term for r, term in zip(rates(place), self.terms, strict=True))
            return total.toarray() if len(state) <= _DENSE_STATES else total

        options |= {"method": "Radau", "jac": matrix} if self.implicit else {"method": "DOP853"}
        found = solve_ivp(slopes, (0, 1), state, t_eval=places, **options)
        if not found.success:
            raise LimitError(f"the rates could not be integrated: {found.message} Use simulate")
        states: Array = found.y.T
        return states

    def _slopes(self, rates: Array, state: Array) -> Array:
        self.work += self.work_each
        if self.work > _MAX_WORK:
            raise LimitError("the rates vary too fast for a chain of this size; use simulate")
        slopes: Array = rates @ (self.stacked @ state).reshape(len(self.terms), -1)
        return slopes
