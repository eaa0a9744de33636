"""The downtime and failures of one component, or of a suspended series system, at any time."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relicore._caching import cached_property
from relicore._checks import Array, Complex
from relicore.availability._deterministic import first_failures, minimal
from relicore.availability._deterministic.ages import Mesh, first_mesh
from relicore.availability._deterministic.laws import (
    RULE_ERROR,
    age_at,
    has_corners,
    hazard_gathered,
    hazard_in_spells,
    transform_on,
)
from relicore.availability._deterministic.running_clock import RunningClock
from relicore.availability._model import Component
from relicore.availability._quantities import constant_hazard
from relicore.laplace._inverse import Goal, Inverse, TooCostly
from relicore.laplace._windows import Line, Window

if TYPE_CHECKING:
    from relicore.availability._deterministic.ageing import AgeingEquation

_EARLIEST = 1e-290  # a transform would overflow for times before this
_SHORT_SPELL, _LONG_SPELL = 0.03, 0.15  # as shares of the age at which one comes


class Curve:
    """Called with times, gives [0 or 1, row, time]: values and their errors.

    The rows are the chance that each kind of component is down, then the expected failures.
    """

    def __init__(
        self, kinds: Mapping[Component, int], times: Array, absolute: float, relative: float
    ) -> None:
        """The errors aimed at apply at `times`, which rise, and on average up to the last."""
        self.clock, self.horizon = RunningClock(kinds), float(times[-1])
        self.component = self.clock.kinds[0]
        self.goal = Goal(
            times[self.clock.failed_by(times) > 0],
            np.array([[absolute]] * len(kinds) + [[math.inf]]),
            relative,
        )
        self.calm = min(map(_typical_cycle, kinds))
        self.kinked = any(has_corners(c.life, c.age) or has_corners(c.repair) for c in kinds)

    def __call__(self, times: Array) -> Array:
        failed = self.clock.failed_by(times)  # it bounds the chance of being down, and is often 0
        out = np.zeros((2, len(self.goal.absolute), times.size))
        live = (failed > 0) & (times > _EARLIEST)
        out[0, :, ~live] = failed[~live, None] / self.clock.counts.size
        out[..., live] = self.evaluate(times[live]) if live.any() else 0
        out[1] += RULE_ERROR * abs(out[0])
        out[:, :-1] = np.minimum(out[:, :-1], failed)
        return np.maximum(out, 0)

    def evaluate(self, times: Array) -> Array:
        return self._inverse(times)

    def solve(self, line: Line) -> Window:
        """On one line. If the curve is kinked, that leaves out what `known` gives."""
        raise NotImplementedError

    def known(self, times: Array) -> Array:
        return first_failures.first_failure(self.clock, times)

    @cached_property
    def _inverse(self) -> Inverse:
        known = self.known if self.kinked else None
        return Inverse(self.solve, self.horizon, self.goal, self.calm, known)


class MarkovCurve(Curve):
    """Both laws are exponential."""

    def evaluate(self, times: Array) -> Array:
        failure, repair = (
            constant_hazard(law) or 0 for law in (self.component.life, self.component.repair)
        )
        total = failure + repair
        down = failure / total * -np.expm1(-total * times)
        failures = failure / total * (repair * times + down)
        return np.array([[down, failures], np.zeros((2, times.size))])


class RenewalCurve(Curve):
    """Every repair leaves the same age, so failures after the first are a renewal process."""

    def solve(self, line: Line) -> Window:
        life, age = self.component.life, self.component.age
        first, repair = transform_on(line, life, age), transform_on(line, self.component.repair)
        later = first if self.component.kijima == 1 or not age else transform_on(line, life)
        rate = first.value / (later.complement + later.value * repair.complement)
        if self.kinked:
            rate *= later.value * repair.value
        return _window(line, rate[None], repair.complement[None])


class MinimalRepairCurve(Curve):
    def solve(self, line: Line) -> Window:
        return _window(line, *minimal.transforms(self.clock, self.horizon, self._pasts, line))

    def known(self, times: Array) -> Array:
        later = (
            first_failures.later_failures(self.clock, self._pasts[1:], times)
            if self._pasts[1:]
            else 0
        )
        return super().known(times) + later

    @cached_property
    def _pasts(self) -> list[first_failures.Past]:
        return first_failures.short_pasts(self.clock) if self.kinked else []


class AgeingCurve(Curve):
    def solve(self, line: Line) -> Window:
        """Splits the panels of age that cause the most error, until little is left."""
        repair = transform_on(line, self.component.repair)
        complement = repair.complement[None]
        first = transform_on(line, self.component.life, self.component.age).value
        mesh = self._meshes.get(line.top) or first_mesh(
            self.component, self._equation.q_values, line.top
        )
        later, defects = self._equation.later_failures(line, mesh, repair.value)
        spells = partial(hazard_in_spells, self.component.life, self.component.age + line.top)
        # Polynomials in age spread out the burst of failures that a spell brings, and its error.
        caution = 4 if spells(_LONG_SPELL) else 1
        while True:
            self._meshes[line.top] = mesh
            window = _window(line, (first + later)[None], complement)
            errors = caution * _errors_by_panel(line, defects, complement)
            allowed = np.maximum(self.goal.allowed(window.values), 10 * window.floor)
            shares = (errors / (allowed + window.truncation + 1e-300)).max(axis=(1, 2))
            if shares.sum() <= 1:
                break
            mesh = mesh.split(
                shares > min(shares.max() / 2, max(1 / len(shares), shares.max() / 100))
            )
            try:
                later, defects = self._equation.later_failures(line, mesh, repair.value)
            except TooCostly:
                break
        if self.kinked:
            window = _window(line, later[None], complement)
        # A short spell can lie between the nodes in age, and then no polynomial's terms show it.
        # So all that it could add to the chance of being down, and to each life, counts as error.
        doubt = spells(_SHORT_SPELL) * np.array([[1], [1 + window.values[1].max()]])
        return window._replace(floor=window.floor + errors.sum(axis=0) + doubt)

    @cached_property
    def _equation(self) -> "AgeingEquation":
        from relicore.availability._deterministic.ageing import AgeingEquation  # it imports SciPy

        return AgeingEquation(self.component)

    @cached_property
    def _meshes(self) -> dict[float, Mesh]:
        return {}


def _window(line: Line, rates: Complex, complements: Complex) -> Window:
    """From the transforms of each kind's failure rate, and one minus that of its repair time."""
    return Window.of(line, np.vstack([rates * complements, rates.sum(axis=0)]) / line.points)


def _errors_by_panel(line: Line, defects: Complex, repair: Complex) -> Array:
    """[panel, row, time]. Each is its largest nearby, since a defect may pass through 0."""
    both = np.stack([defects * repair, defects], axis=1) / line.points
    sizes = abs(Window.of(line, both.reshape(-1, line.terms)).values)
    starts = np.linspace(0, sizes.shape[1], 7).astype(int)
    spread = np.repeat(np.maximum.reduceat(sizes, starts[:-1], axis=1), np.diff(starts), axis=1)
    # Collocation folds the missing degrees back in as several terms of the same size. Next to
    # age 0, where the series may shrink slowly, there are more of them.
    errors: Array = 6 * spread.reshape(len(defects), 2, -1)
    errors[0] *= 3
    return errors


def _typical_cycle(component: Component) -> float:
    """Before this much time has passed, failures cannot have settled into a rhythm."""
    life, age = component.life, component.age
    running = min(age_at(life, hazard_gathered(life, age) + 1) - age, age_at(life, 1))
    return max(running, 0.0) + age_at(component.repair, 1)
