"""Any imperfect repair, as an integral equation over the virtual age.

Let V(s, v) be the transform of the failure rate of a component that starts to run at age v. With
r its running time, R the repair time, and v' the age that the repair leaves,

    V(s, v) = E[exp(-s*r)] + E[exp(-s*(r + R))*V(s, v')].

V is a piecewise polynomial in v that meets this at Lobatto nodes. The same panels serve every s on
a line, so the result is the exact transform of a slightly different process, and inversion does
not magnify the difference.
"""

import math

import numpy as np

from relicore._checks import Array, Complex
from relicore._kernels.lifetimes.quadrature import PANEL_ORDER
from relicore._kernels.solvers.virtual_age import add_cycles, solve_both_ways
from relicore._quadrature import distinct, on_panels, weights_from_moments
from relicore.availability._deterministic.ages import DEGREES, Mesh, factor_rule
from relicore.availability._deterministic.laws import rule_maker
from relicore.availability._model import Component
from relicore.laplace._inverse import TooCostly
from relicore.laplace._windows import Line

MAX_MATRIX_ENTRIES = 1.2e7  # on one line, at 16 bytes each
MAX_WORK = 1e10  # on refinement for one component, in units of about a nanosecond
_PANEL_RADIANS = 18.0


class AgeingEquation:
    def __init__(self, component: Component) -> None:
        self.component = component
        self.q_values, self.q_weights = factor_rule(component)
        self.work, self.tops = 0.0, set[float]()

    def later_failures(self, line: Line, mesh: Mesh, repair: Complex) -> tuple[Complex, Complex]:
        """The transform of the rate of failures after the first, and its error from each panel.

        That error is what the panel's two highest polynomials contribute, weighted by the visits
        to the panel that the transposed equation gives. `repair` is the repair time's transform.
        """
        coefficients, onward = self._one_cycle(line, mesh)
        factors = repair if self.component.ageing == "operating" else np.ones_like(repair)
        start, basis = np.ascontiguousarray((onward[-1] * factors).T), mesh.basis
        visits = start.copy()
        for first in range(0, line.terms, 16):
            solve_both_ways(basis, onward, factors, coefficients, visits, first, first + 16)
        shares = (visits @ basis * coefficients).reshape(line.terms, -1, DEGREES)
        return (start * coefficients).sum(axis=1), shares[..., -2:].sum(axis=2).T

    def _one_cycle(self, line: Line, mesh: Mesh) -> tuple[Complex, Complex]:
        """The equation's first term [point, age], and its second [age, basis function, point].

        The second has one more age, the starting one, and lacks any repair that does not age.
        """
        component, ages = self.component, np.append(mesh.ages, self.component.age)
        edges = self._cycle_edges(line, mesh)
        lives = _at_nodes(rule_maker(component.life).moments(ages, np.zeros_like(ages), edges))
        cycles = on_panels(edges[:-1], edges[1:], PANEL_ORDER)[0].ravel()
        self._charge(line, len(ages), _used(lives))
        aged = self._with_repair(lives, cycles, edges) if component.ageing == "calendar" else lives
        count = max(_used(lives), _used(aged))
        discounts = _discounts(cycles[:count], line).view(float)
        onward = np.zeros((len(ages), len(ages) - 1, 2 * line.terms))
        repair = self.q_values, self.q_weights, component.kijima == 1
        for age, weights, out in zip(ages.tolist(), aged, onward, strict=True):
            add_cycles(age, cycles[:count], weights, discounts, *repair, *mesh, out)
        firsts = (lives[:-1, :count] @ discounts).view(complex)
        return np.ascontiguousarray(firsts.T), onward.view(complex)

    def _charge(self, line: Line, ages: int, cycles: int) -> None:
        """A window's first attempt is always made, so that there is an answer and an error."""
        work = line.terms * ages**3 / 3 + ages * cycles * (3 * line.terms + 40 * len(self.q_values))
        self.work += work + (100 * cycles**2 if self.component.ageing == "calendar" else 0)
        too_large = line.terms * max(ages**2, cycles) > MAX_MATRIX_ENTRIES
        if too_large or (self.work > MAX_WORK and line.top in self.tops):
            raise TooCostly
        self.tops.add(line.top)

    def _cycle_edges(self, line: Line, mesh: Mesh) -> Array:
        """Panels for the ageing in one cycle, on which both exp(-s*c) and V(s, v') are smooth."""
        even, ages = line.edges(_PANEL_RADIANS), mesh.edge_ages
        images = (ages[1:] - ages[0]) / max(self.q_values[-1], 1e-9)
        # V varies with the logarithm of age, so these panels must also shrink toward 0.
        quarterings = max(math.ceil(math.log(even[1] / images[0], 4)), 3)
        graded = even[1] / 4.0 ** np.arange(1, min(quarterings, 60) + 1)
        return distinct(even, graded, images[images < even[-1]])

    def _with_repair(self, lives: Array, cycles: Array, edges: Array) -> Array:
        """Weights for the running time plus the repair time."""
        delays = cycles[: _used(lives)]
        if delays.size * cycles.size > 2 * MAX_MATRIX_ENTRIES:
            raise TooCostly
        shifts = rule_maker(self.component.repair).moments(np.zeros_like(delays), delays, edges)
        return lives[:, : delays.size] @ _at_nodes(shifts)


def _at_nodes(moments: Array) -> Array:
    """Weights at shared nodes that integrate any function that is smooth on each panel."""
    weights = moments @ weights_from_moments(PANEL_ORDER)
    return weights.reshape(len(moments), moments.shape[1] * PANEL_ORDER)


def _used(weights: Array) -> int:
    """How many of the leading columns hold anything."""
    filled = np.flatnonzero(weights.any(axis=0))
    return int(filled[-1]) + 1 if filled.size else 0


def _discounts(times: Array, line: Line) -> Complex:
    """exp(-s*t) as [time, point], from far fewer exponentials."""
    turns = -1j * line.step * times[:, None]
    coarse = np.exp(turns * np.arange(0, line.terms, 16) - line.damping * times[:, None])
    products: Complex = coarse[:, :, None] * np.exp(turns * np.arange(16))[:, None, :]
    return products.reshape(len(times), line.terms)
