"""The heuristic of Assis Leite (1990), as published. It is not optimal, and can miss a target.

Phase 1 buys reliability in instalments, each for the part with the greatest *selection factor*:
the relative gain in the part's own reliability that an instalment would buy.
Phase 2, from Aggarwal (1977), steps onto the target along the gradient and ignores cost.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from relicore import _checks
from relicore._checks import NON_NEGATIVE, POSITIVE, Array, Domain
from relicore._errors import LimitError, ModelError, show, suggestion
from relicore._kernels.structures.gradient import gradient
from relicore._results import Record, Rows
from relicore.allocation._curves import TINY, Continuous
from relicore.allocation._exact import gap, goal_of
from relicore.allocation._goal import Design, Goal
from relicore.allocation._option_tables import Catalogue
from relicore.allocation._problem import Allocation, Problem

# The trace is kept in memory, so both its steps and its values for single parts are limited.
MAX_STEPS, MAX_TRACE = 20_000, 20_000_000
_TIE = 1e-9  # values within this share are tied, since like parts can differ by rounding
_NEAR = 1e-12  # to the target, which phase 2 can approach for ever
_LEAST_SHORTFALL = 2e-16  # about the spacing of floats below 1, so that a step changes something
_MAX_PHASE_TWO_STEPS = 2000  # a safeguard, since each step closes most of what is left
_FLAT = 1e-12  # a cost that rises by less than this share of an instalment gives no usable factor
_DEFAULT_MOVES = 4  # instalments for each part, out of the budget above the cheapest design
_INSTALMENTS_PER_PART = 10  # with no budget, this many make up the mean part's least cost
# The inverse rule narrows its range 128-fold so many times, which reaches the precision of a float.
_INVERSE_ROUNDS, _INVERSE_POINTS = 8, 129
_SHIFT = Domain("a number above 0 and at most 0.1", lambda x: (x > 0) & (x <= 0.1))
_RULES = ("chord", "tangent", "inverse")


class Step(Record):
    """One iteration of the heuristic of Assis Leite (1990), and the design after it.

    The ``trace`` of an `Allocation` from ``method="assis-leite"`` is a sequence of these.

    Attributes
    ----------
    phase : int
        0 for the start, 1 for an instalment, and 2 for a step along the gradient.
    moved : sequence of str
        The parts whose reliability changed.
    frozen : sequence of str
        The parts that were to move, but were stopped by the budget or a bound.
    spent : float
        The rise in cost in this step.
    cost : float
        The total cost of the design.
    system_reliability : float
        The probability that the system works.
    system_unreliability : float
        The probability that it fails, computed directly.
    reliabilities : mapping of str to float
        The reliability of each part.
    costs : mapping of str to float
        The cost of each part.
    factors : mapping of str to float
        Each part's selection factor, which is the relative gain in its reliability that one
        instalment buys. It is 0 if the part can go no further, and is not updated in phase 2.
    sensitivities : mapping of str to float
        The Birnbaum importance of each part.
    """

    _fields = (
        *("phase", "moved", "frozen", "spent", "cost", "system_reliability"),
        *("system_unreliability", "reliabilities", "costs", "factors", "sensitivities"),
    )
    phase: int
    moved: list[str]
    frozen: list[str]
    spent: float
    cost: float
    system_reliability: float
    system_unreliability: float
    reliabilities: Mapping[str, float]
    costs: Mapping[str, float]
    factors: Mapping[str, float]
    sensitivities: Mapping[str, float]


class Settings(NamedTuple):
    """The keyword arguments that `allocate` accepts for this method."""

    step: float | None = None  # the instalment
    moves: float | None = None  # or else how many each part should get from the budget
    start: Mapping[str, float] | None = None
    factor_at: Mapping[str, float] | None = None  # where a part's first factor is taken
    shift: float = 0.05  # from a curve's minimum, where its slope is 0
    from_minima: bool = False  # the shift moves only the first factor, and not the start
    rule: str = "chord"
    overshoot: float = 0.0  # of an instalment, below which the chord rule does not pull back
    pin: bool = False  # a part that would pass its bound stops there, and phase 1 goes on
    phase2: bool = True
    pooled: bool = False  # in phase 2 a group is one variable


def assis_leite(
    problem: Problem, target: float | None, budget: float, settings: Mapping[str, Any]
) -> Allocation:
    run = _Run(problem, target, budget, _checked(settings))
    if run.within.allows(run.design):
        run.phase_one()
        if run.settings.phase2 and target is not None:
            run.phase_two(target)
    if not run.within.allows(run.design):
        status = "target-missed" if run.within.allows(problem.cheapest) else "infeasible"
    else:
        status = "feasible" if target is None or run.is_met else "target-missed"
    known: dict[str, Any] = {"trace": run.trace}
    if target is not None:
        known["lower_bound"] = bound = min(problem.cheapest.cost, run.design.cost)
        known["gap"] = gap(run.design.cost, bound) if status == "feasible" else None
    return problem.result(run.design, status, "assis-leite", **known)


def _checked(given: Mapping[str, Any]) -> Settings:
    for key in given.keys() - Settings._fields:
        raise ModelError(f"'assis-leite' has no {show(key)}; {suggestion(key, Settings._fields)}")
    if "step" in given and "moves" in given:
        raise ModelError("give step, or moves from which it follows, but not both")
    checked = dict(given)
    domains = {"step": POSITIVE, "moves": POSITIVE, "shift": _SHIFT, "overshoot": NON_NEGATIVE}
    for key in given.keys() & domains:
        checked[key] = _checks.number(key, given[key], domains[key])
    for key in given.keys() & {"from_minima", "pin", "phase2", "pooled"}:
        checked[key] = _checks.flag(key, given[key])
    if (
        _checks.choice("rule", given.get("rule", "chord"), _RULES) != "chord"
        and "overshoot" in given
    ):
        raise ModelError("overshoot applies only to the rule 'chord'")
    return Settings(**checked)


def _stated(problem: Problem, field: str, given: object) -> dict[int, float]:
    """Check reliabilities that are given by name for some curves, and return them by choice."""
    if not isinstance(given, Mapping):
        raise ModelError(f"{field} must map names to reliabilities, not {show(given)}")
    owners = dict(zip(problem.names, problem.system.owners.tolist(), strict=True))
    values: dict[int, float] = {}
    for name, value in given.items():
        choice = owners[_checks.choice(f"a name in {field}", name, owners)]
        if not isinstance(curve := problem.curves[choice], Continuous):
            raise ModelError(f"{field} has {show(name)}, but a catalogue starts at its cheapest")
        r = _checks.number(f"{field}[{show(name)}]", value, curve._domain)
        if values.setdefault(choice, r) != r:
            raise ModelError(f"{field} gives {show(name)} another value than the rest of its group")
    return values


class _Run:
    """One run of the heuristic, with its present design and its trace so far."""

    def __init__(
        self, problem: Problem, target: float | None, budget: float, settings: Settings
    ) -> None:
        self.problem, self.settings, self.budget = problem, settings, budget
        self.goal = None if target is None else goal_of(problem, target, 0)
        self.within = Goal.within(budget, 0)
        self.curves = {n: c for n, c in enumerate(problem.curves) if isinstance(c, Continuous)}
        self.design = problem.cheapest
        first_at = self._start()
        self.step = self._instalment()
        self.factors = np.array([self._factor(n, first_at[n]) for n in range(len(first_at))])
        self.trace: list[Step] = []
        self._record(0, self.design, [])

    def _start(self) -> Array:
        """Set the starting design, and return the value at which each first factor is taken."""
        problem, settings = self.problem, self.settings
        start = _stated(problem, "start", {} if settings.start is None else settings.start)
        at = _stated(problem, "factor_at", {} if settings.factor_at is None else settings.factor_at)
        values, shifted = self.design.values.copy(), self.design.values.copy()
        for choice, curve in self.curves.items():
            if curve.cheapest > curve.bounds[0]:
                shifted[choice] = min((1 + settings.shift) * curve.cheapest, curve.bounds[1])
        if not (settings.from_minima or self.is_met) and self.within.allows(
            problem.design(shifted)
        ):
            values = shifted.copy()
        values[list(start)] = shifted[list(start)] = list(start.values())
        shifted[list(at)] = list(at.values())
        self.design = problem.design(values)
        return shifted

    def _instalment(self) -> float:
        if self.settings.step is not None:
            return self.settings.step
        parts, least = len(self.problem.names), self.problem.cheapest.cost
        if self.budget < math.inf:
            return max(self.budget - least, TINY) / (
                (self.settings.moves or _DEFAULT_MOVES) * parts
            )
        if self.settings.moves is not None or (self.curves and not least):
            raise ModelError("without a budget to share out, give the instalment as step")
        return least / (_INSTALMENTS_PER_PART * parts) or 1.0

    def _factor(self, choice: int, value: float) -> float:
        """Return the relative gain in the part's reliability that an instalment buys."""
        offer = self.problem.offers[choice]
        if value >= offer.ends[1]:
            return 0.0
        if isinstance(offer, Catalogue):
            (_, r, cost), (_, next_r, next_cost) = offer.at(value), offer.at(value + 1)
            slope = (next_cost - cost) / (next_r - r) / self.problem.system.sizes[choice]
            return float(self.step / max(r * slope, TINY))
        slope = offer.curve._slopes(np.array([value]))[0]
        if not value * slope > _FLAT * self.step:
            name = self.problem.names[np.argmax(self.problem.system.owners == choice)]
            raise ModelError(
                f"the heuristic needs a rising cost and a reliability above 0, which {show(name)} "
                f"lacks at {value:.6g}; give it another start, or use the method 'auto'"
            )
        return float(self.step / (value * slope))

    @property
    def is_met(self) -> bool:
        if self.goal is None or not self.goal.allows(self.design):
            return False
        reached = self.problem.system.reliability(self.design.working)
        return not self.curves or reached >= (self.goal.target or 0)

    def phase_one(self) -> None:
        while not self.is_met and self.factors.max() > 0:
            tied = np.flatnonzero(self.factors >= self.factors.max() * (1 - _TIE))
            importance = np.zeros(len(self.factors))
            np.maximum.at(importance, self.problem.system.owners, self._sensitivities())
            chosen = tied[importance[tied] >= importance[tied].max() * (1 - _TIE)].tolist()
            before = self.design
            frozen = [n for n in chosen if n not in self.curves and not self._advance(n)]
            curves = [n for n in chosen if n in self.curves]
            going = not curves or self.is_met or self._buy(curves)
            if frozen or self.design is not before:
                self._record(1, before, frozen)
            if not going:
                return

    def _advance(self, choice: int) -> bool:
        """Move a catalogue to its next option or, if that breaks the budget, freeze it for good."""
        moved = self.design.changed(self.problem.system, {choice: self.design.values[choice] + 1})
        if not self.within.allows(moved):
            self.factors[choice] = 0
            return False
        self.design, self.factors[choice] = moved, self._factor(choice, moved.values[choice])
        return True

    def _buy(self, choices: list[int]) -> bool:
        """Share an instalment among curves. Return False if that ends the phase."""
        changes = {}
        for choice in choices:
            share = self.step / (len(choices) * self.problem.system.sizes[choice])
            r, high = self.design.values[choice], self.curves[choice].bounds[1]
            tangent = r * (1 + self.factors[choice] * share / self.step)
            if tangent > high and not self.settings.pin and self.settings.rule != "inverse":
                return False
            changes[choice] = self._bought(self.curves[choice], r, min(tangent, high), share)
        moved = self.design.changed(self.problem.system, changes)
        if not self.within.allows(moved) or (moved.values == self.design.values).all():
            return False
        self.design = moved
        self.factors[choices] = [self._factor(n, changes[n]) for n in choices]
        return True

    def _bought(self, curve: Continuous, r: float, tangent: float, share: float) -> float:
        """Return the reliability that a share of an instalment buys, by the chosen rule."""
        now, then = curve._costs(np.array([r, tangent]))
        if self.settings.rule == "inverse":
            grid = np.array([r, curve.bounds[1]])
            for _ in range(_INVERSE_ROUNDS):
                grid = np.linspace(grid[0], grid[-1], _INVERSE_POINTS)
                first = np.append(curve._costs(grid) > now + share, True).argmax()
                grid = grid[max(first - 1, 0) : first + 1]
            return float(grid[0])
        if self.settings.rule == "chord" and then - now > share * (1 + self.settings.overshoot):
            return float(r + share * (tangent - r) / (then - now))
        return tangent

    def phase_two(self, target: float) -> None:
        system = self.problem.system
        for _ in range(_MAX_PHASE_TWO_STEPS):
            if self.is_met:
                return
            before, sensitivities = self.design, self._sensitivities()
            pooled = np.bincount(system.owners, sensitivities)
            norm = pooled @ pooled if self.settings.pooled else sensitivities @ sensitivities
            short = target - system.reliability(before.working)
            if short < _NEAR:
                short = 2 * max(short, _LEAST_SHORTFALL)  # so that it ends on the right side
            steps = (pooled if self.settings.pooled else pooled / system.sizes) / max(norm, TINY)
            wanted = {n: before.values[n] + short * steps[n] for n in self.curves}
            changes = {n: r for n, r in wanted.items() if self._is_allowed(n, r)}
            moved = before.changed(system, changes)
            if not self.within.allows(moved) or (moved.values == before.values).all():
                return
            self.design = moved
            self._record(2, before, sorted(wanted.keys() - changes))

    def _is_allowed(self, choice: int, r: float) -> bool:
        curve = self.curves[choice]
        return r <= curve.bounds[1] and bool(curve._costs(np.array([r]))[0] < self.budget)

    def _sensitivities(self) -> Array:
        failed = self.design.failed[self.problem.system.owners]
        out = np.empty((2 + len(failed), 1))
        gradient(self.problem.system.structure._diagram, failed[:, None], 0, 1, out)
        return np.maximum(out[2:, 0], 0)

    def _record(self, phase: int, before: Design, frozen: list[int]) -> None:
        problem, owners = self.problem, self.problem.system.owners
        most = min(MAX_STEPS, MAX_TRACE // len(owners))
        if len(self.trace) > most:
            raise LimitError(
                f"the heuristic is past its limit of {most:,} steps; give a larger step"
            )
        moved = (self.design.values != before.values)[owners]
        step = Step(
            phase=phase,
            moved=[problem.names[i] for i in np.flatnonzero(moved)],
            frozen=[problem.names[i] for i in np.flatnonzero(np.isin(owners, frozen))],
            spent=self.design.cost - before.cost,
            factors=problem.by_name(self.factors),
            sensitivities=Rows(problem.names, self._sensitivities()),
            **problem.figures(self.design),
        )
        self.trace.append(step)
