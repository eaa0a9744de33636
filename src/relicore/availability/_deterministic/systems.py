"""Chooses a curve for each kind of component, and combines them through the structure."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicore import _parallel
from relicore._checks import Array
from relicore._errors import ModelError, show
from relicore._kernels.structures.gradient import gradient
from relicore.availability._deterministic.curves import (
    AgeingCurve,
    Curve,
    MarkovCurve,
    MinimalRepairCurve,
    RenewalCurve,
)
from relicore.availability._deterministic.laws import age_at, has_atoms
from relicore.availability._deterministic.totals import Snapshot
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._quantities import constant_hazard
from relicore.lifetimes import Lifetime
from relicore.structures import Structure

# How much more accurate than the system's tolerance a curve must be. Minimal repair is cheap, and
# can afford two more digits.
_MARGIN, _MINIMAL_MARGIN = 5, 100
_RELATIVE_FACTOR = 10  # A curve's relative error may be this many times the absolute tolerance.
_NODES_PER_THREAD = 100_000  # Less work than this does not repay starting a thread.
_UNLIKELY_Q = 30  # A random q exceeds its value at this cumulative hazard with probability 1e-13.


class SystemProbabilities(NamedTuple):
    """A structure at several points, given each component's chance of being down at each."""

    up: Array
    down: Array
    importances: Array  # [component, point]: the Birnbaum importances


class IndependentComponents:
    """A system whose components fail and are repaired without regard to each other."""

    def __init__(self, system: RepairableSystem, times: Array, tolerance: float) -> None:
        self.structure = system.structure
        kinds, self.kind_of = _kinds(system)
        self.curves = []
        for number, kind in enumerate(kinds):
            name = system.structure.components[int(np.argmax(self.kind_of == number))]
            curve_type = _curve_type(name, kind, float(times[-1]))
            # The system's error is at most the sum of its components'.
            margin = _MINIMAL_MARGIN if curve_type is MinimalRepairCurve else _MARGIN
            aim = tolerance / max(2 * len(self.kind_of), margin)
            self.curves.append(curve_type({kind: 1}, times, aim, _RELATIVE_FACTOR * tolerance))

    def at(self, times: Array) -> tuple[Snapshot, Array]:
        """Return the system at these times, and the chance that each component is down."""
        by_component = np.stack([curve(times) for curve in self.curves], axis=2)[:, :, self.kind_of]
        (down, failures), (errors, failure_errors) = by_component
        found = system_probabilities(self.structure, down)
        worse = system_probabilities(self.structure, np.minimum(down + errors, 1))
        # Where a component is surely down, the error has no room above it.
        spread = np.maximum(worse.down - found.down, (found.importances * errors).sum(axis=0))
        shifts = abs(worse.importances - found.importances)
        system = Snapshot(
            found.up, found.down, spread, found.importances, shifts, failures, failure_errors
        )
        return system, down


class SuspendedSeries:
    """A series system in which one component at a time is down, and every failure is an outage."""

    def __init__(self, system: RepairableSystem, times: Array, tolerance: float) -> None:
        kinds, self.kind_of = _kinds(system)
        aim = tolerance / (_MINIMAL_MARGIN * len(kinds))
        self.curves = [MinimalRepairCurve(kinds, times, aim, _RELATIVE_FACTOR * tolerance)]

    def at(self, times: Array) -> tuple[Snapshot, Array]:
        """Return the system at these times, and the chance that each component is down."""
        values, errors = self.curves[0](times)
        down, ones = np.minimum(values[:-1].sum(axis=0), 1), np.ones((1, times.size))
        error = errors[:-1].sum(axis=0)
        system = Snapshot(1 - down, down, error, ones, 0 * ones, values[-1:], errors[-1:])
        return system, self.shared_out(values[:-1])

    def shared_out(self, by_kind: Array) -> Array:
        """Divide each kind's row equally among its components."""
        by_component: Array = (by_kind / self.curves[0].clock.counts[:, None])[self.kind_of]
        return by_component


def _kinds(system: RepairableSystem) -> tuple[Counter[Component], NDArray[np.intp]]:
    """Count each kind of component, and return also the number of each component's kind."""
    parts = [component._simplified() for component in system.components.values()]
    kinds = Counter(parts)
    numbers = {kind: number for number, kind in enumerate(kinds)}
    return kinds, np.array([numbers[part] for part in parts])


def system_probabilities(structure: Structure, down: Array) -> SystemProbabilities:
    """Evaluate the structure's decision diagram, from the unavailabilities [component, point]."""
    diagram, down = structure._diagram, np.ascontiguousarray(down)
    out = np.empty((2 + len(down), down.shape[1]))
    _parallel.run(
        lambda _, start, stop: gradient(diagram, down, start, stop, out),
        range(down.shape[1]),
        grain=max(1, _NODES_PER_THREAD // (diagram.size + len(down))),
    )
    return SystemProbabilities(up=out[0], down=out[1], importances=out[2:])


def is_series(structure: Structure) -> bool:
    """Return whether the failure of any one component brings the system down."""
    all_up = np.zeros((len(structure.components), 1))
    return bool(system_probabilities(structure, all_up).importances.all())


def is_independent(system: RepairableSystem) -> bool:
    """Return whether no component is ever suspended.

    That is so of a parallel system too, which is down only when nothing is left to suspend.
    """
    if not system.suspend_when_down:
        return True
    all_down = np.ones((len(system.components), 1))
    return bool(system_probabilities(system.structure, all_down).importances.all())


def repairs_minimally(component: Component, horizon: float) -> bool:
    """Return whether its failures are a Poisson process in running time, up to the horizon."""
    if constant_hazard(component.life) is not None:
        return True
    minimal = component._simplified().q == 1 and component.ageing == "operating"
    outlasts = age_at(component.life, np.inf) > component.age + horizon
    return minimal and outlasts and not has_atoms(component.life)


def _curve_type(name: str, component: Component, horizon: float) -> type[Curve]:
    """Choose the cheapest curve that fits the component, or raise ModelError if none does."""
    life, repair, q = component.life, component.repair, component.q
    if constant_hazard(life) is not None and constant_hazard(repair) is not None:
        return MarkovCurve
    if life.cdf(0.0) > 0 or (has_atoms(life) and (q != 0 or has_atoms(repair))):
        raise ModelError(
            f"the life of {show(name)} ends at set times, so its availability jumps in a way that "
            "no transform follows; use simulate"
        )
    if q == 0:
        return RenewalCurve
    if repairs_minimally(component, horizon):
        return MinimalRepairCurve
    most_q = age_at(q, _UNLIKELY_Q) if isinstance(q, Lifetime) else q
    kept = most_q >= 1 or component.kijima == 1
    wears_out = (most_q > 1 and component.kijima == 2) or (
        kept and age_at(life, np.inf) <= component.age + max(most_q, 1) * horizon
    )
    if wears_out and repair.ppf(1.0) == 0:
        raise ModelError(
            f"{show(name)} is repaired instantly but may be left ever older, so its failures could "
            "be countless; give its repair a duration, or use simulate"
        )
    return AgeingCurve
