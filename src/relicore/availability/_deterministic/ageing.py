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
from relicore._kernels.solvers.virtual_age import add_cycles, solve_with_adjoint
from relicore._quadrature import distinct, on_panels, weights_from_moments
from relicore.availability._deterministic.ages import DEGREES, Mesh, factor_rule
from relicore.availability._deterministic.laws import rule_maker
from relicore.availability._model import Component
from relicore.laplace._inverse import TooCostly
from relicore.laplace._windows import Line

MAX_MATRIX_ENTRIES = 1.2e7  # One line may have so many, at 16 bytes each.
MAX_WORK = 1e10  # One component's refinement may take this much, in units of about a nanosecond.
_PANEL_RADIANS = 18.0  # The highest frequency turns by this much across a panel of cycle times.
_LEAST_Q = 1e-9  # It stands in for q = 0, by which ages would be divided.
_LEAST_GRADED, _MAX_GRADED = 3, 60  # So many panels shrink toward 0, each a quarter of the last.
_POINTS = 16  # So many points of a line are handled together. It divides every line's length.


class AgeingEquation:
    """One component's integral equation, with a count of the work that has been spent on it."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.q_values, self.q_weights = factor_rule(component)
        self.work, self.tops = 0.0, set[float]()

    def later_failures(self, line: Line, mesh: Mesh, repair: Complex) -> tuple[Complex, Complex]:
        """Return the transform of the rate of failures after the first, and each panel's error.

        That error is what the panel's two highest polynomials contribute, weighted by the visits to
        the panel that the transposed equation gives. `repair` is the repair time's transform.
        """
        coefficients, onward = self._one_cycle(line, mesh)
        factors = repair if self.component.ageing == "operating" else np.ones_like(repair)
        start, basis = np.ascontiguousarray((onward[-1] * factors).T), mesh.basis
        visits = start.copy()
        for first in range(0, line.terms, _POINTS):
            solve_with_adjoint(basis, onward, factors, coefficients, visits, first, first + _POINTS)
        shares = (visits @ basis * coefficients).reshape(line.terms, -1, DEGREES)
        return (start * coefficients).sum(axis=1), shares[..., -2:].sum(axis=2).T

    def _one_cycle(self, line: Line, mesh: Mesh) -> tuple[Complex, Complex]:
        """Return the equation's first term and its second, which is the kernel of the integral.

        The first is [point, age], and the second [age, basis function, point]. The second has one
        more age, the starting one, and lacks any repair time that does not age the component.
        """
        component, ages = self.component, np.append(mesh.ages, self.component.age)
        edges = self._cycle_edges(line, mesh)
        lives = _at_nodes(rule_maker(component.life).moments(ages, np.zeros_like(ages), edges))
        cycles = on_panels(edges[:-1], edges[1:], PANEL_ORDER)[0].ravel()
        self._count_work(line, len(ages), _used(lives))
        aged = self._with_repair(lives, cycles, edges) if component.ageing == "calendar" else lives
        count = max(_used(lives), _used(aged))
        discounts = _discounts(cycles[:count], line).view(float)
        onward = np.zeros((len(ages), len(ages) - 1, 2 * line.terms))
        repair = self.q_values, self.q_weights, component.kijima == 1
        for age, weights, out in zip(ages.tolist(), aged, onward, strict=True):
            add_cycles(age, cycles[:count], weights, discounts, *repair, *mesh, out)
        firsts = (lives[:-1, :count] @ discounts).view(complex)
        return np.ascontiguousarray(firsts.T), onward.view(complex)

    def _count_work(self, line: Line, ages: int, cycles: int) -> None:
        """Add a solution's work to the total, and raise TooCostly if it is past a limit.

        A window's first attempt is allowed whatever the total, so that there is an answer and an
        error.
        """
        work = line.terms * ages**3 / 3 + ages * cycles * (3 * line.terms + 40 * len(self.q_values))
        self.work += work + (100 * cycles**2 if self.component.ageing == "calendar" else 0)
        too_large = line.terms * max(ages**2, cycles) > MAX_MATRIX_ENTRIES
        if too_large or (self.work > MAX_WORK and line.top in self.tops):
            raise TooCostly
        self.tops.add(line.top)

    def _cycle_edges(self, line: Line, mesh: Mesh) -> Array:
        """Return panels for the ageing c in one cycle, on which exp(-s*c) and V are smooth."""
        even, ages = line.edges(_PANEL_RADIANS), mesh.edge_ages
        images = (ages[1:] - ages[0]) / max(self.q_values[-1], _LEAST_Q)
        # V varies with the logarithm of age, so these panels must also shrink toward 0.
        quarterings = max(math.ceil(math.log(even[1] / images[0], 4)), _LEAST_GRADED)
        graded = even[1] / 4.0 ** np.arange(1, min(quarterings, _MAX_GRADED) + 1)
        return distinct(even, graded, images[images < even[-1]])

    def _with_repair(self, lives: Array, cycles: Array, edges: Array) -> Array:
        """Turn weights for the running time into weights for the running time plus the repair."""
        delays = cycles[: _used(lives)]
        if delays.size * cycles.size > 2 * MAX_MATRIX_ENTRIES:
            raise TooCostly
        shifts = rule_maker(self.component.repair).moments(np.zeros_like(delays), delays, edges)
        return lives[:, : delays.size] @ _at_nodes(shifts)


def _at_nodes(moments: Array) -> Array:
    """Turn Legendre moments into weights at shared nodes, which integrate any smooth function."""
    weights = moments @ weights_from_moments(PANEL_ORDER)
    return weights.reshape(len(moments), moments.shape[1] * PANEL_ORDER)


def _used(weights: Array) -> int:
    """Return how many of the leading columns hold anything."""
    filled = np.flatnonzero(weights.any(axis=0))
    return int(filled[-1]) + 1 if filled.size else 0


def _discounts(times: Array, line: Line) -> Complex:
    """Return exp(-s*t) as [time, point], from products of far fewer exponentials."""
    turns = -1j * line.step * times[:, None]
    coarse = np.exp(turns * np.arange(0, line.terms, _POINTS) - line.damping * times[:, None])
    products: Complex = coarse[:, :, None] * np.exp(turns * np.arange(_POINTS))[:, None, :]
    return products.reshape(len(times), line.terms)
