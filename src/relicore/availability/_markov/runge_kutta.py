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
from relicore.availability._markov.chains import AgeingRate
from relicore.availability._markov.forward import ForwardEquations, is_sliver

_MAX_WORK = 2e10  # Evaluations times transitions may reach this, which takes tens of seconds.
_OVERHEAD = 25_000  # The Python of one evaluation costs as much as this many transitions.
_EVALUATIONS_PER_JUMP = 10  # An explicit method needs about so many to stay stable.
# An implicit method is quicker once the fastest rate times the horizon is past both of these: the
# second for each panel, since after a jump in a rate it too must follow the fastest transitions.
_STIFF, _STIFF_PER_PANEL = 10_000, 200
# Factorising is affordable for a small chain, or for a larger one that is nearly a line.
_SMALL_STATES, _LINE_STATES, _LINE_ENTRIES_PER_STATE = 300, 5000, 6
_DENSE_STATES = 100  # Up to this size, a dense matrix is quicker to factorise.
_ORDER = 12  # Gauss nodes on a panel, which also fix the degree of a fitted rate.
_SINGULAR_START = 1e-12  # A first panel this small a share of the horizon marks an infinite rate.
_INSIDE = 2e-15  # Some roundings of a time, by which a sample keeps clear of a jump at an edge.

# The rates at a place from 0 to 1 across a panel, in units of its width.
PanelRates: TypeAlias = Callable[[float], Array]


class RungeKutta:
    """Integrates the equations by an explicit or an implicit method, and limits the work done."""

    def __init__(self, equations: ForwardEquations) -> None:
        self.equations, self.terms = equations, equations.terms
        self.stacked = sparse.vstack(self.terms, format="csr")
        self.work, self.work_each = 0, self.stacked.nnz + self.stacked.shape[0] + _OVERHEAD
        self.oldest = max(
            (c.age for c in equations.varying if isinstance(c, AgeingRate)), default=0
        )
        edges, (nodes, weights) = equations.edges, gauss_legendre(_ORDER)
        rates = equations.rates(edges[:-1], edges[1:], nodes, weights)
        self.gains = weights @ rates * np.diff(edges)[:, None]  # each rate's integral, by panel
        self.needs_fitting = is_sliver(self.oldest + edges[:-1], self.oldest + edges[1:])
        self.needs_fitting[0] |= edges[1] < _SINGULAR_START * edges[-1]
        leaving = -np.array([term.diagonal() for term in self.terms])
        # On each panel, the expected jumps out of the state that is left fastest.
        self.mean_jumps = [float((gains @ leaving).max()) for gains in self.gains]
        self.implicit = self._needs_implicit_method()

    def _needs_implicit_method(self) -> bool:
        count, stiffness = len(self.equations.up), sum(self.mean_jumps)
        is_line = count <= _LINE_STATES and self.stacked.nnz < _LINE_ENTRIES_PER_STATE * count
        factorable = count <= _SMALL_STATES or is_line
        if not factorable and _EVALUATIONS_PER_JUMP * stiffness * self.work_each > _MAX_WORK:
            raise LimitError(
                f"a chain of {count:,} states whose rates vary with time is too stiff to integrate "
                "this far; use a shorter horizon, or simulate"
            )
        return factorable and stiffness > max(_STIFF, _STIFF_PER_PANEL * len(self.gains))

    def solve(self, times: Array, tolerance: float, floor: float, stride: float) -> Array:
        """Return the quantities as [time, quantity].

        An explicit step may last `stride` times the mean stay in the state that is left fastest.
        """
        state = self.equations.start
        out = np.tile(state, (len(times), 1))
        for panel, (low, high) in enumerate(pairwise(self.equations.edges.tolist())):
            inside = slice(*np.searchsorted(times, [low, high], side="right"))
            asked = (times[inside] - low) / (high - low)
            places = np.union1d(asked, [1])
            rates = (
                self._fitted(low, high) if self.needs_fitting[panel] else self._sampled(low, high)
            )
            options = {"rtol": tolerance, "atol": tolerance * floor}
            if not self.implicit:  # At the edge of stability, values between steps are poor.
                options["max_step"] = stride / max(self.mean_jumps[panel], 1)
            states = self._integrated(rates, state, places, options)
            out[inside], state = states[np.searchsorted(places, asked)], states[-1]
        return out

    def _sampled(self, low: float, high: float) -> PanelRates:
        """Return the rates themselves, seen from inside the panel."""
        width = high - low
        margin = min(_INSIDE * (self.oldest + high), width / 2)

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
        """Carry the state across one panel, and return it at each of `places` from 0 to 1."""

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
        """Return the right-hand side of the equations, and count the work that it takes."""
        self.work += self.work_each
        if self.work > _MAX_WORK:
            raise LimitError("the rates vary too fast for a chain of this size; use simulate")
        slopes: Array = rates @ (self.stacked @ state).reshape(len(self.terms), -1)
        return slopes
