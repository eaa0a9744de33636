"""The unavailability and expected failures of a component, or a suspended series, at any time.

There is one subclass of `Curve` for each kind of repair. All but the Markov one work out a
transform on a line, and leave it to `laplace` to choose the lines and invert them.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relicore._caching import cached_property
from relicore._checks import Array, Complex
from relicore.availability._deterministic import first_failures, minimal
from relicore.availability._deterministic.ages import Mesh, first_mesh
from relicore.availability._deterministic.laws import (
    RULE_ERROR,
    age_at,
    has_corners,
    hazard_in_spells,
    initial_cumulative_hazard,
    transform_on,
)
from relicore.availability._deterministic.running_clock import RunningClock
from relicore.availability._model import Component
from relicore.availability._quantities import constant_hazard
from relicore.laplace._inverse import Goal, Inverse, TooCostly
from relicore.laplace._windows import Line, Window

if TYPE_CHECKING:
    from relicore.availability._deterministic.ageing import AgeingEquation

_EARLIEST = 1e-290  # A transform would overflow for times before this.
# The lengths of spells in a hazard, as shares of the age at which they come. A short one can lie
# between the nodes in age. A long one is seen, but the polynomials spread out the burst of failures
# that it brings, and so understate its error.
_SHORT_SPELL, _LONG_SPELL = 0.03, 0.15
_SPELL_CAUTION = 4  # The errors are multiplied by this to make up for that.
_FLOOR_MARGIN = 10  # Panels are not split to get closer than this to the error of rounding.
_SPLIT_RANGE = 100  # A panel whose error is this much less than the worst one's is left alone.
# Collocation folds the missing degrees back in as several terms of the same size. Next to age 0,
# where the series may shrink slowly, there are more of them.
_ALIASED_TERMS, _FIRST_PANEL_FACTOR = 6, 3
_STRETCHES = 6  # A window is cut into so many, and an error is the largest in its stretch.


class CurveValues(NamedTuple):
    """Two arrays [row, time]. The rows are each kind's unavailability, then the expected failures.

    A kind's row is the sum over its components.
    """

    values: Array
    errors: Array


class Curve:
    """A function of time that gives the unavailability and expected failures, with their errors."""

    def __init__(
        self, kinds: Mapping[Component, int], times: Array, absolute: float, relative: float
    ) -> None:
        """Aim at these errors at `times`, which rise, and on average up to the last of them."""
        self.clock, self.horizon = RunningClock(kinds), float(times[-1])
        self.component = self.clock.kinds[0]
        self.goal = Goal(
            times[self.clock.failed_by(times) > 0],
            np.array([[absolute]] * len(kinds) + [[math.inf]]),
            relative,
        )
        self.typical_cycle = min(map(_typical_cycle, kinds))
        self.kinked = any(has_corners(c.life, c.age) or has_corners(c.repair) for c in kinds)

    def __call__(self, times: Array) -> CurveValues:
        failed = self.clock.failed_by(times)  # It bounds the chance of being down, and may be 0.
        out = np.zeros((2, len(self.goal.absolute), times.size))  # the values, then the errors
        live = (failed > 0) & (times > _EARLIEST)
        out[0, :, ~live] = failed[~live, None] / self.clock.counts.size
        out[..., live] = self.evaluate(times[live]) if live.any() else 0
        out[1] += RULE_ERROR * abs(out[0])
        out[:, :-1] = np.minimum(out[:, :-1], failed)
        return CurveValues(*np.maximum(out, 0))

    def evaluate(self, times: Array) -> Array:
        """Return the values and then the errors, at times by which a failure is possible."""
        return self._inverse(times)

    def solve(self, line: Line) -> Window:
        """Invert the transform on one line. If the curve is kinked, leave out the `known` part."""
        raise NotImplementedError

    def known(self, times: Array) -> Array:
        """Return the part of a kinked curve that is worked out in time, as [row, time]."""
        return first_failures.first_failure(self.clock, times)

    @cached_property
    def _inverse(self) -> Inverse:
        known = self.known if self.kinked else None
        return Inverse(self.solve, self.horizon, self.goal, self.typical_cycle, known)


class MarkovCurve(Curve):
    """A component whose life and repair are both exponential, which has a closed form."""

    def evaluate(self, times: Array) -> Array:
        failure, repair = (
            constant_hazard(law) or 0 for law in (self.component.life, self.component.repair)
        )
        total = failure + repair
        down = failure / total * -np.expm1(-total * times)
        failures = failure / total * (repair * times + down)
        return np.array([[down, failures], np.zeros((2, times.size))])


class RenewalCurve(Curve):
    """A component that every repair leaves at the same age, so that its failures renew it."""

    def solve(self, line: Line) -> Window:
        life, age = self.component.life, self.component.age
        first, repair = transform_on(line, life, age), transform_on(line, self.component.repair)
        later = first if self.component.kijima == 1 or not age else transform_on(line, life)
        rate = first.value / (later.complement + later.value * repair.complement)
        if self.kinked:
            rate *= later.value * repair.value
        return _window(line, rate[None], repair.complement[None])


class MinimalRepairCurve(Curve):
    """Components that are repaired minimally and age on one running clock."""

    def solve(self, line: Line) -> Window:
        return _window(line, *minimal.transforms(self.clock, self.horizon, self._histories, line))

    def known(self, times: Array) -> Array:
        later = (
            first_failures.later_failures(self.clock, self._histories[1:], times)
            if self._histories[1:]
            else 0
        )
        return super().known(times) + later

    @cached_property
    def _histories(self) -> list[first_failures.RepairHistory]:
        return first_failures.short_histories(self.clock) if self.kinked else []


class AgeingCurve(Curve):
    """A component with any other imperfect repair, by an integral equation over virtual age."""

    def solve(self, line: Line) -> Window:
        """Solve the equation, and split the panels of age with most error until little is left."""
        repair = transform_on(line, self.component.repair)
        complement = repair.complement[None]
        first = transform_on(line, self.component.life, self.component.age).value
        mesh = self._meshes.get(line.top) or first_mesh(
            self.component, self._equation.q_values, line.top
        )
        later, defects = self._equation.later_failures(line, mesh, repair.value)
        spells = partial(hazard_in_spells, self.component.life, self.component.age + line.top)
        caution = _SPELL_CAUTION if spells(_LONG_SPELL) else 1
        while True:
            self._meshes[line.top] = mesh
            window = _window(line, (first + later)[None], complement)
            errors = caution * _errors_by_panel(line, defects, complement)
            allowed = np.maximum(self.goal.allowed(window.values), _FLOOR_MARGIN * window.floor)
            shares = (errors / (allowed + window.truncation + 1e-300)).max(axis=(1, 2))
            if shares.sum() <= 1:
                break
            worst = shares.max()
            mesh = mesh.split(shares > min(worst / 2, max(1 / len(shares), worst / _SPLIT_RANGE)))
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
    """Invert the transforms of each kind's failure rate, given one minus that of its repair time.

    A kind is down if it has failed and the repair is not over, and the failures are the integral of
    the rates. Both give a division by s.
    """
    return Window.of(line, np.vstack([rates * complements, rates.sum(axis=0)]) / line.points)


def _errors_by_panel(line: Line, defects: Complex, repair: Complex) -> Array:
    """Return the error that each panel of age causes, as [panel, row, time].

    Each is its largest value nearby, since a defect may pass through 0.
    """
    both = np.stack([defects * repair, defects], axis=1) / line.points
    sizes = abs(Window.of(line, both.reshape(-1, line.terms)).values)
    starts = np.linspace(0, sizes.shape[1], _STRETCHES + 1).astype(int)
    spread = np.repeat(np.maximum.reduceat(sizes, starts[:-1], axis=1), np.diff(starts), axis=1)
    errors: Array = _ALIASED_TERMS * spread.reshape(len(defects), 2, -1)
    errors[0] *= _FIRST_PANEL_FACTOR
    return errors


def _typical_cycle(component: Component) -> float:
    """Return about one life plus one repair, before which failures cannot fall into a rhythm."""
    life, age = component.life, component.age
    first_life = age_at(life, initial_cumulative_hazard(life, age) + 1) - age
    running = min(first_life, age_at(life, 1))
    return max(running, 0.0) + age_at(component.repair, 1)
