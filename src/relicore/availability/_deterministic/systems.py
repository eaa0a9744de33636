"""Chooses a curve for each kind of component, and combines them through the structure."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from relicore import _parallel
from relicore._checks import Array
from relicore._errors import ModelError, show
from relicore._kernels.structures.gradient import gradient as gradient_of_diagram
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


class IndependentComponents:
    def __init__(self, system: RepairableSystem, times: Array, tolerance: float) -> None:
        self.structure = system.structure
        kinds, self.kind_of = _kinds(system)
        self.curves = []
        for number, kind in enumerate(kinds):
            name = system.structure.components[int(np.argmax(self.kind_of == number))]
            curve_type = _curve_type(name, kind, float(times[-1]))
            # The system's error is at most the sum of its components'. Minimal repair can afford
            # the two more digits that a series system gets.
            aim = tolerance / max(
                2 * len(self.kind_of), 100 if curve_type is MinimalRepairCurve else 5
            )
            self.curves.append(curve_type({kind: 1}, times, aim, 10 * tolerance))

    def at(self, times: Array) -> tuple[Snapshot, Array]:
        """The system, and the chance that each component is down."""
        by_component = np.stack([curve(times) for curve in self.curves], axis=2)[:, :, self.kind_of]
        (down, failures), (errors, failure_errors) = by_component
        plain = gradient(self.structure, down)
        worse = gradient(self.structure, np.minimum(down + errors, 1))
        # Where a component is surely down, the error has no room above it.
        spread = np.maximum(worse[1] - plain[1], (plain[2:] * errors).sum(axis=0))
        shifts = abs(worse[2:] - plain[2:])
        system = Snapshot(plain[0], plain[1], spread, plain[2:], shifts, failures, failure_errors)
        return system, down


class SuspendedSeries:
    """One component at a time is down, and every failure is the system's."""

    def __init__(self, system: RepairableSystem, times: Array, tolerance: float) -> None:
        kinds, self.kind_of = _kinds(system)
        aim = tolerance / (100 * len(kinds))
        self.curves = [MinimalRepairCurve(kinds, times, aim, 10 * tolerance)]

    def at(self, times: Array) -> tuple[Snapshot, Array]:
        values, errors = self.curves[0](times)
        down, ones = np.minimum(values[:-1].sum(axis=0), 1), np.ones((1, times.size))
        error = errors[:-1].sum(axis=0)
        system = Snapshot(1 - down, down, error, ones, 0 * ones, values[-1:], errors[-1:])
        return system, self.shared_out(values[:-1])

    def shared_out(self, by_kind: Array) -> Array:
        by_component: Array = (by_kind / self.curves[0].clock.counts[:, None])[self.kind_of]
        return by_component


def _kinds(system: RepairableSystem) -> tuple[Counter[Component], NDArray[np.intp]]:
    """How many there are of each distinct component, and which of those each component is."""
    parts = [component._simplified() for component in system.components.values()]
    kinds = Counter(parts)
    numbers = {kind: number for number, kind in enumerate(kinds)}
    return kinds, np.array([numbers[part] for part in parts])


def gradient(structure: Structure, down: Array) -> Array:
    """Rows: P(up), P(down), and each component's importance, from down[component, point]."""
    diagram, down = structure._diagram, np.ascontiguousarray(down)
    out = np.empty((2 + len(down), down.shape[1]))
    _parallel.run(
        lambda _, start, stop: gradient_of_diagram(diagram, down, start, stop, out),
        range(down.shape[1]),
        grain=max(1, 100_000 // (diagram.size + len(down))),
    )
    return out


def is_series(structure: Structure) -> bool:
    return bool(gradient(structure, np.zeros((len(structure.components), 1)))[2:].all())


def is_independent(system: RepairableSystem) -> bool:
    """A parallel system is down only when nothing is left to suspend."""
    all_down = np.ones((len(system.components), 1))
    return not system.suspend_when_down or bool(gradient(system.structure, all_down)[2:].all())


def repairs_minimally(component: Component, horizon: float) -> bool:
    """Whether its failures are a Poisson process in running time, up to the horizon."""
    if constant_hazard(component.life) is not None:
        return True
    minimal = component._simplified().q == 1 and component.ageing == "operating"
    outlasts = age_at(component.life, np.inf) > component.age + horizon
    return minimal and outlasts and not has_atoms(component.life)


def _curve_type(name: str, component: Component, horizon: float) -> type[Curve]:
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
    most_q = age_at(q, 30) if isinstance(q, Lifetime) else q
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
